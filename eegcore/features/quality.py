"""Finding the stretches of a signal that are missing, flat or clipped."""

import numba
import numpy as np

from eegcore.data.arrays import Bools, Floats

BLOCK_S = 0.5
# A sound block touches its highest and lowest value about once each.
_CLIPPED_FRACTION = 0.15
_MIN_CLIPPED = 6
_FLAT_FRACTION = 0.01


def spoilt_blocks(values: Floats, rate_hz: float, *, clipping: bool = True) -> Bools:
    """For each half second from the first sample on, whether it is unfit to be measured."""
    count = int(np.ceil(len(values) / rate_hz / BLOCK_S - 0.25))
    edges = np.minimum(np.round(np.arange(count + 1) * BLOCK_S * rate_hz), len(values))
    ranges, at_ends = _block_extremes(values, edges.astype(np.int64))
    live = ranges[ranges > 0]
    is_flat = ~(ranges > (_FLAT_FRACTION * np.median(live) if len(live) else 0.0))
    is_clipped = at_ends >= max(_CLIPPED_FRACTION * BLOCK_S * rate_hz, _MIN_CLIPPED)
    return np.asarray(is_flat | (is_clipped & clipping))


@numba.njit(cache=True, nogil=True)
def _block_extremes(values: Floats, edges: np.ndarray) -> tuple[Floats, Floats]:
    """Each block's range, which is 0 if it has a NaN, and its samples at the range's ends."""
    ranges, at_ends = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
    for block in range(len(ranges)):
        samples = values[edges[block] : edges[block + 1]]
        low, high, missing, touching = np.inf, -np.inf, 0, 0
        for value in samples:
            low = value if value < low else low
            high = value if value > high else high
            missing += value != value
        for i in range(len(samples)):
            touching += (samples[i] == low) | (samples[i] == high)
        if len(samples) and not missing:
            ranges[block], at_ends[block] = high - low, touching
    return ranges, at_ends


def bridged(values: Floats) -> Floats:
    """Draw a straight line across each run of NaN, so that a filter meets no step there."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return np.nan_to_num(values) if missing.any() else values
    borders = np.flatnonzero(~missing & (np.r_[True, missing[:-1]] | np.r_[missing[1:], True]))
    filled = values.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), borders, values[borders])
    return filled
