"""What the explanations of all tasks share: the inputs in a stretch, and terms put into words."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegcore.data import FeatureTable, Input
from eegcore.data.arrays import Floats
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector
from eegcore.detection.pipeline import features_of
from eegcore.detection.predictor import Prediction
from eegcore.detection.task import task_of
from eegcore.learners.model import Term

NO_SIGNAL = "Nothing was measured here: the signal is missing, flat, clipped or skipped."
_SHOWN_TERMS = 6
_NAMED_QUANTITIES = 3
_MIN_CONTRIBUTION = 0.05


@dataclass(frozen=True)
class Explanation:
    """Log odds in cells of time: of an event, or of the class given against the next best.

    `terms` holds what the largest terms add, by being off their typical values.
    """

    starts_s: Floats
    ends_s: Floats
    scores: Floats
    threshold: float
    terms: dict[str, Floats]


class Reasons(ABC):
    """Explains one detector on one recording. Each kind of task has a subclass."""

    def __init__(self, detector: Detector, selection: ChannelSelection) -> None:
        self.detector, self.selection, self.model = detector, selection, detector.model
        self.predictor = task_of(detector).predictor

    @abstractmethod
    def over(self, start_s: float, end_s: float) -> Explanation: ...

    @abstractmethod
    def sentence(self, start_s: float, end_s: float) -> str: ...

    @cached_property
    def prediction(self) -> Prediction:
        return self.predictor.predict(self.detector, self.selection)

    def inputs(self, start_s: float, end_s: float) -> FeatureTable:
        if features_of(self.detector).is_local:
            return self.predictor.inputs_between(self.detector, self.selection, start_s, end_s)
        return self.inputs_from_whole(start_s, end_s)

    def inputs_from_whole(self, start_s: float, end_s: float) -> FeatureTable:
        """Measure the whole recording once, and take the stretch from that."""
        windows = self._all_inputs.windows
        overlaps = (windows.ends_s > start_s + 1e-3) & (windows.onsets_s < end_s - 1e-3)
        return self._all_inputs.take(overlaps)

    @cached_property
    def _all_inputs(self) -> FeatureTable:
        return self.predictor.inputs_between(self.detector, self.selection, -np.inf, np.inf)

    def largest_terms(self, contributions: Floats) -> dict[str, Floats]:
        sizes = np.abs(np.nan_to_num(contributions)).max(axis=0, initial=0)
        kept = sorted(np.argsort(-sizes, kind="stable")[:_SHOWN_TERMS].tolist())
        return {self.model.terms[position].name: contributions[:, position] for position in kept}

    def because(self, contributions: Floats, values: Floats, sign: int = 1) -> str:
        """Name the terms that raised the score most, or with `sign` −1 those that lowered it."""
        term_values = self.model.term_values(values).mean(axis=0)
        reasons = []
        for i in np.argsort(-sign * contributions, kind="stable")[:2]:
            if sign * contributions[i] > _MIN_CONTRIBUTION:
                reasons.append(self._reason(self.model.terms[i], term_values[i], contributions[i]))
        return f"mostly by {' and '.join(reasons)}" if reasons else "with no one term standing out"

    def _reason(self, term: Term, value: float, contribution: float) -> str:
        by_name = {column.name: column for column in self.detector.inputs}
        inputs = [by_name[name] for name in term.inputs]
        if term.is_input:
            side = "high" if value > term.typical else "low"
            return f"a {side} {inputs[0].meaning or inputs[0].name} ({contribution:+.1f})"
        quantities = list(dict.fromkeys(map(_quantity, inputs)))
        named = ", ".join(quantities[:_NAMED_QUANTITIES])
        if len(quantities) > _NAMED_QUANTITIES:
            named += " and more"
        return f"{term.name} ({contribution:+.1f}, from {named})"


def _quantity(column: Input) -> str:
    """Say what is measured, whatever the time scale, as in "sigma power"."""
    words = f"{column.level} {column.statistic}" if column.level else column.name
    return words.replace("_", " ").replace(" vs ", " against the ")
