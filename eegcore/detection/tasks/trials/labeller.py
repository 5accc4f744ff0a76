"""Labelling trials, by their cues or by their recording's class."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import EegcoreError, Recording
from eegcore.data.errors import choose, listing
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer
from eegcore.dataset.training_rows import LabelSummary, TrainingRows
from eegcore.detection.labeller import Budget, Labeller, StudyLabels
from eegcore.detection.tasks.trials.cutting import labelled_trials
from eegcore.detection.tasks.trials.settings import SHORTEST_TRIAL_S, TrialSettings
from eegcore.features.base import FeatureSet


@dataclass(frozen=True)
class TrialLabeller(Labeller):
    settings: TrialSettings

    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        if self.settings.window_end_s - self.settings.window_start_s < SHORTEST_TRIAL_S:
            raise EegcoreError(
                f"A trial must last {SHORTEST_TRIAL_S} s or more. Raise window_end_s."
            )
        classes, scorers_by_cue = offered.trial_classes, offered.scorers_by_event
        known = {name.casefold() for name in classes}
        if classes and all(label.casefold() in known for label in labels):
            names = [choose("class", label, classes) for label in labels] or classes
            return Target(_two_or_more(names), asked=tuple(labels))
        if not labels:
            raise EegcoreError(
                "Give each recording its class in the study's label column, or choose two or more "
                f"cues as labels. The recordings have the cues {listing(scorers_by_cue)}."
            )
        cues = _two_or_more([choose("cue", label, scorers_by_cue) for label in labels])
        all_scorers: list[str] = []
        for cue in cues:
            all_scorers += scorers_by_cue[cue]
        scorers = tuple(dict.fromkeys(all_scorers))
        return Target(cues, chosen_scorer(scorer, scorers, "these cues"), scorers, asked=cues)

    def default_channels(self, recording: Recording) -> tuple[str, ...]:
        return recording.eeg_labels or (recording.central_label(),)

    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        all_trials = labelled_trials(selection, target, self.settings)
        trials = all_trials.measurable(selection)
        table = selection.table(features, trials.windows)
        trials, table = trials.take(table.usable), table.take(table.usable)
        labels = [mark.label for mark in trials.marks]
        dropped = len(all_trials) - len(trials)
        notes = []
        if dropped:
            notes.append(
                f"{dropped} trials of '{selection.name}' were dropped: they reach past its end, "
                "into a gap or an artefact, or are flat."
            )
        return TrainingRows(
            name=selection.name,
            table=table,
            labels=np.array(labels, dtype=str),
            scored=trials.windows.spans,
            sampled=trials.windows.spans,
            marks=trials.marks,
            summary=LabelSummary(
                class_sizes=Counter(labels), dropped_rows=dropped, is_cued=trials.is_cued
            ),
            notes=tuple(notes),
        )


def _two_or_more(names: Sequence[str]) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(names))
    if len(distinct) < 2:
        raise EegcoreError(f"There is only one class, {listing(distinct)}. Give at least two.")
    return distinct
