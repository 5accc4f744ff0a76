"""What a task provides. Everything else in training and applying is the same for all tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel, ConfigDict

from eegcore.data import FeatureTable, Mark, Marks, Recording, Spans
from eegcore.data.plugins import load_plugin
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import TrainingRows
from eegcore.features.base import FeatureSet

if TYPE_CHECKING:
    from eegcore.detection.detector import Detector

Json = dict[str, Any]


@dataclass(frozen=True)
class Survey:
    """What a study offers: the scorers of each event label and of stages, and trials' labels."""

    events: Mapping[str, Sequence[str]]
    stagers: Sequence[str]
    classes: Sequence[str]


@dataclass(frozen=True)
class Budget:
    """How many feature values one recording may bring to training, and a seed to pick them by."""

    values: int
    seed: int


@dataclass(frozen=True)
class Outcome:
    """A test on one recording. `record` holds counts that pool, and `details` what pages show."""

    marks: Marks
    record: Json
    details: Json = field(default_factory=dict)


class Task(BaseModel):
    """A subclass lives in `detection/tasks/`, in the module of its `name`. Fields are settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    kind: ClassVar[str]
    # The splitter that `kfold` means, and the figure that sums a run up.
    kfold: ClassVar[str] = "stretches"
    headline: ClassVar[str]
    # Training keeps this far from a test stretch of the same recording.
    guard_s: ClassVar[float] = 0.0
    rows_are_independent: ClassVar[bool] = False

    def target(self, survey: Survey, labels: Sequence[str], scorer: str | None) -> Target:
        raise NotImplementedError

    def default_channels(self, recording: Recording) -> tuple[str, ...]:
        return (recording.central_label(),)

    def example(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        raise NotImplementedError

    def correction_rows(self, previous_detector: "Detector", example: TrainingRows) -> TrainingRows:
        """From reviews of the anchor's marks, the rows to learn corrections from."""
        return example

    def decide(
        self,
        detector: "Detector",
        examples: Sequence[TrainingRows],
        previous_detector: "Detector | None",
    ) -> Json:
        """Fit how scores become marks, on training data. Stay near any previous detector."""
        return {}

    def describe(self, detector: "Detector") -> list[str]:
        """That decision in words. It raises if the decision is not sound."""
        return []

    def apply(self, detector: "Detector", selection: ChannelSelection) -> Marks:
        raise NotImplementedError

    def applied(self, detector: "Detector", selection: ChannelSelection) -> tuple[Marks, Spans]:
        """The marks, and the time that could be analysed."""
        return self.apply(detector, selection), selection.opened.spans - selection.skip

    def rows_near(
        self, detector: "Detector", selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        """The detector's inputs in the windows that `apply` would score in this stretch."""
        raise NotImplementedError

    def review_candidates(
        self, detector: "Detector", selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """Marks for a reviewer, each with a margin that is near 0 where the detector is unsure."""
        return [(mark, mark.score or 0.0) for mark in self.apply(detector, selection)]

    def test(
        self, detector: "Detector", selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome:
        raise NotImplementedError

    def scores(self, records: Sequence[Json]) -> Json:
        """Pool records into the figures of a run, a person or a group."""
        raise NotImplementedError

    def report(self, records: Sequence[Json], facts: Sequence[Json]) -> Json:
        """More for the whole run: `confusion`, `curves`, `agreement`. `facts` are the examples'."""
        return {}


def task_class(name: str) -> type[Task]:
    return load_plugin("eegcore.detection.tasks", "task", name, Task)
