"""What every learner provides: a scikit-learn classifier whose result is a `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats, Ints
from eegcore.data.plugins import load_plugin, plugin_names
from eegcore.evolution.evaluator import as_columns
from eegcore.evolution.formula import Formula
from eegcore.learners.model import Head, Model
from eegcore.learners.settings import RandomState
from eegcore.runtime.progress import Monitor, unwatched

_PACKAGE = "eegcore.learners.methods"


@dataclass(frozen=True)
class Problem:
    """Training rows, in order of recording and time.

    `targets` index `classes`. Rows with the same number in `groups` (a subject, or a stretch of
    time where there are too few subjects) must stay on one side of any inner split.
    `start` is an earlier model to begin from. With `only_corrections`, the rows are too few and
    too biased to stand alone, so the result should stay close to it.
    """

    columns: Floats
    targets: Ints
    groups: Ints
    input_names: Sequence[str]
    classes: Sequence[str]
    seed: int
    monitor: Monitor
    start: Model | None = None
    only_corrections: bool = False

    @property
    def rows(self) -> Floats:
        return self.columns.T

    def take(self, rows: Ints) -> "Problem":
        """The same problem on these rows alone, with its groups numbered from 0 again."""
        groups = np.unique(self.groups[rows], return_inverse=True)[1]
        columns = self.columns.take(rows, 1)
        return replace(self, columns=columns, targets=self.targets[rows], groups=groups)

    def formulas_of(self, model: Model) -> list[Formula]:
        """Another model's terms, over these inputs."""
        return [Formula.from_stored(term.formula, self.input_names) for term in model.terms]

    def model(
        self, formulas: Sequence[Formula], head: Head, term_names: Sequence[str] | None = None
    ) -> Model:
        return Model.build(formulas, head, self.classes, self.input_names, self.columns, term_names)


@dataclass(frozen=True)
class FrontPoint:
    """A model of another size, and its score on inner validation, where higher is better."""

    model: Model
    score: float
    measure: str


@dataclass(frozen=True)
class Solution:
    """The chosen model, and the Pareto front of score against size.

    `facts` are details of the search that the report lists by name.
    """

    model: Model
    front: Sequence[FrontPoint] = ()
    facts: Mapping[str, str | int | float] = field(default_factory=dict)


class Learner(ClassifierMixin, BaseEstimator):
    """A subclass lives in `learners/methods/`, in the module of its `name`, and writes `solve`.

    Its constructor's arguments are its settings, each with a default and annotated as in
    `Annotated[int, Field(ge=2, le=100, description="...")]`, plus `random_state`. Every number
    has both bounds, which also refuses infinity and NaN.
    """

    name: ClassVar[str]
    # True of a published search that can fall short even on an easy problem.
    may_score_poorly: ClassVar[bool] = False
    # True of one that can mend an earlier model from rows that lack some of its classes.
    can_correct: ClassVar[bool] = False
    random_state: RandomState

    def solve(self, problem: Problem) -> Solution:
        """Fit a model to the training rows."""
        raise NotImplementedError

    def expected_s(self) -> float | None:
        """For a slow learner, about how long one fit takes on this machine."""
        return None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.may_score_poorly
        return tags

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        input_names: Sequence[str] | None = None,
        monitor: Monitor = unwatched,
        start: Model | None = None,
        only_corrections: bool = False,
    ) -> Self:
        rows, labels = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(labels)
        self.classes_, targets = np.unique(labels, return_inverse=True)
        if start and only_corrections and self.can_correct:
            self.classes_ = np.union1d(labels, start.classes)
            targets = np.searchsorted(self.classes_, labels)
        if len(self.classes_) < 2:
            raise EegcoreError(
                f"The training rows hold only one class, '{self.classes_[0]}'. "
                "Add data with at least one other."
            )
        self.input_names_ = list(input_names or (f"x{i}" for i in range(rows.shape[1])))
        group_labels = np.arange(len(rows)) if groups is None else np.asarray(groups)
        problem = Problem(
            columns=as_columns(rows),
            targets=targets,
            groups=np.unique(group_labels, return_inverse=True)[1],
            input_names=self.input_names_,
            classes=[str(label) for label in self.classes_],
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
            monitor=monitor,
            start=start,
            only_corrections=only_corrections,
        )
        self.solution_ = self.solve(problem)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        model = self.solution_.model
        return model.probabilities(rows[:, [self.input_names_.index(n) for n in model.inputs]])

    def predict(self, X: ArrayLike) -> np.ndarray:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])


def learner_names() -> list[str]:
    return plugin_names(_PACKAGE)


def learner_class(name: str) -> type[Learner]:
    return load_plugin(_PACKAGE, "learner", name, Learner)
