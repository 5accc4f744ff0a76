"""Maps of a value for each channel, over the scalp as seen from above with the nose at the top."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import GREY, plot_text, styled
from eegcore.data.electrodes import derivation, electrode

Position = tuple[float, float]

_HEAD_RADIUS = 1.08
# A map is coloured this far from an electrode, and no further, so that few channels claim little.
_REACH = 0.42
_MIN_TO_INTERPOLATE = 4
_MAX_NAMED = 21


@cache
def _electrode_positions() -> dict[str, Position]:
    """Each standard electrode, with the ring through Fpz and Oz at a radius of 0.8."""
    import mne

    is_spherical = "spherical_1005" in mne.channels.get_builtin_montages()
    name = "spherical_1005" if is_spherical else "standard_1005"
    montage = mne.channels.make_standard_montage(name)
    positions = {}
    for label, (x, y, z) in montage.get_positions()["ch_pos"].items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        positions[label.upper()] = (float(radius * np.cos(angle)), float(radius * np.sin(angle)))
    return positions


def scalp_position(label: str) -> Position | None:
    """Where a channel's active electrode lies, if its name is a standard one."""
    if electrode(label) is None:
        return None
    return _electrode_positions().get(derivation(label).active)


def _positions(labels: list[str]) -> dict[str, Position]:
    """A common reference does not move a channel, but a bipolar one lies between its electrodes."""
    references = {derivation(label).reference for label in labels}
    positions = {}
    for label in labels:
        if position := scalp_position(label):
            other = scalp_position(derivation(label).reference or "")
            if other and len(references) > 1:
                position = (position[0] + other[0]) / 2, (position[1] + other[1]) / 2
            positions[label] = position
    return positions


def value_map(values: Mapping[str, float], title: str, limits: tuple[float, float]) -> go.Figure:
    """Draw the channels that have a position and a value. `limits` are the ends of the colours."""
    positions = _positions([label for label, value in values.items() if np.isfinite(value)])
    sites = np.array(list(positions.values())).reshape(-1, 2)
    known = np.array([values[label] for label in positions])
    figure = go.Figure()
    is_dense = len(set(positions.values())) >= _MIN_TO_INTERPOLATE
    if is_dense:
        figure.add_trace(_field(sites, known))
    names = [plot_text(label) for label in positions]
    figure.add_scatter(
        x=sites[:, 0],
        y=sites[:, 1],
        mode="markers+text" if not is_dense else "markers",
        text=names,
        textposition="bottom center",
        customdata=known,
        hovertemplate="%{text}: %{customdata:.3g}<extra></extra>",
        marker={"color": known, "coloraxis": "coloraxis", "line": {"color": "white", "width": 1}},
        marker_size=(9 if len(names) <= _MAX_NAMED else 5) if is_dense else 24,
    )
    edge = _HEAD_RADIUS
    figure.add_shape(type="circle", x0=-edge, x1=edge, y0=-edge, y1=edge, line_color=GREY)
    figure.add_shape(type="path", path="M -0.14 1.07 L 0 1.24 L 0.14 1.07", line_color=GREY)
    figure.update_xaxes(visible=False, range=[-1.15, 1.15])
    figure.update_yaxes(visible=False, scaleanchor="x", range=[-1.15, 1.3])
    colours = {"colorscale": "Viridis", "cmin": limits[0], "cmax": limits[1]}
    return styled(figure, height=300).update_layout(
        title={"text": plot_text(title), "font_size": 13},
        coloraxis=colours | {"colorbar": {"thickness": 10, "len": 0.8}},
        showlegend=False,
    )


def _field(sites: np.ndarray, values: np.ndarray) -> go.Heatmap:
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial.distance import cdist

    axis = np.linspace(-_HEAD_RADIUS, _HEAD_RADIUS, 110)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    # A little smoothing lets two channels share an electrode.
    field = RBFInterpolator(sites, values, kernel="linear", smoothing=1e-6)(grid)
    is_far = cdist(grid, sites).min(axis=1) > _REACH
    field[is_far | (np.hypot(*grid.T) > _HEAD_RADIUS)] = np.nan
    heights = field.reshape(len(axis), -1).astype(np.float32)
    return go.Heatmap(x=axis, y=axis, z=heights, coloraxis="coloraxis", hoverinfo="skip")
