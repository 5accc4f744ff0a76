"""Charts on the time axis of a whole night. A point's `customdata` is its time in seconds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from eegcore.charts.style import (
    BLUE,
    DETECTOR_COLOUR,
    GREY,
    SERIES_COLOURS,
    STAGE_COLOURS,
    plot_text,
    series_colour,
    styled,
)
from eegcore.data import Hypnogram, Marks, Recording, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.data.marks import NREM, SIX_STAGES, STAGES, UNSCORED
from eegcore.features import display

# From the bottom of a hypnogram to its top. Custom states go below these.
_ORDER = ("N4", "N3", "N2", "N1", NREM, "R", "W")
_HOUR_S = 3600
_UNSTAGED_FILL = "rgba(138, 146, 155, 0.35)"
_MAX_LABELS, _MAX_SPANS = 14, 5000
# With this many epochs or more, their markers merge into bars by themselves.
_MERGING_EPOCHS = 240


@dataclass(frozen=True)
class _TimeAxis:
    """Clock time where the recording's start is known, and else hours from the start."""

    start: datetime | None

    def positions(self, times_s: Floats) -> Floats:
        if self.start is None:
            return times_s / _HOUR_S
        # On an axis of dates, Plotly reads a number as milliseconds since 1970.
        since_1970 = self.start.replace(tzinfo=None) - datetime(1970, 1, 1)
        return np.asarray(1000 * (since_1970.total_seconds() + times_s))

    def text(self, time_s: float) -> str:
        if self.start is None:
            return str(timedelta(seconds=round(time_s)))
        return f"{self.start + timedelta(seconds=time_s):%H:%M:%S}"

    def label(self, figure: go.Figure, row: int) -> None:
        if self.start is None:
            figure.update_xaxes(title="Time from the start (h)", row=row)
        else:
            figure.update_xaxes(type="date", tickformat="%H:%M")
            figure.update_xaxes(title="Clock time", row=row)


def night(
    hypnograms: Mapping[str, Hypnogram],
    probabilities: tuple[Windows, Mapping[str, Sequence[float]]] | None = None,
    differences: Marks | None = None,
    spectrogram_of: tuple[Recording, str] | None = None,
    start: datetime | None = None,
) -> go.Figure:
    """Each hypnogram, the last with any `differences`; then probabilities and a spectrogram."""
    titles = [plot_text(title) for title in hypnograms]
    if probabilities:
        titles.append("Stage probabilities")
    if spectrogram_of:
        titles.append(f"Spectrogram of {plot_text(spectrogram_of[1])}")
    figure = make_subplots(
        len(titles),
        1,
        shared_xaxes=True,
        vertical_spacing=0.25 / len(titles),
        subplot_titles=titles,
    )
    axis = _TimeAxis(start)
    states = set(probabilities[1]) if probabilities else set()
    for hypnogram in hypnograms.values():
        states.update(hypnogram.states)
    colours = _state_colours(states)

    for row, hypnogram in enumerate(hypnograms.values(), 1):
        _add_hypnogram(figure, row, axis, hypnogram, colours)
    if differences:
        top = len(_levels(list(hypnograms.values())[-1])) - 0.2
        _add_differences(figure, len(hypnograms), axis, differences, top)
    if probabilities:
        _add_probabilities(figure, len(hypnograms) + 1, axis, *probabilities, colours)
    if spectrogram_of:
        _add_spectrogram(figure, len(titles), axis, *spectrogram_of)
    figure.update_annotations(font_size=13, x=0, xanchor="left")
    axis.label(figure, len(titles))
    figure = styled(figure, height=70 + 150 * len(titles))
    return figure.update_layout(legend={"x": 1, "xanchor": "right", "traceorder": "reversed"})


def _from_bottom(states: Collection[str]) -> list[str]:
    custom = sorted(set(states) - set(_ORDER), reverse=True)
    return custom + [stage for stage in _ORDER if stage in states]


