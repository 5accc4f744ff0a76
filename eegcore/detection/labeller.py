"""The first part of a task: from a study's marks to labelled training rows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eegcore.data import Recording
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline
from eegcore.features.base import FeatureSet


@dataclass(frozen=True)
class StudyLabels:
    """What a study offers to learn from."""

    scorers_by_event: Mapping[str, Sequence[str]]
    stage_scorers: Sequence[str]
    trial_classes: Sequence[str]
    # The stages, and any custom states, that its hypnograms hold.
    stages: Sequence[str] = ()


@dataclass(frozen=True)
class Budget:
    """How many feature values one recording may bring to training, and a seed to pick them by."""

    values: int
    seed: int


class Labeller(ABC):
    @abstractmethod
    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        """Settle which labels and scorers to learn from, or say why the choice is not possible."""

    def default_channels(self, recording: Recording) -> tuple[str, ...]:
        """Return the channels to use where neither the user nor the feature set names any."""
        return (recording.central_label(),)

    @abstractmethod
    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        """Measure and label one recording."""

    def correction_rows(self, previous: Pipeline, rows: TrainingRows) -> TrainingRows:
        """From reviews of a previous detector's marks, return the rows to correct it with."""
        return rows
