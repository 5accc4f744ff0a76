"""Scoring predicted classes of trials, beside what chance gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eegcore.data import Spans
from eegcore.data.arrays import Ints
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import LabelSummary
from eegcore.detection.evaluator import Details, Evaluator, Findings, Outcome, Record
from eegcore.detection.pipeline import Pipeline, measure
from eegcore.detection.tasks.trials.cutting import labelled_trials
from eegcore.detection.tasks.trials.predictor import classified
from eegcore.detection.tasks.trials.settings import TrialSettings
from eegcore.scoring import ranks
from eegcore.scoring.classes import ClassScores, chance, class_scores, confusion, interval
from eegcore.scoring.results import Confusion


class TrialRecord(Record):
    """`counts` is a confusion matrix, and `head_sums` holds what the model's head totals."""

    classes: list[str]
    counts: list[list[int]]
    tallies: dict[str, ranks.Tally]
    head_sums: dict[str, float]


class ListedTrial(NamedTuple):
    onset_s: float
    duration_s: float
    truth: str
    predicted: str
    score: float | None


class TrialDetails(Details):
    trials: list[ListedTrial]


class TrialScores(ClassScores):
    """Some heads add figures: `r2`, or the fraction of trials in some state, as `NAME_share`."""

    key_figures = ("accuracy", "auc", "chance")

    auc: float | None
    chance: float | None
    chance_bound: float | None


class TrialFindings(Findings):
    dropped_trials: int = 0


@dataclass(frozen=True)
class TrialEvaluator(Evaluator[TrialRecord]):
    settings: TrialSettings

    record_type = TrialRecord
    details_type = TrialDetails
    scores_type = TrialScores
    findings_type = TrialFindings

    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[TrialRecord]:
        model = pipeline.model
        trials = labelled_trials(selection, target, self.settings).measurable(selection)
        inputs = measure(pipeline, selection, trials.windows)
        tested = inputs.usable & part.contains(trials.windows.centres_s)
        trials, inputs = trials.take(tested), inputs.take(tested)
        marks = classified(pipeline, trials, inputs, selection)
        truth = [mark.label for mark in trials.marks]
        is_class = np.array(truth, dtype=str)[:, None] == np.array(model.classes)
        probabilities, terms = model.probabilities(inputs.values), model.term_values(inputs.values)
        tallies = {
            name: ranks.tally_probabilities(is_class[:, i], probabilities[:, i])
            for i, name in enumerate(model.classes)
        }
        record = TrialRecord(
            classes=list(target.labels),
            counts=confusion(truth, [mark.label for mark in marks], target.labels).tolist(),
            tallies=tallies,
            head_sums=model.head.sums(terms, is_class) if len(terms) else {},
        )
        listed = [
            ListedTrial(mark.onset_s, mark.duration_s, true_label, mark.label, mark.score)
            for mark, true_label in zip(marks, truth, strict=True)
        ]
        return Outcome(marks, record, TrialDetails(trials=listed))

    def scores(self, records: Sequence[TrialRecord]) -> TrialScores:
        counts = _pooled_counts(records)
        level, bound = chance(counts.sum(axis=1).tolist())
        return TrialScores(
            **class_scores(counts, records[0].classes).as_dict(),
            auc=_macro_auc(records),
            chance=level,
            chance_bound=bound,
            interval=interval(int(np.trace(counts)), int(counts.sum())),
            **_head_figures(records, counts),
        )

    def findings(
        self, records: Sequence[TrialRecord], summaries: Sequence[LabelSummary]
    ) -> TrialFindings:
        classes, counts = records[0].classes, _pooled_counts(records).tolist()
        return TrialFindings(
            confusion=Confusion(classes=classes, unit="trials", counts=counts),
            curves=ranks.curves_by_class([record.tallies for record in records], classes),
            dropped_trials=sum(summary.dropped_rows for summary in summaries),
        )

    def chance(self, records: Sequence[TrialRecord]) -> float:
        level, _ = chance(_pooled_counts(records).sum(axis=1).tolist())
        return level or 0.0


def _pooled_counts(records: Sequence[TrialRecord]) -> Ints:
    return np.asarray(np.sum([record.counts for record in records], axis=0))


def _macro_auc(records: Sequence[TrialRecord]) -> float | None:
    tallies = [record.tallies for record in records]
    areas = []
    for name in records[0].classes:
        area = ranks.figures(ranks.pooled_class(tallies, name)).auc
        if area is not None:
            areas.append(area)
    return float(np.mean(areas)) if areas else None


def _head_figures(records: Sequence[TrialRecord], counts: Ints) -> dict[str, Any]:
    """Return the figures that only some heads have."""
    sums: dict[str, float] = {}
    for record in records:
        for name, value in record.head_sums.items():
            sums[name] = sums.get(name, 0) + value
    sizes, total = counts.sum(axis=1), max(counts.sum(), 1)
    squared_error = sums.pop("squared_error", None)
    figures = {f"{name}_share": float(value / total) for name, value in sums.items()}
    total_squares = float((sizes * (1 - sizes / total)).sum())
    if squared_error is not None and total_squares:
        figures["r2"] = 1 - squared_error / total_squares
    return figures
