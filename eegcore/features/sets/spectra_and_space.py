"""A trial's spectrum and shape, and with several channels its common spatial patterns."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.features import spatial
from eegcore.features.irregularity import rhythmicity_column, spikiness_columns, steadiness_columns
from eegcore.features.measures import (
    Column,
    Spectra,
    band_columns,
    shape_columns,
    wavelet_columns,
)
from eegcore.features.resampling import window_samples
from eegcore.features.signals import Signals
from eegcore.features.windowed import ColumnSet

_RATE_HZ = 160.0
_BANDS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 20.0),
    "high_beta": (20.0, 30.0),
    "gamma": (30.0, 45.0),
    "fast": (45.0, 70.0),
}
# Each band's edges, its name in words, and how many filters it gets.
_SPATIAL_BANDS = {
    "broad": ((8.0, 30.0), "mu and beta", 8),
    "mu": ((8.0, 13.0), "mu", 2),
    "beta": ((13.0, 30.0), "beta", 2),
}
# Past this many channels, each one's own inputs would swamp a few dozen trials.
_MAX_SEPARATE = 4
_AVERAGED = ("spectral_entropy", "hjorth_mobility", "kurtosis")
_BASELINE_WINDOWS = (8, 48)
_COVARIANCE = "covariance"


class Filters(BaseModel):
    """`usual` is each filter's log power in the training recordings, if they had baselines."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    filters: list[list[float]]
    patterns: list[list[float]]
    usual: list[float] | None


class SpectraAndSpace(ColumnSet):
    name: ClassVar[str] = "spectra-and-space"
    max_spoilt: ClassVar[float] = 0.5

    def working_rate_hz(self, recorded_hz: float) -> float:
        return _RATE_HZ

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        spectra = Spectra.of(samples, rate_hz, 1.0)
        return [
            *band_columns(spectra, _BANDS),
            Column(
                "spectral_entropy", "spectral entropy", "shape", "entropy", spectra.entropy(0.5, 45)
            ),
            *(
                c
                for band, edges in _BANDS.items()
                for c in steadiness_columns(spectra, band, edges)
            ),
            rhythmicity_column(spectra),
            *spikiness_columns(samples),
            *shape_columns(samples, rate_hz),
            *wavelet_columns(samples, rate_hz, 1, 5),
        ]

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        table = super().measure(signals, windows)
        if len(signals.roles) == 1:
            return table
        table = (
            _averaged(table, len(signals.roles)) if len(signals.roles) > _MAX_SEPARATE else table
        )
        own = _covariances(signals, windows)
        baseline = np.broadcast_to(_baseline(signals, windows), own.shape)
        upper = np.triu_indices(len(signals.roles))
        values = np.stack([own, baseline], axis=1)[..., upper[0], upper[1]]
        hidden = tuple(
            Input(f"{_COVARIANCE}_{i}", statistic=_COVARIANCE)
            for i in range(np.prod(values.shape[1:]))
        )
        flat = values.reshape(len(windows), len(hidden)).astype(np.float32)
        return replace(table, inputs=table.inputs + hidden, values=np.hstack([table.values, flat]))

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        _, covariances = _parted(table)
        fitted = {}
        for position, (band, (_, _, count)) in enumerate(
            _SPATIAL_BANDS.items() if covariances.size else ()
        ):
            own, baselines = covariances[:, 0, position], covariances[:, 1, position]
            filters, patterns = spatial.spatial_filters(own, labels, count)
            has_baselines = baselines.any(axis=(1, 2)).all()
            usual = (
                spatial.log_powers(filters, baselines).mean(axis=0).tolist()
                if has_baselines
                else None
            )
            fitted[band] = Filters(
                filters=filters.tolist(), patterns=patterns.round(3).tolist(), usual=usual
            ).model_dump()
        return fitted

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        for band, fields in fitted.items():
            own = Filters(**fields)
            shape = np.shape(own.filters)
            if (
                band not in _SPATIAL_BANDS
                or np.shape(own.patterns) != shape
                or len(own.usual or own.filters) != shape[0]
            ):
                raise ValueError("the spatial filters are not sound")

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        """A pattern's power is set against its usual power in the same recording."""
        plain, covariances = _parted(table)
        inputs, values = list(plain.inputs), [plain.values]
        for position, (band, (edges, words, _)) in enumerate(_SPATIAL_BANDS.items()):
            if band in fitted and covariances.shape[-1] == len(fitted[band]["filters"][0]):
                filters, usual = np.array(fitted[band]["filters"]), fitted[band]["usual"]
                powers, baselines = spatial.log_powers(
                    filters, covariances[:, :, position]
                ).swapaxes(0, 1)
                has_baseline = np.reshape(covariances[:, 1, position].any(axis=(1, 2)), (-1, 1))
                values.append(
                    powers - np.where(has_baseline, baselines, usual) if usual else powers
                )
                meaning = f"log {words} ({edges[0]:g}–{edges[1]:g} Hz) power of spatial pattern"
                inputs += [
                    Input(f"csp_{band}_{i}", f"{meaning} {i}", "", band, "spatial pattern")
                    for i in range(1, len(filters) + 1)
                ]
        return replace(table, inputs=tuple(inputs), values=np.hstack(values))

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        """The channel weights and usual power of each spatial filter that the formulas use."""
        count = 0
        for band, fields in fitted.items():
            stored = Filters(**fields)
            for number, weights in enumerate(stored.filters, 1):
                if f"csp_{band}_{number}" in inputs:
                    count += len(weights) + (1 if stored.usual else 0)
        return count

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        return bool(fitted)


