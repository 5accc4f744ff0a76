"""Labelling each second of a recording as seizure or background, beside its channels' spectra."""

from dataclasses import replace

import numpy as np

from eegcore.data import FeatureTable, Input, Marks, Spans
from eegcore.data.arrays import Floats, Strings
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import Scoring
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, scorings_of, true_events
from eegcore.dataset.training_rows import TrainingRows, thinned
from eegcore.detection.labeller import Budget
from eegcore.detection.tasks.events.labeller import EventLabeller
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.detection.tasks.seizures.channels import channel_spectra, second_windows
from eegcore.features.base import FeatureSet
from eegcore.features.measurements.spectrogram import FREQUENCIES_HZ, recorded_seconds
from eegcore.features.sets.channel_measurements import ChannelMeasurements, with_history
from eegcore.scoring.seizures import AFTER_S

# An onset is often marked late, and the EEG after a seizure is no ordinary background.
_UNSURE_BEFORE_S, _UNSURE_AFTER_S = 10.0, 2 * AFTER_S
_BLOCK_S = 600.0


class SeizureLabeller(EventLabeller):
    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        """The table holds the spectra, from which a fit takes any measurement."""
        truth = seizure_scoring(selection, target)
        marks, scored = truth.marks, truth.scored
        rows = replace(self.unmeasured_rows(selection, target, scored), notes=())
        if not isinstance(features, ChannelMeasurements):
            return rows
        columns = len(FREQUENCIES_HZ) * max(len(selection.channels), 1)
        sampled = thinned(scored, budget.values / columns, _BLOCK_S, budget.seed)
        sampled |= marks.spans.widened(_UNSURE_AFTER_S) & scored
        recorded = recorded_seconds(selection.recording.spans)
        seconds = with_history(recorded, sampled.contains(recorded + 0.5))
        power = channel_spectra(selection, seconds, self.settings.skip_bad_signal)
        inputs = tuple(Input(f"spectrum_{column}") for column in range(columns))
        table = FeatureTable(second_windows(seconds), inputs, power.reshape(columns, -1).T)
        labels = labels_at(marks, sampled, seconds + 0.5)
        return replace(rows, table=table, labels=labels, sampled=sampled)


def labels_at(seizures: Marks, sampled: Spans, times_s: Floats) -> Strings:
    near = Spans((m.onset_s - _UNSURE_BEFORE_S, m.end_s + _UNSURE_AFTER_S) for m in seizures)
    labels = np.where(near.contains(times_s), UNSCORED, BACKGROUND)
    labels[seizures.spans.contains(times_s)] = EVENT
    labels[~sampled.contains(times_s)] = UNSCORED
    return labels


def seizure_scoring(selection: ChannelSelection, target: Target) -> Scoring:
    """Return the seizures, and the scored time that artefact marks leave on some channel."""
    truth, skipped = true_events(selection.recording, target), selection.skip
    for channel in selection.by_channel:
        skipped &= channel.skip
    # A recording that nobody marked is given as one without seizures.
    is_unmarked = not scorings_of(selection.recording, target) and bool(target.independent)
    scored = (selection.recording.spans if is_unmarked else truth.scored) - skipped
    return Scoring(truth.marks.within(scored), scored)
