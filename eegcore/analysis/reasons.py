"""What the explanations of all tasks share: the inputs in a stretch, and terms put into words."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from eegcore.data import EegcoreError, FeatureTable, Input, Spans
from eegcore.data.arrays import Floats
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import rule_terms
from eegcore.detection.pipeline import features_of
from eegcore.detection.predictor import Prediction
from eegcore.detection.task import task_of
from eegcore.evolution.formula import Node
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import RuleTerm
from eegcore.features.sets.channel_measurements import POOLING
from eegcore.features.wavelets import level_of
from eegcore.learners.model import Term

NO_SIGNAL = "Nothing was measured here: the signal is missing, flat, clipped or skipped."
_OPERATOR_WORDS = {
    "subtract": "{} against {}",
    "max": "maximum of {} and {}",
    "min": "minimum of {} and {}",
}
_SHOWN_TERMS = 6
_SHOWN_MEASUREMENTS = 6
_NAMED_QUANTITIES = 3
_MIN_CONTRIBUTION = 0.05
# The viewer rounds times to this, so a window that reaches in by less only touches a stretch.
_EDGE_S = 1e-4


@dataclass(frozen=True)
class Explanation:
    """Log odds in cells of time: of an event, or of the class given against the next best.

    `terms` holds what the largest terms add, by being off their typical values, and
    `measurements` the inputs that they read, by meaning. With `is_stepped`, each value holds
    for its whole cell, which is an epoch or a trial.
    """

    starts_s: Floats
    ends_s: Floats
    scores: Floats
    threshold: float
    terms: dict[str, Floats]
    measurements: dict[str, Floats]
    is_stepped: bool


class Reasons(ABC):
    """Explains one detector on one recording. Each kind of task has a subclass."""

    # Whether marks are the high stretches of one score over time.
    has_score_trace: ClassVar[bool] = False

    def __init__(self, detector: Detector, selection: ChannelSelection) -> None:
        self.detector, self.selection, self.model = detector, selection, detector.model
        self.predictor = task_of(detector).predictor

    @abstractmethod
    def over(self, start_s: float, end_s: float, max_cells: int | None = None) -> Explanation:
        """Explain a stretch. A score over time is thinned to its peaks in about `max_cells`."""

    @abstractmethod
    def sentence(self, start_s: float, end_s: float) -> str: ...

    def peak_scores(self, edges_s: Floats, spans: Spans) -> tuple[Floats, float]:
        """Return the highest score between each two edges, within `spans`, and the threshold."""
        raise EegcoreError("Only a detector of events has a score over time.")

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
        overlaps = (windows.ends_s > start_s + _EDGE_S) & (windows.onsets_s < end_s - _EDGE_S)
        return self._all_inputs.take(overlaps)

    @cached_property
    def _all_inputs(self) -> FeatureTable:
        return self.predictor.inputs_between(self.detector, self.selection, -np.inf, np.inf)

    def largest_terms(self, contributions: Floats) -> dict[str, Floats]:
        kept = sorted(_largest_first(contributions)[:_SHOWN_TERMS])
        largest = {}
        for position in kept:
            term = self.model.terms[position]
            title = self._title(term)
            largest[f"{term.name}: {title}" if title in largest else title] = contributions[
                :, position
            ]
        return largest

    def main_measurements(self, contributions: Floats, values: Floats) -> dict[str, Floats]:
        """Return the inputs of the largest terms by their meanings, in the detector's order."""
        names: list[str] = []
        for position in _largest_first(contributions):
            names += self.model.terms[position].inputs
        distinct = [name for name in dict.fromkeys(names) if name != POOLING.name]
        kept = distinct[:_SHOWN_MEASUREMENTS]
        measurements = {}
        for position, column in enumerate(self.detector.inputs):
            if column.name in kept:
                is_distinct = column.meaning and column.meaning not in measurements
                measurements[column.meaning if is_distinct else column.name] = values[:, position]
        return measurements

    def _title(self, term: Term) -> str:
        """Say what an evolved term measures. Give other terms' names, with any levels in Hz."""
        if term.inputs == [POOLING.name]:
            return "agreement among the channels"
        if term.name in self._rule_terms:
            return short_text(self._rule_terms[term.name])
        if term.is_input and (column := self._inputs_by_name[term.inputs[0]]).level.endswith("Hz"):
            return f"{column.statistic} in {column.level}"
        levels = [level_of(self._inputs_by_name[name]) for name in term.inputs]
        labels = {level.name: level.label for level in levels if level}
        if not labels or None in levels:
            return term.name
        words = term.name.split("_")
        if labels.keys() & words:
            return " ".join(labels.get(word, word) for word in words)
        return f"{term.name}, from {' and '.join(labels.values())}"

    @cached_property
    def _rule_terms(self) -> dict[str, RuleTerm]:
        return rule_terms(self.detector)

    @cached_property
    def _inputs_by_name(self) -> dict[str, Input]:
        return {column.name: column for column in self.detector.inputs}

    def because(self, contributions: Floats, values: Floats, sign: int = 1) -> str:
        """Name the terms that raised the score most, or with `sign` −1 those that lowered it."""
        term_values = self.model.term_values(values).mean(axis=0)
        reasons = []
        for i in np.argsort(-sign * contributions, kind="stable")[:2]:
            if sign * contributions[i] > _MIN_CONTRIBUTION:
                reasons.append(self._reason(self.model.terms[i], term_values[i], contributions[i]))
        return f"mostly by {' and '.join(reasons)}" if reasons else "with no one term standing out"

    def _reason(self, term: Term, value: float, contribution: float) -> str:
        inputs = [self._inputs_by_name[name] for name in term.inputs]
        side = "high" if value > term.typical else "low"
        if term.name in self._rule_terms or inputs == [POOLING]:
            return f"a {side} {self._title(term)} ({contribution:+.1f})"
        if term.is_input:
            return f"a {side} {inputs[0].meaning or inputs[0].name} ({contribution:+.1f})"
        quantities = list(dict.fromkeys(map(_quantity, inputs)))
        named = ", ".join(quantities[:_NAMED_QUANTITIES])
        if len(quantities) > _NAMED_QUANTITIES:
            named += " and more"
        return f"{term.name} ({contribution:+.1f}, from {named})"


def short_text(term: RuleTerm) -> str:
    """As in "power in 11–15 Hz against 4–25 Hz over 0.6 s". The detector's card has the rest."""
    measurements = term.measurements
    if term.is_band_ratio:
        first, second = measurements
        return f"{_band_quantity(first)} against {second.band_text} {first.window_text}"
    if len(measurements) == 1:
        return f"{_band_quantity(measurements[0])} {measurements[0].window_text}"

    def in_words(node: Node, parts: list[str]) -> str:
        if isinstance(node, int):
            return _band_quantity(measurements[node])
        return _OPERATOR_WORDS[str(node)].format(*parts)

    return term.formula.fold(in_words)


def _band_quantity(measurement: Measurement) -> str:
    words = "correlation" if measurement.raw_high_hz else measurement.info.words
    return f"{words} in {measurement.band_text}"


def _largest_first(contributions: Floats) -> list[int]:
    sizes = np.abs(np.nan_to_num(contributions)).max(axis=0, initial=0)
    return list(np.argsort(-sizes, kind="stable").tolist())


def _quantity(column: Input) -> str:
    """Say what is measured, whatever the time scale, as in "sigma power"."""
    level = level_of(column)
    band = level.label if level else column.level
    words = f"{band} {column.statistic}" if band else column.name
    return words.replace("_", " ").replace(" vs ", " against the ")
