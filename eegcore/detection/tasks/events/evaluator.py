"""Scoring detections against a scorer's marks, event by event and window by window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from eegcore.data import Marks, Spans
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, true_events
from eegcore.dataset.training_rows import LabelSummary, pooled_agreement
from eegcore.detection.evaluator import Details, Evaluator, Findings, Outcome, Record
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.events.decision import Truth, decision_of
from eegcore.detection.tasks.events.grid import MARGIN_S
from eegcore.detection.tasks.events.predictor import EventPredictor
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.scoring import ranks
from eegcore.scoring.events import Counts, Matching, chance_hits, match
from eegcore.scoring.results import Agreement, Confusion, Result, TaskScores

# The moves of the threshold, in log odds, at which a test counts too.
SHIFTS = np.linspace(-3, 3, 25)
_MAX_LISTED = 2000


class EventRecord(Record):
    """`sweep` holds the counts at each of `SHIFTS`.

    `chance_hits` is the number of hits to expect if the detections were placed at random.
    """

    counts: Counts
    sweep: list[Counts]
    windows: ranks.Tally
    chance_hits: float = 0.0


class ListedEvent(NamedTuple):
    onset_s: float
    duration_s: float
    score: float | None


class EventDetails(Details):
    hits: list[ListedEvent]
    false_alarms: list[ListedEvent]
    misses: list[ListedEvent]
    channel: str | None

    @classmethod
    def of(cls, matching: Matching, selection: ChannelSelection) -> "EventDetails":
        return cls(
            hits=_listed(matching.hits),
            false_alarms=_listed(matching.false_alarms),
            misses=_listed(matching.misses),
            channel=selection.first_channel,
        )


class CountFigures(Result):
    f1: float
    precision: float
    recall: float
    hits: int
    false_alarms: int
    misses: int

    @staticmethod
    def of(counts: Counts) -> "CountFigures":
        return CountFigures.model_validate(counts, from_attributes=True)


class EventScores(CountFigures, TaskScores):
    key_figures = ("f1", "precision", "recall")

    window_auc: float | None
    window_recall: float | None
    window_specificity: float | None


class ThresholdScores(CountFigures):
    """The scores with the threshold moved by `shift`."""

    shift: float


class EventFindings(Findings):
    thresholds: list[ThresholdScores] = Field(default_factory=list)


@dataclass(frozen=True)
class EventEvaluator(Evaluator[EventRecord]):
    predictor: EventPredictor

    record_type = EventRecord
    details_type = EventDetails
    scores_type = EventScores
    findings_type = EventFindings

    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[EventRecord]:
        truth = true_events(selection.recording, target)
        scored = (truth.scored - selection.skip) & part
        decision = decision_of(pipeline)
        measured = scored.widened(max(decision.longest_s, MARGIN_S))
        trace = self.predictor.trace(pipeline, selection, measured)
        matching = match(self.predictor.marks(pipeline, selection, trace), truth.marks, scored)
        scored_truth, scored_trace = Truth.of(truth.marks, scored), trace.within(scored)
        is_event = truth.marks.spans.contains(scored_trace.centres_s)
        detections = matching.hits + matching.false_alarms
        record = EventRecord(
            counts=matching.counts,
            sweep=[decision.counts(trace, scored_truth, shift) for shift in SHIFTS],
            windows=ranks.tally(is_event, scored_trace.scores - decision.threshold),
            chance_hits=chance_hits(detections, matching.found + matching.misses, scored.total_s),
        )
        return Outcome(detections, record, EventDetails.of(matching, selection))

    def scores(self, records: Sequence[EventRecord]) -> EventScores:
        windows = ranks.figures(ranks.pooled([record.windows for record in records]))
        return EventScores(
            **dict(_pooled(record.counts for record in records)),
            window_auc=windows.auc,
            window_recall=windows.recall,
            window_specificity=windows.specificity,
        )

    def chance(self, records: Sequence[EventRecord]) -> float:
        counts = _pooled(record.counts for record in records)
        events = 2 * counts.hits + counts.false_alarms + counts.misses
        return 2 * sum(record.chance_hits for record in records) / max(events, 1)

    def findings(
        self, records: Sequence[EventRecord], summaries: Sequence[LabelSummary]
    ) -> EventFindings:
        windows = ranks.pooled([record.windows for record in records])
        curves = ranks.curves(windows)
        thresholds = []
        for position, shift in enumerate(SHIFTS.tolist()):
            figures = _pooled(record.sweep[position] for record in records)
            thresholds.append(ThresholdScores(shift=shift, **dict(figures)))
        agreement = [
            Agreement(scorers=list(scorers), f1=Counts(*counts.tolist()).f1)
            for scorers, counts in pooled_agreement(summaries).items()
        ]
        return EventFindings(
            confusion=Confusion(
                classes=[BACKGROUND, EVENT], unit="windows", counts=ranks.confusion(windows)
            ),
            curves={EVENT: curves} if curves else {},
            thresholds=thresholds,
            agreement=agreement,
        )


def _pooled(counts: Iterable[Counts]) -> CountFigures:
    return CountFigures.of(sum(counts, Counts()))


def _listed(marks: Marks) -> list[ListedEvent]:
    return [ListedEvent(mark.onset_s, mark.duration_s, mark.score) for mark in marks][:_MAX_LISTED]