def _averaged(table: FeatureTable, count: int) -> FeatureTable:
    """A few measures, over the channels that are not flat."""
    own = table.inputs[: len(table.inputs) // count]
    names = [column.name.removeprefix(f"{column.channel}_") for column in own]
    kept = [names.index(name) for name in _AVERAGED]
    values = table.values.reshape(len(table), count, len(own))[:, :, kept]
    live = np.isfinite(values).sum(axis=1)
    inputs = tuple(
        Input(
            f"mean_{names[i]}",
            f"{own[i].meaning.rpartition(' on ')[0]}, over all channels",
            "",
            own[i].level,
            own[i].statistic,
        )
        for i in kept
    )
    return replace(
        table,
        inputs=inputs,
        values=np.nansum(values, axis=1) / np.where(live > count / 2, live, np.nan),
    )


def _covariances(signals: Signals, windows: Windows) -> Floats:
    """`[window, band, channel, channel]`. A channel that is flat in a window counts as 0."""
    count = len(signals.roles)
    samples = [
        np.zeros((count, max(round(length_s * _RATE_HZ), 2))) for length_s in windows.durations_s
    ]
    for position, role in enumerate(signals.roles):
        for rows, found in window_samples(signals, role, windows, _RATE_HZ, 0.5):
            for row, own in zip(rows, found, strict=True):
                samples[row][position] = own
    bands = [edges for edges, _, _ in _SPATIAL_BANDS.values()]
    found = np.array(
        [[spatial.band_covariances(own, _RATE_HZ, band) for band in bands] for own in samples]
    )
    return found.reshape(len(windows), len(bands), count, count)


def _baseline(signals: Signals, windows: Windows) -> Floats:
    """The usual covariance of the whole recording, without labels; 0 if it is too short."""
    length_s = float(np.median(windows.durations_s)) if len(windows) else np.inf
    onsets_s = np.concatenate(
        [[], *(np.arange(int((b - a) // length_s)) * length_s + a for a, b in signals.spans)]
    )
    least, most = _BASELINE_WINDOWS
    if len(onsets_s) < least:
        return np.zeros(1)
    spread = onsets_s[:: (len(onsets_s) - 1) // most + 1]
    found = _covariances(signals, Windows(spread, np.full(len(spread), length_s)))
    live = found[found.any(axis=(1, 2, 3))]
    return spatial.geometric_mean(live) if len(live) else np.zeros(1)


def _parted(table: FeatureTable) -> tuple[FeatureTable, Floats]:
    """The plain columns, and `covariances[row, own or baseline, band, channel, channel]`."""
    is_hidden = np.array([column.statistic == _COVARIANCE for column in table.inputs])
    pairs = int(is_hidden.sum()) // (2 * len(_SPATIAL_BANDS))
    count = int(np.sqrt(2 * pairs))
    packed = table.values[:, is_hidden].reshape(len(table), 2, len(_SPATIAL_BANDS), pairs)
    covariances = np.zeros((*packed.shape[:3], count, count))
    rows, columns = np.triu_indices(count)
    covariances[..., rows, columns] = covariances[..., columns, rows] = packed
    plain = replace(
        table, inputs=table.inputs[: int((~is_hidden).sum())], values=table.values[:, ~is_hidden]
    )
    return plain, covariances
