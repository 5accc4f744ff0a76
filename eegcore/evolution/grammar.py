"""Growing DEAP trees at random, and the formula that a tree stands for."""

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
TreeNode: TypeAlias = gp.Primitive | gp.Terminal


@lru_cache(1 << 14)
def _constant(limits: tuple[float, float] | None, position: float) -> float:
    low, high = limits or (0.0, 1.0)
    return significant(low + position * (high - low), 3)


class _InputLeaf(gp.Terminal):
    """`value` is the input's column."""

    arity = 0  # DEAP has a property here, which is slow in the tightest loops.

    def __init__(self, column: int) -> None:
        super().__init__(column, False, object)


class _ConstantLeaf(gp.Terminal):
    """`value` is a position from 0 to 1 within the grammar's range of constants."""

    arity = 0

    def __init__(self, position: float) -> None:
        super().__init__(position, False, object)


class Grammar:
    """The operators, inputs and range of constants that trees are made of.

    `constant_probability` is the chance that a new leaf is a constant. Use within `seeded`.
    """

    def __init__(
        self,
        operators: Sequence[str],
        input_count: int,
        constants: tuple[float, float] | None = None,
        constant_probability: float = 0.2,
    ) -> None:
        self.constants = constants
        self.primitives = {
            name: gp.Primitive(name, [object] * OPERATORS[name].arity, object) for name in operators
        }
        self.leaves = [_InputLeaf(column) for column in range(input_count)]
        self._operators = list(self.primitives.values())
        # A leaf is drawn from the inputs and from as many slots for a constant as give its odds.
        self._leaf_slots = input_count
        if constants:
            odds = constant_probability / (1 - constant_probability)
            self._leaf_slots += max(1, round(input_count * odds))
        self._codes = {id(node): CODES[name] for name, node in self.primitives.items()}
        self._codes |= {id(leaf): FIRST_INPUT + leaf.value for leaf in self.leaves}

    def random_leaf(self) -> gp.Terminal:
        slot = thread_random.randrange(self._leaf_slots)
        if slot < len(self.leaves):
            return self.leaves[slot]
        return _ConstantLeaf(thread_random.random())

    def random_operator(self, arity: int) -> gp.Primitive:
        return thread_random.choice([node for node in self._operators if node.arity == arity])

    def random_tree(self, min_depth: int, max_depth: int) -> Tree:
        """Ramped half-and-half: Koza's grow method or his full method, at random."""
        return self.grown(min_depth, max_depth, is_full=thread_random.choice((False, True)))

    def grown(self, min_depth: int, max_depth: int, *, is_full: bool = False) -> Tree:
        """A tree of a random depth. Unless it is full, a branch may end from `min_depth` on."""
        tree_depth = thread_random.randint(min_depth, max_depth)
        leaf_probability = self._leaf_slots / (self._leaf_slots + len(self._operators))
        nodes, open_depths = [], [0]
        while open_depths:
            depth = open_depths.pop()
            may_end = not is_full and depth >= min_depth
            if depth == tree_depth or (may_end and thread_random.random() < leaf_probability):
                nodes.append(self.random_leaf())
            else:
                nodes.append(thread_random.choice(self._operators))
                open_depths += [depth + 1] * nodes[-1].arity
        return Tree(nodes)

    def formula(self, tree: Sequence[TreeNode]) -> Formula:
        return Formula(tuple(node.name if node.arity else self._leaf(node) for node in tree))

    def encoded(self, tree: Tree) -> tuple[Ints, Floats]:
        """What `interpret` takes, without making a formula first."""
        # `map` and `compress` keep this loop, the hottest of a search, out of the interpreter.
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

    def _tree_node(self, node: Node) -> TreeNode:
        if isinstance(node, str):
            return self.primitives[node]
        if isinstance(node, int):
            return self.leaves[node]
        low, high = self.constants or (0.0, 1.0)
        # This draw is not used. Without it, a seed would give other formulas than it has so far.
        thread_random.random()
        return _ConstantLeaf((node.value - low) / (high - low))