def _levels(hypnogram: Hypnogram) -> list[str]:
    """A human night always has the five standard rows, so that nights can be compared."""
    states = set(hypnogram.states)
    return _from_bottom(states | set(STAGES) if states <= set(SIX_STAGES) else states)


def _state_colours(states: Collection[str]) -> dict[str, str]:
    """A custom state takes a colour that no standard stage of this chart has."""
    colours = {NREM: BLUE, **STAGE_COLOURS}
    taken = {colours[state] for state in states if state in colours}
    spare = [colour for colour in SERIES_COLOURS if colour not in taken]
    for position, state in enumerate(sorted(set(states) - colours.keys())):
        colours[state] = spare[position % len(spare)]
    return colours


def _add_hypnogram(
    figure: go.Figure, row: int, axis: _TimeAxis, hypnogram: Hypnogram, colours: Mapping[str, str]
) -> None:
    epoch_s, scored, levels = hypnogram.epoch_s, hypnogram.spans(), _levels(hypnogram)
    onsets_s = np.arange(hypnogram.start_s, scored.pairs[-1][1] if scored else 0, epoch_s)
    stages = hypnogram.stages_over(onsets_s, epoch_s, six_stages=True).tolist()
    texts = []
    for onset_s, stage in zip(onsets_s.tolist(), stages, strict=True):
        texts.append(
            f"Epoch {int(onset_s // epoch_s) + 1}, {axis.text(onset_s)}: {plot_text(stage)}"
        )
    figure.add_scatter(
        x=axis.positions(onsets_s + epoch_s / 2),
        y=[None if stage == UNSCORED else levels.index(stage) for stage in stages],
        mode="lines+markers",
        line={"shape": "hvh", "color": GREY, "width": 1},
        marker={"size": 5, "symbol": "square", **_marker_colours(stages, levels, colours)},
        text=texts,
        hoverinfo="text",
        customdata=onsets_s[:, None].tolist(),
        unselected={"marker": {"opacity": 1}},
        showlegend=False,
        row=row,
        col=1,
    )
    if len(stages) < _MERGING_EPOCHS:
        edges = axis.positions(np.r_[onsets_s, onsets_s[-1:] + epoch_s])
        _add_bars(figure, row, edges, stages, levels, colours)
    figure.update_yaxes(
        tickvals=list(range(len(levels))),
        ticktext=[plot_text(stage) for stage in levels],
        range=[-0.5, len(levels) + 0.2],
        zeroline=False,
        row=row,
    )


def _add_bars(
    figure: go.Figure,
    row: int,
    edges: Floats,
    stages: Sequence[str],
    levels: Sequence[str],
    colours: Mapping[str, str],
) -> None:
    """Join the markers of each stretch of one stage."""
    first = 0
    for stage, run in groupby(stages):
        stop = first + len(list(run))
        if stage != UNSCORED:
            level, line = levels.index(stage), {"color": colours[stage], "width": 5}
            ends = {"x0": edges[first], "x1": edges[stop], "y0": level, "y1": level}
            figure.add_shape(type="line", line=line, row=row, col=1, **ends)
        first = stop


def _marker_colours(
    stages: Sequence[str], levels: Sequence[str], colours: Mapping[str, str]
) -> dict[str, object]:
    """Colours as numbers on a scale, since Plotly is slow to check thousands of colour names."""
    names = [*levels, UNSCORED]
    scale = [[position / len(levels), colours[name]] for position, name in enumerate(names)]
    numbers = np.array([names.index(stage) for stage in stages])
    return {"color": numbers, "colorscale": scale, "cmin": 0, "cmax": len(levels)}


def _add_differences(
    figure: go.Figure, row: int, axis: _TimeAxis, differences: Marks, height: float
) -> None:
    figure.add_scatter(
        x=axis.positions(differences.onsets_s + differences.durations_s / 2),
        y=[height] * len(differences),
        mode="markers",
        marker={"color": DETECTOR_COLOUR, "symbol": "line-ns-open", "size": 9},
        name="Disagreement",
        text=[plot_text(mark.label) for mark in differences],
        hoverinfo="text",
        customdata=differences.onsets_s[:, None].tolist(),
        row=row,
        col=1,
    )


