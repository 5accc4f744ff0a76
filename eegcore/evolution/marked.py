"""One tree whose `F` markers each make a feature, and the published search over such trees."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numba
import numpy as np

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.breeding import crossing, grafted, regrown, tournament
from eegcore.evolution.evaluator import FIRST_INPUT, interpret
from eegcore.evolution.formula import Formula
from eegcore.evolution.grammar import Grammar, Tree
from eegcore.evolution.operators import CODES, OPERATORS
from eegcore.evolution.randomness import thread_random

OPERATOR_NAMES = ("add", "subtract", "multiply", "divide", "log", "sqrt", "mark")
_MARK = CODES["mark"]
_ARITIES = np.array([operator.arity for operator in OPERATORS.values()])


def marked_features(formula: Formula) -> list[Formula]:
    """The subtree under each marker, once each. Markers within it are dropped."""
    features = []
    for start, node in enumerate(formula.nodes):
        if node == "mark":
            nodes = formula.subtree(start).nodes
            features.append(Formula(tuple(inner for inner in nodes if inner != "mark")))
    return list(dict.fromkeys(features))


@numba.njit(cache=True, nogil=True)
def marked_values(codes: Ints, columns: Floats) -> Floats:
    """`values[feature, row]` for the features of `marked_features`, from a tree's codes."""
    plain = codes[codes != _MARK]
    found: list[Ints] = []
    start = 0
    for code in codes:
        if code != _MARK:
            start += 1
            continue
        end, open_places = start, 1
        while open_places:
            open_places += _ARITIES[plain[end]] - 1 if plain[end] < FIRST_INPUT else -1
            end += 1
        is_new = True
        for other in found:
            is_new = is_new and not np.array_equal(other, plain[start:end])
        if is_new:
            found.append(plain[start:end])
    values = np.empty((len(found), columns.shape[1]))
    for position, feature in enumerate(found):
        interpret(feature, np.empty(0), columns, values[position])
    return values


@numba.njit(cache=True, nogil=True)
def _depth(codes: Ints) -> int:
    waiting, deepest = [0], 0
    for code in codes:
        depth = waiting.pop()
        deepest = max(deepest, depth)
        for _ in range(_ARITIES[code] if code < FIRST_INPUT else 0):
            waiting.append(depth + 1)
    return deepest


@dataclass(frozen=True)
class Individual:
    tree: Tree
    codes: Ints

    def with_branch(self, place: slice, donor: "Individual", branch: slice) -> "Individual":
        # Splicing the codes too is far quicker than encoding the new tree.
        pieces = (self.codes[: place.start], donor.codes[branch], self.codes[place.stop :])
        return Individual(grafted(self.tree, place, donor.tree[branch]), np.concatenate(pieces))


@dataclass(frozen=True)
class Breeding:
    population: int
    tournament: int
    crossover: float
    mutation: float
    max_depth: int


def marked_search(
    grammar: Grammar, breeding: Breeding, fitness_of: Callable[[Sequence[Individual]], list[float]]
) -> Iterator[tuple[list[Individual], list[float]]]:
    """Generation after generation, with its fitnesses. Use within `seeded`."""

    def individual(tree: Tree) -> Individual:
        return Individual(tree, grammar.encoded(tree)[0])

    def within_depth(child: Individual, parent: Individual) -> Individual:
        return child if _depth(child.codes) <= breeding.max_depth else parent

    deepest = min(5, breeding.max_depth)
    population = [individual(grammar.random_tree(1, deepest)) for _ in range(breeding.population)]
    while True:
        fitnesses = fitness_of(population)
        yield population, fitnesses
        # Of two equally fit trees, the shorter wins.
        shortness = [-len(member.codes) for member in population]
        ranks = list(zip(fitnesses, shortness, strict=True))
        population = tournament(population, ranks, len(population), breeding.tournament)
        for i in range(1, len(population), 2):
            if thread_random.random() < breeding.crossover:
                first, second = population[i - 1 : i + 1]
                a, b = crossing(first.tree, second.tree)
                population[i - 1] = within_depth(first.with_branch(a, second, b), first)
                population[i] = within_depth(second.with_branch(b, first, a), second)
        for i, parent in enumerate(population):
            if thread_random.random() < breeding.mutation:
                mutant = individual(regrown(parent.tree, grammar))
                population[i] = within_depth(mutant, parent)
