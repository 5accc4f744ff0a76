"""What an edit changed in one stretch of signal: the score, and the marks."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from eegcore.charts.signals import unit_of
from eegcore.charts.style import BLUE, DETECTOR_COLOUR, GREEN, GREY, plot_text, styled
from eegcore.data import Marks, Recording
from eegcore.detection.tasks.events.trace import Trace
from eegcore.features import display

BEFORE, AFTER = "Before", "After"
_PIXELS = 1200
_COLOURS = {BEFORE: GREY, AFTER: DETECTOR_COLOUR}


def edit_effect(
    recording: Recording,
    channel: str,
    span_s: tuple[float, float],
    marks: Mapping[str, Marks],
    margins: Mapping[str, Trace],
) -> go.Figure:
    """`margins` are the detectors' scores less their thresholds, so that both mark above 0."""
    start_s, end_s = span_s
    figure = make_subplots(
        3, 1, shared_xaxes=True, row_heights=[0.42, 0.22, 0.36], vertical_spacing=0.03
    )
    samples, rate_hz = recording.read(channel, start_s, end_s), recording.channel(channel).rate_hz
    line = display.line(channel, samples, start_s, rate_hz, _PIXELS)
    times_s = np.linspace(start_s, end_s, len(line.values), endpoint=False)
    style = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    signal = go.Scatter(x=times_s, y=line.values, line={"width": 1, "color": BLUE}, **style)
    figure.add_trace(signal, 1, 1)
    for row, (name, listed) in enumerate(marks.items()):
        edges_s: list[float | None] = []
        for mark in listed:
            if mark.onset_s < end_s and mark.end_s > start_s:
                edges_s += [mark.onset_s, mark.end_s, None]
        pen = {"width": 11, "color": _COLOURS.get(name, GREEN)}
        edges_s = edges_s or [None]
        figure.add_trace(go.Scatter(x=edges_s, y=[row] * len(edges_s), line=pen, **style), 2, 1)
    for name, trace in margins.items():
        scores = go.Scatter(x=trace.centres_s, y=trace.scores, name=name, line_color=_COLOURS[name])
        figure.add_trace(scores.update(mode="lines"), 3, 1)
    figure.add_hline(0, line={"color": GREY, "dash": "dot", "width": 1}, row=3, col=1)
    title = plot_text(f"{channel} ({unit_of(recording, channel)})")
    figure.update_yaxes(autorange="reversed", title=title, row=1)
    figure.update_yaxes(
        tickvals=list(range(len(marks))), ticktext=list(map(plot_text, marks)), row=2
    )
    figure.update_yaxes(range=[len(marks) - 0.4, -0.6], zeroline=False, showgrid=False, row=2)
    figure.update_yaxes(title="Score − threshold", row=3)
    figure.update_xaxes(range=span_s, ticksuffix=" s", exponentformat="none")
    return styled(figure, height=350)
