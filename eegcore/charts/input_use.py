"""Which inputs, bands and windows the folds of a run chose, beside the delivered detector's."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import plotly.graph_objects as go

from eegcore.charts.style import BLUE, GREY, VERMILION, plot_text, styled, translucent
from eegcore.data import Input
from eegcore.detection.card.naming import input_title, level_with_range
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import measurements_of, rule_terms
from eegcore.features.measurements.definition import Measurement
from eegcore.features.wavelets import level_of
from eegcore.learners.heads.linear import LinearHead
from eegcore.training.run import Run

_MAX_BARS = 20
_MAX_TICKS = 8
_LOG_TICKS = [round(digit * 10.0**power, 4) for power in range(-4, 5) for digit in (1, 2, 5)]
_DELIVERED = "Delivered detector"
_EMPTY_LEVELS = re.compile(r"At ([\d.]+) Hz, there is no signal in ")


def use_charts(run: Run) -> list[go.Figure]:
    """Evolved measurements seldom recur exactly, so a map takes the place of their counts."""
    detectors = [fold.detector for fold in run.details.folds] or [run.detector]
    delivered, rates_hz = run.detector.inputs, _slow_rates_hz(run)
    uses = [column for detector in detectors for column in detector.inputs]
    folds = f"{len(detectors)} folds" if run.details.folds else "the detector"
    groupings = {"statistic": lambda c: c.statistic.replace("_", " "), "channel": _channel}
    figures = band_maps(run)
    if not figures:
        groupings = {"input": _input_name, "band or level": level_with_range, **groupings}
    for noun, name_of in groupings.items():
        counts = Counter(name for name in map(name_of, uses) if name)
        if len(counts) < 2 and noun != "input":
            continue
        empty = {}
        if name_of in (_input_name, level_with_range):
            empty = {name_of(column): _empty_at_hz(column, rates_hz) for column in uses}
        title = f"Uses of each {noun}, in {folds}"
        figures.append(_bars(counts, set(map(name_of, delivered)), empty, title))
    if run.summary.folds:
        figures.append(_term_counts([fold.features for fold in run.summary.folds]))
    return figures


def _channel(column: Input) -> str:
    return column.channel.upper()


def _input_name(column: Input) -> str:
    ranges = re.findall(r"[\d.]+–[\d.]+ Hz", input_title(column))
    return f"{column.name} ({ranges[0]})" if ranges else column.name


def _slow_rates_hz(run: Run) -> list[float]:
    """The report's notes name each sampling rate at which a wavelet level is empty."""
    found = map(_EMPTY_LEVELS.match, run.summary.notes)
    return [float(match[1]) for match in found if match]


def _empty_at_hz(column: Input, rates_hz: Sequence[float]) -> float | None:
    level = level_of(column)
    return max((rate for rate in rates_hz if level and not level.holds_signal(rate)), default=None)


def _bars(
    counts: Mapping[str, int],
    delivered: Collection[str],
    empty_at_hz: Mapping[str, float | None],
    title: str,
) -> go.Figure:
    """What is empty in some recordings is not ranked, and stands last."""
    names = sorted(counts, key=lambda n: (bool(empty_at_hz.get(n)), -counts[n], n not in delivered))
    if len(names) > _MAX_BARS:
        title += f" (the first {_MAX_BARS} of {len(names)})"
    labels = {}
    for name in names[:_MAX_BARS]:
        rate_hz = empty_at_hz.get(name)
        labels[name] = plot_text(f"{name}, empty at {rate_hz:g} Hz" if rate_hz else name)
    figure = go.Figure()
    for legend, colour, is_used in (
        ("In the delivered detector", BLUE, True),
        ("In folds only", GREY, False),
    ):
        shown = [name for name in labels if (name in delivered) == is_used]
        figure.add_bar(
            x=[counts[name] for name in shown],
            y=[labels[name] for name in shown],
            name=legend,
            orientation="h",
            marker_color=colour,
            marker_pattern_shape=["/" if empty_at_hz.get(name) else "" for name in shown],
        )
    order = list(labels.values())[::-1]
    figure.update_yaxes(type="category", dtick=1, categoryorder="array", categoryarray=order)
    figure.update_xaxes(dtick=_whole_step(counts.values()), tick0=0)
    figure.update_layout(barmode="overlay", showlegend=True)
    return styled(figure, title, height=110 + 20 * max(len(labels), 4))


