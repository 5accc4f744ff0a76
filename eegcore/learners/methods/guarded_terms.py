"""For few rows: the linear model on all inputs, unless inner validation favours evolved terms."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.evolution.progress import Generation
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.methods.evolved_terms import EvolvedTerms
from eegcore.learners.model import Model

MEASURE = "accuracy in inner validation"
_INNER_FOLDS = 4


class GuardedTerms(Learner):
    name: ClassVar[str] = "guarded-terms"

    def __init__(
        self,
        generations: Annotated[int, Field(ge=1, description="Rounds of each search.")] = 16,
        population: Annotated[int, Field(ge=4, description="Formulas in each round.")] = 100,
        most_nodes: Annotated[int, Field(ge=5, description="The largest evolved detector.")] = 160,
        linear: Annotated[str, Field(description="Temp")] = "lda",
        random_state: Any = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.most_nodes = most_nodes
        self.linear = linear
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        """The search is judged on rows that it never saw, so each inner fold has one of its own."""
        folds = _inner_folds(problem)
        planned, is_stopped = self.generations * (len(folds) + 1), False

        def both(own: Problem, before: int) -> list[Model]:
            def monitor(generation: Generation) -> bool:
                nonlocal is_stopped
                number = before * self.generations + generation.number
                is_stopped = not problem.monitor(
                    replace(generation, number=number, planned=planned)
                )
                return not is_stopped

            linear = self._linear(own)
            search = EvolvedTerms(
                self.generations, self.population, self.most_nodes, shrinkage=0.0, caution=1.0
            )
            return [
                linear,
                search.solve(
                    replace(own, start=linear, monitor=monitor, only_corrections=False)
                ).model,
            ]

        models = both(problem, 0)
        checks = [
            _losses_and_hits(
                both(_rows(problem, np.setdiff1d(np.arange(len(problem.targets)), held)), i),
                _rows(problem, held),
            )
            for i, held in enumerate(folds, 1)
            if not is_stopped
        ]
        if not checks or is_stopped:
            return Solution(
                models[0], facts={"chosen": "the linear model; the search was not validated"}
            )
        losses, hits = np.concatenate(checks, axis=2)
        saved = losses[0] - losses[1]
        is_better = (
            saved.mean() > saved.std() / np.sqrt(len(saved)) and hits[1].sum() > hits[0].sum() + 1
        )
        front = [
            FrontPoint(m, float(own.mean()), MEASURE) for m, own in zip(models, hits, strict=True)
        ]
        chosen = (
            "the evolved terms"
            if is_better
            else "the linear model, which the search did not clearly beat"
        )
        return Solution(
            models[int(is_better)], sorted(front, key=lambda p: p.model.nodes), {"chosen": chosen}
        )

    def _linear(self, problem: Problem) -> Model:
        head = Classifier(self.linear).fit(problem.rows, problem.targets)
        assert isinstance(head, LinearHead)
        return problem.model([Formula((i,)) for i in range(len(problem.columns))], head)


def _inner_folds(problem: Problem) -> list[Ints]:
    """Whole groups where that leaves every class to train on; none if a class is too rare."""
    random = np.random.default_rng(problem.seed)
    count = problem.groups.max() + 1
    first_class = problem.targets[np.unique(problem.groups, return_index=True)[1]]
    order = np.lexsort((random.random(count), first_class))
    owners = (np.argsort(order) % _INNER_FOLDS)[problem.groups]
    folds = [np.flatnonzero(owners == fold) for fold in range(_INNER_FOLDS)]
    return [
        f
        for f in folds
        if len(f) and len(set(np.delete(problem.targets, f))) == len(problem.classes)
    ]


def _rows(problem: Problem, rows: Ints) -> Problem:
    return replace(
        problem,
        columns=problem.columns.take(rows, 1),
        targets=problem.targets[rows],
        groups=problem.groups[rows],
    )


def _losses_and_hits(models: list[Model], held: Problem) -> Floats:
    """`[loss or hit, model, row]`. The loss is Brier's, which one wild row cannot dominate."""
    is_class = held.targets[:, None] == np.arange(len(held.classes))
    found = np.array(
        [
            m.probabilities(held.rows[:, [held.input_names.index(n) for n in m.inputs]])
            for m in models
        ]
    )
    return np.array([np.square(found - is_class).sum(axis=2), found.argmax(axis=2) == held.targets])
