"""Logs of a user's columns, and the scaling and context of `epochs` and `scaled-epochs`.

Stored detectors depend on the numbers that these functions give.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import correlate1d

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Bools, Floats, Ints

LONG_GAP_S = 300.0
# Values are held within this many of the night's spreads, so an artefact cannot outweigh it.
_FARTHEST = 1.5

Kernel = Callable[[Floats], Floats]
# For each suffix: its words, and the weight of an epoch that lies so many seconds later.
_CONTEXTS: dict[str, tuple[str, Kernel]] = {
    "around_2min": ("over 2 min", lambda lag_s: np.exp(-0.5 * (lag_s / 40) ** 2)),
    "around_10min": ("over 10 min", lambda lag_s: np.exp(-0.5 * (lag_s / 200) ** 2)),
    "before_1min": (
        "in the minute before",
        lambda lag_s: (lag_s < 0) * np.exp(-np.abs(lag_s) / 45),
    ),
    "before_5min": (
        "in the 5 min before",
        lambda lag_s: (lag_s < 0) * np.exp(-np.abs(lag_s) / 240),
    ),
    "after_2min": ("in the 2 min after", lambda lag_s: (lag_s > 0) * np.exp(-np.abs(lag_s) / 100)),
}
CONTEXT_SUFFIXES = tuple(_CONTEXTS)
_REACH_S = 900.0
_MIN_CHANGE = 1e-3


def unbroken_runs(windows: Windows, usable: Bools) -> list[Ints]:
    """The usable rows, split wherever a long gap lies between them."""
    rows = np.flatnonzero(usable)
    pauses_s = windows.onsets_s[rows[1:]] - windows.ends_s[rows[:-1]]
    return [run for run in np.split(rows, np.flatnonzero(pauses_s >= LONG_GAP_S) + 1) if len(run)]


def shares_by_prefix(table: FeatureTable) -> Iterator[tuple[int, Floats]]:
    """Each positive column's fraction of the sum of its kin, as `C3_delta` is of `C3_…`."""
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(table.names):
        if not (table.values[:, position] < 0).any():
            groups.setdefault(name.rpartition("_")[0], []).append(position)
    for positions in groups.values():
        if len(positions) < 2:
            continue
        total = np.maximum(table.values[:, positions].sum(axis=1), 1e-30)
        for position in positions:
            yield position, table.values[:, position] / total


def on_log_scale(table: FeatureTable) -> FeatureTable:
    """A user's own columns: logs of those that are never negative, and of their relative sizes."""
    inputs, columns = list(table.inputs), list(table.values.T)
    for position, share in shares_by_prefix(table):
        name = table.names[position]
        if f"{name}_share" not in table.names:
            inputs.append(Input(f"{name}_share", f"relative {name}", statistic="share"))
            columns.append(share)
    return replace(table, inputs=tuple(inputs), values=np.column_stack(list(map(_logged, columns))))


def _logged(values: Floats) -> Floats:
    """A column that is no amount has no known unit either, so its own spread becomes one."""
    present = values[np.isfinite(values)]
    if (present > 0).any() and not (present < 0).any():
        return np.log(np.maximum(values, present[present > 0].min() / 2))
    if not len(present):
        return values
    spread = float(np.ptp(np.percentile(present, [16, 84]))) / 2
    return values / (spread or 1.0)


def middle_of(values: Floats) -> Floats:
    """Each column's middle leans on its extremes too, which depend less on the time awake."""
    low, median, high = np.percentile(values, [10, 50, 90], axis=0)
    return np.asarray((low + median + high) / 3)


def against_the_night(values: Floats, reference: Bools) -> Floats:
    """Take away the middle of the reference rows. For a logarithm, that divides by a usual size."""
    if not reference.any():
        return values
    low, high = np.percentile(values[reference], [10, 90], axis=0)
    farthest = np.where(high > low, _FARTHEST * (high - low), np.inf)
    return np.asarray(np.clip(values - middle_of(values[reference]), -farthest, farthest))


def with_context(
    table: FeatureTable, wanted: Collection[str] | None = None, reference: Bools | None = None
) -> FeatureTable:
    """Scale by the `reference` rows, or by all usable ones, and add means over neighbours."""
    usable = table.usable
    scaled = against_the_night(table.values, usable if reference is None else reference)
    scaled = np.where(usable[:, None], scaled, np.nan)
    inputs = [replace(i, meaning=f"{i.meaning}, against the night") for i in table.inputs]
    parts, runs = [scaled], unbroken_runs(table.windows, usable)
    for suffix, (words, kernel) in _CONTEXTS.items():
        positions = []
        for position, column in enumerate(inputs[: scaled.shape[1]]):
            name = f"{column.name}_{suffix}"
            if wanted is None or name in wanted:
                positions.append(position)
                inputs.append(replace(column, name=name, meaning=f"{column.meaning}, {words}"))
        values = scaled[:, positions]
        for run in runs:
            values[run] = _weighted_means(values[run], table.windows.take(run), kernel)
        parts.append(values)
    return replace(table, inputs=tuple(inputs), values=np.hstack(parts))


def with_fluctuations(
    scaled: FeatureTable, sources: Sequence[Input], wanted: Collection[str] | None
) -> FeatureTable:
    """Add how much the sources change from epoch to epoch, which is most in wake and N1.

    `sources` describe the columns of those names as they were before scaling.
    """
    inputs, names = [], []
    for column in sources:
        name = f"{column.name}_change_5min"
        if wanted is None or name in wanted:
            measure = (column.meaning or column.name).removeprefix("log ")
            meaning = f"log change from epoch to epoch in {measure}, over 5 min"
            inputs.append(replace(column, name=name, meaning=meaning))
            names.append(column.name)
    values = scaled.select(names).values
    for run in unbroken_runs(scaled.windows, scaled.usable):
        changes = np.abs(np.diff(values[run], axis=0, prepend=values[run[:2][-1:]]))
        means = _weighted_means(changes, scaled.windows.take(run), _over_5_min)
        values[run] = np.log(means + _MIN_CHANGE)
    joined = np.hstack([scaled.values, values])
    return replace(scaled, inputs=(*scaled.inputs, *inputs), values=joined)


def _over_5_min(lag_s: Floats) -> Floats:
    return np.exp(-0.5 * (lag_s / 100) ** 2)


def _weighted_means(values: Floats, windows: Windows, kernel: Kernel) -> Floats:
    """An epoch with no neighbour on the kernel's side keeps its own value."""
    step_s = max(float(np.median(np.diff(windows.onsets_s))), 0.1) if len(windows) > 1 else 30.0
    slots = np.round((windows.onsets_s - windows.onsets_s[0]) / step_s).astype(int)
    reach = int(_REACH_S / step_s)
    weights = kernel(np.arange(-reach, reach + 1) * step_s)
    weights[reach] += 1e-6
    grid = np.zeros((slots[-1] + 1, values.shape[1] + 1))
    grid[slots] = np.column_stack([values, np.ones(len(values))])
    sums = correlate1d(grid, weights, axis=0, mode="constant")[slots]
    return np.asarray(sums[:, :-1] / sums[:, -1:])
