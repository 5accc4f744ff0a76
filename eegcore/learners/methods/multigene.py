"""Multi-gene genetic programming: genes with least-squares weights."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats
from eegcore.evolution.breeding import crossed, regrown, tournament
from eegcore.evolution.grammar import Grammar, Tree
from eegcore.evolution.randomness import seeded, thread_random
from eegcore.evolution.text import significant
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.heads.least_squares import LeastSquaresHead
from eegcore.learners.model import Model
from eegcore.runtime.progress import Generation

MEASURE = "1 − RMSE on training rows"
_OPERATORS = ("add", "subtract", "multiply", "divide_or_zero", "sin", "cos")
_ENOUGH_RMSE = 0.01
_ELITE_SHARE = 0.15
_CROSSOVER, _WHOLE_GENES = 0.85, 0.2
# Just enough to keep the weights of twin genes finite.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Gene:
    """`values` are centred and of length 1, or 0 for a constant."""

    tree: Tree
    values: Floats
    mean: float
    length: float


@dataclass(frozen=True)
class Individual:
    genes: tuple[Gene, ...]
    weights: Floats
    rmse: float

    @property
    def size(self) -> int:
        return sum(len(gene.tree) for gene in self.genes)


class Nursery:
    def __init__(self, problem: Problem, max_genes: int, max_depth: int) -> None:
        self._problem, self._max_genes, self._max_depth = problem, max_genes, max_depth
        self._grammar = Grammar(_OPERATORS, len(problem.columns), (-10.0, 10.0))
        is_class = problem.targets[:, None] == np.arange(len(problem.classes))
        self._shares = is_class.mean(axis=0)
        self._targets = is_class - self._shares

    def random_individual(self) -> Individual:
        count = thread_random.randint(1, self._max_genes)
        return self._fitted(
            [self._gene(self._grammar.random_tree(1, self._max_depth)) for _ in range(count)]
        )

    def child(self, first: Individual, second: Individual) -> Individual:
        genes, draw = list(first.genes), thread_random.random()
        if draw < _CROSSOVER * _WHOLE_GENES:
            (a, b), (c, d) = (
                sorted(thread_random.sample(range(len(p.genes) + 1), 2)) for p in (first, second)
            )
            genes[a:b] = second.genes[c:d]
            return self._fitted(thread_random.sample(genes, min(len(genes), self._max_genes)))
        position = thread_random.randrange(len(genes))
        own, mate = genes[position].tree, thread_random.choice(second.genes).tree
        tree = crossed(own, mate)[0] if draw < _CROSSOVER else regrown(own, self._grammar)
        if tree.height > self._max_depth:
            return first
        genes[position] = self._gene(tree)
        return self._fitted(genes)

    def _gene(self, tree: Tree) -> Gene:
        values = self._grammar.values(tree, self._problem.columns)
        mean = float(values.mean())
        values -= mean
        length = float(np.sqrt(values @ values))
        length = length if length > 1e-4 * abs(mean) + 1e-30 else np.inf
        return Gene(tree, values / length, mean, length)

    def _fitted(self, genes: list[Gene]) -> Individual:
        values = np.array([gene.values for gene in genes])
        weights = np.linalg.solve(
            values @ values.T + _RIDGE * np.eye(len(genes)), values @ self._targets
        )
        errors = (values.T @ weights - self._targets).ravel()
        return Individual(tuple(genes), weights, float(np.sqrt(errors @ errors / len(errors))))

    def model(self, individual: Individual) -> Model:
        genes = individual.genes
        weights = individual.weights.T / [gene.length for gene in genes]
        biases = self._shares - weights @ [gene.mean for gene in genes]
        if len(biases) == 2:
            weights[0], biases[0] = 0, 0
        head = LeastSquaresHead(
            biases=tuple(significant(bias, 8) for bias in biases),
            weights=tuple(tuple(significant(weight, 8) for weight in row) for row in weights),
        )
        formulas = [self._grammar.formula(gene.tree) for gene in genes]
        return self._problem.model(formulas, head, [f"gene{i + 1}" for i in range(len(genes))])


class Multigene(Learner):
    name: ClassVar[str] = "multigene"

    def __init__(
        self,
        generations: Annotated[int, Field(ge=1, description="The most rounds of the search.")] = 40,
        population: Annotated[int, Field(ge=4, description="Individuals in each round.")] = 500,
        tournament: Annotated[int, Field(ge=1, description="Individuals that vie to breed.")] = 8,
        max_genes: Annotated[int, Field(ge=1, le=30, description="Genes in an individual.")] = 5,
        max_depth: Annotated[int, Field(ge=1, le=10, description="The deepest gene.")] = 5,
        random_state: Any = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.tournament = tournament
        self.max_genes = max_genes
        self.max_depth = max_depth
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        by_size: dict[int, Individual] = {}
        with seeded(problem.seed):
            nursery = Nursery(problem, self.max_genes, self.max_depth)
            population = [nursery.random_individual() for _ in range(self.population)]
            for number in range(1, self.generations + 1):
                population.sort(key=lambda own: (own.rmse, own.size))
                for own in population:
                    by_size[own.size] = min(
                        own, by_size.get(own.size, own), key=lambda one: one.rmse
                    )
                errors, model = [own.rmse for own in population], nursery.model(population[0])
                state = (1 - errors[0], 1 - float(np.mean(errors)), None, model.nodes, str(model))
                goes_on = problem.monitor(Generation(number, self.generations, MEASURE, *state))
                if not goes_on or errors[0] <= _ENOUGH_RMSE or number == self.generations:
                    break
                elite = population[: max(round(_ELITE_SHARE * len(population)), 1)]
                parents = tournament(
                    population,
                    [-e for e in errors],
                    2 * (len(errors) - len(elite)),
                    self.tournament,
                )
                population = elite + list(map(nursery.child, parents[::2], parents[1::2]))
        return Solution(model, _front(by_size, nursery))


def _front(by_size: dict[int, Individual], nursery: Nursery) -> list[FrontPoint]:
    models = [(nursery.model(own), own.rmse) for own in by_size.values()]
    front: list[FrontPoint] = []
    for model, rmse in sorted(models, key=lambda own: (own[0].nodes, own[1])):
        if not front or 1 - rmse > front[-1].score:
            front.append(FrontPoint(model, 1 - rmse, MEASURE))
    return front
