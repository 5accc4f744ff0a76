"""Finding where an EEG channel holds no usable EEG, and why.

The channel is judged in 2 s segments, each by the median of the half minute around it, so the
result serves any epoch length. Amplitudes are compared with the recording's own EEG, which makes
the rules independent of gain and unit. Movement, muscle activity and seizures are loud too, but
they fluctuate and pass, so loudness alone counts only when it is steady for many minutes.
"""

from dataclasses import dataclass

import numba
import numpy as np
from scipy import fft, ndimage

from eegcore.data import Mark, Marks, Recording, Spans, Windows
from eegcore.data.arrays import Bools, Floats, Strings
from eegcore.data.bands import MAINS_HZ
from eegcore.data.recording import MICROVOLT

FLAT = "flat"
CLIPPED = "clipped"
ELECTRODE_OFF = "electrode off"
MAINS_HUM = "mains hum"
NOISE = "broadband noise"
# Where several apply, the first is given.
REASONS = (MAINS_HUM, FLAT, CLIPPED, NOISE, ELECTRODE_OFF)

_SEGMENT_S = 2.0
_CHUNK_SEGMENTS = 300
_NEARBY_SEGMENTS = 15
_SUSTAINED_SEGMENTS = 300
_BANDS_HZ = ((1.0, 6.0), (6.0, 14.0), (14.0, 24.0))
_MIN_SPECTRAL_RATE_HZ = 48.0
_TINY = 1e-35

# The fraction of a segment's samples that lie on its highest or lowest value.
_CLIPPED_FRACTION = 0.4
# EEG falls by 4 to 25 dB from the lowest band to the highest, and white noise by none.
_WHITE_DB = 2.5
# Chance alone moves the power of steady noise by about 0.7 dB from its running median.
_STEADY_DB = 1.0
_NEAR_FLAT_DB = -15.0
_OTHER_LEVEL_DB = 7.0
_HUM_DB, _OVERWHELMING_HUM_DB, _HUM_RISE_DB = 10.0, 30.0, 15.0
# A density in 6–14 Hz above this, in dB of µV²/Hz, is never called flat where the unit is known.
_LIVE_DB = -5.0


@dataclass(frozen=True)
class _Segments:
    """Measures of the recorded segments. `density_db[segment, band]` follows `_BANDS_HZ`."""

    onsets_s: Floats
    duration_s: float
    is_constant: Bools
    clipped_fraction: Floats
    density_db: Floats
    hum_db: Floats


def find_bad_signal(recording: Recording, label: str) -> Marks:
    """Mark the stretches of an EEG channel that hold no usable EEG.

    Each mark's label is one of `REASONS`. Time that was not recorded gets no mark.
    """
    segments = _measure_segments(recording, label)
    if not len(segments.onsets_s):
        return Marks()
    channel = recording.channel(label)
    found = {FLAT: segments.is_constant}
    found[CLIPPED] = _nearby_median(segments.clipped_fraction) > _CLIPPED_FRACTION
    if channel.rate_hz >= _MIN_SPECTRAL_RATE_HZ:
        is_live = ~(found[FLAT] | found[CLIPPED])
        found |= _spectral_faults(segments, is_live, channel.unit == MICROVOLT)

    marks = []
    is_taken = np.zeros(len(segments.onsets_s), dtype=bool)
    for reason in REASONS:
        if reason not in found:
            continue
        onsets_s = segments.onsets_s[found[reason] & ~is_taken]
        is_taken |= found[reason]
        for start_s, end_s in Windows(onsets_s, np.full_like(onsets_s, segments.duration_s)).spans:
            marks.append(Mark(start_s, end_s - start_s, reason, channel=channel.label))
    return Marks(marks)


def epoch_reasons(bad_signal: Marks, epochs: Windows, min_fraction: float = 0.5) -> Strings:
    """The main reason for each epoch with over `min_fraction` of bad signal, and else ""."""
    reasons = sorted({mark.label for mark in bad_signal})
    if not reasons:
        return np.full(len(epochs), "")
    covered_s = np.array([seconds_within(bad_signal.labelled(r).spans, epochs) for r in reasons])
    is_bad = covered_s.sum(axis=0) > epochs.durations_s * min_fraction + 1e-6
    return np.where(is_bad, np.array(reasons)[covered_s.argmax(axis=0)], "")


