"""Staging a recording: stage probabilities for each epoch, by vote or with smoothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import FeatureTable, Mark, Marks, Windows
from eegcore.data.arrays import Floats
from eegcore.data.marks import SIX_STAGES, UNSCORED
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline, measure, model_inputs
from eegcore.detection.predictor import Prediction, Predictor
from eegcore.detection.tasks.stages.epochs import epochs_of, segments_of
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.detection.tasks.stages.smoothing import Smoothing, fitted_smoothing
from eegcore.features.context import unbroken_runs


def decision_of(pipeline: Pipeline) -> Smoothing | None:
    return Smoothing(**pipeline.decision) if pipeline.decision else None


@dataclass(frozen=True)
class StagePredictor(Predictor):
    settings: StageSettings

    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> Smoothing | None:
        classes = pipeline.model.classes
        if previous:
            return decision_of(previous) if previous.model.classes == classes else None
        if not self.settings.smooth or self.settings.segments > 1:
            return None
        positions = {stage: position for position, stage in enumerate(classes)}
        runs = []
        for rows in recordings:
            table = model_inputs(pipeline, rows.table)
            probabilities = pipeline.model.probabilities(table.values)
            truth = np.array([positions.get(stage, -1) for stage in rows.labels], dtype=int)
            for run in unbroken_runs(table.windows, table.usable):
                runs.append((probabilities[run], truth[run]))
        return fitted_smoothing(runs, len(classes))

    def describe(self, pipeline: Pipeline) -> list[str]:
        settings, classes = self.settings, pipeline.model.classes
        if not set(classes) <= set(SIX_STAGES):
            raise ValueError("a stager's classes are stages")
        lines = []
        if settings.stage_set == "four":
            lines.append("N2 stands for shallow sleep, stages 1 and 2.")
        if settings.segments > 1 and pipeline.channels:
            lines.append(f"{settings.segments} segments vote on each epoch.")
        if unseen := [stage for stage in settings.classes if stage not in classes]:
            lines.append(f"It never gives {', '.join(unseen)}, which its training data lacked.")
        if smoothing := decision_of(pipeline):
            lines += smoothing.describe(classes)
        return lines

    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        epochs, probabilities = self.probabilities(pipeline, selection)
        marks = epoch_marks(epochs, probabilities, pipeline.model.classes)
        return Prediction(marks, selection.usable_spans)

    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        table = self._inputs(pipeline, selection, epochs_of(selection))
        return table.take((table.windows.ends_s > start_s) & (table.windows.onsets_s < end_s))

    def review_candidates(
        self, pipeline: Pipeline, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """The margin is the lead of the likeliest stage over the next."""
        epochs, probabilities = self.probabilities(pipeline, selection)
        ranked = np.sort(probabilities)
        margins = (ranked[:, -1] - ranked[:, -2]).tolist()
        marks = epoch_marks(epochs, probabilities, pipeline.model.classes)
        return [(mark, margin) for mark, margin in zip(marks, margins, strict=True) if mark.score]

    def probabilities(
        self, pipeline: Pipeline, selection: ChannelSelection
    ) -> tuple[Windows, Floats]:
        """Return the epochs and `probabilities[epoch, model class]`, NaN where not measured."""
        epochs = epochs_of(selection)
        table = self._inputs(pipeline, selection, epochs)
        probabilities = pipeline.model.probabilities(table.values)
        if len(table) > len(epochs):
            probabilities = _voted(probabilities.reshape(len(epochs), self.settings.segments, -1))
        if smoothing := decision_of(pipeline):
            for run in unbroken_runs(epochs, ~np.isnan(probabilities[:, 0])):
                probabilities[run] = smoothing.applied(probabilities[run])
        return epochs, probabilities

    def _inputs(
        self, pipeline: Pipeline, selection: ChannelSelection, epochs: Windows
    ) -> FeatureTable:
        return measure(pipeline, selection, segments_of(selection, epochs, self.settings.segments))


def epoch_marks(epochs: Windows, probabilities: Floats, classes: Sequence[str]) -> Marks:
    """Return a mark for each epoch, with its likeliest stage or `?`."""
    probabilities = np.nan_to_num(probabilities)
    rows = zip(
        epochs.onsets_s.tolist(),
        epochs.durations_s.tolist(),
        probabilities.argmax(axis=1),
        probabilities.max(axis=1).round(4).tolist(),
        strict=True,
    )
    marks = []
    for onset_s, duration_s, likeliest, probability in rows:
        if probability:
            marks.append(Mark(onset_s, duration_s, classes[likeliest], score=probability))
        else:
            marks.append(Mark(onset_s, duration_s, UNSCORED))
    return Marks(marks)


def _voted(probabilities: Floats) -> Floats:
    """From `[epoch, segment, class]`, the fractions of the votes. Probabilities only break ties."""
    _, segment_count, class_count = probabilities.shape
    is_measured = ~np.isnan(probabilities[:, :, :1])
    probabilities = np.nan_to_num(probabilities)
    votes = (probabilities.argmax(axis=2)[:, :, None] == np.arange(class_count)) & is_measured
    totals = (votes + probabilities / (segment_count + 1)).sum(axis=1)
    sums = np.where(is_measured.any(axis=1), totals.sum(axis=1, keepdims=True), np.nan)
    return np.asarray(totals / sums)
