"""Selection and variation, on DEAP's trees."""

from collections.abc import Sequence
from typing import TypeVar

from eegcore.evolution.formula import Constant, Formula
from eegcore.evolution.grammar import Grammar, Tree, TreeNode
from eegcore.evolution.randomness import thread_random
from eegcore.evolution.text import significant

T = TypeVar("T")


def tournament(
    population: Sequence[T],
    fitnesses: Sequence[float] | Sequence[tuple[float, ...]],
    count: int,
    size: int,
) -> list[T]:
    """The winners of `count` tournaments of `size` entrants. Higher fitness wins."""
    # DEAP's selTournament draws its entrants one by one, which took a tenth of a whole search.
    entrants = thread_random.choices(range(len(population)), k=count * size)
    winners = []
    for first in range(0, count * size, size):
        winner = max(entrants[first : first + size], key=fitnesses.__getitem__)
        winners.append(population[winner])
    return winners


def crossing(first: Tree, second: Tree) -> tuple[slice, slice]:
    """The subtrees that one-point crossover swaps. Both are empty where a tree is a lone leaf."""
    if len(first) < 2 or len(second) < 2:
        return slice(0, 0), slice(0, 0)
    # As DEAP's cxOnePoint, which first sorts every node by type; all of ours have one type.
    first_subtree = first.searchSubtree(thread_random.randrange(1, len(first)))
    second_subtree = second.searchSubtree(thread_random.randrange(1, len(second)))
    return first_subtree, second_subtree


def grafted(tree: Tree, place: slice, branch: Sequence[TreeNode]) -> Tree:
    return Tree([*tree[: place.start], *branch, *tree[place.stop :]])


def crossed(first: Tree, second: Tree) -> tuple[Tree, Tree]:
    """One-point subtree crossover. The parents stay as they are."""
    a, b = crossing(first, second)
    return grafted(first, a, second[b]), grafted(second, b, first[a])


def regrown(tree: Tree, grammar: Grammar, max_depth: int = 2) -> Tree:
    """Uniform mutation: a random subtree gives way to a new one."""
    place = tree.searchSubtree(thread_random.randrange(len(tree)))
    return grafted(tree, place, grammar.grown(0, max_depth))


def point_mutated(tree: Tree, grammar: Grammar) -> Tree:
    """One node gives way to another that takes as many arguments."""
    if len(tree) == 1:
        return grammar.grown(0, 0)
    mutant, position = Tree(tree), thread_random.randrange(1, len(tree))
    arity = tree[position].arity
    mutant[position] = grammar.random_operator(arity) if arity else grammar.random_leaf()
    return mutant


def nudged(formula: Formula) -> Formula:
    """Move each constant a little."""

    def moved(constant: Constant) -> Constant:
        step = thread_random.gauss(0, 0.1 + 0.2 * abs(constant.value))
        return Constant(significant(constant.value + step, 2))

    return Formula(tuple(moved(n) if isinstance(n, Constant) else n for n in formula.nodes))
