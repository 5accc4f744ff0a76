"""Labelling epochs with a scorer's stages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eegcore.data import EegcoreError, Hypnogram, Windows
from eegcore.data.arrays import Ints
from eegcore.data.errors import choose
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer, staged_by
from eegcore.dataset.training_rows import LabelSummary, ScorerPair, TrainingRows, thinned
from eegcore.detection.labeller import Budget, Labeller, StudyLabels
from eegcore.detection.tasks.stages.epochs import epochs_of, true_classes
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.features.base import FeatureSet
from eegcore.formats.marks.reading import doubly_staged_s
from eegcore.scoring.classes import confusion

# A recording that exceeds its budget is sampled in blocks of this length.
_BLOCK_S = 600.0


@dataclass(frozen=True)
class StageLabeller(Labeller):
    settings: StageSettings

    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        scorers = tuple(offered.stage_scorers)
        if not scorers:
            raise EegcoreError(
                "The study has no sleep stages. Name a file of them in its hypnogram column, "
                "or score some epochs in the viewer."
            )
        if labels:
            raise EegcoreError(
                "Stages take no label. To learn only some of them, use the setting keep_stages."
            )
        stages = self.settings.stages_for(offered.stages)
        kept = [choose("stage named", stage, stages) for stage in self.settings.keep_stages]
        classes = tuple(stage for stage in stages if stage in kept or not kept)
        return Target(classes, chosen_scorer(scorer, scorers, "stages"), scorers)

    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        notes = _check_hypnograms(selection, self.settings.epoch_s)
        epochs = epochs_of(selection, self.settings)
        stages = true_classes(selection, target, epochs.windows, self.settings)
        windows = epochs.segments
        table = epochs.selection.table(features, windows)
        segments = len(windows) // len(epochs.windows)
        labels = np.repeat(stages, segments)
        is_scored = labels != UNSCORED
        if is_scored.any() and not table.usable[is_scored].any():
            reasons = set(epochs.reasons(stages == UNSCORED).tolist()) - {""}
            raise EegcoreError(
                f"'{selection.name}' has no usable signal in any scored epoch "
                f"({', '.join(sorted(reasons))}). Name another channel, or leave the recording "
                "out. If the signal is sound, turn the setting skip_bad_signal off."
            )
        # Epochs of bad signal teach nothing, but they are tested, and count as wrong.
        is_tested = table.usable | np.repeat(epochs.is_bad, segments)
        scored = windows.take(is_scored & is_tested).spans
        summary = LabelSummary(
            agreement=self._agreement(selection, epochs.windows, target.labels),
            class_sizes=Counter(stages.tolist()),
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

    def _agreement(
        self, selection: ChannelSelection, epochs: Windows, classes: Sequence[str]
    ) -> dict[ScorerPair, Ints]:
        """Return a confusion matrix for each two independent scorers."""
        settings, hypnograms = self.settings, selection.recording.hypnograms
        stages = staged_by(hypnograms, epochs, settings.has_six_stages)
        scorers = sorted(scorer for scorer in hypnograms if not is_review(scorer))
        agreement = {}
        for first, second in combinations(scorers, 2):
            if hypnograms[first].spans() and not _is_copy(hypnograms[first], hypnograms[second]):
                agreement[first, second] = confusion(
                    settings.as_classes(stages[first], classes),
                    settings.as_classes(stages[second], classes),
                    classes,
                )
        return agreement


def _is_copy(first: Hypnogram, second: Hypnogram) -> bool:
    return first.marks.with_fields(scorer=None) == second.marks.with_fields(scorer=None)


def _check_hypnograms(selection: ChannelSelection, epoch_s: float) -> tuple[str, ...]:
    """Refuse hypnograms that cannot be right, and return notes on doubtful ones."""
    name, end_s = selection.name, selection.end_s
    notes = []
    for hypnogram in selection.recording.hypnograms.values():
        staged_s = hypnogram.spans().pairs[-1][1]
        if selection.table_windows is None and staged_s > 1.25 * end_s + 4 * epoch_s:
            raise EegcoreError(
                f"The stages of '{name}' run to {staged_s:g} s, and its signal ends at "
                f"{end_s:g} s. "
                "Check the epoch length and the sampling rate, or cut the stages short."
            )
        if doubly_staged_s(hypnogram.marks):
            raise EegcoreError(f"One scorer gives '{name}' two stages at once. Keep one.")
        shortest_s = float(np.percentile(hypnogram.marks.durations_s, 10))
        epochs_in_shortest = shortest_s / epoch_s
        is_on_grid = abs(epochs_in_shortest - max(round(epochs_in_shortest), 1)) < 1e-3
        if not is_on_grid and selection.table_windows is None:
            note = (
                f"Some stages are not in {epoch_s:g} s epochs. "
                "Each epoch took the stage that fills over half of it."
            )
            if hypnogram.epoch_s != epoch_s:
                note += (
                    f" To stage the hypnogram's own epochs, set epoch_s to {hypnogram.epoch_s:g}."
                )
            notes.append(note)
    return tuple(notes)
