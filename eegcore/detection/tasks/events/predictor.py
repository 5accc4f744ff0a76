"""Finding events: scoring sliding windows, and turning the high stretches into marks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline, features_of, measure, model_inputs
from eegcore.detection.predictor import Prediction, Predictor
from eegcore.detection.tasks.events.decision import EventDecision, Truth, decision_of
from eegcore.detection.tasks.events.grid import median_step_s, sliding_windows, step_s
from eegcore.detection.tasks.events.settings import ADAPTATION_STEPS, EventSettings
from eegcore.detection.tasks.events.trace import Trace
from eegcore.detection.tasks.events.tuning import (
    cautious_decision,
    corrected_decision,
    fitted_decision,
)
from eegcore.evolution.text import number_text, significant
from eegcore.features.base import FeatureSet

_CHUNK_ROWS = 35_840
_PIECE_S = 7168.0
# A near miss would be a mark if the threshold were this much lower, in log odds.
_NEAR_MISS = 1.0


@dataclass(frozen=True)
class EventPredictor(Predictor):
    settings: EventSettings

    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> EventDecision:
        if pipeline.channels:
            step = features_of(pipeline).sliding_window()[1]
        else:
            step = median_step_s(recordings[0].table.windows)
        traces, truths = [], []
        for rows in recordings:
            traces.append(self.trace_of(pipeline, model_inputs(pipeline, rows.table), step))
            truths.append(Truth.of(rows.marks, rows.sampled))
        if previous:
            return corrected_decision(traces, truths, decision_of(previous))
        if features_of(pipeline).is_evolved:
            return cautious_decision(traces, truths, step)
        return fitted_decision(traces, truths, step)

    def describe(self, pipeline: Pipeline) -> list[str]:
        if len(pipeline.model.classes) != 2:
            raise ValueError("an event detector has two classes")
        lines = []
        if self.settings.smooth_s:
            lines.append(f"The score is averaged over {self.settings.smooth_s:g} s.")
        if self.settings.adaptation:
            length_s = (2 * ADAPTATION_STEPS + 1) * features_of(pipeline).sliding_window()[1]
            lines.append(
                "The score adapts to its background. It is lowered by "
                f"{self.settings.adaptation:g} times the amount by which its mean in the "
                f"surrounding {length_s:g} s exceeds the usual "
                f"{number_text(usual_score(pipeline))}, and raised likewise."
            )
        lines += decision_of(pipeline).describe()
        if self.settings.only_stages:
            lines.append(f"Only marks in {', '.join(self.settings.only_stages)} are kept.")
        return lines + features_of(pipeline).remarks()

    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        """Only the high parts of the trace are kept, so memory goes by marks and not by hours."""
        threshold = decision_of(pipeline).threshold
        traces = []
        for piece in _pieces(selection, features_of(pipeline)):
            trace = self.trace(pipeline, selection, piece)
            traces.append(trace.above(threshold))
        trace = Trace.joined(traces)
        analysed = Spans(zip(*trace.measured(), strict=True))
        return Prediction(self.marks(pipeline, selection, trace), analysed)

    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        features, stretch = features_of(pipeline), Spans([(start_s, end_s)])
        windows = sliding_windows(selection, features, stretch if features.is_local else ALL_TIME)
        table = measure(pipeline, selection, windows)
        return table.take(stretch.contains(table.windows.centres_s))

    def review_candidates(
        self, pipeline: Pipeline, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """Return detections and near misses, each with the shift of threshold that flips it."""
        trace = self.trace(pipeline, selection, selection.recording.spans)
        detections = self.marks(pipeline, selection, trace)
        undetected = ~detections.spans
        lenient = self.marks(pipeline, selection, trace, -_NEAR_MISS)
        near_misses = [mark for mark in lenient if undetected.covers(mark.onset_s, mark.end_s)]
        marks = Marks([*detections, *near_misses])
        margins = np.full(len(marks), -_NEAR_MISS)
        decision = decision_of(pipeline)
        for shift in np.arange(-_NEAR_MISS, 6, 0.1):
            starts_s, ends_s, _ = decision.events(trace, shift)
            below = ~Spans(zip(starts_s.tolist(), ends_s.tolist(), strict=True))
            margins[~below.covers(marks.onsets_s, marks.ends_s)] = shift + 0.05
        return list(zip(marks, margins.round(2).tolist(), strict=True))

    def trace_of(self, pipeline: Pipeline, inputs: FeatureTable, step: float) -> Trace:
        """Score windows whose inputs are measured already, and lie `step` seconds apart."""
        return self.finished(
            pipeline, inputs.windows, step, pipeline.model.log_scores(inputs.values)
        )

    def finished(
        self, pipeline: Pipeline, windows: Windows, step: float, log_scores: Floats
    ) -> Trace:
        """Smooth the scores of the formula, and adapt them to their background."""
        trace = Trace.of(windows, step, log_scores, self.settings.smooth_s)
        if not self.settings.adaptation:
            return trace
        reach_s = (ADAPTATION_STEPS + 0.5) * step
        return trace.adapted(self.settings.adaptation, reach_s, usual_score(pipeline))

    def reach_s(self, step: float) -> float:
        """Return how far to either side the windows lie that one score depends on."""
        adapting_s = (ADAPTATION_STEPS + 1) * step if self.settings.adaptation else 0.0
        return self.settings.smooth_s + adapting_s

    def trace(self, pipeline: Pipeline, selection: ChannelSelection, spans: Spans) -> Trace:
        """Score a chunk at a time, so that a long recording's inputs are never all in memory."""
        features = features_of(pipeline)
        step = step_s(selection, features)
        windows = sliding_windows(selection, features, spans.widened(self.reach_s(step)))
        row_count = max(len(windows), 1)
        chunk_rows = _CHUNK_ROWS if features.is_local else row_count
        scores = []
        for first in range(0, row_count, chunk_rows):
            table = measure(pipeline, selection, windows.take(slice(first, first + chunk_rows)))
            scores.append(pipeline.model.log_scores(table.values))
        trace = self.finished(pipeline, windows, step, np.concatenate(scores)).within(spans)
        allowed = self.in_stages(selection)
        if self.settings.skip_bad_signal:
            allowed -= selection.bad_signal
        trace.scores[~allowed.contains(trace.centres_s)] = np.nan
        return trace

    def marks(
        self, pipeline: Pipeline, selection: ChannelSelection, trace: Trace, shift: float = 0
    ) -> Marks:
        """Return the marks of a trace, with the threshold moved by `shift`."""
        starts_s, ends_s, peaks = decision_of(pipeline).events(trace, shift)
        starts_s, ends_s = _kept_to_measured(starts_s, ends_s, trace)
        columns = np.column_stack([starts_s, ends_s - starts_s, expit(peaks)]).round(4)
        label, channel = pipeline.labels[0], selection.channel
        return Marks(
            Mark(onset_s, duration_s, label, channel, score=score)
            for onset_s, duration_s, score in columns.tolist()
        )

    def in_stages(self, selection: ChannelSelection) -> Spans:
        """Return the time in the sleep stages that the detector keeps to, if it keeps to any."""
        stages, recording = self.settings.only_stages, selection.recording
        if not stages:
            return recording.spans
        if not recording.hypnogram:
            raise EegcoreError(
                f"The detector keeps to {', '.join(stages)}, and '{selection.name}' has "
                "no hypnogram. Add one, or use a detector without that limit."
            )
        return recording.hypnogram.spans(*stages)


