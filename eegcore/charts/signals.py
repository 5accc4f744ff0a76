"""Charts of stretches of signal, of trials, and of spatial patterns."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import plotly.graph_objects as go

from eegcore.charts.style import (
    GREY,
    ORANGE,
    TRACE_COLOUR,
    class_colour,
    plot_text,
    series_colour,
    styled,
    translucent,
)
from eegcore.data import Mark, Marks, Recording
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import electrode
from eegcore.data.recording import MICROVOLT
from eegcore.features import display
from eegcore.features.nonlinear import Curve

_PIXELS = 700
_AVERAGE_RATE_HZ = 100
_AVERAGE_REACH_S = 1.0


def snippet(
    recording: Recording,
    label: str,
    start_s: float,
    end_s: float,
    marks: Marks,
    height: int = 130,
    row_size: float | None = None,
) -> go.Figure:
    """Negative is up, as in the viewer. `row_size` is the amplitude that fills a row there."""
    line = display.line(
        label,
        recording.read(label, start_s, end_s),
        start_s,
        recording.channel(label).rate_hz,
        _PIXELS,
    )
    times_s = line.start_s + np.arange(len(line.values)) // (1 + line.is_range) * line.step_s
    figure = go.Figure(
        go.Scatter(
            x=times_s,
            y=line.values,
            mode="lines",
            line={"width": 1, "color": TRACE_COLOUR},
            hoverinfo="skip",
        )
    )
    for mark in [m for m in marks if m.onset_s < end_s and m.end_s > start_s][:100]:
        figure.add_vrect(
            max(mark.onset_s, start_s),
            min(mark.end_s, end_s),
            fillcolor=translucent(ORANGE, 0.25),
            line_width=0,
        )
    figure.update_xaxes(ticksuffix=" s", nticks=5, exponentformat="none")
    figure.update_yaxes(autorange="reversed")
    if row_size and np.isfinite(line.values).any():
        middle, half = float(np.nanmedian(line.values)), row_size / 2
        middle = middle if abs(middle) > half else 0.0
        limits, ticks = [middle + 1.2 * half, middle - 1.2 * half], middle + np.r_[-half, 0, half]
        figure.update_yaxes(autorange=False, range=limits, tickvals=ticks, tickformat=".4~g")
    return styled(figure, "", unit_of(recording, label), height).update_layout(
        margin={"t": 4, "b": 0}
    )


def unit_of(recording: Recording, label: str) -> str:
    """A unit that the file does not state is never shown as µV."""
    channel = recording.channel(label)
    is_unknown = not channel.unit or (channel.unit_is_assumed and channel.unit == MICROVOLT)
    return "units" if is_unknown else channel.unit


def aligned_waveform(recording: Recording, label: str, mark: Mark) -> Floats:
    """The signal around an event's deepest trough, on which waves of any phase add up."""
    rate_hz, margin_s = recording.channel(label).rate_hz, _AVERAGE_REACH_S + 0.1
    start_s = mark.onset_s - margin_s
    values = recording.read(label, start_s, mark.end_s + margin_s)
    times_s = np.arange(len(values)) / rate_hz
    # A trough is judged against the half period around it, so a slow wave does not pick it.
    width = max(round(rate_hz * min(mark.duration_s, 1.0) / 2), 3)
    relief = np.nan_to_num(values - np.convolve(values, np.ones(width) / width, "same"))
    inside = np.flatnonzero(
        np.abs(times_s - margin_s - mark.duration_s / 2) <= mark.duration_s / 2 + 1 / rate_hz
    )
    trough_s = times_s[inside[relief[inside].argmin()]]
    waveform = np.interp(trough_s + _average_times_s(), times_s, values)
    return np.asarray(waveform - waveform.mean())


def _average_times_s() -> Floats:
    return np.linspace(
        -_AVERAGE_REACH_S, _AVERAGE_REACH_S, round(2 * _AVERAGE_REACH_S * _AVERAGE_RATE_HZ) + 1
    )


