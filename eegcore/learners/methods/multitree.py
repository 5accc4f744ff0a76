"""A tree for each class, by constructive crossover and mutation (Bhardwaj et al., 2014)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Bools
from eegcore.evolution.breeding import crossed, point_mutated, tournament
from eegcore.evolution.grammar import Grammar, Tree
from eegcore.evolution.randomness import seeded, thread_random
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads.claims import ClaimsHead
from eegcore.learners.model import Model
from eegcore.learners.settings import MAX_POPULATION, Generations, RandomState
from eegcore.runtime.progress import Generation

MEASURE = "training accuracy, with unambiguous claims only"
_OPERATORS = ("add", "subtract", "multiply", "divide_or_zero")
_DEPTHS = (3, 6)
_MAX_NODES = 2 ** (_DEPTHS[1] + 1) - 1
# A climb looks up only after this many tries, so it takes the best of several gains, not the first.
_BATCH = 16
_COPIED, _CROSSED = 0.2, 0.5


@dataclass(frozen=True)
class Forest:
    """`correct[class]` has a bit set for each row on which that class's tree is right."""

    trees: tuple[Tree, ...]
    correct: tuple[int, ...]
    fitness: float


class Breeder:
    """Makes and varies forests, and counts the evaluations of their fitness."""

    def __init__(self, problem: Problem) -> None:
        self.grammar = Grammar(_OPERATORS, len(problem.columns), (0.0, 10.0))
        self.evaluations = 0
        self._columns = problem.columns
        self._is_class: Bools = problem.targets == np.arange(len(problem.classes))[:, None]

    def random_forest(self) -> Forest:
        trees = tuple(self.grammar.random_tree(*_DEPTHS) for _ in self._is_class)
        return self._forest(trees, tuple(self._correct(tree, c) for c, tree in enumerate(trees)))

    def with_tree(self, forest: Forest, position: int, tree: Tree) -> Forest:
        tree = tree if len(tree) <= _MAX_NODES else forest.trees[position]
        trees, correct = list(forest.trees), list(forest.correct)
        trees[position], correct[position] = tree, self._correct(tree, position)
        return self._forest(tuple(trees), tuple(correct))

    def _correct(self, tree: Tree, position: int) -> int:
        claims = self.grammar.values(tree, self._columns) >= 0
        return int.from_bytes(np.packbits(claims == self._is_class[position]).tobytes())

    def _forest(self, trees: tuple[Tree, ...], correct: tuple[int, ...]) -> Forest:
        self.evaluations += 1
        every = correct[0]
        for tree_correct in correct[1:]:
            every &= tree_correct
        return Forest(trees, correct, every.bit_count() / self._columns.shape[1])

    def children(self, first: Forest, second: Forest) -> list[Forest]:
        """One pair of trees swaps subtrees, and each other pair may swap whole."""
        position = self._weak_tree(first)
        trees = crossed(first.trees[position], second.trees[position])
        pairs = [thread_random.sample((first, second), 2) for _ in first.trees]
        children = []
        for side, tree in enumerate(trees):
            donors = [pair[side] for pair in pairs]
            mixed = Forest(
                trees=tuple(donor.trees[i] for i, donor in enumerate(donors)),
                correct=tuple(donor.correct[i] for i, donor in enumerate(donors)),
                fitness=0.0,
            )
            children.append(self.with_tree(mixed, position, tree))
        return children

    def mutant(self, forest: Forest) -> Forest:
        position = self._weak_tree(forest)
        return self.with_tree(forest, position, point_mutated(forest.trees[position], self.grammar))

    def _weak_tree(self, forest: Forest) -> int:
        """The more rows a tree gets wrong, the likelier it is to be changed."""
        errors = [self._columns.shape[1] - correct.bit_count() + 1 for correct in forest.correct]
        return int(thread_random.choices(range(len(errors)), errors)[0])


def _fittest(forests: list[Forest]) -> list[Forest]:
    return sorted(
        forests, key=lambda f: (-f.fitness, -sum(correct.bit_count() for correct in f.correct))
    )


