"""Band powers and shapes of sleep epochs, scaled by the percentiles of the whole recording.

Stored stagers depend on these numbers. New ones use `scaled-epochs`, which scales them better.
"""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable, Recording
from eegcore.data.arrays import Floats
from eegcore.data.bands import V1_EPOCH_BANDS as BANDS
from eegcore.data.bands import Band
from eegcore.features.context import on_log_scale, with_context
from eegcore.features.measures import Column, Spectra, band_columns, shape_columns, wavelet_columns
from eegcore.features.windowed import ColumnSet

NOT_EEG = ("eog", "emg")
_RATIOS = (("alpha", "theta"), ("sigma", "beta"), ("sigma", "theta"), ("delta", "beta"))
_RATE_HZ = 100.0
_PIECE_S = 2.0


class Epochs(ColumnSet):
    name: ClassVar[str] = "epochs"
    cheap: ClassVar[bool] = True
    is_local: ClassVar[bool] = False
    max_spoilt: ClassVar[float] = 0.5

    def sliding_window(self) -> tuple[float, float]:
        return 2.0, 0.5

    def preferred_channels(self, recording: Recording) -> tuple[str, ...]:
        return staging_channels(recording)

    def cautions(self, rate_hz: float) -> list[str]:
        if rate_hz >= 80:
            return []
        return [f"At {rate_hz:g} Hz, part of gamma (25–40 Hz) holds no signal."]

    def working_rate_hz(self, recorded_hz: float) -> float:
        return _RATE_HZ

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        spectra = Spectra.of(samples, rate_hz, _PIECE_S)
        if role == "emg":
            return _median_and_bursts(spectra, "tone", 15, 45)
        if role == "eog":
            slow = _median_and_bursts(spectra, "slow", 0.5, 2)
            return slow + _median_and_bursts(spectra, "rapid", 2, 6)
        columns = band_columns(spectra, BANDS)
        for upper, lower in _RATIOS:
            ratio = np.log(spectra.power(*BANDS[upper]) / spectra.power(*BANDS[lower]))
            words = f"log ratio of {_named(upper)} to {_named(lower)} power"
            columns.append(Column(f"{upper}_to_{lower}", words, upper, "ratio", ratio))
        for band in ("slow", "sigma", "gamma"):
            columns += _median_and_bursts(spectra, band, *BANDS[band])
        columns += shape_columns(samples, rate_hz)
        columns += wavelet_columns(samples, rate_hz, 2, 5)
        entropy = spectra.entropy(0.5, 30)
        columns.append(Column("spectral_entropy", "spectral entropy", "shape", "entropy", entropy))
        return columns

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        is_user_table = not any(column.channel for column in table.inputs)
        return with_context(on_log_scale(table) if is_user_table else table, wanted)


def staging_channels(recording: Recording) -> tuple[str, ...]:
    """The most central EEG channel, with an EOG and an EMG channel if there are any."""
    labels = [recording.central_label()]
    for kind in NOT_EEG:
        for channel in recording.channels:
            # An EMG at a low rate is an envelope, which these measures do not suit.
            is_fit = channel.usable and channel.rate_hz >= 50
            if is_fit and channel.kind == kind and not recording.is_bad(channel.label):
                labels.append(channel.label)
                break
    return tuple(labels)


def _named(band: str) -> str:
    return f"{band} ({Band(*BANDS[band]).text})"


def _median_and_bursts(spectra: Spectra, band: str, low_hz: float, high_hz: float) -> list[Column]:
    """Spindles, K-complexes and eye movements are bursts, which an epoch's mean power hides."""
    median, peak = np.log(np.percentile(spectra.in_pieces(low_hz, high_hz), [50, 95], axis=1))
    words = f"{band} ({low_hz:g}–{high_hz:g} Hz)"
    return [
        Column(f"{band}_sustained", f"log median power of {words}", band, "sustained", median),
        Column(
            f"{band}_bursts",
            f"log ratio of peak to median power of {words}",
            band,
            "bursts",
            peak - median,
        ),
    ]
