"""Windows of a signal at a fixed rate, whatever it was recorded at."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from eegcore.data import Windows
from eegcore.data.arrays import Floats, Ints
from eegcore.data.bands import MAINS_HZ
from eegcore.features.quality import BLOCK_S, bridged, spoilt_blocks
from eegcore.features.signals import Signals

# The notch at each mains frequency reaches this far to either side.
MAINS_MARGIN_HZ = 2.0
_CHUNK_S = 300
_MARGIN_S = 2
# Long windows at a small step would otherwise take gigabytes for one chunk.
_MAX_BATCH_SAMPLES = 1 << 23


@cache
def _low_pass(relative_cutoff: float) -> Floats:
    from scipy.signal import butter

    return np.asarray(butter(8, relative_cutoff, output="sos"))


@cache
def _mains_notches(rate_hz: float) -> list[Floats]:
    """The second-order sections that stop each mains frequency that this rate can hold."""
    from scipy.signal import butter

    sections: list[Floats] = []
    for mains_hz in MAINS_HZ:
        low_hz, high_hz = mains_hz - MAINS_MARGIN_HZ, mains_hz + MAINS_MARGIN_HZ
        if high_hz < rate_hz / 2:
            sections.extend(butter(3, (low_hz, high_hz), "bandstop", fs=rate_hz, output="sos"))
        elif low_hz < rate_hz / 2:
            sections.extend(butter(6, low_hz, "lowpass", fs=rate_hz, output="sos"))
    return sections


def without_mains(values: Floats, rate_hz: float) -> Floats:
    """Remove 50 and 60 Hz with zero-phase band-stop filters. The values have no gaps."""
    from scipy.signal import sosfiltfilt

    sections = _mains_notches(rate_hz)
    return np.asarray(sosfiltfilt(sections, values, padtype=None)) if sections else values


def resampled(values: Floats, from_hz: float, to_hz: float, times_s: Floats) -> Floats:
    """Values at times from the first sample, by cubic spline. A low-pass goes before a drop."""
    from scipy.ndimage import map_coordinates
    from scipy.signal import sosfiltfilt

    positions = times_s * from_hz
    if from_hz == to_hz:
        return np.asarray(values[np.clip(np.round(positions).astype(int), 0, len(values) - 1)])
    if to_hz < from_hz and len(values) > 30:
        values = sosfiltfilt(_low_pass(0.9 * to_hz / from_hz), values)
    return np.asarray(map_coordinates(values, positions[None], order=3, mode="nearest"))


def window_samples(
    signals: Signals,
    role: str,
    windows: Windows,
    rate_hz: float,
    max_spoilt: float = 0.0,
    *,
    stop_mains: bool = False,
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of rows with `samples[row, time]`. Rows with too much spoilt time are left out.

    Clipping counts as spoilt in short windows alone; a seizure or a night's wake often clips.
    """
    lengths = np.maximum(np.round(windows.durations_s * rate_hz).astype(int), 2)
    chunks = (windows.onsets_s // _CHUNK_S).astype(int)
    recorded_hz = signals.rate_hz(role)
    for chunk in np.unique(chunks):
        rows = np.flatnonzero(chunks == chunk)
        start_s = np.floor(windows.onsets_s[rows].min()) - _MARGIN_S
        length_s = np.ceil(windows.ends_s[rows].max()) + _MARGIN_S - start_s
        values = signals.read(role, start_s, start_s + length_s)
        rows = rows[
            _spoilt_fractions(values, recorded_hz, windows.take(rows), start_s) <= max_spoilt
        ]
        late_s = start_s - round(start_s * recorded_hz) / recorded_hz
        times_s = np.arange(round(length_s * rate_hz)) / rate_hz + late_s
        values = bridged(values)
        if stop_mains:
            # Resampling comes after, since it would fold a little of the hum into other bands.
            values = without_mains(values, recorded_hz)
        even = resampled(values, recorded_hz, rate_hz, times_s)
        for length in np.unique(lengths[rows]):
            alike = rows[lengths[rows] == length]
            firsts = np.round((windows.onsets_s[alike] - start_s) * rate_hz).astype(int)
            size = max(_MAX_BATCH_SAMPLES // length, 1)
            for first in range(0, len(alike), size):
                batch = slice(first, first + size)
                yield alike[batch], even[firsts[batch, None] + np.arange(length)]


def _spoilt_fractions(values: Floats, rate_hz: float, windows: Windows, start_s: float) -> Floats:
    """Missing samples count one by one, and flat or clipped ones by the half second."""
    missing = np.isnan(values)
    clipping = bool(windows.durations_s.max() <= 2)
    blocks = spoilt_blocks(np.where(missing, bridged(values), values), rate_hz, clipping=clipping)
    block_of_sample = np.minimum(
        (np.arange(len(values)) / (BLOCK_S * rate_hz)).astype(int), len(blocks) - 1
    )
    # A block that is mostly past the end would be flat, and spoil the samples that it does hold.
    partial = np.bincount(block_of_sample, missing, len(blocks)) > 0
    totals = np.r_[0, np.cumsum(missing | (blocks & ~partial)[block_of_sample])]
    firsts = np.round((windows.onsets_s - start_s) * rate_hz).astype(int) + 1
    stops = np.maximum(np.round((windows.ends_s - start_s) * rate_hz).astype(int) - 1, firsts + 1)
    return np.asarray((totals[stops] - totals[firsts]) / (stops - firsts))
