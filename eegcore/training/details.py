"""The types of details.json: what the Results page shows beyond the report."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from pydantic import Field

from eegcore.data import Spans
from eegcore.detection.detector import Detector
from eegcore.detection.evaluator import AnyDetails, Details
from eegcore.runtime.progress import Generation
from eegcore.scoring.results import Result
from eegcore.training.example_trace import TermExamples

# JSON has no infinity.
_FAR_S = 1e12
_DetailsT = TypeVar("_DetailsT", bound=Details)

# Evenly spaced quantiles of the training rows, by term and then by class.
Distributions = dict[str, dict[str, list[float]]]


class FrontDetector(Result):
    """A detector on the Pareto front of size against score on inner validation."""

    measure: str
    score: float
    detector: Detector


class PlottedTrial(NamedTuple):
    recording: str
    onset_s: float
    label: str


class TrialPlot(Result):
    """`values` holds, by term, a value for each of the `trials`."""

    trials: list[PlottedTrial]
    values: dict[str, list[float]]


class FoldDetector(Result):
    """A fold's detector, with the time of each recording that it was tested on."""

    detector: Detector
    test: dict[str, list[tuple[float, float]]]

    @classmethod
    def of(cls, detector: Detector, test: Mapping[str, Spans]) -> "FoldDetector":
        finite = {}
        for name, spans in test.items():
            finite[name] = [(max(start_s, -_FAR_S), min(end_s, _FAR_S)) for start_s, end_s in spans]
        return cls(detector=detector, test=finite)

    @property
    def test_spans(self) -> dict[str, Spans]:
        return {name: Spans(pairs) for name, pairs in self.test.items()}


class RunDetails(Result):
    """`people` holds any detectors by subject. In `plotted`, the name "" is the final detector."""

    front: list[FrontDetector] = Field(default_factory=list)
    distributions: Distributions = Field(default_factory=dict)
    plotted: dict[str, TrialPlot | None] = Field(default_factory=dict)
    histories: dict[str, list[Generation]] = Field(default_factory=dict)
    recordings: dict[str, list[AnyDetails]] = Field(default_factory=dict)
    people: dict[str, Detector] = Field(default_factory=dict)
    folds: list[FoldDetector] = Field(default_factory=list)
    examples: dict[str, TermExamples] = Field(default_factory=dict)

    def tests(self, details_type: type[_DetailsT]) -> dict[str, list[_DetailsT]]:
        """Return each recording's details of this type, one for each fold that tested it."""
        by_recording = {}
        for name, parts in self.recordings.items():
            by_recording[name] = [part for part in parts if isinstance(part, details_type)]
        return by_recording
