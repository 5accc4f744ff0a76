"""The chart of a search as it runs: one fit in full, over the other folds."""

from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from eegcore.charts.style import BLUE, GREEN, GREY, ORANGE, plot_text, styled, translucent
from eegcore.runtime.progress import Generation

_MAX_POINTS_PER_FOLD = 200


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
        line={"color": translucent(BLUE, 0.45), "width": 1},
        hovertemplate="%{text}: %{y:.3f}<extra></extra>",
    )


def _last_generation(fits: Mapping[str, Sequence[Generation]]) -> int:
    """End the axis at the planned generation, unless that would squeeze the curves out of sight."""
    reached = max(generations[-1].number for generations in fits.values())
    planned = max(generations[-1].planned for generations in fits.values())
    return max(min(planned, max(100, 2 * reached)), reached, 1)
