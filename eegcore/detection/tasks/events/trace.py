"""A detector's score over time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np

from eegcore.data import Spans, Windows
from eegcore.data.arrays import Floats


@dataclass(frozen=True)
class Trace:
    """The log odds of an event in cells of time. NaN where nothing could be measured."""

    starts_s: Floats
    ends_s: Floats
    scores: Floats

    @classmethod
    def of(
        cls, windows: Windows, step_s: float, log_scores: Floats, smooth_s: float = 0
    ) -> "Trace":
        """`log_scores[row]` holds the background's score and then the event's."""
        half_s = np.minimum(windows.durations_s, step_s) / 2
        centres_s = windows.centres_s
        scores = log_scores[:, 1] - log_scores[:, 0]
        smoothed = _running_mean(centres_s, scores, smooth_s / 2) if smooth_s else scores
        return cls(centres_s - half_s, centres_s + half_s, smoothed)

    @classmethod
    def joined(cls, traces: Sequence["Trace"]) -> "Trace":
        return cls(
            np.concatenate([trace.starts_s for trace in traces]),
            np.concatenate([trace.ends_s for trace in traces]),
            np.concatenate([trace.scores for trace in traces]),
        )

    @property
    def centres_s(self) -> Floats:
        return (self.starts_s + self.ends_s) / 2

    def adapted(self, fraction: float, reach_s: float, usual_score: float) -> "Trace":
        """Take off a fraction of how far the mean score within `reach_s` is above the usual one."""
        means = _surrounding_means(self.centres_s, self.scores, reach_s)
        return Trace(self.starts_s, self.ends_s, self.scores - fraction * (means - usual_score))

    def measured(self) -> tuple[Floats, Floats]:
        """The starts and ends of the unbroken stretches that have a score."""
        has_score = np.isfinite(self.scores)
        starts_s, ends_s = self.starts_s[has_score], self.ends_s[has_score]
        is_break = starts_s[1:] - ends_s[:-1] > 1e-4
        is_first, is_last = np.r_[True, is_break], np.r_[is_break, True]
        return starts_s[is_first[: len(ends_s)]], ends_s[is_last[: len(ends_s)]]

    def above(self, floor: float) -> "Trace":
        """The same marks at thresholds from `floor` up, with each lower stretch as one cell."""
        if not len(self.scores):
            return self
        is_low, is_missing = self.scores <= floor, np.isnan(self.scores)
        is_alike = (is_low[1:] & is_low[:-1]) | (is_missing[1:] & is_missing[:-1])
        goes_on = is_alike & (self.starts_s[1:] - self.ends_s[:-1] <= 1e-4)
        is_first, is_last = np.r_[True, ~goes_on], np.r_[~goes_on, True]
        return Trace(self.starts_s[is_first], self.ends_s[is_last], self.scores[is_first])

    def within(self, spans: Spans) -> "Trace":
        kept = spans.contains(self.centres_s)
        return Trace(self.starts_s[kept], self.ends_s[kept], self.scores[kept])


@numba.njit(cache=True, nogil=True)
def _running_mean(times_s: Floats, scores: Floats, reach_s: float) -> Floats:
    firsts = np.searchsorted(times_s, times_s - reach_s - 1e-6)
    stops = np.searchsorted(times_s, times_s + reach_s + 1e-6)
    means = scores.copy()
    for i in np.flatnonzero(np.isfinite(scores)):
        means[i] = np.nanmean(scores[firsts[i] : stops[i]])
    return means


@numba.njit(cache=True, nogil=True)
def _surrounding_means(times_s: Floats, scores: Floats, reach_s: float) -> Floats:
    """The mean of the known scores within reach, from sums that slide along with the time."""
    means = np.empty(len(scores))
    first = stop = count = 0
    total = 0.0
    for i in range(len(scores)):
        while stop < len(scores) and times_s[stop] < times_s[i] + reach_s:
            if np.isfinite(scores[stop]):
                total, count = total + scores[stop], count + 1
            stop += 1
        while times_s[first] < times_s[i] - reach_s:
            if np.isfinite(scores[first]):
                total, count = total - scores[first], count - 1
            first += 1
        means[i] = total / max(count, 1)
    return means
