"""The types of report.json: what a run scored, and how to repeat it."""

from typing import Any, Self

from pydantic import Field, JsonValue

from eegcore.detection.evaluator import AnyFindings, AnyScores, Evaluator
from eegcore.detection.settings import with_current_names
from eegcore.scoring.results import Figures, Result
from eegcore.training.problems import Problem

FORMAT_VERSION = 1

# A row of a table, from heading to text or number.
TableRow = dict[str, str | int | float | None]


class OverRepeats(Result):
    """One metric in each repeat of the cross-validation."""

    mean: float
    sd: float
    values: list[float]


class OldAndNew(Result):
    """The scores of the previous detector and of the new one, on data that neither saw."""

    old: AnyScores
    new: AnyScores


class FoldSummary(Result):
    name: str
    nodes: int
    features: int
    scores: Figures


class InputUse(Result):
    """How often the formulas of `fits` detectors name each input, level, statistic and channel."""

    fits: int
    input: dict[str, int]
    level: dict[str, int]
    statistic: dict[str, int]
    channel: dict[str, int]
    fits_with_input: dict[str, int]


class AnalysisTable(Result):
    name: str
    title: str
    note: str
    rows: list[TableRow]


class LeftOut(Result):
    """The scored time that artefact marks took out of the test, and the examples in that time.

    `unit` says what `marks` and `of_marks` count: marks, epochs or trials.
    """

    time_s: float
    of_time_s: float
    marks: int
    of_marks: int
    unit: str

    def __str__(self) -> str:
        return (
            f"Artefact marks left {self.time_s:.0f} s of the {self.of_time_s:.0f} s that were "
            f"scored out of the test, with {self.marks} of the {self.of_marks} {self.unit}. "
            "The score says nothing of that time."
        )


class Provenance(Result):
    """All that it takes to repeat the run. `signals` and `files` hold checksums by recording."""

    command: str
    seed: int
    settings: dict[str, JsonValue]
    versions: dict[str, str]
    signals: dict[str, str]
    files: dict[str, dict[str, str]]

    @property
    def current_settings(self) -> dict[str, JsonValue]:
        """Each setting once. `settings` holds a renamed one under its released name too."""
        return with_current_names(self.settings)


class Report(Result):
    """`scores` is None if nothing was tested, and `meaning` says what was held out.

    `task` is the kind of task, `headline` names its main score, and `facts` holds what the learner
    says of its search. `intervals` are the 95% confidence intervals of the key figures, `chance`
    is the headline that guessing would get, and `problems` are the warnings of the study check.
    `few_examples` counts each class that is too rare, and `channels` are by recording.
    """

    version: int
    recipe: str
    task: str
    labels: list[str]
    scorer: str
    split: str
    meaning: str
    headline: str
    nodes: int
    other_numbers: int | None = None
    scores: AnyScores | None
    intervals: dict[str, list[float]] = Field(default_factory=dict)
    interval_method: str = ""
    chance: float | None = None
    is_above_chance: bool | None = None
    few_examples: dict[str, int] = Field(default_factory=dict)
    left_out: LeftOut | None = None
    problems: list[Problem] = Field(default_factory=list)
    channels: dict[str, list[str]] = Field(default_factory=dict)
    stopped: bool
    notes: list[str]
    formulas: str
    findings: AnyFindings
    by_subject: dict[str, AnyScores] = Field(default_factory=dict)
    by_group: dict[str, dict[str, AnyScores]] = Field(default_factory=dict)
    by_recording: dict[str, AnyScores] = Field(default_factory=dict)
    over_repeats: dict[str, OverRepeats] | None = None
    old_and_new: OldAndNew | None = None
    folds: list[FoldSummary] = Field(default_factory=list)
    input_use: InputUse
    facts: dict[str, JsonValue] = Field(default_factory=dict)
    analyses: list[AnalysisTable] = Field(default_factory=list)
    provenance: Provenance

    def stored(self) -> dict[str, Any]:
        """Return the fields that were given, with those of the findings at the top level."""
        stored: dict[str, Any] = {}
        for name, value in self.model_dump(mode="json", exclude_unset=True).items():
            stored |= value if name == "findings" else {name: value}
        return stored

    @classmethod
    def from_stored(cls, stored: dict[str, Any], evaluator: Evaluator[Any]) -> Self:
        return cls.model_validate(stored | {"findings": stored}, context=evaluator)