def average_waveforms(groups: Mapping[str, Sequence[Floats]], unit: str = MICROVOLT) -> go.Figure:
    figure = go.Figure()
    for name, waveforms in groups.items():
        if whole := [waveform for waveform in waveforms if np.isfinite(waveform).all()]:
            figure.add_scatter(
                x=_average_times_s(),
                y=np.mean(whole, axis=0),
                name=f"{name} ({len(whole)})",
                mode="lines",
            )
    return styled(
        figure.update_layout(showlegend=True).update_yaxes(autorange="reversed"),
        "Time from the deepest trough (s)",
        f"Mean ({unit}, negative up)",
        280,
    )


def trials_on_features(
    points: Floats, truth: Sequence[str], is_wrong: Sequence[bool], names: Sequence[str]
) -> go.Figure:
    """`customdata` is a trial's position. Those that were wrong when held out are crosses."""
    figure, labels = go.Figure(), np.array(truth)
    for position, name in enumerate(dict.fromkeys(truth)):
        trials = np.flatnonzero(labels == name)
        wrong = np.array(is_wrong)[trials]
        marker = {
            "color": class_colour(name, position),
            "symbol": np.where(wrong, "x", "circle"),
            "size": np.where(wrong, 13, 7),
            "opacity": np.where(wrong, 1, 0.55),
        }
        figure.add_scatter(
            x=points[trials, 0],
            y=points[trials, 1],
            mode="markers",
            name=plot_text(name),
            marker=marker,
            customdata=trials[:, None].tolist(),
        )
    return styled(figure, names[0], names[1], 420)


@cache
def _scalp_places() -> dict[str, tuple[float, float]]:
    """Each standard electrode as seen from above, with the ring through Fpz and Oz at 0.8."""
    import mne

    names = set(mne.channels.get_builtin_montages())
    montage = mne.channels.make_standard_montage(
        "spherical_1005" if "spherical_1005" in names else "standard_1005"
    )
    places = {}
    for name, (x, y, z) in montage.get_positions()["ch_pos"].items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        places[name.upper()] = (float(radius * np.cos(angle)), float(radius * np.sin(angle)))
    old_names = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
    return places | {old: places[new] for old, new in old_names.items()}


def scalp_map(labels: Sequence[str], pattern: Sequence[float], title: str) -> go.Figure | None:
    """None where too few channels have standard names."""
    from scipy.interpolate import RBFInterpolator

    places = [_scalp_places().get((electrode(label) or "").upper()) for label in labels]
    known = {
        place: (label, value)
        for place, label, value in zip(places, labels, pattern, strict=True)
        if place
    }
    if len(known) < 4:
        return None
    sites, (names, values) = np.array(list(known)), zip(*known.values(), strict=True)
    axis = np.linspace(-1.1, 1.1, 60)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    field = RBFInterpolator(sites, values, kernel="linear")(grid.reshape(-1, 2)).reshape(60, 60)
    field[np.hypot(grid[..., 0], grid[..., 1]) > 1.08] = np.nan
    figure = go.Figure(
        go.Heatmap(
            x=axis,
            y=axis,
            z=field.round(2),
            colorscale="RdBu_r",
            zmin=-1,
            zmax=1,
            showscale=False,
            hoverinfo="skip",
        )
    )
    figure.add_scatter(
        x=sites[:, 0],
        y=sites[:, 1],
        mode="markers",
        marker={"size": 3, "color": "#333"},
        text=list(map(plot_text, names)),
        hoverinfo="text",
    )
    figure.add_shape(
        type="circle", x0=-1.08, x1=1.08, y0=-1.08, y1=1.08, line={"color": GREY, "width": 4}
    )
    figure.add_shape(type="path", path="M -0.14 1.07 L 0 1.24 L 0.14 1.07", line_color=GREY)
    figure.update_xaxes(visible=False).update_yaxes(
        visible=False, scaleanchor="x", range=[-1.15, 1.3]
    )
    return styled(figure, height=230).update_layout(
        title={"text": plot_text(title), "font_size": 13}
    )


def read_off(curve: Curve, x_title: str, y_title: str) -> go.Figure:
    """A curve, with the part that its measure was read from."""
    used = slice(curve.first, curve.stop)
    figure = go.Figure(
        go.Scatter(x=curve.x, y=curve.y, mode="lines", line_color=GREY, name="Curve")
    )
    figure.add_scatter(
        x=curve.x[used],
        y=curve.y[used],
        mode="markers",
        marker={"color": series_colour(3), "size": 7},
        name="Read here",
    )
    return styled(figure, x_title, y_title, 260)
