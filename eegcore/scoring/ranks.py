"""Scores of two classes, tallied in bins so that any number of rows pools in fixed memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.scoring import classes

# Bins are 0.05 wide near the threshold, and wider far from it. The middle edge is the threshold.
_HALF = 160
_EDGES = np.sinh(np.arange(-_HALF, _HALF + 1) * 0.05)


def tally(is_positive: Bools, margins: Floats) -> list[list[int]]:
    """Rows of bin, negatives and positives. A margin above 0 is a claim, and NaN is none."""
    bins = np.searchsorted(_EDGES, np.nan_to_num(margins, nan=-np.inf))
    counts = [np.bincount(bins[is_positive == side], minlength=len(_EDGES) + 1) for side in (0, 1)]
    used = np.flatnonzero(counts[0] + counts[1])
    rows: list[list[int]] = np.column_stack([used, counts[0][used], counts[1][used]]).tolist()
    return rows


def pooled(tallies: Sequence[Sequence[Sequence[int]]]) -> Ints:
    """`counts[side, bin]`."""
    counts = np.zeros((len(_EDGES) + 1, 2), dtype=int)
    for own in filter(None, tallies):
        rows = np.array(own)
        counts[rows[:, 0]] += rows[:, 1:]
    return counts.T


def confusion(counts: Ints) -> list[list[int]]:
    return [[int(side[: _HALF + 1].sum()), int(side[_HALF + 1 :].sum())] for side in counts]


def figures(counts: Ints) -> dict[str, float | None]:
    (true_negatives, false_positives), (false_negatives, true_positives) = confusion(counts)
    negatives, positives = counts.astype(float)
    beaten = np.cumsum(negatives) - negatives / 2
    return {
        "auc": classes.share(positives @ beaten, positives.sum() * negatives.sum()),
        "recall": classes.share(true_positives, true_positives + false_negatives),
        "specificity": classes.share(true_negatives, true_negatives + false_positives),
    }


def curves(counts: Ints) -> dict[str, Any]:
    sides, bins = np.nonzero(counts)
    return classes.curves(sides == 1, bins, counts[sides, bins])


def tally_probabilities(is_positive: Bools, probabilities: Floats) -> list[list[int]]:
    held = probabilities.clip(1e-15, 1 - 1e-15)
    return tally(is_positive, np.log(held / (1 - held)))


def curves_by_class(tallies: Sequence[dict[str, Any]], names: Sequence[str]) -> dict[str, Any]:
    found = {name: curves(pooled([own.get(name, []) for own in tallies])) for name in names}
    return {name: own for name, own in found.items() if own}
