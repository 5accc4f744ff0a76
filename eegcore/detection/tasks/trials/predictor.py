"""Classifying the trials of a new recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import PositiveFloat

from eegcore.data import FeatureTable, Mark, Marks
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline, measure
from eegcore.detection.predictor import Prediction, Predictor
from eegcore.detection.tasks.trials import cutting
from eegcore.detection.tasks.trials.cutting import Trials
from eegcore.detection.tasks.trials.settings import TrialSettings
from eegcore.learners.model import Stored

_BATCH_TRIALS = 400


class TrialDecision(Stored):
    """`window_s` is the median length of a training trial."""

    is_cued: bool
    window_s: PositiveFloat


def decision_of(pipeline: Pipeline) -> TrialDecision:
    return TrialDecision(**pipeline.decision)


@dataclass(frozen=True)
class TrialPredictor(Predictor):
    settings: TrialSettings

    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> TrialDecision:
        lengths_s = np.concatenate([rows.table.windows.durations_s for rows in recordings])
        return TrialDecision(
            is_cued=recordings[0].summary.is_cued, window_s=round(float(np.median(lengths_s)), 3)
        )

    def describe(self, pipeline: Pipeline) -> list[str]:
        decision = decision_of(pipeline)
        if not decision.is_cued:
            return [f"A trial is a recording of about {decision.window_s:g} s."]
        start_s, end_s = self.settings.window_start_s, self.settings.window_end_s
        return [f"A trial runs from {start_s:g} to {end_s:g} s after its cue."]

    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        trials, is_sliding = self._trials(pipeline, selection)
        batch_numbers = np.arange(len(trials)) // _BATCH_TRIALS
        marks = Marks()
        for number in range(len(trials) // _BATCH_TRIALS + 1):
            batch = trials.take(batch_numbers == number)
            inputs = measure(pipeline, selection, batch.windows)
            marks += classified(pipeline, batch, inputs, selection)
        return Prediction(_joined(marks) if is_sliding else marks, selection.usable_spans)

    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        trials, _ = self._trials(pipeline, selection)
        overlaps = (trials.windows.ends_s > start_s) & (trials.windows.onsets_s < end_s)
        return measure(pipeline, selection, trials.windows.take(overlaps))

    def _trials(self, pipeline: Pipeline, selection: ChannelSelection) -> tuple[Trials, bool]:
        """Return the cued trials, a short recording whole, or sliding windows; and if sliding."""
        decision, recording, slide = decision_of(pipeline), selection.recording, self.settings.slide
        cues = cutting.cues_in(recording.events, pipeline.labels)
        if decision.is_cued and cues and not slide:
            return cutting.after_cues(cues, selection, self.settings).measurable(selection), False
        is_short = recording.spans.total_s < 2 * decision.window_s
        if selection.table_windows is not None or (is_short and not slide):
            return cutting.whole_recording(selection, "").measurable(selection), False
        return cutting.sliding_trials(selection, decision.window_s), True


def classified(
    pipeline: Pipeline, trials: Trials, inputs: FeatureTable, selection: ChannelSelection
) -> Marks:
    """Give each trial that could be measured its likeliest class."""
    model = pipeline.model
    rows = zip(
        trials.marks,
        model.log_scores(inputs.values),
        model.probabilities(inputs.values),
        strict=True,
    )
    marks = []
    for mark, log_scores, probabilities in rows:
        if not np.isnan(log_scores[0]):
            label = model.classes[int(log_scores.argmax())]
            marks.append(replace(mark, label=label, score=round(float(probabilities.max()), 4)))
    return Marks(marks).with_fields(channel="+".join(selection.channels.values()) or None)


def _joined(marks: Marks) -> Marks:
    """Return one mark for each run of windows in the same class, with their mean score."""
    runs: list[list[Mark]] = []
    for mark in marks:
        last = runs[-1][-1] if runs else None
        if last and last.label == mark.label and abs(last.end_s - mark.onset_s) < 1e-4:
            runs[-1].append(mark)
        else:
            runs.append([mark])
    joined = []
    for run in runs:
        score = round(float(np.mean([mark.score or 0 for mark in run])), 4)
        joined.append(replace(run[0], duration_s=run[-1].end_s - run[0].onset_s, score=score))
    return Marks(joined)
