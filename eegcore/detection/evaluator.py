"""The third part of a task: testing a detector on held-out data, and pooling the scores."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator

from eegcore.data import Marks, Spans
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target
from eegcore.dataset.training_rows import LabelSummary
from eegcore.detection.pipeline import Pipeline
from eegcore.scoring.results import Agreement, Confusion, Curves, Result, TaskScores


class Record(Result):
    """The counts from a test on one recording, which pool over any set of recordings."""


class Details(Result):
    """The single events, epochs or trials of a test on one recording, for the Results page."""


class Findings(Result):
    """What a task adds to the report beside its scores. A subclass may add fields."""

    confusion: Confusion | None = None
    curves: dict[str, Curves] = Field(default_factory=dict)
    agreement: list[Agreement] = Field(default_factory=list)

    @field_validator("curves", mode="before")
    @classmethod
    def _drop_empty(cls, curves: dict[str, Any]) -> dict[str, Any]:
        """Stored reports have an empty entry for a class that the test data lacked."""
        return {name: points for name, points in curves.items() if points}


RecordT = TypeVar("RecordT", bound=Record)


@dataclass(frozen=True)
class Outcome(Generic[RecordT]):
    """The result of a test on one recording."""

    marks: Marks
    record: RecordT
    details: Details


class Evaluator(ABC, Generic[RecordT]):
    """The four types say how stored results are read back."""

    record_type: ClassVar[type[Record]]
    details_type: ClassVar[type[Details]]
    scores_type: ClassVar[type[TaskScores]]
    findings_type: ClassVar[type[Findings]] = Findings

    @abstractmethod
    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[RecordT]:
        """Detect as a user would, and compare with the scorer in the held-out `part`."""

    @abstractmethod
    def scores(self, records: Sequence[RecordT]) -> TaskScores:
        """Pool records into the scores of a run, a subject, a group or a resample."""

    @abstractmethod
    def findings(self, records: Sequence[RecordT], summaries: Sequence[LabelSummary]) -> Findings:
        """Return the tables and curves of the whole run."""

    def chance(self, records: Sequence[RecordT]) -> float:
        """Return the headline figure that guessing would get on the same data."""
        return 0.0

    def notes(self, records: Sequence[RecordT], summaries: Sequence[LabelSummary]) -> list[str]:
        """Return cautions on the scores, as sentences."""
        return []


def _read_as(type_name: str) -> BeforeValidator:
    def read(value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, dict):
            return value
        return getattr(info.context, type_name).model_validate(value)

    return BeforeValidator(read)


# Types for the fields of stored models that hold any task's results. Such a model is read with
# `model_validate(stored, context=evaluator)`, which gives each field that task's subclass.
AnyRecord = Annotated[SerializeAsAny[Record], _read_as("record_type")]
AnyDetails = Annotated[SerializeAsAny[Details], _read_as("details_type")]
AnyScores = Annotated[SerializeAsAny[TaskScores], _read_as("scores_type")]
AnyFindings = Annotated[SerializeAsAny[Findings], _read_as("findings_type")]
