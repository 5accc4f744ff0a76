"""Scores of two classes, tallied in bins so that any number of rows pools in fixed memory."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.scoring import classes
from eegcore.scoring.results import Curves

# Bins are 0.05 wide near the threshold, and wider far from it. The middle edge is the threshold.
_HALF = 160
_EDGES = np.sinh(np.arange(-_HALF, _HALF + 1) * 0.05)

# A row for each bin that is used: its number, its negatives and its positives.
Tally = list[list[int]]


class RankFigures(NamedTuple):
    auc: float | None
    recall: float | None
    specificity: float | None


def tally(is_positive: Bools, margins: Floats) -> Tally:
    """Count the rows by margin. One above 0 is predicted positive, and NaN negative."""
    bins = np.searchsorted(_EDGES, np.nan_to_num(margins, nan=-np.inf))
    negatives = np.bincount(bins[is_positive == 0], minlength=len(_EDGES) + 1)
    positives = np.bincount(bins[is_positive == 1], minlength=len(_EDGES) + 1)
    used = np.flatnonzero(negatives + positives)
    rows: Tally = np.column_stack([used, negatives[used], positives[used]]).tolist()
    return rows


def tally_probabilities(is_positive: Bools, probabilities: Floats) -> Tally:
    clipped = probabilities.clip(1e-15, 1 - 1e-15)
    return tally(is_positive, np.log(clipped / (1 - clipped)))


def pooled(tallies: Sequence[Tally]) -> Ints:
    """Return `counts[is positive, bin]`."""
    counts = np.zeros((len(_EDGES) + 1, 2), dtype=int)
    for one_tally in tallies:
        if one_tally:
            rows = np.array(one_tally)
            counts[rows[:, 0]] += rows[:, 1:]
    return counts.T


def pooled_class(tallies: Sequence[Mapping[str, Tally]], name: str) -> Ints:
    """Pool one class's tallies. A fold whose detector lacks the class has none."""
    return pooled([by_class.get(name, []) for by_class in tallies])


def confusion(counts: Ints) -> list[list[int]]:
    return [[int(side[: _HALF + 1].sum()), int(side[_HALF + 1 :].sum())] for side in counts]


def figures(counts: Ints) -> RankFigures:
    (true_negatives, false_positives), (false_negatives, true_positives) = confusion(counts)
    negatives, positives = counts.astype(float)
    negatives_below = np.cumsum(negatives) - negatives / 2
    return RankFigures(
        auc=classes.ratio(positives @ negatives_below, positives.sum() * negatives.sum()),
        recall=classes.ratio(true_positives, true_positives + false_negatives),
        specificity=classes.ratio(true_negatives, true_negatives + false_positives),
    )


def curves(counts: Ints) -> Curves | None:
    sides, bins = np.nonzero(counts)
    return classes.curves(sides == 1, bins, counts[sides, bins])


def curves_by_class(
    tallies: Sequence[Mapping[str, Tally]], names: Sequence[str]
) -> dict[str, Curves]:
    by_class = {}
    for name in names:
        if class_curves := curves(pooled_class(tallies, name)):
            by_class[name] = class_curves
    return by_class
