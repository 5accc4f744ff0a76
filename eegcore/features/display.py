"""Signals as the viewer draws them. Nothing here reaches training or detection.

SciPy's signal module takes a second to import, so it is imported where it is used, and an
unfiltered page never waits for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegcore.data import Recording
from eegcore.data.arrays import Floats, true_runs
from eegcore.data.bands import MAINS_HZ
from eegcore.features import wavelets
from eegcore.features.quality import bridged
from eegcore.features.resampling import resampled

_NOTCH_QUALITY = 20.0
_MAX_MODE_SAMPLES = 40_000
_SPECTROGRAM_TOP_HZ = 25.0
# The longest wavelet on offer has settled after this many coefficients of the deepest level.
_WAVELET_MARGIN_BLOCKS = 24
_PROBES = 9
_PROBE_S = 4.0
# Hum with this part of the power thickens a trace until its small waves are lost.
_DISTURBING_HUM = 0.1


@dataclass(frozen=True)
class Filters:
    """Cut-off frequencies in Hz, where 0 is off, and the order of the Butterworth filters."""

    high_pass: float = 0.0
    low_pass: float = 0.0
    notch: float = 0.0
    order: int = 2

    @property
    def settling_s(self) -> float:
        """How much signal beyond a page it takes for its edges to be free of ringing."""
        frequencies_hz = [hz for hz in (self.high_pass, self.low_pass) if hz]
        if self.notch:
            # A narrow notch rings about as long as a filter at 1 Hz does.
            frequencies_hz.append(1.0)
        if not frequencies_hz:
            return 0.0
        return 1.25 * self.order / min(frequencies_hz) + 0.5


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
    from scipy.signal import butter, iirnotch, tf2sos

    sections = [np.empty((0, 6))]
    for kind, edge_hz in (("highpass", filters.high_pass), ("lowpass", filters.low_pass)):
        if 0 < edge_hz < rate_hz / 2:
            sections.append(butter(filters.order, edge_hz, kind, fs=rate_hz, output="sos"))
    if 0 < filters.notch < rate_hz / 2:
        sections.append(tf2sos(*iirnotch(filters.notch, _NOTCH_QUALITY, rate_hz)))
    return np.concatenate(sections)


def filtered(
    recording: Recording, label: str, start_s: float, end_s: float, filters: Filters
) -> Floats:
    """As `Recording.read`, filtered both ways so that nothing is shifted in time."""
    return filtered_together(recording, [label], start_s, end_s, filters)[0]


def filtered_together(
    recording: Recording, labels: Sequence[str], start_s: float, end_s: float, filters: Filters
) -> Floats:
    """Filter channels of one rate as `values[channel, time]`, which is quicker than one by one."""
    rate_hz = recording.channel(labels[0]).rate_hz
    if not filters.settling_s or not len(_sections(filters, rate_hz)):
        return np.array([recording.read(label, start_s, end_s) for label in labels])
    from scipy.signal import sosfiltfilt

    sections = _sections(filters, rate_hz)
    margin = math.ceil(filters.settling_s * rate_hz)
    first, stop = round(start_s * rate_hz) - margin, round(end_s * rate_hz) + margin
    values = np.array([recording.read(label, first / rate_hz, stop / rate_hz) for label in labels])
    is_recorded = ~np.isnan(values)
    share_gaps = (is_recorded == is_recorded[0]).all()
    for group in [values] if share_gaps else np.split(values, len(values)):
        for low, high in zip(*true_runs(~np.isnan(group[0])), strict=True):
            # Only a stretch that ends on the page needs padding; elsewhere the margins serve.
            is_whole = high - low == stop - first
            padding = 0 if is_whole else min(margin, high - low - 1)
            stretch = group[:, low:high]
            stretch[:] = sosfiltfilt(sections, stretch, padtype="even", padlen=padding)
    return values[:, margin:-margin]


def line(title: str, values: Floats, start_s: float, rate_hz: float, pixels: int) -> Line:
    """Where there are more samples than pixels, keep each pixel's extremes, so no spike is lost."""
    first_s = round(start_s * rate_hz) / rate_hz
    if len(values) <= 2 * pixels:
        return Line(title, first_s, 1 / rate_hz, False, values)
    edges = np.arange(pixels) * len(values) // pixels
    pairs = np.column_stack([np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)])
    return Line(title, first_s, len(values) / rate_hz / pixels, True, pairs.ravel())


