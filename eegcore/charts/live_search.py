"""The charts of a search as it runs: its fitness, and the bands that it has found so far."""

import math
from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from eegcore.charts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    VIOLET,
    plot_text,
    styled,
    translucent,
)
from eegcore.runtime.progress import Generation

_MAX_POINTS_PER_FOLD = 200
_SPECTRA_BOTTOM = 0.32
_SPECTRA = (("marks_db", "Marks", BLUE), ("background_db", "Background", GREY))


def search_progress(fits: Mapping[str, Sequence[Generation]], current: str) -> go.Figure:
    """Plot fitness by generation for the fit named `current`, and the best of every other fit.

    The same five traces are always there, in the same order, so that no colour ever changes.
    """
    generations = fits[current]
    numbers = [generation.number for generation in generations]
    curves = (
        ("Best", BLUE, [generation.best for generation in generations]),
        ("Mean", GREY, [generation.mean for generation in generations]),
        ("Inner validation", GREEN, [generation.validation for generation in generations]),
    )
    figure = go.Figure()
    for name, colour, values in curves:
        figure.add_scatter(
            x=numbers,
            y=values,
            name=name,
            mode="lines",
            line={"color": colour, "width": 2.5},
            showlegend=any(value is not None for value in values),
        )
    figure.add_scatter(
        x=numbers,
        y=[generation.nodes for generation in generations],
        name="Size",
        yaxis="y2",
        mode="lines",
        line={"color": ORANGE, "dash": "dot"},
    )
    figure.add_trace(_other_folds(fits, current))
    size_axis = {"overlaying": "y", "side": "right", "title": "Size (nodes)", "showgrid": False}
    figure.update_layout(
        yaxis2=size_axis | {"rangemode": "tozero", "tickmode": "auto"},
        xaxis_range=[0, _last_generation(fits)],
        # Keeps the user's zoom and hidden traces from one refresh to the next.
        uirevision="search",
    )
    return styled(figure, "Generation", f"Fitness ({generations[-1].measure})", height=300)


def _other_folds(fits: Mapping[str, Sequence[Generation]], current: str) -> go.Scatter:
    numbers: list[int | None] = []
    values: list[float | None] = []
    names: list[str] = []
    for name, generations in fits.items():
        if name == current:
            continue
        step = len(generations) // _MAX_POINTS_PER_FOLD + 1
        for generation in [*generations[:-1:step], generations[-1]]:
            numbers.append(generation.number)
            values.append(generation.best)
            names.append(plot_text(name))
        # A missing value breaks the line between two folds.
        numbers.append(None)
        values.append(None)
        names.append("")
    return go.Scatter(
        x=numbers,
        y=values,
        text=names,
        name="Best in other folds",
        mode="lines",
        line={"color": translucent(SKY, 0.7), "width": 1},
        hovertemplate="%{text}: %{y:.3f}<extra></extra>",
    )


def _last_generation(fits: Mapping[str, Sequence[Generation]]) -> int:
    """End the axis at the planned generation, unless that would squeeze the curves out of sight."""
    reached = max(generations[-1].number for generations in fits.values())
    planned = max(generations[-1].planned for generations in fits.values())
    return max(min(planned, max(100, 2 * reached)), reached, 1)


def bands_over_spectra(generations: Sequence[Generation]) -> go.Figure | None:
    """Shade the best detector's bands over the mean spectra of the marks and of the background.

    Return None for a search that has no bands among its genes.
    """
    curves = generations[0].curves
    if not curves.get("frequency_hz"):
        return None
    frequencies_hz = curves["frequency_hz"]
    figure = go.Figure()
    for key, name, colour in _SPECTRA:
        figure.add_scatter(
            x=frequencies_hz,
            y=curves[key],
            name=name,
            mode="lines",
            line={"color": colour, "width": 2.5},
            hovertemplate="%{x:.3g} Hz: %{y:.1f} dB",
        )
    lowest_hz, highest_hz = frequencies_hz[0], frequencies_hz[-1]
    _draw_bands(figure, generations[-1].intervals, lowest_hz)
    figure.update_layout(
        xaxis={
            "type": "log",
            "range": [math.log10(lowest_hz), math.log10(highest_hz)],
            "tickvals": _round_frequencies(lowest_hz, highest_hz),
            "anchor": "y2",
        },
        yaxis={"domain": [_SPECTRA_BOTTOM, 1]},
        yaxis2={"domain": [0, _SPECTRA_BOTTOM - 0.04], "visible": False, "autorange": "reversed"},
        uirevision="bands",
    )
    return styled(figure, "Frequency (Hz)", "Mean power (dB)", height=300)


def _draw_bands(
    figure: go.Figure, bands: Sequence[tuple[float, float, float]], lowest_hz: float
) -> None:
    """Bands overlap, so each gets a bar below the spectra. Shade those that raise the score."""
    strongest_first = sorted(bands, key=lambda band: -abs(band[2]))
    for name, colour, raises in (("Raises the score", ORANGE, True), ("Lowers it", VIOLET, False)):
        # The first point is empty, so that the legend keeps its entry while there is no such band.
        edges_hz: list[float | None] = [None]
        rows: list[int | None] = [None]
        for row, (low_hz, high_hz, weight) in enumerate(strongest_first):
            if (weight > 0) == raises:
                edges_hz += [max(low_hz, lowest_hz), high_hz, None]
                rows += [row, row, None]
        figure.add_scatter(
            x=edges_hz,
            y=rows,
            yaxis="y2",
            name=name,
            mode="lines",
            line={"color": colour, "width": 4},
            hovertemplate="%{x:.3g} Hz",
        )
    for low_hz, high_hz, weight in bands:
        if weight > 0:
            figure.add_shape(
                type="rect",
                x0=max(low_hz, lowest_hz),
                x1=high_hz,
                y0=_SPECTRA_BOTTOM,
                y1=1,
                yref="paper",
                fillcolor=translucent(ORANGE, 0.14),
                line_width=0,
                layer="below",
            )


def _round_frequencies(lowest_hz: float, highest_hz: float) -> list[float]:
    """Return 1, 2, 5, 10, 20 and so on. Plotly would label both 2 and 20 as "2"."""
    ticks = []
    for power in range(math.floor(math.log10(lowest_hz)), math.ceil(math.log10(highest_hz)) + 1):
        ticks += [round(digit * 10.0**power, 9) for digit in (1, 2, 5)]
    return ticks
