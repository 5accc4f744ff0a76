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

Json = Mapping[str, Any]
_MAX_BARS = 20


def fitness(generations: Sequence[Json]) -> go.Figure:
    figure, numbers = go.Figure(), [own["number"] for own in generations]
    for key, name, colour in (
        ("best", "Best", BLUE),
        ("mean", "Mean", GREY),
        ("validation", "Inner validation", GREEN),
    ):
        if any(own[key] is not None for own in generations):
            figure.add_scatter(
                x=numbers,
                y=[own[key] for own in generations],
                name=name,
                line_color=colour,
                mode="lines",
            )
    sizes = [own["nodes"] for own in generations]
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
    figure.update_layout(yaxis2=second, xaxis_range=[0, generations[-1]["planned"]])
    return styled(figure, "Generation", f"Fitness: {generations[-1]['measure']}")


def confusion_matrix(confusion: Json, *, shares: bool = False) -> go.Figure:
    """Colour always shows each row's shares, so that a rare class is as visible as a common one."""
    counts = np.array(confusion["counts"])
    by_row = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    texts = [
        [f"{v:.0%}" if shares else f"{v:,}" for v in row] for row in (by_row if shares else counts)
    ]
    names = [plot_text(name) for name in confusion["classes"]]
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
    return styled(figure, f"Detector ({confusion['unit']})", "Scorer")


def roc(curves: Json) -> go.Figure:
    figure = go.Figure(
        go.Scatter(
            x=[0, 1], y=[0, 1], mode="lines", line={"color": GREY, "dash": "dot"}, showlegend=False
        )
    )
    for position, (name, own) in enumerate(curves.items()):
        title = f"{plot_text(name)} (AUC {own['auc']:.3f})"
        figure.add_scatter(
            x=own["roc"]["false_positive_rate"],
            y=own["roc"]["recall"],
            name=title,
            line_color=class_colour(name, position),
        )
    return styled(figure.update_layout(showlegend=True), "False positive rate", "Recall")


def precision_recall(curves: Json) -> go.Figure:
    figure = go.Figure()
    for position, (name, own) in enumerate(curves.items()):
        points = own["precision_recall"]
        figure.add_scatter(
            x=points["recall"],
            y=points["precision"],
            name=plot_text(name),
            line_color=class_colour(name, position),
        )
    return styled(figure.update_yaxes(range=[0, 1.02]), "Recall", "Precision")


def counts(counted: Mapping[str, float], title: str) -> go.Figure:
    """The largest counts, as a histogram on its side."""
    shown = sorted(counted.items(), key=lambda own: -own[1])[:_MAX_BARS][::-1]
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


def thresholds(rows: Sequence[Json], shift: float) -> go.Figure:
    figure, shifts = go.Figure(), [row["shift"] for row in rows]
    for key, name in (("precision", "Precision"), ("recall", "Recall"), ("f1", "F1")):
        figure.add_scatter(x=shifts, y=[row[key] for row in rows], name=name, mode="lines")
    figure.add_vline(shift, line={"color": GREY, "dash": "dot"})
    return styled(figure.update_yaxes(range=[0, 1.02]), "Move of the threshold (log odds)", "Share")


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
