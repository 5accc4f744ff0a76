"""The types of scores, and of the tables and curves that a report gives beside them."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict


class Result(BaseModel):
    """A value that is stored as JSON. Give a new field a default, so that old files still open."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class Figures(Result):
    """Named figures, which can also be looked up by name, as in `scores[headline]`."""

    model_config = ConfigDict(extra="allow")

    def __getitem__(self, name: str) -> Any:
        return dict(self)[name]

    def get(self, name: str) -> Any:
        """Return the figure of this name, or None if there is none."""
        return dict(self).get(name)

    def as_dict(self) -> dict[str, Any]:
        """Return the figures that were given, as report.json has them."""
        return self.model_dump(mode="json", exclude_unset=True)

    def metrics(self) -> dict[str, float]:
        """Return the real-valued figures, without counts, tables and undefined values."""
        return {name: value for name, value in self if isinstance(value, float)}


class TaskScores(Figures):
    """The pooled scores of a run, a subject or a group. Each task has a subclass."""

    # The figures that a reader sees first. The first of them is the run's headline.
    key_figures: ClassVar[tuple[str, ...]] = ()

    # The 95% confidence interval of the headline.
    interval: list[float] | None = None


class Agreement(Figures):
    """How well two scorers agree with each other, on the task's headline figure."""

    scorers: list[str]
    f1: float | None = None
    kappa: float | None = None


class Confusion(Result):
    """`counts[true class][predicted class]`. `unit` says what is counted, such as epochs."""

    classes: list[str]
    unit: str
    counts: list[list[int]]


class RocCurve(Result):
    false_positive_rate: list[float]
    recall: list[float]


class PrecisionRecallCurve(Result):
    recall: list[float]
    precision: list[float]


class Curves(Result):
    """The curves of one class against the rest."""

    auc: float
    roc: RocCurve
    precision_recall: PrecisionRecallCurve
