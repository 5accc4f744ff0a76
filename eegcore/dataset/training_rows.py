"""The rows that a recording gives to training."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eegcore.data import FeatureTable, Marks, Spans
from eegcore.data.arrays import Bools, Ints, Strings
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import StudyEntry

ScorerPair = tuple[str, str]


@dataclass(frozen=True)
class LabelSummary:
    """What the report says of a whole recording's labels, whichever rows are sampled.

    `agreement` holds, for each pair of scorers, counts that add up over recordings.
    """

    agreement: Mapping[ScorerPair, Ints] = field(default_factory=dict)
    class_sizes: Mapping[str, int] = field(default_factory=dict)
    dropped_rows: int = 0
    is_cued: bool = False


def pooled_agreement(summaries: Iterable[LabelSummary]) -> dict[ScorerPair, Ints]:
    pooled: dict[ScorerPair, Ints] = {}
    for summary in summaries:
        for scorers, counts in summary.agreement.items():
            pooled[scorers] = pooled.get(scorers, 0) + counts
    return pooled


@dataclass(frozen=True, kw_only=True)
class TrainingRows:
    """One recording's feature table, with a label or `?` for each row.

    `scored` is all the time whose labels are known, and `sampled` the part of it that the rows
    cover. `marks` holds the scorer's events or trials in the sampled time. Where measurements are
    evolved the table is empty, and a fit opens the `entry` again, without the `held_out` time.
    Where marks name several channels, the rows are of one `channel`, beside `other_channels`.
    """

    name: str
    table: FeatureTable
    labels: Strings
    scored: Spans
    sampled: Spans
    marks: Marks = field(default_factory=Marks)
    summary: LabelSummary = field(default_factory=LabelSummary)
    notes: tuple[str, ...] = ()
    subject: str | None = None
    entry: StudyEntry | None = None
    held_out: Spans = field(default_factory=Spans)
    channel: str | None = None
    other_channels: tuple["TrainingRows", ...] = ()

    def within(self, spans: Spans) -> "TrainingRows":
        is_inside = spans.contains(self.table.windows.centres_s)
        if is_inside.all() and not self.sampled - spans and not self.other_channels:
            return self
        return replace(
            self,
            table=self.table.take(is_inside),
            labels=self.labels[is_inside],
            sampled=self.sampled & spans,
            marks=self.marks.within(spans),
            held_out=self.held_out | ~spans,
            other_channels=tuple(rows.within(spans) for rows in self.other_channels),
        )

    @property
    def labelled(self) -> Bools:
        """Which rows a learner can use."""
        return np.asarray((self.labels != UNSCORED) & self.table.usable)


def thinned(spans: Spans, max_s: float, block_s: float, seed: int) -> Spans:
    """At most about `max_s` of the time, in blocks drawn at random."""
    if spans.total_s <= max_s:
        return spans
    length_s = min(block_s, max_s)
    blocks = []
    for first_s, end_s in spans:
        for start_s in np.arange(first_s, end_s, length_s).tolist():
            blocks.append((start_s, min(start_s + length_s, end_s)))
    order = np.random.default_rng(seed).permutation(len(blocks))
    totals_s = np.cumsum([blocks[i][1] - blocks[i][0] for i in order])
    count = max(int((totals_s <= max_s + 1e-6).sum()), 1)
    return Spans(blocks[i] for i in order[:count])
