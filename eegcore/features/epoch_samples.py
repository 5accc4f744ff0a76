"""Reading a night as epochs at one rate, with the traces of its equipment evened out.

Laboratories differ in drift, in lines of interference and in low-pass filters. None of that says
anything about sleep, and all of it would shift the band powers that a stager compares.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from eegcore.data import Windows
from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.features.measures import TINY, Spectra
from eegcore.features.quality import bridged
from eegcore.features.signals import Signals

RATE_HZ = 100.0
_CHUNK_S = 900
# Many short transforms side by side are several times as fast as one long one.
_BLOCK_S = 100
_MARGIN_S = 10
_MAX_MISSING = 0.5

# The gain rises from 0 to 1 between the first two, and falls between the last two.
_PASSBAND_HZ = (0.05, 0.25, 45.0, 48.0)
_SPECTRUM_HZ = np.arange(101) / 2
_PROBES, _PROBE_S = 64, 16.0
# Below this frequency a narrow peak may be a brain rhythm.
_LOWEST_LINE_HZ = 18.0
_LINE_HEIGHT = 2.0
# From here on the power of EEG falls no faster than this power of the frequency.
_ROLL_OFF_FROM_HZ, _STEEPEST_EXPONENT = 20.0, 3.2
_MAX_BOOST = 30.0


def equalising_gains(signals: Signals, role: str, epochs: Windows) -> Floats:
    """Gains for each 0.5 Hz that remove lines of interference and undo a low-pass filter.

    They come from the typical spectrum of these epochs, without the time that `signals` skips.
    """
    spectra = _probed_spectra(signals, role, epochs)
    if not len(spectra):
        return np.ones(len(_SPECTRUM_HZ))
    near_start = np.abs(_SPECTRUM_HZ - _ROLL_OFF_FROM_HZ) <= 2
    relative = spectra / np.median(spectra[:, near_start], axis=1, keepdims=True)
    typical = np.median(relative, axis=0)
    smooth = ndimage.median_filter(typical, 11, mode="nearest")
    is_line = (typical > _LINE_HEIGHT * smooth) & (_SPECTRUM_HZ >= _LOWEST_LINE_HZ)

    above = np.maximum(_SPECTRUM_HZ / _ROLL_OFF_FROM_HZ, 1)
    boost = np.sqrt(above**-_STEEPEST_EXPONENT / smooth).clip(1, _MAX_BOOST)
    is_recorded = 0.47 * signals.rate_hz(role) > _SPECTRUM_HZ
    return np.where(is_line, 0.0, np.where((above > 1) & is_recorded, boost, 1.0))


def epoch_samples(
    signals: Signals, role: str, epochs: Windows, gains: Floats | None = None
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of rows with `samples[row, time]` at `RATE_HZ`, in single precision.

    Epochs of which over half is missing, and constant ones, are left out.
    """
    lengths = np.maximum(np.round(epochs.durations_s * RATE_HZ).astype(int), 8)
    chunks = (epochs.onsets_s // _CHUNK_S).astype(int)
    response = _response(round((_BLOCK_S + 2 * _MARGIN_S) * RATE_HZ), gains)
    for chunk in np.unique(chunks):
        rows = np.flatnonzero(chunks == chunk)
        start_s = np.floor(epochs.onsets_s[rows].min()) - _MARGIN_S
        blocks = int(np.ceil((epochs.ends_s[rows].max() - start_s - _MARGIN_S) / _BLOCK_S + 0.001))
        values = signals.read(role, start_s, start_s + blocks * _BLOCK_S + 2 * _MARGIN_S + 1)
        rows = rows[_is_recorded(values, signals.rate_hz(role), epochs.take(rows), start_s)]
        if not len(rows):
            continue
        filtered = _resampled(bridged(values), signals.rate_hz(role), blocks, response)
        for length in np.unique(lengths[rows]):
            batch = rows[lengths[rows] == length]
            firsts = np.round((epochs.onsets_s[batch] - start_s - _MARGIN_S) * RATE_HZ).astype(int)
            yield batch, np.lib.stride_tricks.sliding_window_view(filtered, length)[firsts]


def _probed_spectra(signals: Signals, role: str, epochs: Windows) -> Floats:
    """`power[probe, frequency]` at `_SPECTRUM_HZ`, in short stretches spread over the epochs."""
    rate_hz = signals.rate_hz(role)
    epochs = epochs.take(signals.spans.covers(epochs.onsets_s, epochs.onsets_s + _PROBE_S))
    rows = np.linspace(0, len(epochs) - 1, min(_PROBES, len(epochs))).astype(int)
    length, probes = int(_PROBE_S * rate_hz) - 1, []
    for onset_s in epochs.onsets_s[rows].tolist():
        values = signals.read(role, onset_s, onset_s + _PROBE_S)[:length]
        if (size := np.ptp(values)) > 0:
            probes.append(values / size)
    if not probes:
        return np.empty((0, len(_SPECTRUM_HZ)))
    spectra = Spectra.of(np.array(probes), rate_hz, 2.0)
    powers = spectra.densities.mean(axis=1).astype(float) + TINY
    return np.array([np.interp(_SPECTRUM_HZ, spectra.frequencies_hz, power) for power in powers])


def _is_recorded(values: Floats, rate_hz: float, epochs: Windows, start_s: float) -> Bools:
    firsts = np.round((epochs.onsets_s - start_s) * rate_hz).astype(int)
    stops = np.maximum(np.round((epochs.ends_s - start_s) * rate_hz).astype(int), firsts + 2)
    # Most epochs have no gap and differ at their ends, so only the others are read through.
    missing = np.flatnonzero(np.isnan(values))
    is_whole = missing.searchsorted(firsts) == missing.searchsorted(stops)
    is_recorded: Bools = is_whole & (values[firsts] != values[stops - 1])
    for row in np.flatnonzero(~is_recorded):
        epoch = values[firsts[row] : stops[row]]
        if np.count_nonzero(np.isnan(epoch)) <= _MAX_MISSING * len(epoch):
            is_recorded[row] = np.fmax.reduce(epoch) > np.fmin.reduce(epoch)
    return is_recorded


def _response(count: int, gains: Floats | None) -> Floats:
    """The gain of each coefficient of a cosine transform of `count` samples at `RATE_HZ`."""
    frequencies_hz = np.arange(count) * RATE_HZ / (2 * count)
    response = np.sin(np.interp(frequencies_hz, _PASSBAND_HZ, (0, 1, 1, 0)) * np.pi / 2) ** 2
    if gains is not None:
        response *= np.interp(frequencies_hz, _SPECTRUM_HZ, gains)
    return np.asarray(response, dtype=np.float32)


def _resampled(values: Floats, rate_hz: float, blocks: int, response: Floats) -> Floats:
    """Filter and resample in one step, and drop the margins at both ends.

    The cosine transform leaves no jump at the ends of a block.
    """
    length = round((_BLOCK_S + 2 * _MARGIN_S) * rate_hz)
    pieces = np.empty((blocks, length), dtype=np.float32)
    for block, piece in enumerate(pieces):
        first = round(block * _BLOCK_S * rate_hz)
        # Any offset goes before the drop to single precision.
        np.subtract(values[first : first + length], values[first], out=piece, casting="same_kind")
    coefficients = fft.dct(pieces, norm="forward", overwrite_x=True)[:, : len(response)]
    coefficients *= response[: coefficients.shape[1]]
    margin = round(_MARGIN_S * RATE_HZ)
    filtered = fft.idct(coefficients, n=len(response), norm="forward")
    return np.asarray(filtered[:, margin:-margin].ravel())


def epoch_spectra(samples: Floats) -> Spectra:
    """What `Spectra.of` gives for 2 s pieces, but in single precision throughout, for speed."""
    size = round(2 * RATE_HZ)
    length = min(size, samples.shape[1])
    pieces = np.lib.stride_tricks.sliding_window_view(samples, length, axis=1)[:, :: length // 2]
    taper = np.hanning(length + 2)[1:-1]
    taper = (taper * np.sqrt(2 / (RATE_HZ * (taper @ taper)))).astype(np.float32)
    tapered = pieces - pieces.mean(axis=2, keepdims=True)
    tapered *= taper
    spectrum = fft.rfft(tapered, size)
    return Spectra(_SPECTRUM_HZ, spectrum.real**2 + spectrum.imag**2)