def wavelet_levels(
    recording: Recording,
    label: str,
    start_s: float,
    end_s: float,
    wavelet: str,
    depth: int,
    rate_hz: float | None = None,
) -> dict[str, Floats]:
    """Each level of a discrete wavelet transform as a signal, by its name and band.

    A level's band depends on the sampling rate. With `rate_hz` the signal is first brought to
    that rate, as a detector does, and the levels are given at it. The transform is laid on a grid
    from the start of the recording, so a level is the same on any page.
    """
    rate_hz = rate_hz or recording.channel(label).rate_hz
    block = 2**depth
    first, stop = round(start_s * rate_hz), round(end_s * rate_hz)
    padded_first = (first // block - _WAVELET_MARGIN_BLOCKS) * block
    padded_stop = stop + _WAVELET_MARGIN_BLOCKS * block
    values = _read_at_rate(recording, label, padded_first, padded_stop, rate_hz)
    reconstructions = wavelets.reconstructions(bridged(values), wavelet, depth)
    page = slice(first - padded_first, stop - padded_first)
    levels = {}
    for level in wavelets.levels(rate_hz, depth):
        levels[level.label] = np.where(np.isnan(values), np.nan, reconstructions[level.name])[page]
    return levels


def _read_at_rate(
    recording: Recording, label: str, first: int, stop: int, rate_hz: float
) -> Floats:
    """Samples `first` to `stop` of the channel as if it had been recorded at `rate_hz`."""
    recorded_hz = recording.channel(label).rate_hz
    start_s, end_s = first / rate_hz, stop / rate_hz
    if recorded_hz == rate_hz:
        return recording.read(label, start_s, end_s)
    values = recording.read(label, start_s, end_s + 2 / recorded_hz)
    times_s = np.arange(first, stop) / rate_hz - round(start_s * recorded_hz) / recorded_hz
    even = resampled(bridged(values), recorded_hz, rate_hz, times_s)
    nearest = np.round(times_s * recorded_hz).astype(int).clip(0, len(values) - 1)
    return np.where(np.isnan(values)[nearest], np.nan, even)


def mode_levels(
    recording: Recording, label: str, start_s: float, end_s: float, count: int
) -> dict[str, Floats]:
    """The first `count` intrinsic mode functions of a page, and what is left of it."""
    from eegcore.features.emd import intrinsic_modes

    values = recording.read(label, start_s, end_s)
    if len(values) > _MAX_MODE_SAMPLES:
        return {"Modes need a shorter page": values * np.nan}
    modes, residue = intrinsic_modes(values, count)
    return {f"Mode {number}": mode for number, mode in enumerate(modes, 1)} | {"Residue": residue}


def spectrogram(recording: Recording, label: str, columns: int) -> tuple[Floats, Floats]:
    """Frequencies, and `decibels[column, frequency]` by Welch's method.

    Only the middle seconds of each column are read, so a night takes no longer than an hour does.
    """
    from scipy.signal import welch

    rate_hz, width_s = recording.channel(label).rate_hz, recording.duration_s / columns
    segment = round(max(2 * rate_hz, 4))
    count = max(round(min(width_s, 12.0) * rate_hz), segment)
    length_s = count / rate_hz
    samples = np.empty((columns, count))
    for column in range(columns):
        centred_s = (column + 0.5) * width_s - length_s / 2
        start_s = max(min(centred_s, recording.duration_s - length_s), 0.0)
        samples[column] = recording.read(label, start_s, start_s + length_s + 2 / rate_hz)[:count]
    frequencies_hz, densities = welch(samples, rate_hz, nperseg=segment)
    kept = frequencies_hz <= _SPECTROGRAM_TOP_HZ
    return frequencies_hz[kept], 10 * np.log10(densities[:, kept] + 1e-20)


def typical_amplitude(recording: Recording, labels: Sequence[str], filters: Filters) -> float:
    """The median peak-to-peak amplitude of a few seconds of these channels; 0 if all are flat."""
    amplitudes = []
    for start_s in _probe_starts_s(recording):
        for label in labels:
            amplitudes.append(
                peak_to_peak(filtered(recording, label, start_s, start_s + _PROBE_S, filters))
            )
    live = [amplitude for amplitude in amplitudes if amplitude > 0]
    return float(np.median(live)) if live else 0.0


def mains_hum_hz(recording: Recording, labels: Sequence[str]) -> float:
    """The mains frequency, if its hum is strong enough to hide these channels' waves; else 0."""
    fractions: dict[float, list[float]] = {hz: [] for hz in MAINS_HZ}
    for start_s in _probe_starts_s(recording):
        for label in labels:
            values = recording.read(label, start_s, start_s + _PROBE_S)
            if not peak_to_peak(values) or np.isnan(values).any():
                continue
            power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
            frequencies_hz = np.fft.rfftfreq(len(values), 1 / recording.channel(label).rate_hz)
            total = power[frequencies_hz >= 1].sum() or math.inf
            for hz, found in fractions.items():
                found.append(power[np.abs(frequencies_hz - hz) < 1].sum() / total)
    for hz, found in fractions.items():
        if found and np.median(found) > _DISTURBING_HUM:
            return hz
    return 0.0


def peak_to_peak(values: Floats) -> float:
    """The range of the values that were recorded, or 0 if none were."""
    recorded = values[np.isfinite(values)]
    return float(np.ptp(recorded)) if len(recorded) else 0.0


def _probe_starts_s(recording: Recording) -> list[float]:
    """Times spread evenly over what was recorded, and so never in a gap."""
    if not recording.spans:
        return []
    spans = np.array(recording.spans.pairs)
    recorded_until_s = np.cumsum(spans[:, 1] - spans[:, 0])
    offsets_s = np.arange(_PROBES) / _PROBES * recording.recorded_s
    indices = recorded_until_s.searchsorted(offsets_s, side="right")
    return list(spans[indices, 1] - (recorded_until_s[indices] - offsets_s))
