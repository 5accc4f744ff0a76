"""Charts of a run's search and its scores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import (
    BAND_COLOURS,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    class_colour,
    plot_text,
    styled,
)
from eegcore.detection.tasks.events.evaluator import ThresholdScores
from eegcore.runtime.progress import Generation
from eegcore.scoring.results import Confusion, Curves

_MAX_BARS = 20


def fitness(history: Sequence[Generation | Mapping[str, Any]]) -> go.Figure:
    generations = [g if isinstance(g, Generation) else Generation(**g) for g in history]
    figure, numbers = go.Figure(), [generation.number for generation in generations]
    for name, colour, values in (
        ("Best", BLUE, [generation.best for generation in generations]),
        ("Mean", GREY, [generation.mean for generation in generations]),
        ("Inner validation", GREEN, [generation.validation for generation in generations]),
    ):
        if any(value is not None for value in values):
            figure.add_scatter(x=numbers, y=values, name=name, line_color=colour, mode="lines")
    sizes = [generation.nodes for generation in generations]
    figure.add_scatter(
        x=numbers,
        y=sizes,
        name="Size",
        yaxis="y2",
        mode="lines",
        line={"color": ORANGE, "dash": "dot"},
    )
    second = {
        "overlaying": "y",
        "side": "right",
        "title": "Nodes",
        "showgrid": False,
        "rangemode": "tozero",
        "tickmode": "auto",
    }
    figure.update_layout(yaxis2=second, xaxis_range=[0, generations[-1].planned])
    return styled(figure, "Generation", f"Fitness: {generations[-1].measure}")


def confusion_matrix(confusion: Confusion, *, normalised: bool = False) -> go.Figure:
    """Colour is always normalised by row, so that a rare class is as visible as a common one."""
    counts = np.array(confusion.counts)
    by_row = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    shown, template = (by_row, "{:.0%}") if normalised else (counts, "{:,}")
    texts = np.vectorize(template.format)(shown).tolist()
    names = [plot_text(name) for name in confusion.classes]
    scale = [[0, "#EEF4F9"], [1, BLUE]]
    heatmap = go.Heatmap(
        z=by_row,
        x=names,
        y=names,
        text=texts,
        texttemplate="%{text}",
        colorscale=scale,
        zmin=0,
        zmax=1,
        showscale=False,
        hoverinfo="skip",
    )
    figure = (
        go.Figure(heatmap)
        .update_xaxes(type="category")
        .update_yaxes(type="category", autorange="reversed")
    )
    return styled(figure, f"Detector ({confusion.unit})", "Scorer")


def roc(by_class: Mapping[str, Curves]) -> go.Figure:
    figure = go.Figure(
        go.Scatter(
            x=[0, 1], y=[0, 1], mode="lines", line={"color": GREY, "dash": "dot"}, showlegend=False
        )
    )
    for position, (name, curves) in enumerate(by_class.items()):
        title = f"{plot_text(name)} (AUC {curves.auc:.3f})"
        figure.add_scatter(
            x=curves.roc.false_positive_rate,
            y=curves.roc.recall,
            name=title,
            line_color=class_colour(name, position),
        )
    return styled(figure.update_layout(showlegend=True), "False positive rate", "Recall")


def precision_recall(by_class: Mapping[str, Curves]) -> go.Figure:
    figure = go.Figure()
    for position, (name, curves) in enumerate(by_class.items()):
        points = curves.precision_recall
        figure.add_scatter(
            x=points.recall,
            y=points.precision,
            name=plot_text(name),
            line_color=class_colour(name, position),
        )
    return styled(figure.update_yaxes(range=[0, 1.02]), "Recall", "Precision")


def counts(counted: Mapping[str, float], title: str) -> go.Figure:
    """The largest counts, as a histogram on its side."""
    shown = sorted(counted.items(), key=lambda item: -item[1])[:_MAX_BARS][::-1]
    colours = [BAND_COLOURS.get(name, BLUE) for name, _ in shown]
    bars = go.Bar(
        x=[n for _, n in shown],
        y=[plot_text(name) for name, _ in shown],
        orientation="h",
        marker_color=colours,
    )
    return styled(
        go.Figure(bars).update_yaxes(type="category", dtick=1),
        title,
        height=110 + 20 * max(len(shown), 4),
    )


def feature_counts(sizes: Sequence[int]) -> go.Figure:
    figure = go.Figure(go.Histogram(x=sizes, xbins={"size": 1}, marker_color=BLUE)).update_layout(
        bargap=0.15
    )
    return styled(figure, "Features in a fold's detector", "Folds", 230)


def by_name(values: Mapping[str, float | None], title: str, line: float | None = None) -> go.Figure:
    bars = go.Bar(
        x=[plot_text(name) for name in values], y=list(values.values()), marker_color=BLUE
    )
    figure = go.Figure(bars).update_xaxes(type="category")
    if line is not None:
        figure.add_hline(line, line={"color": GREY, "dash": "dot"})
    return styled(figure, "", title, 260)


def front(sizes: Sequence[int], scores: Sequence[float], chosen: int, measure: str) -> go.Figure:
    colours = [VERMILION if size == chosen else BLUE for size in sizes]
    points = go.Scatter(
        x=sizes,
        y=scores,
        mode="lines+markers",
        marker={"size": 11, "color": colours},
        line_color=GREY,
    )
    return styled(go.Figure(points), "Size (nodes)", measure.capitalize())


def thresholds(rows: Sequence[ThresholdScores], shift: float) -> go.Figure:
    figure, shifts = go.Figure(), [row.shift for row in rows]
    for key, name in (("precision", "Precision"), ("recall", "Recall"), ("f1", "F1")):
        figure.add_scatter(x=shifts, y=[getattr(row, key) for row in rows], name=name, mode="lines")
    figure.add_vline(shift, line={"color": GREY, "dash": "dot"})
    return styled(figure.update_yaxes(range=[0, 1.02]), "Move of the threshold (log odds)", "Score")


def by_group(groups: Mapping[str, Sequence[float]], title: str) -> go.Figure:
    """Every value as a point, in a box for its group. Many values give the box alone."""
    figure = go.Figure()
    for position, (name, values) in enumerate(groups.items()):
        points = "all" if len(values) < 200 else False
        figure.add_box(
            y=values,
            name=plot_text(name),
            marker_color=class_colour(name, position),
            boxpoints=points,
            pointpos=0,
        )
    return styled(figure.update_layout(showlegend=False).update_xaxes(type="category"), "", title)
