"""The bridge to DEAP: which trees may be grown, and what formula a tree stands for."""

from collections.abc import Sequence
from typing import TypeAlias

from deap import gp

from eegcore.evolution.formula import Constant, Formula, Node
from eegcore.evolution.operators import OPERATORS
from eegcore.evolution.randomness import thread_random
from eegcore.evolution.text import significant

Tree: TypeAlias = gp.PrimitiveTree


def _draw_share() -> float:
    return float(thread_random.random())


# One class serves every grammar, since DEAP keeps each such class for ever. Its value is a
# position from 0 to 1 within the grammar's range of constants.
_RandomConstant = gp.MetaEphemeral("constant", _draw_share)


class _InputLeaf(gp.Terminal):
    arity = 0  # DEAP's own is a property, which is slow in its tightest loops.

    def __init__(self, column: int) -> None:
        super().__init__(column, False, object)


class Grammar:
    """Operators, inputs and constants. Pass `pset` to DEAP's generators and mutations.

    `constant_share` is the chance that a new leaf is a constant. Use within `seeded`.
    """

    def __init__(
        self,
        operators: Sequence[str],
        input_count: int,
        constants: tuple[float, float] | None = None,
        constant_share: float = 0.2,
    ) -> None:
        self.constants = constants
        self.primitives = {
            name: gp.Primitive(name, [object] * OPERATORS[name].arity, object) for name in operators
        }
        self.leaves = [_InputLeaf(column) for column in range(input_count)]
        odds = constant_share / (1 - constant_share)
        constant_slots = max(1, round(input_count * odds)) if constants else 0
        self.pset = gp.PrimitiveSet("formula", 0)
        self.pset.primitives[object] = list(self.primitives.values())
        self.pset.terminals[object] = self.leaves + [_RandomConstant] * constant_slots
        self.pset.prims_count = len(self.primitives)
        self.pset.terms_count = input_count + constant_slots

    def random_tree(self, least_depth: int, most_depth: int) -> Tree:
        """Ramped half-and-half."""
        return Tree(gp.genHalfAndHalf(self.pset, least_depth, most_depth))

    def formula(self, tree: Sequence[gp.Primitive | gp.Terminal]) -> Formula:
        return Formula(tuple(node.name if node.arity else self._leaf(node) for node in tree))

    def tree(self, formula: Formula) -> Tree:
        """The way back, to start a search from a known formula."""
        return Tree(self._tree_node(node) for node in formula.nodes)

    def _leaf(self, node: gp.Terminal) -> Node:
        if isinstance(node, _InputLeaf):
            return int(node.value)
        low, high = self.constants or (0.0, 1.0)
        return Constant(significant(low + node.value * (high - low), 3))

    def _tree_node(self, node: Node) -> gp.Primitive | gp.Terminal:
        if not isinstance(node, Constant):
            return self.primitives[node] if isinstance(node, str) else self.leaves[node]
        low, high = self.constants or (0.0, 1.0)
        constant = _RandomConstant()
        constant.value = (node.value - low) / (high - low)
        return constant
