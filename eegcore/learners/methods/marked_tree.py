"""Feature construction by genetic programming (Miranda, Aranha and Ladeira, 2019)."""

import time
from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats
from eegcore.evolution.evaluator import evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.evolution.grammar import Grammar
from eegcore.evolution.marked import (
    OPERATOR_NAMES,
    Breeding,
    Individual,
    marked_features,
    marked_search,
    marked_values,
)
from eegcore.evolution.randomness import seeded
from eegcore.evolution.text import formula_text
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier, PublishedName
from eegcore.learners.heads.bayes import BayesHead
from eegcore.learners.quick_bayes import held_out_scores, mean_auc
from eegcore.learners.sampling import balanced, capped, validation_rows
from eegcore.learners.settings import (
    CrossoverRate,
    Generations,
    Population,
    RandomState,
    TournamentSize,
)
from eegcore.runtime.progress import Generation

MEASURE = "ROC AUC"
_WORST = 0.0
_MAX_BALANCED_ROWS = 4000
_MAX_CLASS_ROWS = 20_000
_FITNESS_ROWS = 600
_PARTS = 5
_GENERATIONS_A_SAMPLE = 10
_GENERATIONS_A_JUDGING = 3


class Fitness:
    """The AUC on rows that the classifier was not trained on.

    Naive Bayes is quick enough to leave each of a few parts out in turn. Pooling their scores
    also tests that a feature means the same in different subjects.
    """

    def __init__(
        self, problem: Problem, classifier: Classifier, random: np.random.Generator
    ) -> None:
        parts = (random.permutation(problem.groups.max() + 1) % _PARTS)[problem.groups]
        order = np.lexsort((problem.targets, parts))
        self.columns, self.targets = problem.columns.take(order, 1), problem.targets[order]
        self.edges = np.unique(np.searchsorted(parts[order], np.arange(_PARTS + 1)))
        self._is_validation = validation_rows(problem, random)[order]
        self._can_validate = bool(self._is_validation.any())
        self._classifier, self._class_count = classifier, len(problem.classes)
        self._known: dict[bytes, float] = {}

    def __call__(self, individual: Individual) -> float:
        key = individual.codes.tobytes()
        if key not in self._known:
            self._known[key] = self.of_features(marked_values(individual.codes, self.columns))
        return self._known[key]

    def of_features(self, features: Floats) -> float:
        if not len(features) or not self._can_validate:
            return _WORST
        if self._classifier.name != "naive-bayes":
            return self._classifier.held_out_auc(features.T, self.targets, self._is_validation)
        return mean_auc(
            held_out_scores(features, self.targets, self._class_count, self.edges), self.targets
        )


class _ResampledFitness:
    """A generation's fitnesses, on a balanced sample that is drawn anew every few generations."""

    def __init__(
        self, problem: Problem, classifier: Classifier, random: np.random.Generator
    ) -> None:
        self._problem, self._classifier, self._random = problem, classifier, random
        self._generations = 0

    def __call__(self, population: Sequence[Individual]) -> list[float]:
        if self._generations % _GENERATIONS_A_SAMPLE == 0:
            sample = balanced(self._problem, _FITNESS_ROWS, self._random)
            self._fitness = Fitness(sample, self._classifier, self._random)
        self._generations += 1
        return [self._fitness(individual) for individual in population]


