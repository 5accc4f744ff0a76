"""Multi-gene genetic programming: genes with least-squares weights."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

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
from eegcore.learners.settings import Generations, Population, RandomState, TournamentSize
from eegcore.runtime.progress import Generation

MEASURE = "1 − RMSE on training rows"
_OPERATORS = ("add", "subtract", "multiply", "divide_or_zero", "sin", "cos")
_ENOUGH_RMSE = 0.01
_ELITE_FRACTION = 0.15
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


def _random_run(individual: Individual) -> slice:
    """One or more neighbouring genes."""
    start, stop = sorted(thread_random.sample(range(len(individual.genes) + 1), 2))
    return slice(start, stop)


class Breeder:
    """Makes individuals and their offspring, and fits their weights."""

    def __init__(self, problem: Problem, max_genes: int, max_depth: int) -> None:
        self._problem, self._max_genes, self._max_depth = problem, max_genes, max_depth
        self._grammar = Grammar(_OPERATORS, len(problem.columns), (-10.0, 10.0))
        is_class = problem.targets[:, None] == np.arange(len(problem.classes))
        self._class_frequencies = is_class.mean(axis=0)
        self._targets = is_class - self._class_frequencies

    def random_individual(self) -> Individual:
        count = thread_random.randint(1, self._max_genes)
        return self._fitted(
            [self._gene(self._grammar.random_tree(1, self._max_depth)) for _ in range(count)]
        )

    def child(self, first: Individual, second: Individual) -> Individual:
        genes, draw = list(first.genes), thread_random.random()
        if draw < _CROSSOVER * _WHOLE_GENES:
            replaced, donated = _random_run(first), _random_run(second)
            genes[replaced] = second.genes[donated]
            return self._fitted(thread_random.sample(genes, min(len(genes), self._max_genes)))
        position = thread_random.randrange(len(genes))
        gene, mate = genes[position].tree, thread_random.choice(second.genes).tree
        tree = crossed(gene, mate)[0] if draw < _CROSSOVER else regrown(gene, self._grammar)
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
        biases = self._class_frequencies - weights @ [gene.mean for gene in genes]
        if len(biases) == 2:
            weights[0], biases[0] = 0, 0
        head = LeastSquaresHead(biases=_rounded(biases), weights=tuple(map(_rounded, weights)))
        formulas = [self._grammar.formula(gene.tree) for gene in genes]
        return self._problem.model(formulas, head, [f"gene{i + 1}" for i in range(len(genes))])


def _rounded(values: Floats) -> tuple[float, ...]:
    """Eight digits are kept, since the weights of similar genes nearly cancel."""
    return tuple(significant(value, 8) for value in values)


class Multigene(Learner):
    name: ClassVar[str] = "multigene"

    def __init__(
        self,
        generations: Generations = 40,
        population: Population = 500,
        tournament: TournamentSize = 8,
        max_genes: Annotated[
            int,
            Field(ge=1, le=30, description="The largest number of genes (trees) in an individual."),
        ] = 5,
        max_depth: Annotated[
            int,
            Field(
                ge=1, le=10, description="The greatest depth of a gene, in levels below its root."
            ),
        ] = 5,
        random_state: RandomState = None,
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
            breeder = Breeder(problem, self.max_genes, self.max_depth)
            population = [breeder.random_individual() for _ in range(self.population)]
            for number in range(1, self.generations + 1):
                population.sort(key=lambda individual: (individual.rmse, individual.size))
                for individual in population:
                    rival = by_size.get(individual.size)
                    if rival is None or individual.rmse <= rival.rmse:
                        by_size[individual.size] = individual
                model = breeder.model(population[0])
                generation = Generation(
                    number=number,
                    planned=self.generations,
                    measure=MEASURE,
                    best=1 - population[0].rmse,
                    mean=1 - float(np.mean([individual.rmse for individual in population])),
                    validation=None,
                    nodes=model.nodes,
                    formula=str(model),
                )
                goes_on = problem.monitor(generation)
                if not goes_on or population[0].rmse <= _ENOUGH_RMSE or number == self.generations:
                    break
                population = self._next_generation(population, breeder)
        return Solution(model, _front(by_size, breeder))

    def _next_generation(self, ranked: list[Individual], breeder: Breeder) -> list[Individual]:
        elite = ranked[: max(round(_ELITE_FRACTION * len(ranked)), 1)]
        fitnesses = [-individual.rmse for individual in ranked]
        parents = tournament(ranked, fitnesses, 2 * (len(ranked) - len(elite)), self.tournament)
        return elite + list(map(breeder.child, parents[::2], parents[1::2]))


def _front(by_size: dict[int, Individual], breeder: Breeder) -> list[FrontPoint]:
    """The Pareto front of training error against size."""
    points = [FrontPoint(breeder.model(best), 1 - best.rmse, MEASURE) for best in by_size.values()]
    front: list[FrontPoint] = []
    for point in sorted(points, key=lambda point: (point.model.nodes, -point.score)):
        if not front or point.score > front[-1].score:
            front.append(point)
    return front
