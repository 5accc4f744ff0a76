"""Charts of a run's search and its scores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import (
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
from eegcore.detection.tasks.seizures.evaluator import SeizureThresholdScores
from eegcore.runtime.progress import Generation
from eegcore.scoring.results import Confusion, Curves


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


def event_matrix(hits: int, false_alarms: int, misses: int) -> go.Figure:
    """The confusion matrix of events. The time between events has no count."""
    largest = max(hits, false_alarms, misses, 1)
    heatmap = go.Heatmap(
        z=[[hits / largest, misses / largest], [false_alarms / largest, 0]],
        x=["Detected", "Not detected"],
        y=["Marked", "Not marked"],
        text=[
            [f"{hits:,}<br>hits", f"{misses:,}<br>misses"],
            [f"{false_alarms:,}<br>false<br>alarms", "–"],
        ],
        texttemplate="%{text}",
        colorscale=[[0, "#EEF4F9"], [1, BLUE]],
        zmin=0,
        zmax=1,
        showscale=False,
        hoverinfo="skip",
    )
    figure = go.Figure(heatmap).update_yaxes(autorange="reversed")
    return styled(figure, "Detector (events)", "Scorer")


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
    # The corner below the diagonal is empty.
    legend = {"orientation": "v", "x": 1, "xanchor": "right", "y": 0.02, "bgcolor": "rgba(0,0,0,0)"}
    styled(figure, "False positive rate", "Sensitivity (recall)")
    return figure.update_layout(showlegend=True, legend=legend)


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
    return styled(figure.update_yaxes(range=[0, 1.02]), "Sensitivity (recall)", "Precision (PPV)")


def by_name(
    values: Mapping[str, float | None], title: str, chance: float | None = None
) -> go.Figure:
    bars = go.Bar(
        x=[plot_text(name) for name in values], y=list(values.values()), marker_color=BLUE
    )
    figure = go.Figure(bars).update_xaxes(type="category")
    if chance is not None:
        label = {"text": "chance", "x": 1, "xanchor": "left", "yanchor": "middle"}
        figure.add_hline(chance, line={"color": GREY, "dash": "dot"}, annotation=label)
    return styled(figure, "", title, 260).update_layout(margin_r=50)


def front(sizes: Sequence[int], scores: Sequence[float], chosen: int, measure: str) -> go.Figure:
    colours = [VERMILION if size == chosen else BLUE for size in sizes]
    points = go.Scatter(
        x=sizes,
        y=scores,
        mode="lines+markers",
        marker={"size": 11, "color": colours},
        line_color=GREY,
    )
    return styled(go.Figure(points), "Size (nodes)", measure[:1].upper() + measure[1:])


def thresholds(rows: Sequence[ThresholdScores], shift: float) -> go.Figure:
    figure, shifts = go.Figure(), [row.shift for row in rows]
    for key, name in (("precision", "Precision"), ("recall", "Sensitivity (recall)"), ("f1", "F1")):
        figure.add_scatter(x=shifts, y=[getattr(row, key) for row in rows], name=name, mode="lines")
    figure.add_vline(shift, line={"color": GREY, "dash": "dot"})
    return styled(figure.update_yaxes(range=[0, 1.02]), "Move of the threshold (log odds)", "Score")


def alarm_curve(rows: Sequence[SeizureThresholdScores], shift: float) -> go.Figure:
    """Sensitivity against false alarms, with the chosen threshold marked."""
    points = go.Scatter(
        x=[row.false_alarms_per_24h for row in rows],
        y=[row.recall for row in rows],
        mode="lines+markers",
        line_color=GREY,
        marker={
            "color": [VERMILION if row.shift == shift else BLUE for row in rows],
            "size": [14 if row.shift == shift else 7 for row in rows],
        },
    )
    figure = go.Figure(points).update_yaxes(range=[0, 1.02])
    return styled(figure, "False alarms per 24 h", "Sensitivity")


def by_group(groups: Mapping[str, Sequence[float]], title: str) -> go.Figure:
    """Every value as a point, in a box for its group. Many values give the box alone."""
    figure = go.Figure()
    points = "all" if max(map(len, groups.values()), default=0) < 200 else False
    for position, (name, values) in enumerate(groups.items()):
        figure.add_box(
            y=values,
            name=plot_text(name),
            marker_color=class_colour(name, position),
            boxpoints=points,
            pointpos=0,
        )
    return styled(figure.update_layout(showlegend=False).update_xaxes(type="category"), "", title)
