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
from eegcore.learners.quick_bayes import held_out_scores, mean_auc
from eegcore.learners.sampling import balanced, validation_rows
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
_MAX_ROWS = 4000
_FITNESS_ROWS = 600
_PARTS = 3
_GENERATIONS_A_SAMPLE = 10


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
        problem = balanced(problem, _MAX_ROWS)
        classifier = Classifier(self.classifier, problem.seed)
        classifier = classifier.tuned(problem) if self.tune else classifier
        with seeded(problem.seed):
            tree = self._search(problem, classifier)
        features = marked_features(tree) or [Formula((i,)) for i in range(len(problem.columns))]
        head = classifier.fit(evaluate_all(features, problem.columns).T, problem.targets)
        names = [f"feature{number}" for number in range(1, len(features) + 1)]
        facts = {"evolved tree": formula_text(tree, problem.input_names)}
        return Solution(problem.model(features, head, names), facts=facts)

    def _search(self, problem: Problem, classifier: Classifier) -> Formula:
        """Fitness rows are drawn anew now and then. Each generation's best is judged on all."""
        random = np.random.default_rng(problem.seed)
        judge = Fitness(problem, classifier, random)
        samples: list[Fitness] = []

        def fitness_of(population: Sequence[Individual]) -> list[float]:
            if not samples:
                sample = balanced(problem, _FITNESS_ROWS, random)
                samples.extend([Fitness(sample, classifier, random)] * _GENERATIONS_A_SAMPLE)
            return list(map(samples.pop(), population))

        grammar = Grammar(OPERATOR_NAMES, len(problem.columns))
        breeding = Breeding(
            self.population, self.tournament, self.crossover, self.mutation, self.max_depth
        )
        record, best, text = -1.0, Formula((0,)), ""
        for number, (population, fitnesses) in enumerate(
            marked_search(grammar, breeding, fitness_of), 1
        ):
            leader = population[int(np.argmax(fitnesses))]
            is_judged = number == 1 or number % 3 == 0 or number == self.generations
            if is_judged and (merit := judge(leader)) > record:
                record, best = float(merit), grammar.formula(leader.tree)
                text = formula_text(best, problem.input_names)
            state = (max(fitnesses), float(np.mean(fitnesses)), record, len(best), text)
            goes_on = problem.monitor(Generation(number, self.generations, MEASURE, *state))
            if not goes_on or number == self.generations:
                break
        return best
