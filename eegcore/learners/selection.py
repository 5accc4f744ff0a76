"""Ranking inputs by how well each alone tells the classes apart."""

import numpy as np

from eegcore.data.arrays import Floats, Ints

_BINS = 10


def by_chi_squared(columns: Floats, targets: Ints) -> Ints:
    """Positions of `columns[input, row]`, best first, by χ² of their deciles against the class."""
    return np.argsort([-_chi_squared(column, targets) for column in columns], kind="stable")


def _chi_squared(values: Floats, targets: Ints) -> float:
    bins = np.searchsorted(np.quantile(values, np.linspace(0, 1, _BINS + 1)[1:-1]), values)
    counts = np.bincount(targets * _BINS + bins, minlength=(targets.max() + 1) * _BINS).reshape(
        -1, _BINS
    )
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(values)
    return float((np.square(counts - expected) / np.maximum(expected, 1e-12)).sum())


def best_cut(columns: Floats, is_second: np.ndarray) -> tuple[int, float, bool]:
    """The column and cut with the best mean recall of two classes, and if the second is above."""
    steps = np.where(is_second, -1 / is_second.sum(), 1 / (~is_second).sum())
    best = (-1.0, 0, 0.0, True)
    for position, values in enumerate(columns):
        order = np.argsort(values, kind="stable")
        ordered, leads = values[order], np.cumsum(steps[order])[:-1]
        leads[ordered[1:] == ordered[:-1]] = 0
        at = int(np.abs(leads).argmax())
        if abs(leads[at]) > best[0]:
            best = (
                abs(leads[at]),
                position,
                float(ordered[at : at + 2].mean()),
                bool(leads[at] > 0),
            )
    return best[1:]