class Multitree(Learner):
    name: ClassVar[str] = "multitree"
    may_score_poorly: ClassVar[bool] = True

    def __init__(
        self,
        generations: Generations = 40,
        population: Annotated[
            int,
            Field(
                ge=5, le=MAX_POPULATION, description="The number of individuals in each generation."
            ),
        ] = 300,
        operators: Annotated[
            Literal["constructive", "plain"],
            Field(
                description="Constructive crossover and mutation are repeated until the "
                "offspring beat their parents. Plain ones are applied once."
            ),
        ] = "constructive",
        tries: Annotated[
            int,
            Field(
                ge=1,
                le=10_000,
                description="The largest number of times that a constructive operator is repeated.",
            ),
        ] = 48,
        random_state: RandomState = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.operators = operators
        self.tries = tries
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        breed = self._constructive if self.operators == "constructive" else self._plain
        with seeded(problem.seed):
            breeder = Breeder(problem)
            ranked = _fittest([breeder.random_forest() for _ in range(self.population)])
            for number in range(1, self.generations + 1):
                ranked = _fittest(breed(ranked, breeder))
                model = _model(ranked[0], breeder, problem)
                generation = Generation(
                    number=number,
                    planned=self.generations,
                    measure=MEASURE,
                    best=ranked[0].fitness,
                    mean=float(np.mean([forest.fitness for forest in ranked])),
                    validation=None,
                    nodes=model.nodes,
                    formula=str(model),
                )
                if not problem.monitor(generation) or generation.best == 1:
                    break
        return Solution(
            model, facts={"generations": number, "fitness evaluations": breeder.evaluations}
        )

    def _constructive(self, ranked: list[Forest], breeder: Breeder) -> list[Forest]:
        copied = round(_COPIED * len(ranked))
        parents = thread_random.sample(ranked[copied:], len(ranked) - copied)
        families: list[tuple[Forest, Forest]] = []
        for pair in zip(parents[::2], parents[1::2], strict=False):
            families += zip(self._climbed_pair(pair, breeder), _fittest(list(pair)), strict=True)
        families.sort(key=lambda family: -family[0].fitness)
        kept = round(_CROSSED * len(ranked))
        left = [parent for _, parent in families[kept:]] + parents[len(families) :]
        mutants = [self._climbed(parent, breeder) for parent in left]
        return [*ranked[:copied], *(child for child, _ in families[:kept]), *mutants]

    def _climbed_pair(self, pair: tuple[Forest, Forest], breeder: Breeder) -> list[Forest]:
        """Cross until two children beat both parents; after the last try, the best two stand."""
        best: list[Forest] = []
        for tried in range(1, self.tries + 1):
            best = _fittest(best + breeder.children(*pair))[:2]
            if tried % _BATCH == 0 and best[1].fitness > max(parent.fitness for parent in pair):
                break
        return best

    def _climbed(self, parent: Forest, breeder: Breeder) -> Forest:
        best = parent
        for tried in range(1, self.tries + 1):
            mutant = breeder.mutant(best)
            best = mutant if mutant.fitness >= best.fitness else best
            if tried % _BATCH == 0 and best.fitness > parent.fitness:
                break
        return best

    def _plain(self, ranked: list[Forest], breeder: Breeder) -> list[Forest]:
        copied, pairs = round(_COPIED * len(ranked)), round(_CROSSED * len(ranked) / 2)
        parents = tournament(ranked, [forest.fitness for forest in ranked], len(ranked) - copied, 3)
        children = []
        for first in range(0, 2 * pairs, 2):
            children += breeder.children(parents[first], parents[first + 1])
        return [*ranked[:copied], *children, *map(breeder.mutant, parents[2 * pairs :])]


def _model(forest: Forest, breeder: Breeder, problem: Problem) -> Model:
    formulas = [breeder.grammar.formula(tree) for tree in forest.trees]
    return problem.model(formulas, ClaimsHead(), [f"claim({name})" for name in problem.classes])
