"""Formulas as LaTeX. Nothing is simplified, and protected operators keep their own signs."""

from collections.abc import Sequence

from eegcore.evolution.formula import Constant, Formula, Node
from eegcore.evolution.operators import OPERATORS

_ATOM = 3
_TEMPLATES = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": r"{} \times {}",
    "divide": r"\left(\dfrac{{{}}}{{{}}}\right)_{{\!1}}",
    "divide_or_zero": r"\left(\dfrac{{{}}}{{{}}}\right)_{{\!0}}",
    "min": r"\min\left({},\ {}\right)",
    "max": r"\max\left({},\ {}\right)",
    "log": r"\ln_1\left|{}\right|",
    "sqrt": r"\sqrt{{\left|{}\right|}}",
    "abs": r"\left|{}\right|",
    "square": r"\left({}\right)^2",
    "tanh": r"\tanh\left({}\right)",
    "sin": r"\sin\left({}\right)",
    "cos": r"\cos\left({}\right)",
    "mark": r"F\left({}\right)",
}
_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "-": "{-}",
}
FRACTION_NOTE = "A fraction marked 1 or 0 takes that value where its denominator is 0."


def name_latex(name: str) -> str:
    """Any name, as the text that it is."""
    return r"\textsf{" + "".join(_ESCAPES.get(c, c) for c in " ".join(name.split())) + "}"


def number_latex(value: float) -> str:
    digits, _, power = repr(float(value)).removesuffix(".0").partition("e")
    return rf"{digits}{{\cdot}}10^{{{int(power)}}}" if power else digits


def formula_latex(formula: Formula, names: Sequence[str]) -> str:
    def write(node: Node, arguments: list[tuple[str, int]]) -> tuple[str, int]:
        if isinstance(node, Constant):
            return number_latex(node.value), _ATOM if node.value >= 0 else 1
        if isinstance(node, int):
            return name_latex(names[node]), _ATOM
        precedence = _ATOM if node.startswith("divide") else OPERATORS[node].precedence
        texts = []
        for side, (text, argument_precedence) in enumerate(arguments):
            # The right argument also needs brackets at equal precedence, as in a − (b − c).
            if precedence < _ATOM and argument_precedence < precedence + side:
                text = rf"\left({text}\right)"
            texts.append(text)
        return _TEMPLATES[node].format(*texts), precedence

    return formula.fold(write)[0]
