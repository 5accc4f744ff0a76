"""Labelling epochs with a scorer's stages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eegcore.data import EegcoreError, Hypnogram, Windows
from eegcore.data.arrays import Ints
from eegcore.data.errors import choose
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer, staged_by
from eegcore.dataset.training_rows import LabelSummary, ScorerPair, TrainingRows, thinned
from eegcore.detection.labeller import Budget, Labeller, StudyLabels
from eegcore.detection.tasks.stages.epochs import epochs_of, segments_of, true_classes
from eegcore.detection.tasks.stages.settings import STAGE_SETS, StageSettings
from eegcore.features.base import FeatureSet
from eegcore.formats.marks.reading import doubly_staged_s
from eegcore.scoring.classes import confusion

# A recording that exceeds its budget is sampled in blocks of this length.
_BLOCK_S = 600.0


@dataclass(frozen=True)
class StageLabeller(Labeller):
    settings: StageSettings

    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        scorers, stage_set = tuple(offered.stage_scorers), self.settings.stage_set
        if not scorers:
            raise EegcoreError(
                "The study has no sleep stages. Name a file of them in its hypnogram column, "
                "or score some epochs in the viewer."
            )
        if labels:
            raise EegcoreError(
                "Stages take no label. To learn only some of them, use the setting keep_stages."
            )
        for stage in self.settings.keep_stages:
            choose(f"stage among the {stage_set} named", stage, STAGE_SETS[stage_set])
        return Target(self.settings.classes, chosen_scorer(scorer, scorers, "stages"), scorers)

    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        notes = _check_hypnograms(selection)
        epochs = epochs_of(selection)
        stages = true_classes(selection, target, epochs, self.settings)
        windows = segments_of(selection, epochs, self.settings.segments)
        table = selection.table(features, windows)
        labels = np.repeat(stages, len(windows) // len(epochs))
        scored = windows.take((labels != UNSCORED) & table.usable).spans
        if (labels != UNSCORED).any() and not scored:
            raise EegcoreError(
                f"The signal of '{selection.name}' is flat or missing in every scored epoch. "
                "Name another channel, or leave the recording out."
            )
        summary = LabelSummary(
            agreement=self._agreement(selection, epochs), class_sizes=Counter(stages.tolist())
        )
        rows = TrainingRows(
            name=selection.name,
            table=table,
            labels=labels,
            scored=scored,
            sampled=scored,
            summary=summary,
            notes=notes,
        )
        max_s = max(budget.values // len(table.inputs), 1) * float(windows.durations_s[0])
        return rows.within(thinned(scored, max_s, _BLOCK_S, budget.seed))

    def _agreement(self, selection: ChannelSelection, epochs: Windows) -> dict[ScorerPair, Ints]:
        """Return a confusion matrix for each two independent scorers."""
        settings, hypnograms = self.settings, selection.recording.hypnograms
        stages = staged_by(hypnograms, epochs, settings.has_six_stages)
        scorers = sorted(scorer for scorer in hypnograms if not is_review(scorer))
        agreement = {}
        for first, second in combinations(scorers, 2):
            if hypnograms[first].spans() and not _is_copy(hypnograms[first], hypnograms[second]):
                agreement[first, second] = confusion(
                    settings.as_classes(stages[first]),
                    settings.as_classes(stages[second]),
                    settings.classes,
                )
        return agreement


def _is_copy(first: Hypnogram, second: Hypnogram) -> bool:
    return first.marks.with_fields(scorer=None) == second.marks.with_fields(scorer=None)


def _check_hypnograms(selection: ChannelSelection) -> tuple[str, ...]:
    """Refuse hypnograms that cannot be right, and return notes on doubtful ones."""
    name, end_s = selection.name, selection.end_s
    notes = []
    for hypnogram in selection.recording.hypnograms.values():
        staged_s = hypnogram.spans().pairs[-1][1]
        if selection.table_windows is None and staged_s > 1.25 * end_s + 4 * EPOCH_S:
            raise EegcoreError(
                f"The stages of '{name}' run to {staged_s:g} s, and its signal ends at "
                f"{end_s:g} s. "
                "Check the epoch length and the sampling rate, or cut the stages short."
            )
        if doubly_staged_s(hypnogram.marks):
            raise EegcoreError(f"One scorer gives '{name}' two stages at once. Keep one.")
        shortest_s = float(np.percentile(hypnogram.marks.durations_s, 10))
        if abs((shortest_s + 1) % EPOCH_S - 1) > 0.01:
            notes.append(
                "Some stages are not in 30 s epochs. "
                "Each epoch took the stage that fills over half of it."
            )
    return tuple(notes)
