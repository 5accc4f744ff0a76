"""A detector: formulas, the features that they read, and how their scores become marks."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from eegcore.data import EegcoreError, FeatureTable, Hypnogram, Input, Marks, Recording, Windows
from eegcore.data.electrodes import channel_names
from eegcore.dataset.channels import bound
from eegcore.dataset.entries import HYPNOGRAM_SCORER, ScoredRecording
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.task import Task, task_class
from eegcore.features.base import FeatureSet, feature_set_class
from eegcore.formats.signals.reading import Source
from eegcore.learners.model import Model, Stored
from eegcore.runtime.files import write_json

FORMAT_VERSION = 1


class Part(Stored):
    name: str
    settings: dict[str, Any]


class Detector(Stored):
    """Use `detect`, `save` and `print`. The fields are the file's, as docs/files.md gives them."""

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
    training: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if tuple(column.name for column in self.inputs) != self.model.inputs:
            raise ValueError("the inputs are not those that the formulas use")
        return self

    @property
    def kind(self) -> str:
        """`events`, `stages` or `trials`."""
        return task_class(self.task.name).kind

    @property
    def nodes(self) -> int:
        """The count of operators, inputs and constants in all its formulas."""
        return self.model.nodes

    def __str__(self) -> str:
        meanings = [f"{i.name}: {i.meaning}" for i in self.inputs if i.meaning not in ("", i.name)]
        parts = [str(self.model), "\n".join(task_of(self).describe(self)), "\n".join(meanings)]
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return f"<Detector: {self.recipe}, {', '.join(self.labels)}, {self.nodes} nodes>"

    def detect(
        self, recording: Source, *, channel: str | None = None, hypnogram: Marks | None = None
    ) -> Marks:
        """Find the events, stages or classes of a recording.

        `channel` names the one to use, or several joined by `+`. `hypnogram` holds the stages,
        for a detector that is limited to some; by default they are the recording's own.
        """
        opened = ScoredRecording.of(recording)
        if hypnogram is not None:
            opened = replace(opened, hypnograms={HYPNOGRAM_SCORER: Hypnogram(hypnogram)})
        return apply(self, replace(opened, channels=channel_names(channel)))

    def save(self, path: str | Path) -> None:
        write_json(Path(path), self.model_dump(mode="json"))


def task_of(detector: Detector) -> Task:
    return task_class(detector.task.name)(**detector.task.settings)


def features_of(detector: Detector) -> FeatureSet:
    return feature_set_class(detector.features.name)(**detector.features.settings)


def apply(detector: Detector, opened: ScoredRecording) -> Marks:
    return task_of(detector).apply(detector, select_channels(detector, opened))


def select_channels(detector: Detector, opened: ScoredRecording) -> ChannelSelection:
    """Find the channels that the formulas read."""
    source = opened.source
    if isinstance(source, Recording) != bool(detector.channels):
        trained, given = ("signals", "a feature table")[:: 1 if detector.channels else -1]
        raise EegcoreError(
            f"The detector was trained on {trained}, and '{opened.name}' holds {given}. "
            "Apply it to the kind of data that it was trained on."
        )
    if isinstance(source, FeatureTable):
        return ChannelSelection.of(opened, {}, detector.labels)
    used = {column.channel for column in detector.inputs}
    needs_all = features_of(detector).needs_every_channel(detector.fitted_features)
    needed = used if used and used <= detector.channels.keys() and not needs_all else None
    channels = bound(source, detector.channels, opened.channels, needed)
    return ChannelSelection.of(opened, channels, detector.labels)


def model_inputs(detector: Detector, table: FeatureTable) -> FeatureTable:
    """From measured columns, the inputs of the formulas, in their order."""
    features = features_of(detector)
    return features.transform(table, detector.fitted_features).select(detector.model.inputs)


def measure(detector: Detector, selection: ChannelSelection, windows: Windows) -> FeatureTable:
    table = selection.table(features_of(detector), windows, detector.model.inputs)
    return model_inputs(detector, table)
