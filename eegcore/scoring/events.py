"""Scoring detections against marks."""

from dataclasses import dataclass
from itertools import compress

import numba
import numpy as np

from eegcore.data import Marks, Spans
from eegcore.data.arrays import Floats, Ints
from eegcore.data.spans import ALL_TIME

MIN_OVERLAP = 0.2


@dataclass(frozen=True)
class Counts:
    """Matches, pooled with `+`. A ratio with nothing to count is 0."""

    hits: int = 0
    false_alarms: int = 0
    misses: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.hits + other.hits,
            self.false_alarms + other.false_alarms,
            self.misses + other.misses,
        )

    @property
    def precision(self) -> float:
        return self.hits / max(self.hits + self.false_alarms, 1)

    @property
    def recall(self) -> float:
        return self.hits / max(self.hits + self.misses, 1)

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(2 * self.hits + self.false_alarms + self.misses, 1)


@dataclass(frozen=True)
class Matching:
    """Which detections and marks belong together; `hits` pairs up with `found`, in no order."""

    hits: Marks
    false_alarms: Marks
    found: Marks
    misses: Marks

    @property
    def counts(self) -> Counts:
        return Counts(len(self.hits), len(self.false_alarms), len(self.misses))


def match(detections: Marks, marks: Marks, scored: Spans = ALL_TIME) -> Matching:
    """Match one recording's events, one to one and best overlap first, within the scored time."""
    detections, marks = detections.within(scored), marks.within(scored)
    partners = partner_of_each(detections.onsets_s, detections.ends_s, marks.onsets_s, marks.ends_s)
    is_hit = partners >= 0
    is_found = np.isin(np.arange(len(marks)), partners)
    return Matching(
        hits=Marks(compress(detections, is_hit)),
        false_alarms=Marks(compress(detections, ~is_hit)),
        found=Marks(compress(marks, is_found)),
        misses=Marks(compress(marks, ~is_found)),
    )


def chance_hits(detections: Marks, marks: Marks, scored_s: float) -> float:
    """Return the number of hits to expect if the detections fell at random in the scored time."""
    if not detections or not marks or not scored_s:
        return 0.0
    detected_s = np.quantile(detections.durations_s, (np.arange(20) + 0.5) / 20)
    marked_s = marks.durations_s[:, None]
    can_match = np.minimum(detected_s, marked_s) >= MIN_OVERLAP * np.maximum(detected_s, marked_s)
    # The range of onsets over which a detection overlaps a mark by enough.
    leeway_s = can_match * (detected_s + marked_s) * (1 - MIN_OVERLAP) / (1 + MIN_OVERLAP)
    is_found = 1 - np.exp(-len(detections) * leeway_s.mean(axis=1) / scored_s)
    return min(float(is_found.sum()), float(len(detections)))


@numba.njit(cache=True, nogil=True)
def partner_of_each(starts: Floats, ends: Floats, mark_starts: Floats, mark_ends: Floats) -> Ints:
    """For each detection, the position of its mark or -1. Both lists are in order of onset."""
    pairs = []
    first = 0
    for i in range(len(starts)):
        while first < len(mark_starts) and mark_ends[first] <= starts[i]:
            first += 1
        j = first
        while j < len(mark_starts) and mark_starts[j] < ends[i]:
            intersection = min(ends[i], mark_ends[j]) - max(starts[i], mark_starts[j])
            union = max(ends[i], mark_ends[j]) - min(starts[i], mark_starts[j])
            # The allowance keeps an overlap of exactly 0.2 from being lost to rounding.
            if intersection > 0 and intersection / union >= MIN_OVERLAP - 1e-9:
                pairs.append((-intersection / union, i, j))
            j += 1
    pairs.sort()
    partners = np.full(len(starts), -1)
    taken = np.zeros(len(mark_starts), dtype=np.bool_)
    for _, i, j in pairs:
        if partners[i] < 0 and not taken[j]:
            partners[i], taken[j] = j, True
    return partners