def _whole_step(counts: Iterable[int]) -> int:
    return max(counts, default=0) // _MAX_TICKS + 1


def _term_counts(sizes: Sequence[int]) -> go.Figure:
    folds = Counter(sizes)
    figure = go.Figure(go.Bar(x=list(folds), y=list(folds.values()), marker_color=BLUE, width=0.8))
    figure.update_xaxes(dtick=_whole_step([max(sizes) - min(sizes)]), tick0=0)
    figure.update_xaxes(range=[min(sizes) - 1, max(sizes) + 1])
    figure.update_yaxes(dtick=_whole_step(folds.values()), tick0=0)
    return styled(figure, "Terms in a fold's detector", "Folds", 230)


def band_maps(run: Run) -> list[go.Figure]:
    """Draw each measurement as a bar over its band: by fold, and by the length of its window."""
    if measurements_of(run.detector) is None:
        return []
    detectors = {_DELIVERED: run.detector}
    detectors |= {f"Fold {n}": fold.detector for n, fold in enumerate(run.details.folds, 1)}
    by_fold, by_window = go.Figure(), go.Figure()
    in_legend: set[bool] = set()
    for row, (name, detector) in enumerate(detectors.items()):
        signed = _signed_measurements(detector)
        for position, (measurement, raises) in enumerate(signed):
            colour = BLUE if raises else VERMILION
            bar = {
                "x": measurement.band_hz,
                "mode": "lines",
                "name": "Raises the score" if raises else "Lowers the score",
                "legendgroup": str(raises),
                "showlegend": raises not in in_legend,
                "hovertext": plot_text(f"{name}: {measurement.text}"),
                "hoverinfo": "text",
            }
            in_legend.add(raises)
            place = row + 0.7 * ((position + 0.5) / len(signed) - 0.5)
            by_fold.add_scatter(y=[place] * 2, line={"color": colour, "width": 4}, **bar)
            line = {"color": translucent(colour, 0.3), "width": 10}
            if name == _DELIVERED:
                line = {"color": colour, "width": 3}
            by_window.add_scatter(y=[measurement.window_s] * 2, line=line, **bar)
    for row in range(1, len(detectors)):
        by_fold.add_hline(row - 0.5, line={"color": translucent(GREY, 0.4), "width": 1})
    by_fold.update_yaxes(tickvals=list(range(len(detectors))), ticktext=list(detectors))
    by_fold.update_yaxes(autorange="reversed", showgrid=False, zeroline=False)
    by_window.update_yaxes(type="log", tickvals=_LOG_TICKS)
    height = max(340, 90 + 42 * len(detectors))
    axes = ("Frequency (Hz)", ""), ("Frequency (Hz); pale bars are the folds'", "Window (s)")
    return [
        styled(figure.update_xaxes(type="log", showgrid=True, tickvals=_LOG_TICKS), x, y, height)
        for figure, (x, y) in zip((by_fold, by_window), axes, strict=True)
    ]


def _signed_measurements(detector: Detector) -> list[tuple[Measurement, bool]]:
    """Return each measurement, and whether a high value of it raises the score."""
    head, terms = detector.model.head, rule_terms(detector)
    if not isinstance(head, LinearHead):
        return []
    signed = []
    for term, weight in zip(detector.model.terms, head.weights[-1], strict=True):
        if rule_term := terms.get(term.name):
            pairs = zip(rule_term.measurements, rule_term.signs, strict=True)
            signed += [(measurement, sign * weight > 0) for measurement, sign in pairs]
    return signed