def seconds_within(spans: Spans, windows: Windows) -> Floats:
    """How much of each window the spans cover."""
    if not spans:
        return np.zeros(len(windows))
    edges_s = np.array(spans.pairs)
    lengths_s = edges_s[:, 1] - edges_s[:, 0]
    totals_s = np.column_stack([np.cumsum(lengths_s) - lengths_s, np.cumsum(lengths_s)]).ravel()
    until_end_s = np.interp(windows.ends_s, edges_s.ravel(), totals_s)
    return np.asarray(until_end_s - np.interp(windows.onsets_s, edges_s.ravel(), totals_s))


def _spectral_faults(segments: _Segments, is_live: Bools, is_microvolts: bool) -> dict[str, Bools]:
    density_db = np.column_stack([_nearby_median(band) for band in segments.density_db.T])
    hum_db = _nearby_median(segments.hum_db)
    widths_hz = np.diff(_BANDS_HZ)[:, 0]
    hum_over_eeg_db = hum_db - _decibels(10 ** (density_db / 10) @ widths_hz)

    fast_db = segments.density_db[:, 1:].mean(axis=1)
    is_steady = _nearby_median(np.abs(fast_db - _nearby_median(fast_db))) < _STEADY_DB
    fall_db = density_db[:, :2].max(axis=1) - density_db[:, 2]
    # Tense muscle can be white too, but it neither lasts nor stays as even as noise does.
    is_white = _mostly((fall_db < _WHITE_DB) & is_steady) & is_live
    is_monotonous = _sustained(is_steady)

    is_eeg = is_live & ~is_white & (hum_over_eeg_db < _OVERWHELMING_HUM_DB)
    if not is_eeg.any():
        return {MAINS_HUM: (hum_over_eeg_db > 0) & ~segments.is_constant, NOISE: is_white}
    if (is_eeg & ~is_monotonous).sum() >= _SUSTAINED_SEGMENTS:
        is_eeg &= ~is_monotonous
    level_db = density_db - np.median(density_db[is_eeg], axis=0)

    is_near_flat = level_db.max(axis=1) < _NEAR_FLAT_DB
    is_faint = level_db.max(axis=1) < -_OTHER_LEVEL_DB
    if is_microvolts:
        is_near_flat &= density_db[:, 1] < _LIVE_DB
        is_faint &= density_db[:, 1] < _LIVE_DB
    is_loud = (level_db.mean(axis=1) > _OTHER_LEVEL_DB) & (level_db.min(axis=1) > 0)
    is_far_from_eeg = np.abs(level_db[:, 2]) > 2 * _OTHER_LEVEL_DB
    is_noise = _sustained(is_white) | _mostly(is_white & is_far_from_eeg)

    # Hum that is there all night lies above the bands that matter, and leaves the EEG usable.
    has_risen = hum_db > np.percentile(hum_db[is_eeg], 10) + _HUM_RISE_DB
    is_hum = (hum_over_eeg_db > _HUM_DB) & has_risen
    is_hum |= (hum_over_eeg_db > 0) & (is_noise | is_near_flat)
    is_hum |= hum_over_eeg_db > _OVERWHELMING_HUM_DB
    return {
        MAINS_HUM: is_hum & ~segments.is_constant,
        FLAT: segments.is_constant | is_near_flat | (is_noise & is_faint),
        NOISE: is_noise,
        ELECTRODE_OFF: is_monotonous & (_sustained(is_loud) | _sustained(is_faint)),
    }


def _nearby_median(values: Floats) -> Floats:
    return np.asarray(ndimage.median_filter(values, _NEARBY_SEGMENTS, mode="mirror"))


def _mostly(flags: Bools, segments: int = 2 * _NEARBY_SEGMENTS + 1) -> Bools:
    """A majority vote, which closes short holes and leaves the edges of a stretch in place."""
    return np.asarray(ndimage.uniform_filter1d(flags.astype(float), segments, mode="mirror") > 0.5)


