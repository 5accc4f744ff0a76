"""Confidence intervals of any pooled figure, by leaving out one cluster of the data at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from eegcore.scoring.classes import interval

MIN_CLUSTERS = 5
_MAX_CLUSTERS = 50
_PROPORTIONS = ("accuracy", "auc", "f1", "macro_f1", "precision", "recall", "sensitivity")

_Record = TypeVar("_Record")


def confidence_intervals(
    clusters: Sequence[Sequence[_Record]],
    pool: Callable[[Sequence[_Record]], Mapping[str, float]],
    figures: Mapping[str, float],
    example_count: int,
) -> dict[str, list[float]]:
    """Return a 95% interval for each of the `figures`, which `pool` computes from records.

    It is the jackknife's, with Student's t, which holds up with as few as five clusters where a
    percentile bootstrap is too narrow. Clusters that happen to agree would give it no width, so it
    is never narrower than Wilson's interval for `example_count` independent examples.
    """
    from scipy.stats import t

    without_each = []
    if len(clusters) >= MIN_CLUSTERS:
        groups = _at_most(clusters, _MAX_CLUSTERS)
        for left_out in groups:
            without_each.append(
                pool([r for group in groups if group is not left_out for r in group])
            )
    intervals = {}
    for name, value in figures.items():
        ends = _wilson(name, value, example_count)
        values = np.array([pooled[name] for pooled in without_each if name in pooled])
        if len(values) > 1:
            reach = t.ppf(0.975, len(values) - 1) * values.std() * np.sqrt(len(values) - 1)
            ends += [value - reach, value + reach]
        if ends:
            lowest, highest = _range_of(name)
            intervals[name] = [max(float(min(ends)), lowest), min(float(max(ends)), highest)]
    return intervals


def _at_most(clusters: Sequence[Sequence[_Record]], count: int) -> list[list[_Record]]:
    """Merge clusters at random, so that a large study is not pooled a thousand times."""
    groups: list[list[_Record]] = [[] for _ in range(min(count, len(clusters)))]
    for place, position in enumerate(np.random.default_rng(0).permutation(len(clusters))):
        groups[place % len(groups)] += clusters[position]
    return groups


def _range_of(name: str) -> tuple[float, float]:
    if name == "kappa":
        return -1.0, 1.0
    return 0.0, (1.0 if name in _PROPORTIONS else np.inf)


def _wilson(name: str, value: float, count: int) -> list[float]:
    """Treat a figure as a proportion of its range. One without a range gets no such interval."""
    lowest, highest = _range_of(name)
    if np.isinf(highest) or not count:
        return []
    width = highest - lowest
    ends = interval(round((value - lowest) / width * count), count) or []
    return [value, *(lowest + width * end for end in ends)]
