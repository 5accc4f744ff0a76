"""The bridge to DEAP: which trees may be grown, and what formula a tree stands for."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, repeat
from typing import TypeAlias

import numpy as np
from deap import gp

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.evaluator import CONSTANT, FIRST_INPUT, interpret
from eegcore.evolution.formula import Constant, Formula, Node
from eegcore.evolution.operators import CODES, OPERATORS
from eegcore.evolution.randomness import thread_random
from eegcore.evolution.text import significant

Tree: TypeAlias = gp.PrimitiveTree


def _draw_share() -> float:
    return float(thread_random.random())


# One class serves every grammar, since DEAP keeps each such class for ever. Its value is a
# position from 0 to 1 within the grammar's range of constants.
_RandomConstant = gp.MetaEphemeral("constant", _draw_share)


@lru_cache(1 << 14)
def _constant(limits: tuple[float, float] | None, position: float) -> float:
    low, high = limits or (0.0, 1.0)
    return significant(low + position * (high - low), 3)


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
        self._codes = {id(node): CODES[name] for name, node in self.primitives.items()}
        self._codes |= {id(leaf): FIRST_INPUT + leaf.value for leaf in self.leaves}
        self.pset = gp.PrimitiveSet("formula", 0)
        self.pset.primitives[object] = list(self.primitives.values())
        self.pset.terminals[object] = self.leaves + [_RandomConstant] * constant_slots
        self.pset.prims_count = len(self.primitives)
        self.pset.terms_count = input_count + constant_slots

    def random_tree(self, min_depth: int, max_depth: int) -> Tree:
        """Ramped half-and-half."""
        return Tree(gp.genHalfAndHalf(self.pset, min_depth, max_depth))

    def formula(self, tree: Sequence[gp.Primitive | gp.Terminal]) -> Formula:
        return Formula(tuple(node.name if node.arity else self._leaf(node) for node in tree))

    def encoded(self, tree: Tree) -> tuple[Ints, Floats]:
        """What `interpret` takes, without making a formula first."""
        codes = list(map(self._codes.get, map(id, tree), repeat(CONSTANT)))
        leaves = compress(tree, map(CONSTANT.__eq__, codes)) if self.constants else ()
        constants = [_constant(self.constants, leaf.value) for leaf in leaves]
        return np.array(codes, dtype=np.int64), np.array(constants, dtype=np.float64)

    def values(self, tree: Tree, columns: Floats) -> Floats:
        out = np.empty(columns.shape[1])
        interpret(*self.encoded(tree), columns, out)
        return out

    def tree(self, formula: Formula) -> Tree:
        """The way back, to start a search from a known formula."""
        return Tree(self._tree_node(node) for node in formula.nodes)

    def _leaf(self, node: gp.Terminal) -> Node:
        if isinstance(node, _InputLeaf):
            return int(node.value)
        return Constant(_constant(self.constants, node.value))

    def _tree_node(self, node: Node) -> gp.Primitive | gp.Terminal:
        if not isinstance(node, Constant):
            return self.primitives[node] if isinstance(node, str) else self.leaves[node]
        low, high = self.constants or (0.0, 1.0)
        constant = _RandomConstant()
        constant.value = (node.value - low) / (high - low)
        return constant
