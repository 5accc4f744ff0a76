"""Staging a recording: stage probabilities for each epoch, by vote or with smoothing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import FeatureTable, Mark, Marks
from eegcore.data.arrays import Bools, Floats, Strings
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import UNSCORED, stage_label
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline, features_of, measure, model_inputs
from eegcore.detection.predictor import Prediction, Predictor
from eegcore.detection.tasks.stages.decision import StageDecision, decision_of, usual_ranges
from eegcore.detection.tasks.stages.epochs import Epochs, epochs_of
from eegcore.detection.tasks.stages.long_wake import with_long_wake
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.detection.tasks.stages.smoothing import Smoothing, fitted_smoothing
from eegcore.features.bad_signal import REASONS
from eegcore.features.context import unbroken_runs

# A recording gets a notice if over this fraction of its epochs are unlike those of training.
_UNUSUAL_EPOCHS = 0.4
# With fewer usable epochs, a recording is a poor reference for itself.
_FEW_EPOCHS = 120


@dataclass(frozen=True)
class Staging:
    """`probabilities[epoch, class]` are NaN where `reasons` says why an epoch has no stage."""

    epochs: Epochs
    classes: tuple[str, ...]
    probabilities: Floats
    reasons: Strings
    notices: tuple[str, ...]

    @property
    def is_measured(self) -> Bools:
        return np.asarray(self.reasons == "")

    @property
    def stages(self) -> Strings:
        likeliest = np.nan_to_num(self.probabilities).argmax(axis=1)
        return np.where(self.is_measured, np.array(self.classes)[likeliest], UNSCORED)

    def marks(self) -> Marks:
        """A mark for each epoch, whose score is the probability of its stage."""
        windows, channel = self.epochs.windows, self.epochs.selection.first_channel
        rows = zip(
            windows.onsets_s.tolist(),
            windows.durations_s.tolist(),
            self.stages.tolist(),
            self.probabilities.max(axis=1).round(4).tolist(),
            self.reasons.tolist(),
            strict=True,
        )
        marks = []
        for onset_s, duration_s, stage, probability, reason in rows:
            if reason:
                marks.append(Mark(onset_s, duration_s, UNSCORED, channel, reason=reason))
            else:
                label = stage_label(stage)
                marks.append(Mark(onset_s, duration_s, label, channel, score=probability))
        return Marks(marks)


@dataclass(frozen=True)
class StagePredictor(Predictor):
    settings: StageSettings

    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> StageDecision | None:
        if previous:
            if previous.model.classes != pipeline.model.classes:
                return None
            decision = decision_of(previous)
            kept = decision.usual_ranges.keys() & pipeline.model.inputs
            ranges = {name: decision.usual_ranges[name] for name in sorted(kept)}
            return decision.model_copy(update={"usual_ranges": ranges})
        tables = [model_inputs(pipeline, rows.table) for rows in recordings]
        smoothing = None
        if self.settings.smooth and self.settings.segments == 1:
            smoothing = _fit_smoothing(pipeline, tables, [rows.labels for rows in recordings])
        return StageDecision(smoothing=smoothing, usual_ranges=usual_ranges(tables))

    def describe(self, pipeline: Pipeline) -> list[str]:
        settings, classes = self.settings, pipeline.model.classes
        decision = decision_of(pipeline)
        if not set(classes) <= set(pipeline.labels) - {UNSCORED}:
            raise ValueError("a stager's classes are among its stages")
        if not decision.usual_ranges.keys() <= set(pipeline.model.inputs):
            raise ValueError("the usual ranges are not those of the inputs")
        lines = []
        if settings.epoch_s != EPOCH_S and pipeline.channels:
            lines.append(f"An epoch lasts {settings.epoch_s:g} s.")
        if settings.stage_set == "four":
            lines.append("N2 stands for light sleep, stages 1 and 2.")
        if settings.segments > 1 and pipeline.channels:
            lines.append(f"{settings.segments} segments vote on each epoch.")
        if unseen := [stage for stage in pipeline.labels if stage not in classes]:
            lines.append(f"It never gives {', '.join(unseen)}, which its training data lacked.")
        if self._keeps_long_wake(classes):
            lines.append("Inside a long stretch of wake, brief and doubtful sleep is given as W.")
        if decision.smoothing:
            lines += decision.smoothing.describe(classes)
        return lines

    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        staging = self.staging(pipeline, selection)
        return Prediction(staging.marks(), staging.epochs.selection.usable_spans, staging.notices)

    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        epochs = epochs_of(selection, self.settings)
        table = measure(pipeline, epochs.selection, epochs.segments)
        return table.take((table.windows.ends_s > start_s) & (table.windows.onsets_s < end_s))

    def review_candidates(
        self, pipeline: Pipeline, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """The margin is the lead of the likeliest stage over the next."""
        staging = self.staging(pipeline, selection)
        ranked = np.sort(staging.probabilities)
        margins = (ranked[:, -1] - ranked[:, -2]).tolist()
        pairs = zip(staging.marks(), margins, strict=True)
        return [(mark, margin) for mark, margin in pairs if mark.label != UNSCORED]

    def staging(self, pipeline: Pipeline, selection: ChannelSelection) -> Staging:
        """Stage a whole recording."""
        epochs, decision = epochs_of(selection, self.settings), decision_of(pipeline)
        classes = pipeline.model.classes
        inputs = measure(pipeline, epochs.selection, epochs.segments)
        probabilities = pipeline.model.probabilities(inputs.values)
        if len(inputs) > len(epochs.windows):
            by_epoch = probabilities.reshape(len(epochs.windows), self.settings.segments, -1)
            probabilities = _voted(by_epoch)
        probabilities[epochs.is_bad] = np.nan
        is_measured = ~np.isnan(probabilities[:, 0])
        for run in unbroken_runs(epochs.windows, is_measured):
            if decision.smoothing:
                probabilities[run] = decision.smoothing.applied(probabilities[run])
            if self._keeps_long_wake(classes):
                probabilities[run] = with_long_wake(probabilities[run], classes.index("W"))
        reasons = epochs.reasons(is_measured)
        notices = _notices(pipeline, epochs, reasons, decision.unusual_fraction(inputs))
        return Staging(epochs, classes, probabilities, reasons, notices)

    def _keeps_long_wake(self, classes: Sequence[str]) -> bool:
        return self.settings.long_wake and self.settings.smooth and "W" in classes


def _fit_smoothing(
    pipeline: Pipeline, tables: Sequence[FeatureTable], labels: Sequence[Strings]
) -> Smoothing:
    positions = {stage: position for position, stage in enumerate(pipeline.model.classes)}
    runs = []
    for table, stages in zip(tables, labels, strict=True):
        probabilities = pipeline.model.probabilities(table.values)
        truth = np.array([positions.get(stage, -1) for stage in stages], dtype=int)
        for run in unbroken_runs(table.windows, table.usable):
            runs.append((probabilities[run], truth[run]))
    return fitted_smoothing(runs, len(positions))


def _notices(
    pipeline: Pipeline, epochs: Epochs, reasons: Strings, unusual_fraction: float
) -> tuple[str, ...]:
    """What a user should know before trusting the stages of this recording."""
    notices = []
    bad = Counter(reason for reason in reasons.tolist() if reason in REASONS)
    if bad:
        counts = ", ".join(f"{reason}: {count}" for reason, count in bad.most_common())
        notices.append(
            f"Bad signal leaves {bad.total()} of {len(reasons)} epochs without a stage ({counts})."
        )
    if unusual_fraction > _UNUSUAL_EPOCHS:
        notices.append(
            "This recording is unlike those that the stager was trained on: "
            f"{unusual_fraction:.0%} of its epochs lie outside their range. Check that the channel "
            "is EEG and that its sampling rate is right, and review the stages before you use them."
        )
    features, signals = features_of(pipeline), epochs.selection.signals
    if not features.is_local and 0 < (reasons == "").sum() < _FEW_EPOCHS:
        notices.append(
            f"This recording has under {_FEW_EPOCHS} usable epochs. The stager compares each "
            "epoch with the rest, so its stages are less reliable than in a whole night."
        )
    if signals:
        notices += features.cautions(signals.rate_hz(signals.roles[0]))
    return tuple(notices)


def _voted(probabilities: Floats) -> Floats:
    """From `[epoch, segment, class]`, the fractions of the votes. Probabilities only break ties."""
    _, segment_count, class_count = probabilities.shape
    is_measured = ~np.isnan(probabilities[:, :, :1])
    probabilities = np.nan_to_num(probabilities)
    votes = (probabilities.argmax(axis=2)[:, :, None] == np.arange(class_count)) & is_measured
    totals = (votes + probabilities / (segment_count + 1)).sum(axis=1)
    sums = np.where(is_measured.any(axis=1), totals.sum(axis=1, keepdims=True), np.nan)
    return np.asarray(totals / sums)