class MarkedTree(Learner):
    name: ClassVar[str] = "marked-tree"

    def __init__(
        self,
        classifier: Annotated[
            PublishedName,
            Field(
                description="The classifier that is trained on the constructed features. All "
                "but Naive Bayes make the search slow."
            ),
        ] = "naive-bayes",
        tune: Annotated[
            bool,
            Field(description="Whether the classifier's settings are first tuned on all inputs."),
        ] = False,
        generations: Generations = 300,
        population: Population = 100,
        tournament: TournamentSize = 3,
        crossover: CrossoverRate = 0.85,
        mutation: Annotated[
            float, Field(ge=0, le=1, description="The probability that an offspring is mutated.")
        ] = 0.15,
        max_depth: Annotated[
            int,
            Field(
                ge=1, le=11, description="The greatest depth of the tree, in levels below its root."
            ),
        ] = 10,
        balance: Annotated[
            bool,
            Field(
                description="Whether the larger classes are undersampled once, before the "
                "search, as published. Otherwise Naive Bayes gets new balanced "
                "samples throughout, and is fitted to all rows."
            ),
        ] = False,
        random_state: RandomState = None,
    ) -> None:
        self.classifier = classifier
        self.tune = tune
        self.generations = generations
        self.population = population
        self.tournament = tournament
        self.crossover = crossover
        self.mutation = mutation
        self.max_depth = max_depth
        self.balance = balance
        self.random_state = random_state

    def expected_s(self) -> float | None:
        if self.classifier == "naive-bayes":
            return None
        random = np.random.default_rng(0)
        targets = np.arange(_FITNESS_ROWS) % 2
        terms = random.normal(targets[:, None] * 0.5, size=(_FITNESS_ROWS, 12))
        times_s = []
        for _ in range(2):
            began = time.perf_counter()
            Classifier(self.classifier).held_out_auc(
                terms, targets, np.arange(_FITNESS_ROWS) % 10 < 3
            )
            times_s.append(time.perf_counter() - began)
        return min(times_s) * self.generations * self.population * 0.8

    def solve(self, problem: Problem) -> Solution:
        # The other classifiers are too slow, or too large to store, for all the rows.
        if self.balance or self.classifier != "naive-bayes":
            problem = balanced(problem, _MAX_BALANCED_ROWS)
        else:
            problem = capped(problem, _MAX_CLASS_ROWS)
        classifier = Classifier(self.classifier, problem.seed)
        if self.tune:
            classifier = classifier.tuned(problem)
        with seeded(problem.seed):
            tree = self._search(problem, classifier)
        features = marked_features(tree) or [Formula((i,)) for i in range(len(problem.columns))]
        head = classifier.fit(evaluate_all(features, problem.columns).T, problem.targets)
        if isinstance(head, BayesHead):
            # These are the priors that a balanced sample gives.
            class_count = len(problem.classes)
            head = head.model_copy(update={"priors": (1 / class_count,) * class_count})
        names = [f"feature{number}" for number in range(1, len(features) + 1)]
        facts = {"evolved tree": formula_text(tree, problem.input_names)}
        return Solution(problem.model(features, head, names), facts=facts)

    def _search(self, problem: Problem, classifier: Classifier) -> Formula:
        """The result is the generation's leader that does best on all the rows."""
        random = np.random.default_rng(problem.seed)
        judge = Fitness(problem, classifier, random)
        fitness = _ResampledFitness(problem, classifier, random)
        grammar = Grammar(OPERATOR_NAMES, len(problem.columns))
        breeding = Breeding(
            self.population, self.tournament, self.crossover, self.mutation, self.max_depth
        )
        best, best_auc, text = Formula((0,)), -1.0, ""
        generations = marked_search(grammar, breeding, fitness)
        for number, (population, fitnesses) in enumerate(generations, 1):
            leader = population[int(np.argmax(fitnesses))]
            is_judged = number in (1, self.generations) or number % _GENERATIONS_A_JUDGING == 0
            if is_judged and judge(leader) > best_auc:
                best, best_auc = grammar.formula(leader.tree), judge(leader)
                text = formula_text(best, problem.input_names)
            generation = Generation(
                number=number,
                planned=self.generations,
                measure=MEASURE,
                best=max(fitnesses),
                mean=float(np.mean(fitnesses)),
                validation=best_auc,
                nodes=len(best),
                formula=text,
            )
            if not problem.monitor(generation) or number == self.generations:
                break
        return best
