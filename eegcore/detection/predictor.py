"""The second part of a task: from a model's scores to marks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from eegcore.data import FeatureTable, Mark, Marks, Spans
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline
from eegcore.learners.model import Stored


@dataclass(frozen=True)
class Prediction:
    """A recording's marks, the time that could be analysed, and cautions for the user."""

    marks: Marks
    analysed: Spans
    notices: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Any]:
        """Unpack as `marks, analysed`."""
        return iter((self.marks, self.analysed))


class Predictor(ABC):
    @abstractmethod
    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> Stored | None:
        """Fit how scores become marks, on training data. Stay near any previous detector."""

    @abstractmethod
    def describe(self, pipeline: Pipeline) -> list[str]:
        """Put the decision into sentences. Raise ValueError if it is not valid."""

    @abstractmethod
    def predict(self, pipeline: Pipeline, selection: ChannelSelection) -> Prediction:
        """Apply the detector to a whole recording."""

    @abstractmethod
    def inputs_between(
        self, pipeline: Pipeline, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        """Return the model's inputs in the windows that `predict` scores in this stretch."""

    def review_candidates(
        self, pipeline: Pipeline, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """Return marks to review, each with a margin that is near 0 if the detector is unsure."""
        return [(mark, mark.score or 0.0) for mark in self.predict(pipeline, selection).marks]

    def leading_channel(
        self, pipeline: Pipeline, selection: ChannelSelection, at_s: float
    ) -> str | None:
        """Return the channel that scores highest at this time, if channels are scored apart."""
        return None
