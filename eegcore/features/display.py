"""Signals as the viewer draws them. Nothing here reaches training or detection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegcore.data import Recording
from eegcore.data.arrays import Floats, true_runs
from eegcore.features import wavelets
from eegcore.features.quality import bridged

_NOTCH_QUALITY = 20.0
_MAX_MODE_SAMPLES = 40_000
_SPECTROGRAM_TOP_HZ = 25.0


@dataclass(frozen=True)
class Filters:
    """In Hz; 0 is off."""

    high_pass: float = 0.0
    low_pass: float = 0.0
    notch: float = 0.0

    @property
    def settling_s(self) -> float:
        """How much signal beyond a page it takes for its edges to be free of ringing."""
        slowest_hz = min(
            filter(None, (self.high_pass, self.low_pass, self.notch and 1.0)), default=0
        )
        return 2.5 / slowest_hz + 0.5 if slowest_hz else 0.0


@dataclass(frozen=True)
class Line:
    """Values at even steps. With `is_range` they come in pairs: a pixel's lowest and highest."""

    title: str
    start_s: float
    step_s: float
    is_range: bool
    values: Floats


@lru_cache(64)
def _sections(filters: Filters, rate_hz: float) -> Floats:
    from scipy.signal import butter, iirnotch

    parts = [np.empty((0, 6))]
    for kind, edge_hz in (("highpass", filters.high_pass), ("lowpass", filters.low_pass)):
        parts += (
            [butter(2, edge_hz, kind, fs=rate_hz, output="sos")]
            if 0 < edge_hz < rate_hz / 2
            else []
        )
    if 0 < filters.notch < rate_hz / 2:
        parts.append(np.concatenate(iirnotch(filters.notch, _NOTCH_QUALITY, rate_hz))[None])
    return np.concatenate(parts)


def filtered(
    recording: Recording, label: str, start_s: float, end_s: float, filters: Filters
) -> Floats:
    """As `Recording.read`, filtered both ways so that nothing is shifted in time."""
    rate_hz = recording.channel(label).rate_hz
    sections = _sections(filters, rate_hz) if filters.settling_s else ()
    if not len(sections):
        return recording.read(label, start_s, end_s)
    from scipy.signal import sosfiltfilt

    margin = round(filters.settling_s * rate_hz)
    first, stop = round(start_s * rate_hz), round(end_s * rate_hz)
    values = recording.read(label, (first - margin) / rate_hz, (stop + margin) / rate_hz)
    for low, high in zip(*true_runs(~np.isnan(values)), strict=True):
        padding = min(margin, high - low - 1)
        values[low:high] = sosfiltfilt(sections, values[low:high], padtype="even", padlen=padding)
    return values[margin : len(values) - margin]


def line(title: str, values: Floats, start_s: float, rate_hz: float, pixels: int) -> Line:
    """Where there are more samples than pixels, keep each pixel's extremes, so no spike is lost."""
    first_s = round(start_s * rate_hz) / rate_hz
    if len(values) <= 2 * pixels:
        return Line(title, first_s, 1 / rate_hz, False, values)
    edges = np.arange(pixels) * len(values) // pixels
    pairs = np.column_stack([np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)])
    return Line(title, first_s, len(values) / rate_hz / pixels, True, pairs.ravel())


def wavelet_levels(
    recording: Recording, label: str, start_s: float, end_s: float, wavelet: str, depth: int
) -> dict[str, Floats]:
    """The transform is laid on the recording's own grid, so a level is the same on any page."""
    rate_hz, block = recording.channel(label).rate_hz, 2**depth
    first, stop = round(start_s * rate_hz), round(end_s * rate_hz)
    low = (first // block - 24) * block
    values = recording.read(label, low / rate_hz, (stop + 24 * block) / rate_hz)
    found = wavelets.reconstructions(bridged(values), wavelet, depth)
    return {
        level.label: np.where(np.isnan(values), np.nan, found[level.name])[first - low : stop - low]
        for level in wavelets.levels(rate_hz, depth)
    }


def mode_levels(
    recording: Recording, label: str, start_s: float, end_s: float, count: int
) -> dict[str, Floats]:
    from eegcore.features.emd import intrinsic_modes

    values = recording.read(label, start_s, end_s)
    if len(values) > _MAX_MODE_SAMPLES:
        return {"Modes need a shorter page": values * np.nan}
    modes, residue = intrinsic_modes(values, count)
    return {f"Mode {number}": mode for number, mode in enumerate(modes, 1)} | {"Residue": residue}


def spectrogram(recording: Recording, label: str, columns: int) -> tuple[Floats, Floats]:
    """Frequencies, and `decibels[column, frequency]` from the middle seconds of each column."""
    from eegcore.features.measures import Spectra

    rate_hz, width_s = recording.channel(label).rate_hz, recording.duration_s / columns
    length_s = min(max(width_s, 2.0), 12.0)
    count = max(round(length_s * rate_hz), 2)
    samples = np.full((columns, count), np.nan)
    for column, own in enumerate(samples):
        start_s = (column + 0.5) * width_s - length_s / 2
        own[:] = recording.read(label, start_s, start_s + (count + 2) / rate_hz)[:count]
    spectra = Spectra.of(samples, rate_hz, max(2.0, 4 / rate_hz))
    kept = spectra.frequencies_hz <= _SPECTROGRAM_TOP_HZ
    return spectra.frequencies_hz[kept], 10 * np.log10(
        spectra.densities.mean(axis=1)[:, kept] + 1e-20
    )
