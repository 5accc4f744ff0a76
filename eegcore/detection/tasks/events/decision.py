"""How a score over time becomes marks, and fitting that for event F1."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numba
import numpy as np
from pydantic import Field

from eegcore.data import Marks, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.evolution.text import number_text, significant
from eegcore.learners.model import Stored
from eegcore.scoring.events import Counts, partner_of_each

_THRESHOLDS = 40
# Neighbouring thresholds are averaged, so that a lucky one does not win.
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1])
# The hits that reviews must gain to move an earlier threshold by 1.
_LOYALTY = 2.0
_APART_S = 1000.0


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
        columns = zip(*((t.starts_s, t.ends_s, t.scores) for t in traces), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def measured(self) -> tuple[Floats, Floats]:
        """The starts and ends of the unbroken stretches that have a score."""
        good = np.isfinite(self.scores)
        starts_s, ends_s = self.starts_s[good], self.ends_s[good]
        is_break = starts_s[1:] - ends_s[:-1] > 1e-4
        is_first, is_last = np.r_[True, is_break], np.r_[is_break, True]
        return starts_s[is_first[: len(ends_s)]], ends_s[is_last[: len(ends_s)]]

    def above(self, floor: float) -> "Trace":
        """The same marks at thresholds from `floor` up, with each lower stretch as one cell."""
        if not len(self.scores):
            return self
        is_low, is_missing = self.scores <= floor, np.isnan(self.scores)
        is_alike = is_low[1:] & is_low[:-1] | is_missing[1:] & is_missing[:-1]
        goes_on = is_alike & (self.starts_s[1:] - self.ends_s[:-1] <= 1e-4)
        is_first, is_last = np.r_[True, ~goes_on], np.r_[~goes_on, True]
        return Trace(self.starts_s[is_first], self.ends_s[is_last], self.scores[is_first])

    def within(self, spans: Spans) -> "Trace":
        kept = spans.contains((self.starts_s + self.ends_s) / 2)
        return Trace(self.starts_s[kept], self.ends_s[kept], self.scores[kept])


class EventDecision(Stored):
    """A run above `threshold` is a mark, once near runs are merged and its length is checked."""

    threshold: float
    merge_s: float = Field(ge=0)
    shortest_s: float = Field(ge=0)
    longest_s: float = Field(gt=0)
    widen_s: float = Field(ge=0, le=1e4)

    def events(self, trace: Trace, shift: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """Starts, ends and peak scores, with the threshold moved by `shift`."""
        starts, ends, peaks = _runs(
            trace.starts_s, trace.ends_s, trace.scores, self.threshold + shift, self.merge_s
        )
        lengths = ends - starts
        kept = (lengths >= self.shortest_s - 1e-6) & (lengths <= self.longest_s + 1e-6)
        return starts[kept] - self.widen_s, ends[kept] + self.widen_s, peaks[kept]

    def counts(self, trace: Trace, truth: "Truth", shift: float = 0.0) -> Counts:
        starts, ends, _ = self.events(trace, shift)
        inside = np.searchsorted(truth.edges_s, (starts + ends) / 2, side="right") % 2 == 1
        partners = partner_of_each(starts[inside], ends[inside], truth.starts_s, truth.ends_s)
        hits = int((partners >= 0).sum())
        return Counts(hits, len(partners) - hits, len(truth.starts_s) - hits)

    def describe(self, label: str) -> list[str]:
        merged = f", with pauses of up to {self.merge_s:g} s bridged" if self.merge_s else ""
        widened = f" It is widened by {self.widen_s:g} s at each end." if self.widen_s else ""
        return [
            f"A mark of {label} is where the log odds stay above {number_text(self.threshold)} "
            f"for {self.shortest_s:g} to {self.longest_s:g} s{merged}.{widened}"
        ]


@dataclass(frozen=True)
class Truth:
    """Marks, and the edges of the time in which detections count."""

    starts_s: Floats
    ends_s: Floats
    edges_s: Floats

    @classmethod
    def of(cls, marks: Marks, scored: Spans) -> "Truth":
        own = marks.within(scored)
        return cls(own.onsets_s, own.ends_s, np.array(scored.pairs, dtype=float).ravel())


@numba.njit(cache=True, nogil=True)
def _runs(
    starts_s: Floats, ends_s: Floats, scores: Floats, threshold: float, merge_s: float
) -> tuple[Floats, Floats, Floats]:
    found = np.empty((3, (scores > threshold).sum()))
    count, is_broken = 0, True
    for i in range(len(scores)):
        # A mark never bridges time that was not measured.
        if np.isnan(scores[i]) or (i > 0 and starts_s[i] - ends_s[i - 1] > 1e-4):
            is_broken = True
        if scores[i] > threshold:
            if is_broken or starts_s[i] - found[1, count - 1] > merge_s + 1e-4:
                found[0, count], found[2, count] = starts_s[i], scores[i]
                count += 1
            found[1, count - 1] = ends_s[i]
            found[2, count - 1] = max(found[2, count - 1], scores[i])
            is_broken = False
    return found[0, :count], found[1, :count], found[2, :count]


@numba.njit(cache=True, nogil=True)
def _running_mean(times_s: Floats, scores: Floats, reach_s: float) -> Floats:
    firsts = np.searchsorted(times_s, times_s - reach_s - 1e-6)
    stops = np.searchsorted(times_s, times_s + reach_s + 1e-6)
    means = scores.copy()
    for i in np.flatnonzero(np.isfinite(scores)):
        means[i] = np.nanmean(scores[firsts[i] : stops[i]])
    return means


def fitted_decision(
    traces: Sequence[Trace],
    truths: Sequence[Truth],
    step_s: float,
    previous_detector: EventDecision | None,
) -> EventDecision:
    """The decision with the best F1; with a previous one, its durations and the fewest errors."""
    trace, truth = _end_to_end(traces, truths)
    thresholds = _thresholds(trace, truth, step_s, previous_detector)
    trace = trace.above(thresholds.min() - 1e-6)
    best = (-np.inf, previous_detector)
    for shape in (
        [previous_detector] if previous_detector else _shapes(truth.ends_s - truth.starts_s, step_s)
    ):
        counts = [shape.counts(trace, truth, t - shape.threshold) for t in thresholds]
        # Reviews leave out the sure hits, so F1 among them is not F1 on a recording.
        merits = np.array(
            [c.hits - 0.5 * c.false_alarms if previous_detector else c.f1 for c in counts]
        )
        merits -= (
            _LOYALTY * (thresholds - previous_detector.threshold) ** 2 if previous_detector else 0
        )
        smooth = np.convolve(np.pad(merits, len(_SMOOTHING) // 2, "edge"), _SMOOTHING, "valid")
        if smooth.max() > best[0] + 1e-9:
            middle = np.median(thresholds[smooth >= smooth.max() - 1e-9])
            best = smooth.max(), shape.model_copy(update={"threshold": significant(middle)})
    assert best[1] is not None
    return best[1]


def _end_to_end(traces: Sequence[Trace], truths: Sequence[Truth]) -> tuple[Trace, Truth]:
    moved, parts, at_s = [], [], 0.0
    for trace, truth in zip(traces, truths, strict=True):
        if len(trace.scores):
            shift_s = at_s - min([trace.starts_s[0], *truth.edges_s[:1]])
            moved.append(Trace(trace.starts_s + shift_s, trace.ends_s + shift_s, trace.scores))
            parts.append(
                (truth.starts_s + shift_s, truth.ends_s + shift_s, truth.edges_s + shift_s)
            )
            at_s = max([trace.ends_s[-1], *truth.edges_s[-1:]]) + shift_s + _APART_S
    return Trace.joined(moved), Truth(*map(np.concatenate, zip(*parts, strict=True)))


def _thresholds(
    trace: Trace, truth: Truth, step_s: float, previous_detector: EventDecision | None
) -> Floats:
    """From a sixth to four times as much time above the threshold as the marks cover."""
    if previous_detector:
        return previous_detector.threshold + np.linspace(-2.5, 2.5, _THRESHOLDS)
    scores = trace.scores[np.isfinite(trace.scores)]
    marked = max((truth.ends_s - truth.starts_s).sum() / step_s, 1.0) / len(scores)
    shares = np.geomspace(
        min(4 * marked, (1 + min(marked, 1)) / 2), min(marked, 1) / 6, _THRESHOLDS
    )
    return np.asarray(np.quantile(scores, 1 - shares))


def _shapes(durations_s: Floats, step_s: float) -> list[EventDecision]:
    """Durations to try, scaled to the marks. Of equally good ones, the first is kept."""
    typical_s = float(np.median(durations_s)) if len(durations_s) else 1.0
    longest_s = float(np.max(durations_s, initial=typical_s))

    def in_steps(*shares: float) -> list[float]:
        return list(dict.fromkeys(round(round(s * typical_s / step_s) * step_s, 3) for s in shares))

    return [
        EventDecision(threshold=0, merge_s=m, shortest_s=s, longest_s=round(top, 1), widen_s=w)
        for top, w, m, s in product(
            (3 * longest_s + 2 * step_s, 1.5 * longest_s + 2 * step_s),
            in_steps(0.1, 0, 0.25),
            in_steps(0.2, 0, 0.4),
            in_steps(0.4, 0.3, 0.5, 0.2, 0.65),
        )
    ]
