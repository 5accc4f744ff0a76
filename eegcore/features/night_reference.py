"""Comparing each epoch with its recording's light NREM sleep, and with its neighbours.

A recording's median moves with the hours of wake that it happens to hold. The epochs that look
most like light NREM sleep do not, so they are the reference. No label is used to find them.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import correlate1d, median_filter
from scipy.special import expit

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.features.context import unbroken_runs

# The soundest sleep is the level that this many epochs reach, or a tenth of a short recording.
_SOUNDEST_EPOCHS = 20
_SOFTNESS = 0.2
# Reference epochs above this percentile of slow activity are left out as deep sleep.
_LIGHT_PERCENTILE = 75
# No epoch counts as further from the reference than this, which for a logarithm is 55 times.
_MAX_DISTANCE = 4.0

_LAGS = np.arange(-30, 31)


@dataclass(frozen=True)
class _Context:
    """A weighted mean of neighbours. `weights` follow `_LAGS`, which count epochs."""

    words: str
    weights: Floats


def _decaying(lags: Ints, scale: float) -> Floats:
    return np.where(lags > 0, np.exp(-np.abs(lags) / scale), 0.0)


_CONTEXTS = {
    "around_4": _Context("over about 4 epochs", np.exp(-0.5 * (_LAGS / 1.33) ** 2)),
    "around_20": _Context("over about 20 epochs", np.exp(-0.5 * (_LAGS / 6.67) ** 2)),
    "last_2": _Context("in about 2 epochs before", _decaying(-_LAGS, 1.5)),
    "last_10": _Context("in about 10 epochs before", _decaying(-_LAGS, 8)),
    "next_4": _Context("in about 4 epochs after", _decaying(_LAGS, 3.3)),
}


def light_sleep_weights(soundness: Floats, slow_power: Floats, depth: float) -> Floats:
    """How much each epoch counts in the reference.

    `soundness` is high in NREM sleep and low in wake. Epochs count if they are within `depth` of
    the recording's soundest sleep, and are not among those with most `slow_power`.
    """
    soundness = median_filter(soundness, 5, mode="mirror")
    rank = min(_SOUNDEST_EPOCHS, max(len(soundness) // 10, 1))
    weights = expit((soundness - np.sort(soundness)[-rank] + depth) / _SOFTNESS)
    slow_power = median_filter(slow_power, 3, mode="mirror")
    limit = np.percentile(slow_power, _LIGHT_PERCENTILE, weights=weights, method="inverted_cdf")
    return np.asarray(weights * (slow_power <= limit))


def log_power_named(columns: Mapping[str, Floats], *bands: str) -> Floats | None:
    """The mean of a user's columns whose names end in the first of these bands that any do."""
    for band in bands:
        named = [values for name, values in columns.items() if name.casefold().endswith(band)]
        if named:
            return np.asarray(np.mean(named, axis=0))
    return None


def from_reference(values: Floats, weights: Floats | None) -> Floats:
    """Subtract each column's weighted median, which for a logarithm divides by its usual size.

    Without weights, the middle leans on the extremes, which depend less on the time awake.
    """
    if weights is None:
        middle = np.percentile(values, [10, 50, 90], axis=0).mean(axis=0)
    else:
        middle = np.percentile(values, 50, axis=0, weights=weights, method="inverted_cdf")
    return np.asarray(np.clip(values - middle, -_MAX_DISTANCE, _MAX_DISTANCE))


def with_neighbours(
    windows: Windows, usable: Bools, columns: Mapping[Input, Floats], wanted: Collection[str] | None
) -> FeatureTable:
    """Make a table of these columns and their means over neighbouring epochs.

    `columns` hold the usable rows only. The other rows are NaN, and are nobody's neighbours.
    """
    runs = unbroken_runs(windows.take(usable), np.ones(usable.sum(), dtype=bool))
    usable_windows = windows.take(usable)
    found = dict(columns)
    for suffix, context in _CONTEXTS.items():
        sources = {}
        for column, values in columns.items():
            name = f"{column.name}_{suffix}"
            if wanted is None or name in wanted:
                meaning = f"{column.meaning}, {context.words}"
                sources[replace(column, name=name, meaning=meaning)] = values
        if sources:
            means = np.column_stack(list(sources.values()))
            for run in runs:
                means[run] = _weighted_means(means[run], usable_windows.take(run), context.weights)
            found.update(zip(sources, means.T, strict=True))
    table = np.full((len(windows), len(found)), np.nan, dtype=np.float32)
    table[usable] = np.column_stack(list(found.values()))
    return FeatureTable(windows, tuple(found), table)


def _weighted_means(values: Floats, windows: Windows, weights: Floats) -> Floats:
    """An epoch with no neighbour on the weights' side keeps its own value."""
    steps_s = np.diff(windows.onsets_s, append=windows.ends_s[-1])
    step_s = max(float(np.median(steps_s)), 0.1)
    slots = np.round((windows.onsets_s - windows.onsets_s[0]) / step_s).astype(int)
    grid = np.zeros((slots[-1] + 1, values.shape[1] + 1))
    grid[slots] = np.column_stack([values, np.ones(len(values))])
    sums = correlate1d(grid, weights + 1e-6 * (_LAGS == 0), axis=0, mode="constant")[slots]
    return np.asarray(sums[:, :-1] / sums[:, -1:])
