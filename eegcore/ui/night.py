"""The parts of the Night page: one night's stages, statistics and events."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from eegcore.analysis.scorer_comparison import compare_stages
from eegcore.analysis.summaries import densities
from eegcore.charts import nights, tables
from eegcore.data import Hypnogram, Marks, Recording, Spans, Windows
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.targets import distinct_labels
from eegcore.detection.task import task_of
from eegcore.detection.tasks.stages.epochs import NOT_RECORDED
from eegcore.detection.tasks.stages.predictor import StagePredictor, Staging
from eegcore.features.bad_signal import epoch_reasons, find_bad_signal
from eegcore.scoring.sleep import night_statistics, statistic_title
from eegcore.workspace import Workspace

Rows = list[dict[str, Any]]
_SCORER = "scorer:"
_MAX_LABELS = 12
# EDF+ writes this date where the true one is unknown or withheld.
_UNKNOWN_DATE = date(1985, 1, 1)


@dataclass(frozen=True)
class StageSource:
    """A hypnogram and where it came from. A detector's also has its key and its probabilities."""

    title: str
    hypnogram: Hypnogram
    detector: str | None = None
    staging: Staging | None = None


def stage_sources(workspace: Workspace, recording: ScoredRecording) -> dict[str, str]:
    scorers = {f"{_SCORER}{name}": f"Scorer: {name}" for name in recording.hypnograms}
    choices = [c for c in workspace.detectors.choices() if c.kind == "stages"]
    return scorers | {choice.key: f"Detector: {choice.title}" for choice in choices}


def stage_source(
    workspace: Workspace, recording: ScoredRecording, key: str, title: str
) -> StageSource:
    if key.startswith(_SCORER):
        return StageSource(title, recording.hypnograms[key.removeprefix(_SCORER)])
    if workspace.detectors.was_trained_on(key, recording.name):
        title += " (trained on this night)"
    explainer = workspace.detectors.explainer(key, recording.name)
    predictor = task_of(explainer.detector).predictor
    assert isinstance(predictor, StagePredictor)
    staging = predictor.staging(explainer.detector, explainer.selection)
    return StageSource(title, Hypnogram(staging.marks()), key, staging)


def first_detector(shown: list[StageSource]) -> str | None:
    return next((source.detector for source in shown if source.detector), None)


def _first_staging(shown: list[StageSource]) -> Staging | None:
    return next((source.staging for source in shown if source.staging), None)


def _start(recording: ScoredRecording) -> datetime | None:
    """Midnight on the unknown date is what a file says when it knows no time either."""
    start = recording.source.start if isinstance(recording.source, Recording) else None
    return None if start == datetime.combine(_UNKNOWN_DATE, time()) else start


def _shown_channel(recording: ScoredRecording, shown: list[StageSource]) -> str | None:
    """The channel that the stager read, or else the most central one."""
    if staging := _first_staging(shown):
        return staging.epochs.selection.first_channel
    source = recording.source
    return source.central_label() if isinstance(source, Recording) and source.eeg_labels else None


def description(recording: ScoredRecording, subject: str | None, shown: list[StageSource]) -> str:
    """Whose night this is, when it was recorded, and how it is staged."""
    parts = [f"Subject {subject}"] if subject else []
    if start := _start(recording):
        end = start + timedelta(seconds=recording.spans.pairs[-1][1])
        if start.date() != _UNKNOWN_DATE:
            parts.append(f"{start.day} {start:%B %Y}")
        parts.append(f"{start:%H:%M} to {end:%H:%M}")
    if channel := _shown_channel(recording, shown):
        parts.append(f"Channel {channel}")
    parts.append(f"{shown[0].hypnogram.epoch_s:g} s epochs")
    return " · ".join(parts)


def notices(shown: list[StageSource]) -> list[str]:
    found: list[str] = []
    for source in shown:
        found += source.staging.notices if source.staging else ()
    return list(dict.fromkeys(found))


def night_figure(recording: ScoredRecording, shown: list[StageSource]) -> go.Figure:
    probabilities = differences = spectrogram_of = None
    if staging := _first_staging(shown):
        columns = staging.probabilities.T.round(2).tolist()
        probabilities = staging.epochs.windows, dict(zip(staging.classes, columns, strict=True))
    if len(shown) > 1:
        differences = compare_stages(shown[0].hypnogram, shown[1].hypnogram).differences
    channel = _shown_channel(recording, shown)
    if channel and isinstance(recording.source, Recording):
        spectrogram_of = recording.source, channel
    hypnograms = {source.title: source.hypnogram for source in shown}
    return nights.night(hypnograms, probabilities, differences, spectrogram_of, _start(recording))