def _sustained(flags: Bools) -> Bools:
    """Keep the stretches that last ten minutes or more."""
    stretches, _ = ndimage.label(_mostly(flags, 4 * _NEARBY_SEGMENTS + 1))
    is_long = np.bincount(stretches) >= _SUSTAINED_SEGMENTS
    return np.asarray(is_long[stretches] & (stretches > 0))


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(power + _TINY))


def _measure_segments(recording: Recording, label: str) -> _Segments:
    """Read the channel piece by piece. Segments with a missing sample are left out."""
    rate_hz = recording.channel(label).rate_hz
    length = max(round(_SEGMENT_S * rate_hz), 16)
    duration_s = length / rate_hz
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    weights = _band_weights(length, rate_hz) * 2 / (rate_hz * float(taper @ taper))
    rows = [np.empty((0, 3 + weights.shape[1]))]
    for span_start_s, span_end_s in recording.spans:
        for start_s in np.arange(span_start_s, span_end_s, _CHUNK_SEGMENTS * duration_s).tolist():
            end_s = min(start_s + _CHUNK_SEGMENTS * duration_s, span_end_s)
            values = recording.read(label, start_s, end_s)
            samples = values[: len(values) // length * length].reshape(-1, length)
            onsets_s = start_s + np.arange(len(samples)) * duration_s
            is_complete = np.isfinite(samples.sum(axis=1))
            if not is_complete.all():
                samples, onsets_s = samples[is_complete], onsets_s[is_complete]
            rows.append(np.column_stack([onsets_s, *_measure_chunk(samples, taper, weights)]))
    table = np.concatenate(rows)
    return _Segments(
        onsets_s=table[:, 0],
        duration_s=duration_s,
        is_constant=table[:, 1] == 0,
        clipped_fraction=table[:, 2],
        density_db=_decibels(table[:, 3:-1]),
        hum_db=_decibels(table[:, -1]),
    )


def _measure_chunk(samples: Floats, taper: Floats, weights: Floats) -> tuple[Floats, ...]:
    """Each segment's range, clipped fraction, and weighted sums of its power spectrum."""
    tapered, ranges, at_limits = _tapered(samples, samples.mean(axis=1), taper)
    spectrum = fft.rfft(tapered, overwrite_x=True)
    powers = (spectrum.real**2 + spectrum.imag**2) @ weights
    return ranges, at_limits / samples.shape[1], powers * ranges.astype(float)[:, None] ** 2


@numba.njit(cache=True, nogil=True, fastmath={"nnan", "nsz"})
def _tapered(samples: Floats, means: Floats, taper: Floats) -> tuple[Floats, Floats, Floats]:
    """Each segment centred and tapered, with its range and its samples at the range's ends."""
    tapered = np.empty(samples.shape, np.float32)
    ranges, at_limits = np.empty(len(samples), np.float32), np.empty(len(samples))
    for row in range(len(samples)):
        values, centred = samples[row], tapered[row]
        lowest, highest, touching = np.float32(np.inf), np.float32(-np.inf), 0
        for i in range(len(values)):
            centred[i] = values[i] - means[row]
            lowest, highest = min(lowest, centred[i]), max(highest, centred[i])
        for i in range(len(values)):
            touching += (centred[i] == lowest) | (centred[i] == highest)
        ranges[row], at_limits[row] = highest - lowest, touching
        # Scaled to a range of 1, a signal in any unit stays within single precision.
        size = ranges[row] if ranges[row] > 0 else np.float32(1)
        for i in range(len(values)):
            centred[i] *= taper[i] / size
    return tapered, ranges, at_limits


def _band_weights(length: int, rate_hz: float) -> Floats:
    """`weights[frequency, column]` that give each band's mean density, and then the hum's power."""
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    columns = []
    for low_hz, high_hz in _BANDS_HZ:
        inside = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
        columns.append(inside / max(inside.sum(), 1))
    is_hum = np.zeros(len(frequencies_hz), dtype=bool)
    for mains_hz in MAINS_HZ:
        # Above half the sampling rate hum folds back, and is looked for unless it lands on EEG.
        alias_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        if alias_hz > _BANDS_HZ[-1][1] + 1:
            is_hum |= np.abs(frequencies_hz - alias_hz) <= 1
    return np.column_stack([*columns, is_hum * rate_hz / length]).astype(np.float32)
