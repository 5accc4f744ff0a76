"""Formulas as plain text, with every operator and digit that is computed."""

from collections.abc import Iterable, Sequence

from eegcore.evolution.formula import Constant, Formula, Node
from eegcore.evolution.operators import OPERATORS

_ATOM = 3


def significant(value: float, digits: int = 4) -> float:
    """Round a fitted number before it is stored, so that what is shown is what is computed."""
    return float(f"{value:.{digits}g}")


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("-", "−")


def formula_text(formula: Formula, names: Sequence[str], *, as_factor: bool = False) -> str:
    """Write the formula; `as_factor` brackets it where a weight in front would need that."""

    def write(node: Node, arguments: list[tuple[str, int]]) -> tuple[str, int]:
        if isinstance(node, Constant):
            return number_text(node.value), _ATOM if node.value >= 0 else 1
        if isinstance(node, int):
            return names[node], _ATOM
        operator = OPERATORS[node]
        texts = [text for text, _ in arguments]
        if operator.precedence < _ATOM:
            texts[0] = _bracketed(arguments[0], operator.precedence)
            texts[1] = _bracketed(arguments[1], operator.precedence + 1)
        return operator.template.format(*texts), operator.precedence

    return _bracketed(formula.fold(write), _ATOM if as_factor else 0)


def protections(formulas: Iterable[Formula]) -> list[str]:
    """The definitions of the protected operators that these formulas use."""
    used: set[Node] = set()
    for formula in formulas:
        used.update(formula.nodes)
    return [op.protection for op in OPERATORS.values() if op.name in used and op.protection]


def _bracketed(written: tuple[str, int], needed_precedence: int) -> str:
    text, precedence = written
    return text if precedence >= needed_precedence else f"({text})"