def signal_quality_rows(recording: ScoredRecording, shown: list[StageSource]) -> Rows:
    """The number of usable epochs, and of the others by reason."""
    staging, channel = _first_staging(shown), _shown_channel(recording, shown)
    if staging and (staging.epochs.bad_signal or not staging.is_measured.all()):
        windows, reasons = staging.epochs.windows, staging.reasons
    elif channel and isinstance(recording.source, Recording):
        epoch_s = shown[0].hypnogram.epoch_s
        end_s = recording.source.duration_s - epoch_s / 2
        onsets_s = np.arange(shown[0].hypnogram.start_s % epoch_s, end_s, epoch_s)
        windows = Windows(onsets_s, np.full(len(onsets_s), epoch_s))
        reasons = epoch_reasons(find_bad_signal(recording.source, channel), windows)
        reasons = np.where(recording.spans.contains(windows.centres_s), reasons, NOT_RECORDED)
    else:
        return []
    counts = Counter(reason or "usable" for reason in reasons.tolist())
    rows = []
    for reason, count in counts.most_common():
        rows.append(
            {
                "Signal": reason.capitalize(),
                "Epochs": count,
                "Time (min)": round(count * float(windows.durations_s[0]) / 60, 1),
                "Of all epochs (%)": round(100 * count / len(windows), 1),
            }
        )
    return rows


def _short(value: float | None) -> str:
    """One decimal at most, which is finer than an epoch."""
    return "–" if value is None else f"{round(value, 1):g}"


def lights(workspace: Workspace, recording: ScoredRecording) -> tuple[float | None, float | None]:
    """Kept with the workspace. By default they come from annotations, or else the scored epochs."""
    off = recording.events.labelled("lights off", "light off", "lights out")
    on = recording.events.labelled("lights on", "light on")
    left, right, _, _ = st.columns(4)
    with left:
        off_s = _lights_input(workspace, recording.name, "off", off[0].onset_s if off else None)
    with right:
        on_s = _lights_input(workspace, recording.name, "on", on[-1].onset_s if on else None)
    return off_s, on_s


def _lights_input(
    workspace: Workspace, name: str, switch: str, annotated_s: float | None
) -> float | None:
    key = f"lights {switch}: {name}"
    stored = workspace.database.setting(key)
    default_s = float(stored) if stored else annotated_s
    minutes = st.number_input(
        f"Lights {switch} (min from the start)",
        value=None if default_s is None else default_s / 60,
        step=0.5,
        format="%g",
        placeholder="First scored epoch" if switch == "off" else "Last scored epoch",
        key=key,
    )
    time_s = None if minutes is None else minutes * 60
    if time_s != default_s:
        workspace.database.set_setting(key, None if time_s is None else str(time_s))
    return time_s


def statistics_tables(
    recording: ScoredRecording, shown: list[StageSource], off_s: float | None, on_s: float | None
) -> dict[str, Rows]:
    by_source = {
        source.title: night_statistics(source.hypnogram, recording.spans, off_s, on_s)
        for source in shown
    }
    names: dict[str, None] = {}
    for statistics in by_source.values():
        names |= dict.fromkeys(statistics)
    del names["transitions"]
    rows, transitions = [], []
    for name in names:
        values = {source: _short(found.get(name)) for source, found in by_source.items()}
        rows.append({"Statistic": statistic_title(name), **values})
    for stage, counts in by_source[shown[0].title]["transitions"].items():
        transitions.append({"From": stage, **{f"to {to}": n for to, n in counts.items()}})
    return {
        "Sleep statistics": rows,
        f"Stage changes, by the stages of {shown[0].title}": transitions,
    }


def event_rows(
    workspace: Workspace,
    recording: ScoredRecording,
    detectors: dict[str, str],
    hypnogram: Hypnogram,
) -> Rows:
    def row(label: str, origin: str, marks: Marks, analysed: Spans) -> dict[str, Any]:
        figures = tables.titled(densities(marks, analysed, hypnogram))
        return {"Event": label, "From": origin, **figures}

    rows = []
    for scorer, scoring in recording.scorings.items():
        labels = distinct_labels(mark.label for mark in scoring.marks if mark.is_event)
        scored = scoring.scored & recording.spans
        for label in labels[:_MAX_LABELS]:
            rows.append(row(label, f"Scorer: {scorer}", scoring.marks.labelled(label), scored))
    for key, title in detectors.items():
        explainer = workspace.detectors.explainer(key, recording.name)
        applied = explainer.applied
        rows.append(
            row(explainer.detector.labels[0], f"Detector: {title}", applied.marks, applied.analysed)
        )
    return rows
