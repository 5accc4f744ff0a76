"""Scoring a stager against a scorer's hypnogram, epoch by epoch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import Spans
from eegcore.data.marks import UNSCORED
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import LabelSummary, pooled_agreement
from eegcore.detection.evaluator import Details, Evaluator, Findings, Outcome, Record
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.stages.epochs import true_classes
from eegcore.detection.tasks.stages.predictor import StagePredictor, epoch_marks
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.scoring import ranks
from eegcore.scoring.classes import ClassScores, class_scores, confusion
from eegcore.scoring.results import Agreement, Confusion


class StageRecord(Record):
    """`counts` is a confusion matrix. `unmeasured` counts scored epochs with no usable signal."""

    counts: list[list[int]]
    unmeasured: int
    tallies: dict[str, ranks.Tally]


class StageDetails(Details):
    """Columns with a value for each tested epoch."""

    onsets_s: list[float]
    durations_s: list[float]
    truth: list[str]
    predicted: list[str]
    probabilities: dict[str, list[float]]


class StageScores(ClassScores):
    key_figures = ("kappa", "accuracy", "macro_f1")

    unmeasured: int


@dataclass(frozen=True)
class StageEvaluator(Evaluator[StageRecord]):
    settings: StageSettings

    record_type = StageRecord
    details_type = StageDetails
    scores_type = StageScores

    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[StageRecord]:
        settings, classes = self.settings, pipeline.model.classes
        epochs, probabilities = StagePredictor(settings).probabilities(pipeline, selection)
        truth = true_classes(selection, target, epochs, settings)
        tested = part.contains(epochs.centres_s)
        epochs, probabilities, truth = epochs.take(tested), probabilities[tested], truth[tested]
        marks = epoch_marks(epochs, probabilities, classes)
        predicted = settings.as_classes(np.array([mark.label for mark in marks], dtype=str))
        is_scored, is_measured = truth != UNSCORED, ~np.isnan(probabilities[:, 0])
        counted = is_scored & is_measured
        tallies, shown = {}, {}
        for stage, column in zip(classes, probabilities.T, strict=True):
            tallies[stage] = ranks.tally_probabilities(truth[counted] == stage, column[counted])
            shown[stage] = np.nan_to_num(column).round(2).tolist()
        record = StageRecord(
            counts=confusion(truth, predicted, settings.classes).tolist(),
            unmeasured=int((is_scored & ~is_measured).sum()),
            tallies=tallies,
        )
        details = StageDetails(
            onsets_s=epochs.onsets_s.tolist(),
            durations_s=epochs.durations_s.tolist(),
            truth=truth.tolist(),
            predicted=predicted.tolist(),
            probabilities=shown,
        )
        return Outcome(marks, record, details)

    def scores(self, records: Sequence[StageRecord]) -> StageScores:
        scores = class_scores(_pooled_counts(records), self.settings.classes)
        return StageScores(**dict(scores), unmeasured=sum(record.unmeasured for record in records))

    def findings(
        self, records: Sequence[StageRecord], summaries: Sequence[LabelSummary]
    ) -> Findings:
        classes = list(self.settings.classes)
        agreement = [
            Agreement(scorers=list(scorers), kappa=class_scores(counts, classes).kappa)
            for scorers, counts in pooled_agreement(summaries).items()
        ]
        return Findings(
            confusion=Confusion(classes=classes, unit="epochs", counts=_pooled_counts(records)),
            curves=ranks.curves_by_class([record.tallies for record in records], classes),
            agreement=agreement,
        )

    def notes(self, records: Sequence[StageRecord], summaries: Sequence[LabelSummary]) -> list[str]:
        present: set[str] = set()
        for summary in summaries:
            present.update(summary.class_sizes)
        notes = []
        if absent := [stage for stage in self.settings.classes if stage not in present]:
            notes.append(f"No epoch is in {', '.join(absent)}, so the detector never gives that.")
        if unmeasured := sum(record.unmeasured for record in records):
            notes.append(f"{unmeasured} scored epochs have no usable signal, and are not counted.")
        return notes


def _pooled_counts(records: Sequence[StageRecord]) -> list[list[int]]:
    counts: list[list[int]] = np.sum([record.counts for record in records], axis=0).tolist()
    return counts
