"""A tree for each class, by constructive crossover and mutation (Bhardwaj et al., 2014)."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Bools
from eegcore.evolution.breeding import crossed, point_mutated, tournament
from eegcore.evolution.grammar import Grammar, Tree
from eegcore.evolution.randomness import seeded, thread_random
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads.claims import ClaimsHead
from eegcore.learners.model import Model
from eegcore.runtime.progress import Generation

MEASURE = "share claimed rightly"
_OPERATORS = ("add", "subtract", "multiply", "divide_or_zero")
_DEPTHS = (3, 6)
_MAX_NODES = 2 ** (_DEPTHS[1] + 1) - 1
# A climb looks up only after this many tries, so it takes the best of some gains, not the first.
_BATCH = 16
_COPIED, _CROSSED = 0.2, 0.5


@dataclass(frozen=True)
class Forest:
    """`right[class]` has a bit for each row on which that class's tree claims, or not, rightly."""

    trees: tuple[Tree, ...]
    right: tuple[int, ...]
    fitness: float


class Judge:
    def __init__(self, problem: Problem) -> None:
        self.grammar = Grammar(_OPERATORS, len(problem.columns), (0.0, 10.0))
        self.evaluations = 0
        self._columns = problem.columns
        self._is_class: Bools = problem.targets == np.arange(len(problem.classes))[:, None]

    def random_forest(self) -> Forest:
        trees = tuple(self.grammar.random_tree(*_DEPTHS) for _ in self._is_class)
        return self._forest(trees, tuple(self._right(tree, c) for c, tree in enumerate(trees)))

    def with_tree(self, forest: Forest, position: int, tree: Tree) -> Forest:
        tree = tree if len(tree) <= _MAX_NODES else forest.trees[position]
        trees, right = list(forest.trees), list(forest.right)
        trees[position], right[position] = tree, self._right(tree, position)
        return self._forest(tuple(trees), tuple(right))

    def _right(self, tree: Tree, position: int) -> int:
        claims = self.grammar.values(tree, self._columns) >= 0
        return int.from_bytes(np.packbits(claims == self._is_class[position]).tobytes())

    def _forest(self, trees: tuple[Tree, ...], right: tuple[int, ...]) -> Forest:
        self.evaluations += 1
        every = right[0]
        for own in right[1:]:
            every &= own
        return Forest(trees, right, every.bit_count() / self._columns.shape[1])

    def children(self, first: Forest, second: Forest) -> list[Forest]:
        """One pair of trees swaps subtrees, and each other pair may swap whole."""
        position = self._weak_tree(first)
        trees = crossed(first.trees[position], second.trees[position])
        pairs = [thread_random.sample((first, second), 2) for _ in first.trees]
        mixed = (
            Forest(
                tuple(pair[side].trees[i] for i, pair in enumerate(pairs)),
                tuple(pair[side].right[i] for i, pair in enumerate(pairs)),
                0.0,
            )
            for side in (0, 1)
        )
        return [self.with_tree(f, position, tree) for f, tree in zip(mixed, trees, strict=True)]

    def mutant(self, forest: Forest) -> Forest:
        position = self._weak_tree(forest)
        return self.with_tree(forest, position, point_mutated(forest.trees[position], self.grammar))

    def _weak_tree(self, forest: Forest) -> int:
        """The more rows a tree gets wrong, the likelier it is to be changed."""
        errors = [self._columns.shape[1] - right.bit_count() + 1 for right in forest.right]
        return int(thread_random.choices(range(len(errors)), errors)[0])


def _fittest(forests: list[Forest]) -> list[Forest]:
    return sorted(forests, key=lambda f: (-f.fitness, -sum(right.bit_count() for right in f.right)))


class Multitree(Learner):
    name: ClassVar[str] = "multitree"
    may_score_poorly: ClassVar[bool] = True

    def __init__(
        self,
        generations: Annotated[int, Field(ge=1, description="The most rounds of the search.")] = 40,
        population: Annotated[int, Field(ge=5, description="Individuals in each round.")] = 300,
        operators: Annotated[
            Literal["constructive", "plain"], Field(description="Whether variation climbs.")
        ] = "constructive",
        tries: Annotated[int, Field(ge=1, description="The limit of tries in a climb.")] = 48,
        random_state: Any = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.operators = operators
        self.tries = tries
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        breed = self._constructive if self.operators == "constructive" else self._plain
        with seeded(problem.seed):
            judge = Judge(problem)
            ranked = _fittest([judge.random_forest() for _ in range(self.population)])
            for number in range(1, self.generations + 1):
                ranked = _fittest(breed(ranked, judge))
                best, model = ranked[0].fitness, _model(ranked[0], judge, problem)
                state = (
                    best,
                    float(np.mean([f.fitness for f in ranked])),
                    None,
                    model.nodes,
                    str(model),
                )
                if (
                    not problem.monitor(Generation(number, self.generations, MEASURE, *state))
                    or best == 1
                ):
                    break
        return Solution(
            model, facts={"generations": number, "fitness evaluations": judge.evaluations}
        )

    def _constructive(self, ranked: list[Forest], judge: Judge) -> list[Forest]:
        copied = round(_COPIED * len(ranked))
        parents = thread_random.sample(ranked[copied:], len(ranked) - copied)
        families = [
            (child, parent)
            for pair in zip(parents[::2], parents[1::2], strict=False)
            for child, parent in zip(
                self._climbed_pair(pair, judge), _fittest(list(pair)), strict=True
            )
        ]
        families.sort(key=lambda family: -family[0].fitness)
        kept = round(_CROSSED * len(ranked))
        left = [parent for _, parent in families[kept:]] + parents[len(families) :]
        mutants = [self._climbed(parent, judge) for parent in left]
        return [*ranked[:copied], *(child for child, _ in families[:kept]), *mutants]

    def _climbed_pair(self, pair: tuple[Forest, Forest], judge: Judge) -> list[Forest]:
        """Cross until two children beat both parents; after the last try, the best two stand."""
        best: list[Forest] = []
        for tried in range(1, self.tries + 1):
            best = _fittest(best + judge.children(*pair))[:2]
            if tried % _BATCH == 0 and best[1].fitness > max(parent.fitness for parent in pair):
                break
        return best

    def _climbed(self, parent: Forest, judge: Judge) -> Forest:
        best = parent
        for tried in range(1, self.tries + 1):
            mutant = judge.mutant(best)
            best = mutant if mutant.fitness >= best.fitness else best
            if tried % _BATCH == 0 and best.fitness > parent.fitness:
                break
        return best

    def _plain(self, ranked: list[Forest], judge: Judge) -> list[Forest]:
        copied, pairs = round(_COPIED * len(ranked)), round(_CROSSED * len(ranked) / 2)
        parents = tournament(ranked, [forest.fitness for forest in ranked], len(ranked) - copied, 3)
        children = [
            child for i in range(pairs) for child in judge.children(*parents[2 * i : 2 * i + 2])
        ]
        return [*ranked[:copied], *children, *map(judge.mutant, parents[2 * pairs :])]


def _model(forest: Forest, judge: Judge, problem: Problem) -> Model:
    formulas = [judge.grammar.formula(tree) for tree in forest.trees]
    return problem.model(formulas, ClaimsHead(), [f"claim({name})" for name in problem.classes])
