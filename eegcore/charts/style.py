"""One look for every chart, and for the viewer.

The hues are Okabe and Ito's, which colour-blind readers can tell apart. All are of middle
lightness, so one set serves the light and the dark theme, and a page need not know which is on.
"""

import html
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PINK = "#CC79A7"
VIOLET = "#785EF0"
GREY = "#8A929B"

SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, VIOLET, GREY)
STAGE_COLOURS = {
    "W": ORANGE,
    "N1": SKY,
    "N2": GREEN,
    "N3": BLUE,
    "N4": VIOLET,
    "NREM": BLUE,
    "R": PINK,
    "?": GREY,
}
BAND_COLOURS = {
    "slow": VIOLET,
    "delta": BLUE,
    "theta": SKY,
    "alpha": GREEN,
    "sigma": ORANGE,
    "beta": VERMILION,
    "gamma": PINK,
}
# A thin line needs a lighter blue to be seen in the dark theme.
TRACE_COLOUR = "#2B8FD0"
DETECTOR_COLOUR = VERMILION
_SCORER_COLOURS = (BLUE, GREEN, PINK, VIOLET, SKY)

PLOT_CONFIG: dict[str, Any] = {
    "displaylogo": False,
    # Left on, this button would offer to upload the chart's data to Plotly's servers.
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["lasso2d", "select2d", "autoScale2d", "sendChartToCloud"],
    "toImageButtonOptions": {"scale": 2},
}


def scorer_colours(scorers: Iterable[str]) -> dict[str, str]:
    """A colour for each scorer. It follows from the name, unless another here has taken it."""
    colours: dict[str, str] = {}
    for scorer in sorted(set(scorers)):
        first = sum(map(ord, scorer)) % len(_SCORER_COLOURS)
        choices = _SCORER_COLOURS[first:] + _SCORER_COLOURS[:first]
        colours[scorer] = next((c for c in choices if c not in colours.values()), choices[0])
    return colours


def series_colour(position: int) -> str:
    """The colour of the n-th class, group or term."""
    return SERIES_COLOURS[position % len(SERIES_COLOURS)]


def class_colour(name: str, position: int) -> str:
    return STAGE_COLOURS.get(name) or (GREY if name == "background" else series_colour(position))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def plot_text(text: object) -> str:
    """Escape a name for Plotly, which reads HTML tags, `$` as LaTeX and `%{…}` as a field."""
    escaped = html.escape(str(text), quote=False)
    return escaped.replace("$", "&#36;").replace("%{", "&#37;{")


def styled(figure: go.Figure, x_title: str = "", y_title: str = "", height: int = 320) -> go.Figure:
    """Give a figure the common margins, legend and colours. Axis titles carry their units."""
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 36, "b": 10},
        colorway=SERIES_COLOURS,
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    )
    figure.update_xaxes(automargin=True)
    figure.update_yaxes(automargin=True)
    if x_title:
        figure.update_layout(xaxis_title=plot_text(x_title))
    if y_title:
        figure.update_layout(yaxis_title=plot_text(y_title))
    return figure
