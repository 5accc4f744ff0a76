"""For few rows: the linear model on all inputs, unless inner validation supports evolved terms."""

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.methods.evolved_terms import EvolvedTerms
from eegcore.learners.model import Model
from eegcore.learners.settings import Generations, Population, RandomState
from eegcore.runtime.progress import Generation

MEASURE = "accuracy in inner validation"
_INNER_FOLDS = 4
# With fewer rows than this in a class, LDA's assumptions do better than a free fit.
_FEW_ROWS = 50
_CHOICES = (
    "the linear model, which the search did not clearly beat",
    "the evolved terms",
    "the mean of the linear model and the evolved terms",
)


class GuardedTerms(Learner):
    name: ClassVar[str] = "guarded-terms"

    def __init__(
        self,
        generations: Generations = 14,
        population: Population = 80,
        max_nodes: Annotated[
            int,
            Field(ge=5, le=10_000, description="The largest number of nodes in the evolved terms."),
        ] = 160,
        random_state: RandomState = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.max_nodes = max_nodes
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        """The search is judged on rows that it never saw, so each inner fold has one of its own."""
        folds, stops = _inner_folds(problem), [False]
        plain = Classifier("lda" if np.bincount(problem.targets).min() < _FEW_ROWS else "logistic")

        def candidates(own: Problem, searches_before: int) -> list[Model]:
            def monitor(generation: Generation) -> bool:
                number = searches_before * self.generations + generation.number
                planned = self.generations * (len(folds) + 1)
                stops.append(
                    not problem.monitor(replace(generation, number=number, planned=planned))
                )
                return not stops[-1]

            return self._candidates(replace(own, monitor=monitor, only_corrections=False), plain)

        models, every = candidates(problem, 0), np.arange(len(problem.targets))
        checks = [
            _losses_and_hits(
                candidates(_rows(problem, np.delete(every, held)), i), _rows(problem, held)
            )
            for i, held in enumerate(folds, 1)
            if not stops[-1]
        ]
        if not checks or stops[-1]:
            return Solution(
                models[0], facts={"chosen": "the linear model; the search was not validated"}
            )
        losses, hits = np.concatenate(checks, axis=2)
        front = [FrontPoint(m, float(h.mean()), MEASURE) for m, h in zip(models, hits, strict=True)]
        chosen = _best_supported(losses, hits)
        return Solution(
            models[chosen], sorted(front, key=lambda p: p.model.nodes), {"chosen": _CHOICES[chosen]}
        )

    def _candidates(self, problem: Problem, plain: Classifier) -> list[Model]:
        inputs = [Formula((i,)) for i in range(len(problem.columns))]
        linear = problem.model(inputs, plain.fit(problem.rows, problem.targets))
        sizes = self.generations, self.population, self.max_nodes
        search = EvolvedTerms(
            *sizes, min_gain=0.05, shrinkage=0, subject_penalty=0, operator_penalty=0.3
        )
        evolved = search.solve(replace(problem, start=linear)).model
        return [linear, evolved, _mean_of([linear, evolved], problem)]


def _mean_of(models: list[Model], problem: Problem) -> Model:
    biases = np.zeros(len(problem.classes))
    weights: dict[Formula, Floats] = {}
    for model in models:
        assert isinstance(model.head, LinearHead)
        biases += np.array(model.head.biases) / len(models)
        for formula, own in zip(
            problem.formulas_of(model), np.array(model.head.weights).T, strict=True
        ):
            weights[formula] = weights.get(formula, 0.0) + own / len(models)
    return problem.model(
        list(weights), LinearHead.rounded(biases, np.array(list(weights.values())).T)
    )


def _best_supported(losses: Floats, hits: Floats) -> int:
    """A rival must save a standard error of loss, and get more rows right than the linear model."""
    saved = losses[0] - losses
    is_clear = saved.mean(axis=1) > saved.std(axis=1) / np.sqrt(saved.shape[1])
    # Among a few dozen rows, one or two more hits are luck.
    lead = 3 if hits.shape[1] < 4 * _FEW_ROWS else 0
    is_supported = is_clear & (hits.sum(axis=1) >= hits[0].sum() + lead)
    return int(np.argmax(np.where(is_supported, saved.mean(axis=1), 0)))


def _inner_folds(problem: Problem) -> list[Ints]:
    """Whole groups, dealt out by class. A fold that would take all of a class is left out."""
    random = np.random.default_rng(problem.seed)
    first_class = problem.targets[np.unique(problem.groups, return_index=True)[1]]
    order = np.lexsort((random.random(len(first_class)), first_class))
    owners = (np.argsort(order) % _INNER_FOLDS)[problem.groups]
    folds = [np.flatnonzero(owners == fold) for fold in range(_INNER_FOLDS)]
    count = len(problem.classes)
    return [f for f in folds if len(f) and len(set(np.delete(problem.targets, f))) == count]


def _rows(problem: Problem, rows: Ints) -> Problem:
    columns = problem.columns.take(rows, 1)
    return replace(
        problem, columns=columns, targets=problem.targets[rows], groups=problem.groups[rows]
    )


def _losses_and_hits(models: list[Model], held: Problem) -> Floats:
    """`[loss or hit, model, row]`. The loss is Brier's, which one wild row cannot dominate."""
    is_class = held.targets[:, None] == np.arange(len(held.classes))
    columns = ([held.input_names.index(name) for name in model.inputs] for model in models)
    found = np.array(
        [m.probabilities(held.rows[:, own]) for m, own in zip(models, columns, strict=True)]
    )
    return np.array([np.square(found - is_class).sum(axis=2), found.argmax(axis=2) == held.targets])
