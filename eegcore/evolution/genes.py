"""Formulas whose leaves are vectors of numeric genes, and DEAP's variation of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any, TypeVar

from deap import gp, tools

from eegcore.evolution.operators import OPERATORS
from eegcore.evolution.randomness import thread_random

T = TypeVar("T")

# A leaf holds one number from 0 to 1 for each gene. Its owner says what the numbers mean.
Leaf = tuple[float, ...]
# A tree in prefix order, of operators' names and leaves.
GeneTree = tuple[str | Leaf, ...]

_OPERATORS = ("min", "max")
_STEP_SIZES = (0.3, 1.0, 1.0, 3.0)
_MAX_GENE = 1 - 1e-9


def _seeded_copy(operator: Any) -> Callable[..., Any]:
    """Return a DEAP operator that draws from the search's generator. DEAP is left as it is."""
    return FunctionType(operator.__code__, {**operator.__globals__, "random": thread_random})


_gaussian_mutation = _seeded_copy(tools.mutGaussian)
_uniform_crossover = _seeded_copy(tools.cxUniform)
_subtree_crossover = _seeded_copy(gp.cxOnePoint)


@dataclass(frozen=True)
class Gene:
    """`step` is the usual size of a mutation. A gene without one is a choice, and is redrawn."""

    name: str
    step: float | None = None


def pick(choices: Sequence[T], gene: float) -> T:
    return choices[int(gene * len(choices))]


def leaves_of(tree: GeneTree) -> list[Leaf]:
    return [node for node in tree if not isinstance(node, str)]


class GeneVariation:
    """Makes and varies trees over leaves of these genes. Use it within `seeded`."""

    def __init__(self, genes: Sequence[Gene]) -> None:
        self.genes = genes

    def random_tree(self) -> GeneTree:
        return (tuple(thread_random.random() for _ in self.genes),)

    def child(self, parent: GeneTree, mate: GeneTree) -> GeneTree:
        draw = thread_random.random()
        if draw < 0.7:
            return self._with_changed_leaf(parent, None)
        if draw < 0.82:
            return self._with_changed_leaf(parent, thread_random.choice(leaves_of(mate)))
        if len(parent) == 1:
            # A leaf is often best joined to a near copy of itself, such as its other side.
            partner = self._with_changed_leaf(parent, None) if draw < 0.92 else mate
            return (thread_random.choice(_OPERATORS), *parent, *partner)
        if draw < 0.88:
            return (thread_random.choice(leaves_of(parent)),)
        if draw < 0.94 or len(mate) == 1:
            return (thread_random.choice(_OPERATORS), *parent[1:])
        crossed = _subtree_crossover(_deap_tree(parent), _deap_tree(mate))[0]
        return tuple(node.name if node.arity else node.value for node in crossed)

    def _with_changed_leaf(self, tree: GeneTree, mate: Leaf | None) -> GeneTree:
        leaf = thread_random.choice(leaves_of(tree))
        changed = (
            _uniform_crossover(list(leaf), list(mate), 0.3)[0] if mate else self._mutated(leaf)
        )
        position = tree.index(leaf)
        return (*tree[:position], tuple(changed), *tree[position + 1 :])

    def _mutated(self, leaf: Leaf) -> list[float]:
        size = thread_random.choice(_STEP_SIZES)
        steps = [size * (gene.step or 0.0) for gene in self.genes]
        values = _gaussian_mutation(list(leaf), 0.0, steps, 0.35)[0]
        for position, gene in enumerate(self.genes):
            if gene.step is None and thread_random.random() < 0.12:
                values[position] = thread_random.random()
        return [min(max(value, 0.0), _MAX_GENE) for value in values]


def _deap_tree(tree: GeneTree) -> gp.PrimitiveTree:
    nodes = []
    for node in tree:
        if isinstance(node, str):
            nodes.append(gp.Primitive(node, [object] * OPERATORS[node].arity, object))
        else:
            nodes.append(gp.Terminal(node, False, object))
    return gp.PrimitiveTree(nodes)
