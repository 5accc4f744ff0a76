"""Finding seizures: one formula on each channel, the channels pooled, and a threshold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Spans
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline, features_of, model_inputs
from eegcore.detection.predictor import Prediction
from eegcore.detection.tasks.events.decision import EventDecision, decision_of
from eegcore.detection.tasks.events.predictor import EventPredictor
from eegcore.detection.tasks.events.trace import Trace
from eegcore.detection.tasks.seizures.channels import (
    POOLING_POWER,
    Pooled,
    channel_spectra,
    pooled,
)
from eegcore.detection.tasks.seizures.settings import CAUTION, SeizureSettings
from eegcore.detection.tasks.seizures.tuning import seizure_decision
from eegcore.features.measurements.spectrogram import HISTORY_S, MIN_HISTORY_S, recorded_seconds
from eegcore.features.sets.channel_measurements import ChannelMeasurements

# A long recording is scored this many channel seconds at a time, so that memory stays flat.
_AT_ONCE = 70_000
_MAX_NAMED_CHANNELS = 4
# A channel drove a detection if its score came this near to the leading channel's.
_NEAR_LEADING = 1.0


@dataclass(frozen=True)
class SeizurePredictor(EventPredictor):
    settings: SeizureSettings

    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> EventDecision:
        if previous:
            return super().fit_decision(pipeline, recordings, previous)
        traces = [self.trace_of(pipeline, model_inputs(pipeline, r.table), 1.0) for r in recordings]
        return seizure_decision(traces, recordings, self.settings.false_alarm_cost)

    def describe(self, pipeline: Pipeline) -> list[str]:
        pooling = (
            "The formula is applied to each EEG channel, every second. The pooled score is "
            f"log(mean(exp({POOLING_POWER:g} × score))) ÷ {POOLING_POWER:g} over the usable "
            f"channels. The first {MIN_HISTORY_S} s of a recording serve as background alone."
        )
        return [pooling, *super().describe(pipeline), CAUTION]

    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        if len(recorded_seconds(selection.recording.spans)) <= MIN_HISTORY_S:
            raise EegcoreError(
                f"'{selection.name}' is too short for seizure detection, which sets each channel "
                f"against its last {MIN_HISTORY_S} s at least. Use a longer recording."
            )
        return super().predict(pipeline, selection)

    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        pieces = self._pooled(pipeline, selection, Spans([(start_s, end_s)]))
        return model_inputs(pipeline, FeatureTable.stack([piece.table for piece in pieces]))

    def trace(self, pipeline: Pipeline, selection: ChannelSelection, spans: Spans) -> Trace:
        tables = [piece.table for piece in self._pooled(pipeline, selection, spans)]
        trace = self.trace_of(pipeline, model_inputs(pipeline, FeatureTable.stack(tables)), 1.0)
        trace.scores[~self.in_stages(selection).contains(trace.centres_s)] = np.nan
        return trace

    def marks(
        self, pipeline: Pipeline, selection: ChannelSelection, trace: Trace, shift: float = 0
    ) -> Marks:
        marks = super().marks(pipeline, selection, trace, shift)
        if len(selection.channels) == 1:
            return marks
        return Marks(self._with_channels(pipeline, selection, mark) for mark in marks)

    def leading_channel(self, pipeline: Pipeline, selection: ChannelSelection, at_s: float) -> str:
        """Return the label of the channel that scores highest in the second around this time."""
        second = float(np.floor(at_s))
        piece = next(self._pooled(pipeline, selection, Spans([(second, second + 1)])))
        scores = np.nan_to_num(piece.channel_scores, nan=-np.inf).max(axis=1, initial=-np.inf)
        return list(selection.channels.values())[int(scores.argmax())]

    def _with_channels(self, pipeline: Pipeline, selection: ChannelSelection, mark: Mark) -> Mark:
        """Name the channels that drove a detection, the leading one first."""
        pieces = self._pooled(pipeline, selection, Spans([(mark.onset_s, mark.end_s)]))
        scores = np.hstack([piece.channel_scores for piece in pieces])
        peaks = np.nan_to_num(scores, nan=-np.inf).max(axis=1)
        floor = min(peaks.max(), max(peaks.max() - _NEAR_LEADING, decision_of(pipeline).threshold))
        labels = list(selection.channels.values())
        driving = [labels[i] for i in np.argsort(-peaks, kind="stable") if peaks[i] >= floor]
        return replace(mark, channel="+".join(driving[:_MAX_NAMED_CHANNELS]))

    def _pooled(
        self, pipeline: Pipeline, selection: ChannelSelection, spans: Spans
    ) -> Iterator[Pooled]:
        """Yield the recorded seconds in `spans`, piece by piece. There is always one piece."""
        features = features_of(pipeline)
        assert isinstance(features, ChannelMeasurements)
        recorded = recorded_seconds(selection.recording.spans)
        wanted = np.flatnonzero(spans.contains(recorded + 0.5))
        length = max(_AT_ONCE // max(len(selection.channels), 1), 4 * HISTORY_S)
        is_break = (np.diff(wanted) > 1) | (np.arange(1, len(wanted)) % length == 0)
        for places in np.split(wanted, np.flatnonzero(is_break) + 1):
            first, stop = (places[0], places[-1] + 1) if len(places) else (0, 0)
            lead = min(first, HISTORY_S)
            seconds = recorded[first - lead : stop]
            power = channel_spectra(selection, seconds, self.settings.skip_bad_signal)
            yield pooled(features, pipeline.model, features.of_spectra(power, lead), seconds[lead:])
