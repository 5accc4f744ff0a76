"""The rows that a recording gives to training."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegcore.data import FeatureTable, Marks, Spans
from eegcore.data.arrays import Strings
from eegcore.data.marks import UNSCORED


@dataclass(frozen=True)
class TrainingRows:
    """A label for each row of `table`, or `?`. `known` is all the time that can be scored.

    `truth` holds the marks of events or trials, and `held` the part of `known` that the rows cover.
    `facts` are for the report.
    """

    name: str
    table: FeatureTable
    labels: Strings
    known: Spans
    held: Spans
    truth: Marks = field(default_factory=Marks)
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    subject: str | None = None

    def within(self, spans: Spans) -> "TrainingRows":
        rows = spans.contains(self.table.windows.centres_s)
        if rows.all() and not self.held - spans:
            return self
        return replace(
            self,
            table=self.table.take(rows),
            labels=self.labels[rows],
            held=self.held & spans,
            truth=self.truth.within(spans),
        )

    @property
    def labelled(self) -> np.ndarray:
        """Which rows a learner can use."""
        return np.asarray((self.labels != UNSCORED) & self.table.usable)


def thinned(spans: Spans, max_s: float, block_s: float, seed: int) -> Spans:
    """At most about `max_s` of the time, in blocks drawn at random."""
    if spans.total_s <= max_s:
        return spans
    length_s = min(block_s, max_s)
    blocks = [
        (start_s, min(start_s + length_s, end_s))
        for first_s, end_s in spans
        for start_s in np.arange(first_s, end_s, length_s).tolist()
    ]
    order = np.random.default_rng(seed).permutation(len(blocks))
    totals_s = np.cumsum([blocks[i][1] - blocks[i][0] for i in order])
    return Spans(blocks[i] for i in order[: max(int((totals_s <= max_s + 1e-6).sum()), 1)])
