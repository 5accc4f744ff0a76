"""A detector's model as mathematics and as pictures."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import BLUE, GREY, class_colour, plot_text, styled
from eegcore.evolution.formula import Constant, Node
from eegcore.evolution.latex import formula_latex, name_latex, number_latex
from eegcore.evolution.operators import OPERATORS
from eegcore.evolution.text import number_text
from eegcore.learners.heads.fuzzy import FuzzyHead
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Model, Term

_TERMS_A_LINE = 3
_DRAWN_DEPTH = 4

# A node's text and its children.
Branching = tuple[str, list["Branching"]]


def term_latex(term: Term) -> str:
    return f"{name_latex(term.name)} = {formula_latex(term.tree, term.inputs)}"


def sums_latex(model: Model) -> list[str]:
    """Each class's weighted sum, where the model has them."""
    head = model.head
    if not isinstance(head, LinearHead):
        return []
    word = "score" if head.kind == LinearHead.name else "output"
    written = []
    for name, bias, weights in zip(model.classes, head.biases, head.weights, strict=True):
        parts = [
            rf"{'+' if weight > 0 else '-'} {number_latex(abs(weight))} \times "
            + name_latex(term.name)
            for weight, term in zip(weights, model.terms, strict=True)
            if weight
        ]
        lines = (
            " ".join(parts[i : i + _TERMS_A_LINE]) for i in range(0, len(parts), _TERMS_A_LINE)
        )
        body = rf"{name_latex(f'{word}({name})')} ={{}}& {number_latex(bias)} " + r" \\ & ".join(
            lines
        )
        written += [rf"\begin{{aligned}}{body}\end{{aligned}}"] * bool(
            parts or len(model.classes) > 2
        )
    return written


def term_tree(term: Term) -> go.Figure:
    def grow(node: Node, children: list[Branching]) -> Branching:
        if isinstance(node, Constant):
            return number_text(node.value), []
        if isinstance(node, int):
            return term.inputs[node], []
        return OPERATORS[node].template.replace("{}, {}", "").replace("{}", "").replace(
            "()", ""
        ).strip(), children

    return _drawn(term.tree.fold(grow))


def decision_tree(model: Model, head: TreeHead) -> go.Figure:
    """The top of the tree; the left branch is yes."""
    names = head.feature_names(model.terms)

    def grow(position: int, depth: int) -> Branching:
        branch = head.branches[position]
        likeliest = model.classes[int(np.argmax(branch.counts))]
        if not branch.low or depth == _DRAWN_DEPTH:
            return likeliest + " …" * bool(branch.low), []
        test = f"{names[branch.feature]}\n≤ {number_text(branch.cut)}"
        return test, [grow(branch.low, depth + 1), grow(branch.high, depth + 1)]

    return _drawn(grow(0, 0))


def _drawn(root: Branching) -> go.Figure:
    places: list[tuple[float, int, str, bool]] = []
    edges: list[tuple[float | None, int | None]] = []

    def place(node: Branching, depth: int) -> float:
        text, children = node
        below = [place(child, depth + 1) for child in children]
        x = float(np.mean(below)) if below else float(sum(own[3] for own in places))
        places.append((x, -depth, text, not children))
        edges.extend(
            point for own in below for point in ((x, -depth), (own, -depth - 1), (None, None))
        )
        return x

    place(root, 0)
    figure = go.Figure(
        go.Scatter(
            x=[x for x, _ in edges],
            y=[y for _, y in edges],
            mode="lines",
            line_color=GREY,
            hoverinfo="skip",
        )
    )
    for x, y, text, is_leaf in places:
        lines = plot_text(text).replace("\n", "<br>")
        figure.add_annotation(
            x=x,
            y=y,
            text=lines,
            showarrow=False,
            bgcolor=BLUE if is_leaf else "#5B6570",
            borderpad=3,
            font={"color": "white", "size": 11},
        )
    depth, leaves = -min(own[1] for own in places), sum(own[3] for own in places)
    figure.update_xaxes(visible=False, range=[-0.7, leaves - 0.3])
    figure.update_yaxes(visible=False, range=[-depth - 0.5, 0.5])
    return styled(figure, height=max(90 + 56 * depth, 200))


def distribution(name: str, by_class: Mapping[str, Sequence[float]]) -> go.Figure:
    figure = go.Figure()
    for position, (label, values) in enumerate(by_class.items()):
        # The farthest values would squeeze the rest into a line.
        kept = values[len(values) // 100 : len(values) - len(values) // 100]
        figure.add_violin(
            x=kept,
            name=plot_text(label),
            line_color=class_colour(label, position),
            points=False,
            box_visible=True,
            spanmode="hard",
        )
    return styled(
        figure.update_layout(showlegend=False),
        f"{name}, in the training rows",
        height=max(130 + 36 * len(by_class), 240),
    )


def memberships(model: Model, head: FuzzyHead) -> list[go.Figure]:
    figures = []
    for term, low, high in zip(model.terms, head.lows, head.highs, strict=True):
        x = [min(low, 0), low, high, max(high, 1)]
        figure = go.Figure(
            [
                go.Scatter(x=x, y=y, name=name, mode="lines")
                for name, y in (("Low", [1, 1, 0, 0]), ("High", [0, 0, 1, 1]))
            ]
        )
        figures.append(styled(figure, term.name, "Membership", 200))
    return figures
