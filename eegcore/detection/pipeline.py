"""The fitted parts of a detector, and the steps from a signal to the inputs of its formulas.

Tasks work on a `Pipeline`. `Detector` adds the methods that need a task, so neither imports the
other in a circle.
"""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from eegcore.data import FeatureTable, Input, Windows
from eegcore.dataset.selection import ChannelSelection
from eegcore.features.base import FeatureSet, feature_set_class
from eegcore.learners.model import Model, Stored

FORMAT_VERSION = 1


class Part(Stored):
    """A task or a feature set, by name, with the settings that its class checks."""

    name: str
    settings: dict[str, Any]

    @classmethod
    def of(cls, name: str, settings: Stored | FeatureSet) -> "Part":
        return cls(name=name, settings=settings.model_dump(mode="json", by_alias=True))


class Pipeline(Stored):
    """`fitted_features` is read by the feature set, and `decision` by the task's `decision_of`."""

    format: Literal["eegcore-detector"] = "eegcore-detector"
    version: int = FORMAT_VERSION
    recipe: str
    labels: tuple[str, ...]
    task: Part
    features: Part
    fitted_features: dict[str, Any] = Field(default_factory=dict)
    channels: dict[str, str]
    inputs: tuple[Input, ...]
    model: Model
    decision: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if tuple(column.name for column in self.inputs) != self.model.inputs:
            raise ValueError("the inputs are not those that the formulas use")
        return self

    @property
    def other_numbers(self) -> int:
        """The count of fitted numbers outside its formulas, such as filters and thresholds."""
        in_features = features_of(self).other_numbers(self.fitted_features, self.model.inputs)
        return self.model.other_numbers + in_features + _count_numbers(self.decision)

    def with_decision(self, decision: Stored | None) -> Self:
        """Return a copy with another way of turning scores into marks."""
        stored = {} if decision is None else decision.model_dump(mode="json")
        return self.model_copy(update={"decision": stored})


def _count_numbers(stored: object) -> int:
    if isinstance(stored, dict):
        stored = list(stored.values())
    if isinstance(stored, list | tuple):
        return sum(map(_count_numbers, stored))
    return int(isinstance(stored, int | float) and not isinstance(stored, bool))


def features_of(pipeline: Pipeline) -> FeatureSet:
    return feature_set_class(pipeline.features.name)(**pipeline.features.settings)


def model_inputs(pipeline: Pipeline, table: FeatureTable) -> FeatureTable:
    """From measured columns, return the inputs of the formulas in their order."""
    transformed = features_of(pipeline).transform(table, pipeline.fitted_features)
    return transformed.select(pipeline.model.inputs)


def measure(pipeline: Pipeline, selection: ChannelSelection, windows: Windows) -> FeatureTable:
    """Return the inputs of the formulas in these windows of a recording."""
    table = selection.table(features_of(pipeline), windows, pipeline.model.inputs)
    return model_inputs(pipeline, table)
