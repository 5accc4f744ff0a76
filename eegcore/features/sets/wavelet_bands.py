"""Thirteen statistics of each wavelet band and its differences (Lhotska et al., 2008)."""

from collections.abc import Collection
from typing import ClassVar, Literal

import numpy as np
import pywt
from pydantic import Field
from scipy.special import entr

from eegcore.data import FeatureTable
from eegcore.data.arrays import Floats
from eegcore.features import wavelets
from eegcore.features.measures import TINY, Column
from eegcore.features.windowed import ColumnSet
from eegcore.features.z_scores import z_scored

_RATE_HZ = 100.0
# The wavelet and level of each packet transform. The nodes kept reach 25 Hz.
_PACKETS = {
    "packets-4": ("db15", 4),
    "packets-5": ("db20", 5),
    "packets-6": ("db20", 6),
    "packets-7": ("db20", 7),
}
_DIFFERENCES = (("", ""), ("_diff1", "first difference of "), ("_diff2", "second difference of "))
_HIGHEST_ORDER = 10


class WaveletBands(ColumnSet):
    name: ClassVar[str] = "wavelet-bands"
    is_local: ClassVar[bool] = False
    max_spoilt: ClassVar[float] = 0.5

    decomposition: Literal["dwt", "packets-4", "packets-5", "packets-6", "packets-7"] = Field(
        "dwt",
        description="Whether the bands come from a seven-level db6 discrete wavelet transform, "
        "or from wavelet packets of level 4, 5, 6 or 7.",
    )

    # Off by default, since detectors that were stored without this setting were fitted so.
    scale_by_recording: bool = Field(
        False,
        description="Whether each feature becomes a z-score within its own recording, "
        "on a log scale if it has one sign. This removes differences of "
        "gain, and needs whole nights.",
    )

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        return z_scored(table) if self.scale_by_recording else table

    def working_rate_hz(self, recorded_hz: float) -> float:
        return _RATE_HZ

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        bands = self._bands(samples - samples.mean(axis=1, keepdims=True))
        columns = []
        for level, band in bands.items():
            for order, (suffix, difference) in enumerate(_DIFFERENCES):
                for statistic, (words, values) in _statistics(np.diff(band, order)).items():
                    name = f"{level.name}{suffix}_{statistic}"
                    meaning = f"{words} of the {difference}{level.label} band"
                    columns.append(Column(name, meaning, level.name, statistic, values))
        return columns

    def _bands(self, samples: Floats) -> dict[wavelets.Level, Floats]:
        if self.decomposition == "dwt":
            found = wavelets.coefficients(samples, "db6", 7)
            return {level: found[level.name] for level in wavelets.levels(_RATE_HZ, 7)[1:]}
        wavelet, depth = _PACKETS[self.decomposition]
        packets = pywt.WaveletPacket(samples, wavelet, "symmetric", depth, axis=-1)
        width_hz = _RATE_HZ / 2 ** (depth + 1)
        bands = {}
        for number, node in enumerate(packets.get_level(depth, "freq")[: 2 ** (depth - 1)], 1):
            level = wavelets.Level(f"P{number}", (number - 1) * width_hz, number * width_hz)
            bands[level] = node.data
        return bands


def _statistics(x: Floats) -> dict[str, tuple[str, Floats]]:
    centred, squares = x - x.mean(axis=1, keepdims=True), x * x
    energy = squares.sum(axis=1)
    weighted = np.abs(x[:, 2:-1] * x[:, 1:-2] - x[:, 3:] * x[:, :-3]).mean(axis=1)
    order, error = autoregression(centred)
    return {
        "mean_amplitude": ("mean absolute amplitude", np.abs(x).mean(axis=1)),
        "max": ("largest positive amplitude", x.max(axis=1)),
        "min": ("largest negative amplitude", x.min(axis=1)),
        "max_amplitude": ("largest absolute amplitude", np.abs(x).max(axis=1)),
        "weighted_energy": ("frequency-weighted energy", weighted),
        "mean": ("mean", x.mean(axis=1)),
        "moment": ("third central moment", (centred * centred * centred).mean(axis=1)),
        "variance": ("variance", x.var(axis=1)),
        "median": ("median", np.median(x, axis=1)),
        "energy": ("energy", energy),
        "entropy": ("entropy", entr(squares / (energy[:, None] + TINY)).sum(axis=1)),
        "ar_order": ("autoregressive order", order),
        "ar_error": ("autoregressive error", error),
    }


def autoregression(x: Floats) -> tuple[Floats, Floats]:
    """Each row's order by AIC, and its prediction error, from Levinson's recursion."""
    count = x.shape[1]
    highest = max(min(_HIGHEST_ORDER, count // 3), 1)
    products = [np.einsum("ij,ij->i", x[:, k:], x[:, : count - k]) for k in range(highest + 1)]
    lags = np.stack(products) / count
    weights, errors = np.empty((0, len(x))), [lags[0] + TINY]
    for order in range(1, highest + 1):
        reflection = (lags[order] - (weights * lags[order - 1 : 0 : -1]).sum(axis=0)) / errors[-1]
        weights = np.vstack([weights - reflection * weights[::-1], reflection])
        errors.append(np.maximum(errors[-1] * (1 - reflection**2), TINY))
    aic = count * np.log(errors[1:]) + 2 * np.arange(1, highest + 1)[:, None]
    best = aic.argmin(axis=0) + 1
    return best.astype(float), np.array(errors)[best, np.arange(len(x))]
