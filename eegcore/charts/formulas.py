"""A detector's model as pictures: trees and membership functions."""

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import BLUE, GREY, plot_text, styled
from eegcore.evolution.formula import Constant, Node
from eegcore.evolution.operators import OPERATORS
from eegcore.evolution.text import number_text
from eegcore.learners.heads.fuzzy import FuzzyHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Model, Term

_DRAWN_DEPTH = 4

# A node's text and its children.
Branching = tuple[str, list["Branching"]]


def term_tree(term: Term) -> go.Figure:
    def grow(node: Node, children: list[Branching]) -> Branching:
        if isinstance(node, Constant):
            return number_text(node.value), []
        if isinstance(node, int):
            return term.inputs[node], []
        sign = OPERATORS[node].template.replace("{}, {}", "").replace("{}", "")
        return sign.replace("()", "").strip(), children

    return _drawn(term.tree.fold(grow))


def decision_tree(model: Model, head: TreeHead) -> go.Figure:
    """The top of the tree; the left branch is yes."""
    names = head.feature_names(model.terms)

    def grow(position: int, depth: int) -> Branching:
        branch = head.branches[position]
        likeliest = model.classes[int(np.argmax(branch.counts))]
        if not branch.low or depth == _DRAWN_DEPTH:
            return f"{likeliest} …" if branch.low else likeliest, []
        test = f"{names[branch.feature]}\n≤ {number_text(branch.cut)}"
        return test, [grow(branch.low, depth + 1), grow(branch.high, depth + 1)]

    return _drawn(grow(0, 0))


def _drawn(root: Branching) -> go.Figure:
    places: list[tuple[float, int, str, bool]] = []
    edges: list[tuple[float | None, int | None]] = []

    def leaf_count() -> int:
        return sum(is_leaf for _, _, _, is_leaf in places)

    def place(node: Branching, depth: int) -> float:
        text, children = node
        below = [place(child, depth + 1) for child in children]
        x = float(np.mean(below)) if below else float(leaf_count())
        places.append((x, -depth, text, not children))
        for child_x in below:
            edges.extend([(x, -depth), (child_x, -depth - 1), (None, None)])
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
    depth, leaves = -min(y for _, y, _, _ in places), leaf_count()
    figure.update_xaxes(visible=False, range=[-0.7, leaves - 0.3])
    figure.update_yaxes(visible=False, range=[-depth - 0.5, 0.5])
    return styled(figure, height=max(90 + 56 * depth, 200))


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
