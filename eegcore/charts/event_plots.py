"""Charts of a detector's events in a night or a cohort. Each is drawn from one table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from eegcore.analysis.bland_altman import BlandAltman
from eegcore.analysis.event_tables import ANY_TYPE, FAST, PHASE_BIN_DEG, SLOW
from eegcore.analysis.recording_details import HOUR_S
from eegcore.charts.style import (
    BLUE,
    DETECTOR_COLOUR,
    GREY,
    VIOLET,
    class_colour,
    plot_text,
    series_colour,
    styled,
    translucent,
)

Colours = Mapping[str, str]

_TYPE_COLOURS = {SLOW: VIOLET, FAST: DETECTOR_COLOUR, ANY_TYPE: DETECTOR_COLOUR}
_TYPE_NAMES = {SLOW: "Slow", FAST: "Fast", ANY_TYPE: "Events"}
_FROM_DEEPEST = ("N3", "NREM", "N2", "N1", "R", "W")
_FAINT = translucent(GREY, 0.3)
_PHASE_TICKS = {0: "0° peak", 90: "90°", 180: "±180° trough", 270: "−90°"}


def group_colours(groups: Iterable[str]) -> dict[str, str]:
    """A colour for each group, so that it has the same one in every plot."""
    return {group: series_colour(position) for position, group in enumerate(sorted(set(groups)))}


def events_on_hypnograms(
    table: pd.DataFrame, titles: Mapping[str, str], fast_hz: float | None
) -> go.Figure:
    """From `night_table`, the hypnogram of each recording in `titles`, with its events."""
    figure = make_subplots(
        len(titles),
        1,
        shared_xaxes=True,
        vertical_spacing=0.16 / len(titles),
        subplot_titles=[plot_text(title) for title in titles.values()],
    )
    is_long = (table["onset"] + table["duration"]).max() > 1.5 * HOUR_S
    unit, unit_s = ("h", HOUR_S) if is_long else ("min", 60)
    for row, name in enumerate(titles, 1):
        night = table[table["recording"] == name]
        stages = _add_stages(figure, row, night[night["mark_type"] == "stage"], unit_s)
        types = _add_ticks(figure, row, night, len(stages), unit_s, fast_hz)
        names = [*map(plot_text, stages), *types]
        figure.update_yaxes(
            tickvals=list(range(len(names))),
            ticktext=names,
            range=[-0.6, len(names) - 0.4],
            zeroline=False,
            fixedrange=True,
            row=row,
        )
    figure.update_annotations(font_size=13, x=0, xanchor="left")
    figure.update_xaxes(rangemode="tozero")
    figure.update_xaxes(title=f"Time from the start ({unit})", row=len(titles))
    return styled(figure, height=110 + 190 * len(titles)).update_layout(showlegend=False)


def _add_stages(figure: go.Figure, row: int, bouts: pd.DataFrame, unit_s: float) -> list[str]:
    """Draw a hypnogram, and return its stages from the bottom up."""
    present = set(bouts["stage"])
    stages = sorted(present.difference(_FROM_DEEPEST))
    stages += [stage for stage in _FROM_DEEPEST if stage in present]
    starts = bouts["onset"].to_numpy()
    ends = starts + bouts["duration"].to_numpy()
    levels = np.array([stages.index(stage) for stage in bouts["stage"]], dtype=float)
    # Each bout gives its two ends, and then NaN, which breaks the line, unless the next follows on.
    times = np.column_stack([starts, ends, ends]) / unit_s
    is_joined = np.append(starts[1:] - ends[:-1] < 0.01, False)[: len(starts)]
    outline = np.column_stack([levels, levels, np.where(is_joined, levels, np.nan)])
    lines = [("Hypnogram", times, outline, {"color": GREY, "width": 1})]
    for level, stage in enumerate(stages):
        in_stage = times[levels == level]
        heights = np.tile([level, level, np.nan], (len(in_stage), 1))
        lines.append((stage, in_stage, heights, {"color": class_colour(stage, level), "width": 5}))
    for name, x, y, line in lines if stages else ():
        trace = go.Scatter(x=x.ravel(), y=y.ravel(), name=plot_text(name), mode="lines", line=line)
        figure.add_trace(trace.update(hoverinfo="skip"), row=row, col=1)
    return stages


def _add_ticks(
    figure: go.Figure,
    row: int,
    night: pd.DataFrame,
    first_level: int,
    unit_s: float,
    fast_hz: float | None,
) -> list[str]:
    events = night[night["mark_type"] == "event"]
    by_type = {ANY_TYPE: events}
    if fast_hz is not None:
        is_fast = events["frequency_hz"] >= fast_hz
        by_type = {SLOW: events[~is_fast], FAST: events[is_fast]}
    for level, (name, of_type) in enumerate(by_type.items(), first_level):
        colour = translucent(_TYPE_COLOURS[name], 0.7)
        figure.add_scatter(
            x=(of_type["onset"] / unit_s).to_numpy(),
            y=np.full(len(of_type), level),
            customdata=of_type["onset"].to_numpy(),
            name=_TYPE_NAMES[name],
            mode="markers",
            marker={"symbol": "line-ns-open", "size": 12, "color": colour},
            hovertemplate="%{customdata:.1f} s",
            row=row,
            col=1,
        )
    return [_TYPE_NAMES[name] for name in by_type]


def densities(table: pd.DataFrame, level: str, x_title: str, colours: Colours) -> go.Figure:
    """From `density_table`, a bar for each group and level, with the SD between subjects."""
    figure = go.Figure()
    for group, rows in table.groupby("group"):
        levels = rows[level].astype(str).tolist()
        colour: str | list[str] = colours[group]
        if len(colours) == 1 and level == "stage":
            colour = [class_colour(stage, position) for position, stage in enumerate(levels)]
        figure.add_bar(
            x=[plot_text(name) for name in levels],
            y=rows["per_min"].to_numpy(),
            error_y={"array": rows["per_min_sd"].to_numpy(), "thickness": 1, "color": GREY},
            customdata=rows[["events", "analysed_min"]].to_numpy(),
            hovertemplate="%{y:.2f} a minute (%{customdata[0]} in %{customdata[1]:.0f} min)",
            name=plot_text(group),
            marker_color=colour,
        )
    if level == "hour":
        order = [str(hour) for hour in sorted(set(table[level]))]
        figure.update_xaxes(categoryorder="array", categoryarray=order)
    figure.update_xaxes(type="category").update_yaxes(rangemode="nonnegative")
    return styled(figure.update_layout(showlegend=len(colours) > 1), x_title, "Events a minute")


def distribution(table: pd.DataFrame, x_title: str, colours: Colours) -> go.Figure:
    """From `distribution_table`. Among several groups, slow spindles have a dotted line."""
    figure = go.Figure()
    for (group, event_type), rows in table.groupby(["group", "type"], sort=False):
        starts = rows["from"].to_numpy()
        # The last bin also holds the extreme values, and is drawn as wide as the first.
        end = starts[-1] + rows["to"].iloc[0] - starts[0]
        trace = go.Scatter(
            x=np.concatenate([starts[:1], starts, [end]]),
            y=np.concatenate([[0], rows["percent"].to_numpy(), [0]]),
            mode="lines",
            line={"shape": "hv", "width": 1.5},
        )
        if len(colours) == 1:
            colour = _TYPE_COLOURS[event_type]
            trace.update(name=_TYPE_NAMES[event_type], line_color=colour, fill="tozeroy")
            trace.update(fillcolor=translucent(colour, 0.3))
        else:
            name = group if event_type == ANY_TYPE else f"{group}, {event_type}"
            trace.update(name=plot_text(name), line_color=colours[group])
            trace.update(line_dash="dot" if event_type == SLOW else "solid")
        figure.add_trace(trace)
    return styled(figure, x_title, "Events (%)")


def polar_histogram(
    bins: pd.DataFrame, mean: pd.Series, subjects: pd.DataFrame, colour: str = BLUE
) -> go.Figure:
    """One group's phases, with its mean vector and its subjects'. The rim is a length of 1."""
    rim = float(bins["percent"].max()) * 1.05
    figure = go.Figure()
    figure.add_barpolar(
        r=bins["percent"].to_numpy(),
        theta=(bins["from_deg"] + PHASE_BIN_DEG / 2).to_numpy(),
        width=PHASE_BIN_DEG,
        marker={"color": translucent(colour, 0.5), "line": {"color": colour, "width": 1}},
        name="Spindles (%)",
        hovertemplate="%{r:.1f}% of the spindles<extra></extra>",
    )
    if len(subjects) > 1:
        figure.add_scatterpolar(
            r=(subjects["vector_length"] * rim).to_numpy(),
            theta=subjects["phase_deg"].to_numpy(),
            text=[plot_text(subject) for subject in subjects["subject"]],
            hoverinfo="text",
            mode="markers",
            marker={"color": GREY, "size": 7, "line": {"color": "white", "width": 1}},
            name="Subjects",
        )
    figure.add_scatterpolar(
        r=[0, mean["vector_length"] * rim],
        theta=[mean["phase_deg"]] * 2,
        mode="lines+markers",
        line={"color": DETECTOR_COLOUR, "width": 3},
        marker={"size": [0, 9], "opacity": 1},
        name="Mean vector",
        hoverinfo="name",
    )
    axis = {"gridcolor": _FAINT, "linecolor": _FAINT}
    ticks = {"tickvals": list(_PHASE_TICKS), "ticktext": list(_PHASE_TICKS.values())}
    radial = {"range": [0, rim], "tickvals": [int(rim)], "ticksuffix": "%", "showline": False}
    radial |= {"angle": 45, "tickangle": 45, "ticks": ""}
    polar = {"bgcolor": "rgba(0,0,0,0)", "angularaxis": axis | ticks, "radialaxis": axis | radial}
    margin = {"l": 85, "r": 60, "t": 30, "b": 30}
    legend = {"y": -0.1, "yanchor": "top", "x": 0.5, "xanchor": "center"}
    return styled(figure, height=340).update_layout(polar=polar, margin=margin, legend=legend)


def bland_altman_plot(agreement: BlandAltman, quantity: str, colours: Colours) -> go.Figure:
    """A point for each subject, which is hollow if the detector was trained on that subject."""
    figure = go.Figure()
    for group, rows in agreement.table.groupby("group"):
        symbols = np.where(rows["was_trained_on"], "circle-open", "circle").tolist()
        figure.add_scatter(
            x=rows["mean"].to_numpy(),
            y=rows["difference"].to_numpy(),
            text=[plot_text(subject) for subject in rows["subject"]],
            hovertemplate="%{text}: %{y:+.2f}",
            name=plot_text(group),
            mode="markers",
            marker={"color": colours.get(group, GREY), "size": 10, "symbol": symbols},
            marker_line_width=np.where(rows["was_trained_on"], 2, 0).tolist(),
        )
    lines = [("Bias", agreement.bias, "solid")]
    if agreement.limits:
        low, high = agreement.limits
        lines += [("−1.96 SD", low, "dash"), ("+1.96 SD", high, "dash")]
    for name, level, dash in lines:
        figure.add_hline(
            level,
            line={"color": GREY, "width": 1.5, "dash": dash},
            annotation_text=f"{name}: {level:+.2f}".replace("-", "−"),
        )
    levels = [0, *agreement.table["difference"], *(level for _, level, _ in lines)]
    margin = 0.15 * (max(levels) - min(levels)) or 1.0
    figure.update_yaxes(range=[min(levels) - margin, max(levels) + margin])
    figure.update_layout(showlegend=len(colours) > 1)
    return styled(figure, f"{quantity}: mean of the two", "Detector − scorer", 380)
