"""What a task provides. Everything else in training and applying is the same for all tasks.

A task is a package in `detection/tasks/` with three parts: a `Labeller`, a `Predictor` and an
`Evaluator`. Its `__init__.py` joins them to its settings in a subclass of `Task`.
"""

from abc import abstractmethod
from typing import Any, ClassVar

from eegcore.data.plugins import load_plugin
from eegcore.detection.evaluator import Evaluator
from eegcore.detection.labeller import Labeller
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.predictor import Predictor
from eegcore.learners.model import Stored


class Task(Stored):
    """A subclass lives in the package of its `name`. Its fields are its settings."""

    name: ClassVar[str]
    # The kind of marks that it gives: `events`, `stages` or `trials`. Tasks may share a kind, and
    # then share its explanations, summaries and pages.
    kind: ClassVar[str]
    # The splitter that the split `kfold` means.
    kfold: ClassVar[str] = "stretches"
    # Whether rows may be split at random, since neighbours in time are not alike.
    rows_are_independent: ClassVar[bool] = False
    # Whether each row is one labelled trial, which can be plotted singly and its label shuffled.
    rows_are_trials: ClassVar[bool] = False
    # Whether reviewed detections alone, with no other marks, are enough to cross-validate on.
    can_score_reviews: ClassVar[bool] = True

    @property
    def guard_s(self) -> float:
        """How far training keeps from a test stretch of the same recording."""
        return 0.0

    @property
    @abstractmethod
    def labeller(self) -> Labeller: ...

    @property
    @abstractmethod
    def predictor(self) -> Predictor: ...

    @property
    @abstractmethod
    def evaluator(self) -> Evaluator[Any]: ...


def task_class(name: str) -> type[Task]:
    return load_plugin("eegcore.detection.tasks", "task", name, Task)  # type: ignore[type-abstract]


def task_of(pipeline: Pipeline) -> Task:
    return task_class(pipeline.task.name)(**pipeline.task.settings)