def _add_probabilities(
    figure: go.Figure,
    row: int,
    axis: _TimeAxis,
    epochs: Windows,
    by_stage: Mapping[str, Sequence[float]],
    colours: Mapping[str, str],
) -> None:
    """Epochs without probabilities, which are NaN or all 0, are grey."""
    layers = {stage: np.nan_to_num(by_stage[stage]) for stage in _from_bottom(by_stage)}
    layers[UNSCORED] = (np.sum(list(layers.values()), axis=0) == 0).astype(float)
    for stage, values in layers.items():
        if not values.any():
            continue
        figure.add_scatter(
            x=axis.positions(epochs.centres_s),
            y=values,
            name="No stage" if stage == UNSCORED else plot_text(stage),
            stackgroup="stages",
            mode="lines",
            line={"width": 0, "shape": "hvh"},
            fillcolor=_UNSTAGED_FILL if stage == UNSCORED else colours[stage],
            hoverinfo="skip",
            row=row,
            col=1,
        )
    figure.update_yaxes(range=[0, 1], row=row)


def _add_spectrogram(
    figure: go.Figure, row: int, axis: _TimeAxis, recording: Recording, label: str
) -> None:
    frequencies_hz, decibels = display.spectrogram(recording, label, 480)
    times_s = (np.arange(len(decibels)) + 0.5) / len(decibels) * recording.duration_s
    live = decibels[decibels > -150]
    low, high = np.percentile(live, [3, 98]) if len(live) else (0, 1)
    figure.add_heatmap(
        x=axis.positions(times_s),
        y=frequencies_hz,
        z=decibels.T.round(1),
        zmin=low,
        zmax=high,
        colorscale="Viridis",
        showscale=False,
        hoverinfo="skip",
        row=row,
        col=1,
    )
    figure.update_yaxes(title="Hz", row=row)


def marks_over_recording(marks: Marks, recorded: Spans) -> go.Figure:
    """A row for the recorded time, and one for each label, to check an import by."""
    by_label = {"(recorded)": list(recorded)}
    labels = sorted(marks.labels, key=lambda name: _ORDER.index(name) if name in _ORDER else -1)
    for label in labels[-_MAX_LABELS:]:
        labelled = marks.labelled(label)
        if labelled[0].is_stage:
            by_label[label] = list(labelled.spans)[:_MAX_SPANS]
        else:
            by_label[label] = [(mark.onset_s, mark.end_s) for mark in labelled][:_MAX_SPANS]
    figure = go.Figure()
    for position, (label, spans) in enumerate(by_label.items()):
        times_min: list[float | None] = []
        for start_s, end_s in spans:
            # None breaks the line between two spans.
            times_min += [start_s / 60, end_s / 60, None]
        colour = STAGE_COLOURS.get(label, series_colour(position) if position else GREY)
        marker = {"symbol": "line-ns-open", "size": 9}
        figure.add_scatter(
            x=times_min,
            y=[plot_text(label)] * len(times_min),
            mode="lines+markers",
            marker=marker,
            line={"width": 9, "color": colour},
        )
    figure.update_layout(showlegend=False).update_yaxes(type="category")
    return styled(figure, "Time from the start (min)", height=110 + 24 * len(by_label))


def band_powers(values: Mapping[str, Mapping[str, Floats]], title: str) -> go.Figure:
    """From `values[stage][band]`, the mean and SD."""
    figure = go.Figure()
    for position, (stage, bands) in enumerate(values.items()):
        spreads = {
            "array": [power.std() for power in bands.values()],
            "thickness": 1,
            "color": GREY,
        }
        colour = STAGE_COLOURS.get(stage, series_colour(position))
        figure.add_bar(
            x=list(map(plot_text, bands)),
            y=[power.mean() for power in bands.values()],
            error_y=spreads,
            name=plot_text(stage),
            marker_color=colour,
        )
    return styled(figure, "", title)
