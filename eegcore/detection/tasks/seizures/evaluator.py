"""Scoring seizure detections by the SzCORE rules, and counting false alarms per day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data import Mark, Marks, Spans
from eegcore.data.arrays import Floats
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import LabelSummary
from eegcore.detection.evaluator import Outcome
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.evaluator import (
    SHIFTS,
    EventDetails,
    EventEvaluator,
    EventFindings,
    EventRecord,
    EventScores,
    ThresholdScores,
)
from eegcore.detection.tasks.seizures.labeller import seizure_scoring
from eegcore.detection.tasks.seizures.settings import CAUTION
from eegcore.detection.tasks.seizures.tuning import DAY_S, matched
from eegcore.scoring import ranks
from eegcore.scoring.events import Matching
from eegcore.scoring.seizures import AFTER_S, SeizureMatching


class SeizureRecord(EventRecord):
    scored_s: float
    delays_s: list[float]


class SeizureScores(EventScores):
    """`delay_s` is the median time from a seizure's onset to its detection."""

    key_figures = ("f1", "sensitivity", "false_alarms_per_24h")

    sensitivity: float | None
    false_alarms_per_24h: float | None
    delay_s: float | None
    scored_h: float


class SeizureThresholdScores(ThresholdScores):
    false_alarms_per_24h: float | None


class SeizureFindings(EventFindings):
    thresholds: list[SeizureThresholdScores] = Field(default_factory=list)  # type: ignore[assignment]


@dataclass(frozen=True)
class SeizureEvaluator(EventEvaluator):
    record_type: ClassVar[type[Any]] = SeizureRecord
    scores_type: ClassVar[type[Any]] = SeizureScores
    findings_type: ClassVar[type[Any]] = SeizureFindings

    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[EventRecord]:
        truth = seizure_scoring(selection, target)
        scored, decision = truth.scored & part, decision_of(pipeline)
        seizures = truth.marks.within(scored)
        trace = self.predictor.trace(pipeline, selection, scored.widened(AFTER_S))
        detections = self.predictor.marks(pipeline, selection, trace).within(scored)
        matching, scored_trace = matched(decision, trace, seizures, scored), trace.within(scored)
        is_seizure = seizures.spans.contains(scored_trace.centres_s)
        record = SeizureRecord(
            counts=matching.counts,
            sweep=[matched(decision, trace, seizures, scored, shift).counts for shift in SHIFTS],
            windows=ranks.tally(is_seizure, scored_trace.scores - decision.threshold),
            scored_s=scored.total_s,
            delays_s=matching.delays_s[matching.is_found].tolist(),
        )
        details = EventDetails.of(_as_marks(matching, detections), selection)
        return Outcome(detections, record, details)

    def scores(self, records: Sequence[EventRecord]) -> SeizureScores:
        scores = super().scores(records)
        delays_s = [delay_s for record in _seizure_records(records) for delay_s in record.delays_s]
        return SeizureScores(
            **scores.model_dump(exclude_unset=True),
            sensitivity=scores.recall if scores.hits + scores.misses else None,
            false_alarms_per_24h=_per_day(scores.false_alarms, records),
            delay_s=float(np.median(delays_s)) if delays_s else None,
            scored_h=sum(record.scored_s for record in _seizure_records(records)) / 3600,
        )

    def findings(
        self, records: Sequence[EventRecord], summaries: Sequence[LabelSummary]
    ) -> SeizureFindings:
        findings = super().findings(records, summaries)
        thresholds = [
            SeizureThresholdScores(
                **dict(point), false_alarms_per_24h=_per_day(point.false_alarms, records)
            )
            for point in findings.thresholds
        ]
        return SeizureFindings(**{**dict(findings), "thresholds": thresholds})

    def notes(self, records: Sequence[EventRecord], summaries: Sequence[LabelSummary]) -> list[str]:
        notes = [CAUTION, *super().notes(records, summaries)]
        seizure_records = _seizure_records(records)
        total_s = sum(record.scored_s for record in seizure_records)
        free_s = sum(r.scored_s for r in seizure_records if not r.counts.hits + r.counts.misses)
        if free_s > total_s / 2:
            notes.append(
                f"{free_s / total_s:.0%} of the scored time is from recordings without seizures. "
                "If those are from other devices or other kinds of subject than the seizures are, "
                "the rate of false alarms is no clinical figure."
            )
        if total_s < DAY_S / 2:
            notes.append(
                f"Only {total_s / 3600:.1f} h were scored, so the rate of false alarms per 24 h is "
                "very uncertain."
            )
        return notes


def _seizure_records(records: Sequence[EventRecord]) -> list[SeizureRecord]:
    return [record for record in records if isinstance(record, SeizureRecord)]


def _per_day(count: int, records: Sequence[EventRecord]) -> float | None:
    scored_s = sum(record.scored_s for record in _seizure_records(records))
    return count * DAY_S / scored_s if scored_s else None


def _as_marks(matching: SeizureMatching, detections: Marks) -> Matching:
    """List the events as the rules count them, each with the best score of its detections."""

    def marks(events: Floats) -> Marks:
        listed = []
        for start_s, end_s in events.tolist():
            scores = [m.score or 0.0 for m in detections if m.onset_s < end_s and m.end_s > start_s]
            listed.append(Mark(start_s, end_s - start_s, "", score=max(scores, default=None)))
        return Marks(listed)

    return Matching(
        hits=marks(matching.detections[~matching.is_false_alarm]),
        false_alarms=marks(matching.detections[matching.is_false_alarm]),
        found=marks(matching.seizures[matching.is_found]),
        misses=marks(matching.seizures[~matching.is_found]),
    )
