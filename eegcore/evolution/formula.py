"""Formulas as immutable values, and their stored form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from eegcore.evolution.operators import OPERATORS

T = TypeVar("T")

MAX_NODES = 5000
_INPUT_PREFIX = "$"


@dataclass(frozen=True, slots=True)
class Constant:
    """Wrapped, since 1.0 and the input number 1 would be equal as keys."""

    value: float


# An operator's name, an input's column number, or a constant.
Node = str | int | Constant
# The same in a file: an operator's name, "$" and an input's name, or a number.
StoredNode = str | float


def arity(node: Node) -> int:
    return OPERATORS[node].arity if isinstance(node, str) else 0


@dataclass(frozen=True, slots=True)
class Formula:
    """A tree in prefix order: each operator comes before its arguments."""

    nodes: tuple[Node, ...]

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The column of each input node, with repeats."""
        return tuple(node for node in self.nodes if isinstance(node, int))

    def subtree(self, start: int) -> "Formula":
        end, open_places = start, 1
        while open_places:
            open_places += arity(self.nodes[end]) - 1
            end += 1
        return Formula(self.nodes[start:end])

    def fold(self, combine: Callable[[Node, list[T]], T]) -> T:
        """Build a value from the leaves up; `combine` gets a node and its arguments' values."""
        stack: list[T] = []
        for node in reversed(self.nodes):
            stack.append(combine(node, [stack.pop() for _ in range(arity(node))]))
        return stack[0]

    def stored(self, names: Sequence[str]) -> tuple[StoredNode, ...]:
        return tuple(_stored(node, names) for node in self.nodes)

    @classmethod
    def from_stored(cls, stored: Sequence[StoredNode], names: Sequence[str]) -> "Formula":
        """Read a stored formula over the columns `names`. Raises ValueError if it is not a tree."""
        formula = cls(tuple(_loaded(node, names) for node in stored))
        open_places = 1
        for node in formula.nodes:
            if open_places == 0:
                raise ValueError("a formula has nodes after its end")
            open_places += arity(node) - 1
        if open_places or len(formula) > MAX_NODES:
            raise ValueError(f"a formula is incomplete or has over {MAX_NODES} nodes")
        return formula


def stored_inputs(stored: Sequence[StoredNode]) -> list[str]:
    """The name of each input node of a stored formula, with repeats."""
    texts = (node for node in stored if isinstance(node, str))
    return [text[1:] for text in texts if text.startswith(_INPUT_PREFIX)]


def _stored(node: Node, names: Sequence[str]) -> StoredNode:
    if isinstance(node, Constant):
        return node.value
    return node if isinstance(node, str) else _INPUT_PREFIX + names[node]


def _loaded(node: StoredNode, names: Sequence[str]) -> Node:
    if not isinstance(node, str):
        if not math.isfinite(node):
            raise ValueError(f"a formula holds the constant {node}")
        return Constant(float(node))
    if node.startswith(_INPUT_PREFIX):
        return names.index(node[1:])
    if node not in OPERATORS:
        raise ValueError(f"a formula uses the unknown operator '{node[:40]}'")
    return node
