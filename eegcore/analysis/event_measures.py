"""Measures of each event: its amplitude and frequency, and the band in which to look for that."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import fft

from eegcore.analysis.detector_bands import band_of
from eegcore.analysis.sampling import evenly_spaced
from eegcore.data import Mark, Marks, Recording
from eegcore.data.arrays import Floats
from eegcore.data.bands import Band
from eegcore.data.electrodes import channel_names
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import main_band_hz
from eegcore.detection.pipeline import features_of

# For a detector that names no band.
BROAD_BAND = Band(0.5, 25.0)
# It holds slow and fast spindles alike.
SPINDLE_BAND = Band(10.0, 16.5)
_SPINDLE_LABEL = re.compile(r"spind[el]|fuseau|sigma|^s?sp?$", re.IGNORECASE)
# A filter also passes what lies a little outside its band, so the band is widened by this ratio.
_SKIRT = 1.15
_STEPS_TO_CENTRE, _MAX_PADDED_S = 130, 20.0
_MARKS_TO_CHOOSE_BY = 200
_MIN_SAMPLES = 4


def finds_spindles(detector: Detector) -> bool:
    """Whether its label says so, or it has evolved to look within the band of spindles."""
    if _SPINDLE_LABEL.search(detector.labels[0]):
        return True
    main = main_band_hz(detector)
    return main is not None and SPINDLE_BAND.low_hz <= main[0] and main[1] <= SPINDLE_BAND.high_hz


def frequency_band(detector: Detector, marks: Marks, recording: Recording) -> Band:
    """Return the band in which the frequency of a detector's events is looked for.

    Evolved measurements state their band. A detector with fixed inputs gets the band of spindles
    if it finds those, and otherwise that band among its inputs in which its marks stand out most.
    """
    main = main_band_hz(detector)
    if finds_spindles(detector):
        if main is None:
            return SPINDLE_BAND
        low_hz, high_hz = _widened(*main)
        shared = Band(max(low_hz, SPINDLE_BAND.low_hz), min(high_hz, SPINDLE_BAND.high_hz))
        # A short search may leave a band that says little of spindles.
        return shared if shared.high_hz > 1.25 * shared.low_hz else SPINDLE_BAND
    if main is not None:
        return _widened(*main)
    features = features_of(detector)
    bands = set()
    for column in detector.inputs:
        if band := band_of(column, features):
            bands.add(Band(band.low_hz, band.high_hz))
    if not bands or not marks:
        return BROAD_BAND
    return _widened(*_most_raised(sorted(bands), marks, recording))


def _widened(low_hz: float, high_hz: float) -> Band:
    return Band(float(f"{low_hz / _SKIRT:.3g}"), float(f"{high_hz * _SKIRT:.3g}"))


def _most_raised(bands: Sequence[Band], marks: Marks, recording: Recording) -> Band:
    """The band whose power in the marks is the greatest multiple of that beside them."""
    ratios = []
    for mark in list(marks)[evenly_spaced(len(marks), at_most=_MARKS_TO_CHOOSE_BY)]:
        stretches, rate_hz = _with_flanks(mark, recording)
        if stretches is None or np.isnan(stretches).any():
            continue
        frequencies_hz, event, background = _spectra(stretches, rate_hz, _MAX_PADDED_S)
        inside = np.array([(frequencies_hz >= low) & (frequencies_hz <= up) for low, up in bands])
        ratios.append(inside @ event / np.maximum(inside @ background, 1e-30))
    return bands[int(np.median(ratios, axis=0).argmax())] if ratios else BROAD_BAND


def leading_channel(mark: Mark, recording: Recording) -> str:
    """The mark's channel, or the first of those that it joins with `+`."""
    if mark.channel in recording.labels:
        return str(mark.channel)
    return next(iter(channel_names(mark.channel)), None) or recording.central_label()


def amplitude_and_frequency(
    mark: Mark, recording: Recording, band: Band
) -> tuple[float | None, float | None]:
    """Return the unfiltered peak-to-peak amplitude, and the frequency in Hz.

    The frequency is where the event stands out most from the time just before and after.
    """
    stretches, rate_hz = _with_flanks(mark, recording)
    if stretches is None:
        return None, None
    amplitude = rounded(float(np.ptp(stretches[1])))
    padded_s = min(2 * _STEPS_TO_CENTRE / (band.low_hz + band.high_hz), _MAX_PADDED_S)
    frequencies_hz, event, background = _spectra(stretches, rate_hz, padded_s)
    inside = (frequencies_hz >= band.low_hz) & (frequencies_hz <= band.high_hz)
    frequencies_hz, event, background = frequencies_hz[inside], event[inside], background[inside]
    if not event.any():
        return amplitude, None
    # EEG power falls with frequency, which would otherwise make every event a slow wave.
    excess = (event - background) * frequencies_hz
    # A maximum at the band's edge is only the flank of something outside it.
    peaks = 1 + np.flatnonzero((excess[1:-1] > excess[:-2]) & (excess[1:-1] >= excess[2:]))
    peaks = peaks[excess[peaks] > 0]
    if len(peaks):
        frequency_hz = frequencies_hz[peaks[excess[peaks].argmax()]]
    else:
        frequency_hz = np.average(frequencies_hz, weights=event)
    return amplitude, round(float(frequency_hz), 1 if band.high_hz > 8 else 2)


def rounded(value: float) -> float:
    """Two decimals, or three digits of a small number: an unknown unit may well be volts."""
    return round(value, 2) if abs(value) >= 1 else float(f"{value:.3g}")


def _with_flanks(mark: Mark, recording: Recording) -> tuple[Floats | None, float]:
    """Rows of samples before, in and after a mark; None if the mark's are too few or missing."""
    label = leading_channel(mark, recording)
    values = recording.read(label, mark.onset_s - mark.duration_s, mark.end_s + mark.duration_s)
    count = len(values) // 3
    stretches = values[: 3 * count].reshape(3, count)
    is_usable = count >= _MIN_SAMPLES and not np.isnan(stretches[1]).any()
    return stretches if is_usable else None, recording.channel(label).rate_hz


def _spectra(stretches: Floats, rate_hz: float, padded_s: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies, the event's power, and the lower of its two flanks' powers."""
    count = stretches.shape[1]
    size = fft.next_fast_len(max(round(padded_s * rate_hz), count), real=True)
    centred = np.nan_to_num(stretches - stretches.mean(axis=1, keepdims=True))
    before, event, after = np.abs(fft.rfft(centred * np.hanning(count), size)) ** 2
    return fft.rfftfreq(size, 1 / rate_hz), event, np.minimum(before, after)
