"""Charts on the time axis of a whole night. A point's `customdata` is its time in seconds."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from eegcore.charts.style import (
    DETECTOR_COLOUR,
    GREY,
    STAGE_COLOURS,
    plot_text,
    series_colour,
    styled,
)
from eegcore.data import Hypnogram, Marks, Recording, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.data.hypnogram import EPOCH_S
from eegcore.features import display

_ORDER = ("N4", "N3", "N2", "N1", "R", "W")
_HOUR_S = 3600
_MAX_LABELS, _MAX_SPANS = 14, 5000
_TIME_TITLE = "Time from the start (h)"


def night(
    hypnograms: Mapping[str, Hypnogram],
    probabilities: tuple[Windows, Mapping[str, Sequence[float]]] | None = None,
    differences: Marks | None = None,
    spectrogram_of: tuple[Recording, str] | None = None,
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
    for row, hypnogram in enumerate(hypnograms.values(), 1):
        _add_hypnogram(figure, row, hypnogram)
    if differences:
        times_s = differences.onsets_s
        marker = {"color": DETECTOR_COLOUR, "symbol": "line-ns-open", "size": 9}
        texts = [mark.label for mark in differences]
        figure.add_scatter(
            x=(times_s + EPOCH_S / 2) / _HOUR_S,
            y=[5.8] * len(times_s),
            mode="markers",
            marker=marker,
            name="Disagreement",
            text=texts,
            hoverinfo="text",
            customdata=times_s[:, None].tolist(),
            row=len(hypnograms),
            col=1,
        )
    if probabilities:
        _add_probabilities(figure, len(hypnograms) + 1, *probabilities)
    if spectrogram_of:
        _add_spectrogram(figure, len(titles), *spectrogram_of)
    figure.update_annotations(font_size=13, x=0, xanchor="left").update_xaxes(
        title=_TIME_TITLE, row=len(titles)
    )
    return styled(figure, height=70 + 150 * len(titles)).update_layout(
        legend={"x": 1, "xanchor": "right"}
    )


def _add_hypnogram(figure: go.Figure, row: int, hypnogram: Hypnogram) -> None:
    scored = hypnogram.spans()
    onsets_s = np.arange(hypnogram.start_s, scored.pairs[-1][1] if scored else 0, EPOCH_S)
    stages = hypnogram.stages_over(onsets_s, six_stages=True).tolist()
    levels = [_ORDER.index(stage) if stage in _ORDER else None for stage in stages]
    figure.add_scatter(
        x=(onsets_s + EPOCH_S / 2) / _HOUR_S,
        y=levels,
        mode="lines+markers",
        line={"shape": "hvh", "color": GREY, "width": 1},
        marker={"color": [STAGE_COLOURS[stage] for stage in stages], "size": 5, "symbol": "square"},
        text=[
            f"Epoch {int(t // EPOCH_S) + 1}: {stage}"
            for t, stage in zip(onsets_s, stages, strict=True)
        ],
        hoverinfo="text",
        customdata=onsets_s[:, None].tolist(),
        unselected={"marker": {"opacity": 1}},
        showlegend=False,
        row=row,
        col=1,
    )
    first = 0 if "N4" in stages else 1
    figure.update_yaxes(
        tickvals=list(range(first, 6)),
        ticktext=_ORDER[first:],
        range=[first - 0.5, 6.2],
        zeroline=False,
        row=row,
    )


def _add_probabilities(
    figure: go.Figure, row: int, epochs: Windows, by_stage: Mapping[str, Sequence[float]]
) -> None:
    for stage in _ORDER:
        if stage not in by_stage:
            continue
        colour = STAGE_COLOURS[stage]
        figure.add_scatter(
            x=epochs.centres_s / _HOUR_S,
            y=by_stage[stage],
            name=stage,
            stackgroup="stages",
            line={"width": 0, "shape": "hvh"},
            fillcolor=colour,
            hoverinfo="skip",
            row=row,
            col=1,
        )
    figure.update_yaxes(range=[0, 1], row=row)


def _add_spectrogram(figure: go.Figure, row: int, recording: Recording, label: str) -> None:
    frequencies_hz, decibels = display.spectrogram(recording, label, 480)
    times_h = (np.arange(len(decibels)) + 0.5) / len(decibels) * recording.duration_s / _HOUR_S
    with_signal = decibels[decibels > -150]
    low, high = np.percentile(with_signal, [3, 98]) if with_signal.size else (0, 1)
    figure.add_heatmap(
        x=times_h,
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
