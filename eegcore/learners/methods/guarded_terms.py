"""For few rows: a short linear model, unless inner validation supports evolved terms."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.methods.evolved_terms import EvolvedTerms, fitting_rows, model_of
from eegcore.learners.model import Model
from eegcore.learners.sampling import inner_folds
from eegcore.learners.settings import Generations, Population, RandomState
from eegcore.learners.term_sum import TermSum
from eegcore.runtime.progress import Generation

MEASURE = "accuracy in inner validation"
_INNER_FOLDS = 4
# With fewer rows than this in a class, LDA's assumptions do better than a free fit.
_FEW_ROWS = 50
_MAX_ROWS = 20_000
_RIDGE = 0.5
# The candidates, as the report names them. The first stands unless another is clearly better.
_CANDIDATES = (
    "the linear model, which no other of the allowed size clearly beat",
    "the evolved terms",
    "the linear model on all inputs",
    "the mean of the linear model on all inputs and the evolved terms",
)


@dataclass(frozen=True)
class Validation:
    """How the candidates did on rows that they never saw, as `[candidate, row]`.

    The loss is Brier's, which one wild row cannot dominate.
    """

    losses: Floats
    is_correct: Bools

    @classmethod
    def of(cls, models: list[Model], problem: Problem) -> "Validation":
        is_class = problem.targets[:, None] == np.arange(len(problem.classes))
        losses, is_correct = [], []
        for model in models:
            columns = [problem.input_names.index(name) for name in model.inputs]
            probabilities = model.probabilities(problem.rows[:, columns])
            losses.append(np.square(probabilities - is_class).sum(axis=1))
            is_correct.append(probabilities.argmax(axis=1) == problem.targets)
        return cls(np.array(losses), np.array(is_correct))

    @classmethod
    def joined(cls, folds: list["Validation"]) -> "Validation":
        losses = np.hstack([fold.losses for fold in folds])
        return cls(losses, np.hstack([fold.is_correct for fold in folds]))

    def best(self, is_allowed: Bools) -> int:
        """A rival must save a standard error of the first one's loss, and be right as often."""
        saved = self.losses[0] - self.losses
        row_count = saved.shape[1]
        is_clear = saved.mean(axis=1) > saved.std(axis=1) / np.sqrt(row_count)
        # Among a few dozen rows, one or two more hits are luck.
        lead = 3 if row_count < 4 * _FEW_ROWS else 0
        hits = self.is_correct.sum(axis=1)
        is_supported = is_allowed & is_clear & (hits >= hits[0] + lead)
        return int(np.argmax(np.where(is_supported, saved.mean(axis=1), 0)))


class _SharedProgress:
    """A monitor that shows several searches, one after another, as one."""

    def __init__(self, problem: Problem, generations: int, search_count: int) -> None:
        self.searches_done, self.is_stopped = 0, False
        self._monitor, self._generations = problem.monitor, generations
        self._planned = generations * search_count

    def __call__(self, generation: Generation) -> bool:
        number = self.searches_done * self._generations + generation.number
        if not self._monitor(replace(generation, number=number, planned=self._planned)):
            self.is_stopped = True
        return not self.is_stopped


class GuardedTerms(Learner):
    name: ClassVar[str] = "guarded-terms"

    def __init__(
        self,
        generations: Generations = 14,
        population: Population = 80,
        max_nodes: Annotated[
            int,
            Field(
                ge=5,
                le=10_000,
                description="The largest number of nodes (operators, inputs and constants) in "
                "the detector. The longer model on all inputs is still offered on "
                "the Pareto front.",
            ),
        ] = 120,
        random_state: RandomState = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.max_nodes = max_nodes
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        """Each inner fold repeats the selection and the search, to judge them on unseen rows."""
        folds = inner_folds(problem, _INNER_FOLDS)
        progress = _SharedProgress(problem, self.generations, len(folds) + 1)
        problem = replace(problem, monitor=progress, only_corrections=False)
        has_few_rows = np.bincount(problem.targets).min() < _FEW_ROWS
        classifier = Classifier("lda" if has_few_rows else "logistic")
        models = self._candidates(problem, classifier)
        validations = []
        for rows in folds:
            if progress.is_stopped:
                break
            progress.searches_done += 1
            fold_models = self._candidates(problem.take(_all_but(rows, problem)), classifier)
            validations.append(Validation.of(fold_models, problem.take(rows)))
        if not validations or progress.is_stopped:
            facts = {"chosen": "the linear model; the search was not validated"}
            return Solution(models[0], facts=facts)
        validation = Validation.joined(validations)
        chosen = validation.best(np.array([model.nodes <= self.max_nodes for model in models]))
        return Solution(models[chosen], _front(models, validation), {"chosen": _CANDIDATES[chosen]})

    def _candidates(self, problem: Problem, classifier: Classifier) -> list[Model]:
        """The models that `_CANDIDATES` names."""
        inputs = [Formula((column,)) for column in range(len(problem.columns))]
        full = problem.model(inputs, classifier.fit(problem.rows, problem.targets))
        short = full
        if full.nodes > self.max_nodes:
            short = _by_backward_elimination(inputs, problem, self.max_nodes)
        search = EvolvedTerms(
            generations=self.generations,
            population=self.population,
            max_nodes=self.max_nodes,
            min_gain=0.05,
            shrinkage=0,
            subject_penalty=0,
            operator_penalty=0.3,
        )
        evolved = search.solve(replace(problem, start=short)).model
        return [short, evolved, full, _mean_of([full, evolved], problem)]


def _all_but(rows: Ints, problem: Problem) -> Ints:
    return np.delete(np.arange(len(problem.targets)), rows)


def _by_backward_elimination(inputs: list[Formula], problem: Problem, max_nodes: int) -> Model:
    """Logistic regression, whose least useful weight is dropped until it is short enough."""
    rows, columns = fitting_rows(problem, _MAX_ROWS)
    empty = TermSum.empty(replace(rows, ridge=_RIDGE, subject_penalty=0))
    full = empty.including(inputs, columns, weighted=True).tidied().fitted()
    return model_of(full.pruned(0, max_nodes), problem)


def _mean_of(models: list[Model], problem: Problem) -> Model:
    biases = np.zeros(len(problem.classes))
    weights: dict[Formula, Floats] = {}
    for model in models:
        assert isinstance(model.head, LinearHead)
        biases += np.array(model.head.biases) / len(models)
        by_term = np.array(model.head.weights).T / len(models)
        for formula, class_weights in zip(problem.formulas_of(model), by_term, strict=True):
            weights[formula] = weights.get(formula, 0.0) + class_weights
    head = LinearHead.rounded(biases, np.array(list(weights.values())).T)
    return problem.model(list(weights), head)


def _front(models: list[Model], validation: Validation) -> list[FrontPoint]:
    """Every distinct candidate, shortest first, so that the long ones stay on offer."""
    front: list[FrontPoint] = []
    for model, is_correct in zip(models, validation.is_correct, strict=True):
        if all(point.model != model for point in front):
            front.append(FrontPoint(model, float(is_correct.mean()), MEASURE))
    return sorted(front, key=lambda point: point.model.nodes)
