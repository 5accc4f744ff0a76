"""Ranking inputs by how well each alone tells the classes apart."""

import numpy as np
from scipy.stats import chi2_contingency
from scipy.stats.contingency import crosstab

from eegcore.data.arrays import Bools, Floats, Ints

_BINS = 10


def by_chi_squared(columns: Floats, targets: Ints) -> Ints:
    """Positions of `columns[input, row]`, best first, by χ² of their deciles against the class.

    Every class counts alike, however many rows it has.
    """
    return np.argsort([-_chi_squared(column, targets) for column in columns], kind="stable")


def _chi_squared(values: Floats, targets: Ints) -> float:
    bins = np.searchsorted(np.quantile(values, np.linspace(0, 1, _BINS + 1)[1:-1]), values)
    counts = crosstab(targets, bins).count
    balanced_counts = counts / counts.sum(axis=1, keepdims=True) * counts.sum(axis=1).mean()
    return float(chi2_contingency(balanced_counts, correction=False).statistic)


def best_cut(columns: Floats, is_second: Bools) -> tuple[int, float, bool]:
    """The column and cut with the best mean recall of two classes, and if the second is above."""
    steps = np.where(is_second, -1 / is_second.sum(), 1 / (~is_second).sum())
    best_gap, best = -1.0, (0, 0.0, True)
    for position, values in enumerate(columns):
        order = np.argsort(values, kind="stable")
        ordered = values[order]
        # The gap between the classes' cumulative distributions, at each cut between two values.
        gaps = np.cumsum(steps[order])[:-1]
        gaps[ordered[1:] == ordered[:-1]] = 0
        widest = int(np.abs(gaps).argmax())
        if abs(gaps[widest]) > best_gap:
            best_gap = abs(gaps[widest])
            best = (position, float(ordered[widest : widest + 2].mean()), bool(gaps[widest] > 0))
    return best
