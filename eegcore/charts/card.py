"""The tables and charts of a detector's card, for the page and the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from eegcore.charts.style import (
    GREY,
    ORANGE,
    TRACE_COLOUR,
    class_colour,
    plot_text,
    styled,
    translucent,
)
from eegcore.charts.tables import Rows
from eegcore.detection.card.card import Card
from eegcore.detection.card.terms import CardTerm
from eegcore.detection.card.text import NO_TERM, class_cells, fall_text, heading
from eegcore.training.details import RunDetails
from eegcore.training.example_trace import ExampleTrace

_MIN_HEIGHT = 190
# The farthest values would squeeze the rest into a line.
_TRIMMED_PERCENT = 2


def term_rows(card: Card) -> Rows:
    rows = []
    for rank, term in enumerate(card.terms, 1):
        row = {
            # The next two columns tell terms of one name apart.
            "Term": f"{rank}. {heading(replace(term, has_namesake=False))}",
            "Band": term.band or "–",
            "Window": term.window,
            "A high value argues": card.role(term).removeprefix("A high value argues ") or "–",
        }
        if term.fall is not None:
            row[f"Change in {card.measure} without it"] = fall_text(term.fall)
        rows.append(row)
    return rows


def class_rows(card: Card, separator: str = "; ") -> Rows:
    rows = []
    for row in card.class_rows:
        high, low = (separator.join(names) or "–" for names in class_cells(card, row))
        if not row.high and not row.low:
            high = NO_TERM
        cells = {"Favoured by high values of": high, "Favoured by low values of": low}
        rows.append({"Class": row.label, **cells})
    return rows


def definition(term: CardTerm) -> str:
    return f"{term.symbol} = {term.definition or term.title}"


def term_chart(card: Card, term: CardTerm, details: RunDetails) -> go.Figure | None:
    """The term's distribution in each class, and real traces where it is low and high."""
    by_class, examples = details.distributions.get(term.key), details.examples.get(term.key)
    if not by_class:
        return None
    names = {label: label for label in by_class}
    if card.event is not None:
        names[list(by_class)[-1]] = card.event
    order = [row.label for row in card.class_rows if row.label in by_class] or list(by_class)
    traces = {"Low": examples.low, "High": examples.high} if examples else {}
    titles = ["In each class, in the training data"]
    for side, trace in traces.items():
        label = names.get(trace.label, trace.label)
        titles.append(f"{side} ({trace.value:.3g}): {label}, {trace.recording}, {trace.channel}")
    figure = make_subplots(
        1, len(titles), subplot_titles=list(map(plot_text, titles)), horizontal_spacing=0.06
    )
    figure.update_annotations(font_size=12)
    _add_distribution(figure, {label: by_class[label] for label in order}, names)
    reach = 1.05 * max((trace.peak for trace in traces.values()), default=1.0)
    for column, trace in enumerate(traces.values(), 2):
        _add_trace(figure, trace, reach, column)
    height = max(_MIN_HEIGHT, 70 + 30 * len(by_class))
    return styled(figure, height=height).update_layout(showlegend=False, margin_t=24)


def _add_distribution(
    figure: go.Figure, by_class: Mapping[str, Sequence[float]], names: Mapping[str, str]
) -> None:
    for position, (label, values) in enumerate(by_class.items()):
        trimmed = len(values) * _TRIMMED_PERCENT // 100
        violin = go.Violin(
            x=values[trimmed : len(values) - trimmed],
            name=plot_text(names[label]),
            line_color=class_colour(label, position),
            points=False,
            box_visible=True,
            spanmode="hard",
            hoverinfo="skip",
        )
        figure.add_trace(violin, 1, 1)
    figure.update_yaxes(type="category", autorange="reversed", col=1)


def _add_trace(figure: go.Figure, trace: ExampleTrace, reach: float, column: int) -> None:
    """Both traces of a term share one scale, and negative is up, as in the viewer."""
    values = trace.values
    line = go.Scatter(
        x=np.linspace(trace.start_s, trace.end_s, len(values)).round(5),
        y=values.astype(np.float32),
        mode="lines",
        line={"width": 1, "color": GREY if column == 2 else TRACE_COLOUR},
        hoverinfo="skip",
    )
    figure.add_trace(line, 1, column)
    if trace.window_s[0] > trace.start_s:
        fill = translucent(ORANGE, 0.2)
        figure.add_vrect(*trace.window_s, fillcolor=fill, line_width=0, row=1, col=column)
    figure.update_xaxes(ticksuffix=" s", nticks=5, exponentformat="none", col=column)
    unit = {"text": plot_text(trace.unit), "standoff": 2, "font_size": 12}
    figure.update_yaxes(range=[reach, -reach], title=unit, nticks=4, col=column)