def usual_score(pipeline: Pipeline) -> float:
    """Return the score where every term has its median in training, which is mostly background."""
    typical = np.array([[term.typical for term in pipeline.model.terms]])
    return significant(np.diff(pipeline.model.head.log_scores(typical)).item(), 3)


def _pieces(selection: ChannelSelection, features: FeatureSet) -> list[Spans]:
    """Return stretches of some hours that can be scored apart. No window is centred on an edge."""
    spans = selection.recording.spans
    if selection.table_windows is not None or not features.is_local or not spans:
        return [ALL_TIME]
    numbers: set[int] = set()
    for start_s, end_s in spans:
        numbers.update(range(int(start_s // _PIECE_S), int(end_s // _PIECE_S) + 1))
    return [Spans([(n * _PIECE_S - 1e-3, (n + 1) * _PIECE_S - 1e-3)]) for n in sorted(numbers)]


def _kept_to_measured(starts_s: Floats, ends_s: Floats, trace: Trace) -> tuple[Floats, Floats]:
    """Widening must not carry a mark into a gap, or off the recording."""
    if not len(starts_s):
        return starts_s, ends_s
    firsts_s, lasts_s = trace.measured()
    stretch = np.searchsorted(firsts_s, (starts_s + ends_s) / 2) - 1
    return np.maximum(starts_s, firsts_s[stretch]), np.minimum(ends_s, lasts_s[stretch])
