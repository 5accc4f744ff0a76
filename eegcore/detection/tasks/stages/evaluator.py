"""Scoring a stager against a scorer's hypnogram, epoch by epoch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from eegcore.data import Marks, Spans
from eegcore.data.arrays import Ints
from eegcore.data.marks import UNSCORED
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import LabelSummary, pooled_agreement
from eegcore.detection.evaluator import Details, Evaluator, Findings, Outcome, Record
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.stages.epochs import true_classes
from eegcore.detection.tasks.stages.predictor import StagePredictor
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.scoring import ranks
from eegcore.scoring.classes import ClassScores, class_scores, confusion, ratio
from eegcore.scoring.results import Agreement, Confusion


class StageRecord(Record):
    """`counts` is a confusion matrix of the `classes`.

    `rejected` counts, for each true class, the epochs that got `?` for bad signal. They are errors.
    `unmeasured` counts the scored epochs that were not recorded or are marked as artefacts.
    """

    counts: list[list[int]]
    unmeasured: int
    tallies: dict[str, ranks.Tally]
    classes: list[str]
    rejected: list[int]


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
    bad_signal: int = 0


@dataclass(frozen=True)
class StageEvaluator(Evaluator[StageRecord]):
    settings: StageSettings

    record_type = StageRecord
    details_type = StageDetails
    scores_type = StageScores

    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[StageRecord]:
        staging = StagePredictor(self.settings).staging(pipeline, selection)
        tested = part.contains(staging.epochs.windows.centres_s)
        epochs, probabilities = staging.epochs.windows.take(tested), staging.probabilities[tested]
        truth = true_classes(selection, target, epochs, self.settings)
        predicted = self.settings.as_classes(staging.stages[tested], target.labels)
        is_scored, is_bad = truth != UNSCORED, staging.epochs.is_bad[tested]
        is_measured = staging.is_measured[tested]
        counted = is_scored & is_measured
        tallies, shown = {}, {}
        for stage, column in zip(staging.classes, probabilities.T, strict=True):
            tallies[stage] = ranks.tally_probabilities(truth[counted] == stage, column[counted])
            shown[stage] = np.nan_to_num(column).round(2).tolist()
        record = StageRecord(
            counts=confusion(truth, predicted, target.labels).tolist(),
            unmeasured=int((is_scored & ~is_measured & ~is_bad).sum()),
            tallies=tallies,
            classes=list(target.labels),
            rejected=[int((is_bad & (truth == stage)).sum()) for stage in target.labels],
        )
        details = StageDetails(
            onsets_s=epochs.onsets_s.tolist(),
            durations_s=epochs.durations_s.tolist(),
            truth=truth.tolist(),
            predicted=predicted.tolist(),
            probabilities=shown,
        )
        marks = Marks(compress(staging.marks(), tested))
        return Outcome(marks, record, details)

    def scores(self, records: Sequence[StageRecord]) -> StageScores:
        classes, counts = _pooled_confusion(records)
        scores = dict(class_scores(counts, classes))
        # The answer `?` lowers each stage's recall, but is no stage with figures of its own.
        scores["f1_by_class"].pop(UNSCORED, None)
        scores["recall_by_class"].pop(UNSCORED, None)
        defined = [f1 for f1 in scores["f1_by_class"].values() if f1 is not None]
        scores["macro_f1"] = ratio(sum(defined), len(defined))
        return StageScores(
            **scores,
            unmeasured=sum(record.unmeasured for record in records),
            bad_signal=sum(sum(record.rejected) for record in records),
        )

    def findings(
        self, records: Sequence[StageRecord], summaries: Sequence[LabelSummary]
    ) -> Findings:
        stages = records[0].classes
        agreement = [
            Agreement(scorers=list(scorers), kappa=class_scores(counts, stages).kappa)
            for scorers, counts in pooled_agreement(summaries).items()
        ]
        classes, counts = _pooled_confusion(records)
        return Findings(
            confusion=Confusion(classes=classes, unit="epochs", counts=counts.tolist()),
            curves=ranks.curves_by_class([record.tallies for record in records], stages),
            agreement=agreement,
        )

    def notes(self, records: Sequence[StageRecord], summaries: Sequence[LabelSummary]) -> list[str]:
        if not records:
            return []
        present: set[str] = set()
        for summary in summaries:
            present.update(summary.class_sizes)
        scores, notes = self.scores(records), []
        if absent := [stage for stage in records[0].classes if stage not in present]:
            notes.append(f"No epoch is in {', '.join(absent)}, so the detector never gives that.")
        if scores.bad_signal:
            notes.append(
                f"{scores.bad_signal} scored epochs got ? for bad signal, and count as errors."
            )
        if scores.unmeasured:
            notes.append(
                f"{scores.unmeasured} scored epochs have no usable signal, and are not counted."
            )
        return notes


def _pooled_confusion(records: Sequence[StageRecord]) -> tuple[list[str], Ints]:
    """The classes and their confusion matrix, with `?` as a last class if any epoch got it."""
    counts = np.sum([record.counts for record in records], axis=0)
    rejected = np.sum([record.rejected for record in records], axis=0)
    if not rejected.any():
        return records[0].classes, counts
    counts = np.pad(counts, (0, 1))
    counts[:-1, -1] = rejected
    return [*records[0].classes, UNSCORED], counts
