"""The second part of a task: from a model's scores to marks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from eegcore.data import FeatureTable, Mark, Marks, Spans
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import Pipeline
from eegcore.learners.model import Stored


class Prediction(NamedTuple):
    """A recording's marks, and the time that could be analysed."""

    marks: Marks
    analysed: Spans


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
