"""A detector's formulas as LaTeX: single equations for a page, and a whole document."""

from importlib import metadata

from eegcore.detection.card.naming import shown_model
from eegcore.detection.detector import Detector
from eegcore.detection.task import task_of
from eegcore.evolution.latex import FRACTION_NOTE, formula_latex, name_latex, number_latex
from eegcore.evolution.text import protections
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Model, Term

_CHARACTERS_A_LINE = 75
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,graphicx}
% A formula that is wider than the page is scaled down to fit.
\newcommand{\fitted}[1]{\sbox0{$\displaystyle #1$}%
  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\begin{document}"""
_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "-": "{-}",
}
# The signs of our own sentences that pdfLaTeX does not know.
_SIGNS = {"−": "-", "≤": r"\le", "≥": r"\ge", "Σ": r"\Sigma", "κ": r"\kappa", "χ": r"\chi"}
_SIGNS |= {"₀": "_0", "₁": "_1", "√": r"\surd"}


def term_latex(term: Term) -> str:
    return f"{name_latex(term.name)} = {formula_latex(term.tree, term.inputs)}"


def defined_terms(model: Model) -> list[Term]:
    """Return the terms that are more than an input under its own name."""
    return [term for term in model.terms if not term.is_input or term.name != term.inputs[0]]


def sums_latex(model: Model) -> list[str]:
    """Return each class's weighted sum, where the model has them."""
    head = model.head
    if not isinstance(head, LinearHead):
        return []
    word = "score" if head.kind == LinearHead.name else "output"
    sums = []
    for label, bias, weights in zip(model.classes, head.biases, head.weights, strict=True):
        if len(model.classes) == 2 and not bias and not any(weights):
            continue
        latex, length = rf"{name_latex(f'{word}({label})')} ={{}}& {number_latex(bias)}", 8
        for weight, term in zip(weights, model.terms, strict=True):
            if not weight:
                continue
            length += len(term.name) + 10
            if length > _CHARACTERS_A_LINE:
                latex, length = latex + r" \\ &", len(term.name) + 10
            sign = "+" if weight > 0 else "-"
            latex += rf" {sign} {number_latex(abs(weight))} \times {name_latex(term.name)}"
        sums.append(rf"\begin{{aligned}}{latex}\end{{aligned}}")
    return sums


def operator_notes(model: Model) -> list[str]:
    """Define the protected operators as they are typeset."""
    notes = protections(term.tree for term in model.terms)
    return list(dict.fromkeys(FRACTION_NOTE if "÷" in note else note for note in notes))


def latex_document(detector: Detector) -> str:
    """Return a document with the formulas, the decision and the meaning of each input."""
    model, card = shown_model(detector.model), detector.card
    sums = sums_latex(model)
    rule = model.head.describe(model.terms, model.classes)[len(sums) :]
    decision = task_of(detector).predictor.describe(detector)
    parts = [rf"\section*{{{_text(card.title)}}}", *map(_text, card.cautions)]
    parts += [_displayed(latex) for latex in sums]
    parts += [_displayed(term_latex(term)) for term in defined_terms(model)]
    parts += map(_text, [*operator_notes(model), *rule, *decision])
    for column in detector.inputs:
        if column.meaning not in ("", column.name):
            parts.append(rf"\textsf{{{_text(column.name)}}}: {_text(column.meaning)}")
    header = (
        f"% Made by eegcore {metadata.version('eegcore')}.\n"
        "% Names outside the Latin alphabet need LuaLaTeX or XeLaTeX, and a font that has them."
    )
    return "\n\n".join([header, _PREAMBLE, *parts, "\\end{document}\n"])


def _displayed(latex: str) -> str:
    return f"\\[\\fitted{{\n{_printable(latex)}\n}}\\]"


def _text(text: str) -> str:
    escaped = []
    for character in _printable(" ".join(text.split())):
        if character in _SIGNS:
            escaped.append(rf"\ensuremath{{{_SIGNS[character]}}}")
        else:
            escaped.append(_ESCAPES.get(character, character))
    return "".join(escaped)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
