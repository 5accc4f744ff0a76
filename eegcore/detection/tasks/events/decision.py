"""How a score over time becomes marks."""

from dataclasses import dataclass

import numba
import numpy as np
from pydantic import Field

from eegcore.data import Marks, Spans
from eegcore.data.arrays import Floats
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.events.trace import Trace
from eegcore.evolution.text import number_text
from eegcore.learners.model import Stored
from eegcore.scoring.events import Counts, partner_of_each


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

    def describe(self) -> list[str]:
        merged = f", with pauses of up to {self.merge_s:g} s bridged" if self.merge_s else ""
        widened = f" It is widened by {self.widen_s:g} s at each end." if self.widen_s else ""
        return [
            f"A mark is made where the score stays above {number_text(self.threshold)} "
            f"for {self.shortest_s:g} to {self.longest_s:g} s{merged}.{widened}"
        ]


def decision_of(pipeline: Pipeline) -> EventDecision:
    return EventDecision(**pipeline.decision)


@dataclass(frozen=True)
class Truth:
    """Marks, and the edges of the time in which detections count."""

    starts_s: Floats
    ends_s: Floats
    edges_s: Floats

    @classmethod
    def of(cls, marks: Marks, scored: Spans) -> "Truth":
        inside = marks.within(scored)
        return cls(inside.onsets_s, inside.ends_s, np.array(scored.pairs, dtype=float).ravel())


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
