"""The parts of the Night page: one night's stages, statistics and events."""

from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from eegcore.analysis.scorer_comparison import compare_stages
from eegcore.analysis.summaries import densities
from eegcore.charts import nights, tables
from eegcore.data import Hypnogram, Marks, Recording, Spans
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.targets import distinct_labels
from eegcore.detection.task import task_of
from eegcore.detection.tasks.stages.predictor import StagePredictor
from eegcore.scoring.sleep import TITLES, night_statistics
from eegcore.workspace import Workspace

Rows = list[dict[str, Any]]
_SCORER = "scorer:"
_MAX_LABELS = 12


@dataclass(frozen=True)
class Staging:
    """A hypnogram, where it came from, and the key of its detector if it has one."""

    title: str
    hypnogram: Hypnogram
    detector: str | None


def stage_sources(workspace: Workspace, recording: ScoredRecording) -> dict[str, str]:
    scorers = {f"{_SCORER}{name}": f"Scorer: {name}" for name in recording.hypnograms}
    choices = [c for c in workspace.detectors.choices() if c.kind == "stages"]
    return scorers | {choice.key: f"Detector: {choice.title}" for choice in choices}


def staging(workspace: Workspace, recording: ScoredRecording, key: str, title: str) -> Staging:
    if key.startswith(_SCORER):
        return Staging(title, recording.hypnograms[key.removeprefix(_SCORER)], None)
    if workspace.detectors.was_trained_on(key, recording.name):
        title += " (trained on this night)"
    return Staging(title, Hypnogram(workspace.detectors.marks(key, recording.name)), key)


def first_detector(shown: list[Staging]) -> str | None:
    return next((source.detector for source in shown if source.detector), None)


def night_figure(
    workspace: Workspace, recording: ScoredRecording, shown: list[Staging]
) -> go.Figure:
    probabilities = differences = channel = None
    if key := first_detector(shown):
        explainer = workspace.detectors.explainer(key, recording.name)
        detector, predictor = explainer.detector, task_of(explainer.detector).predictor
        assert isinstance(predictor, StagePredictor)
        epochs, by_epoch = predictor.probabilities(detector, explainer.selection)
        by_stage = dict(zip(detector.model.classes, by_epoch.T.round(2).tolist(), strict=True))
        probabilities = epochs, by_stage
    if len(shown) > 1:
        differences = compare_stages(shown[0].hypnogram, shown[1].hypnogram).differences
    if isinstance(recording.source, Recording) and recording.source.eeg_labels:
        channel = recording.source, recording.source.central_label()
    hypnograms = {source.title: source.hypnogram for source in shown}
    return nights.night(hypnograms, probabilities, differences, channel)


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
    recording: ScoredRecording, shown: list[Staging], off_s: float | None, on_s: float | None
) -> dict[str, Rows]:
    by_source = {
        source.title: night_statistics(source.hypnogram, recording.spans, off_s, on_s)
        for source in shown
    }
    rows, transitions = [], []
    for name, title in TITLES.items():
        values = {source: statistics[name] for source, statistics in by_source.items()}
        rows.append({"Statistic": title, **values})
    for stage, counts in by_source[shown[0].title]["transitions"].items():
        transitions.append({"From": stage, **{f"to {to}": n for to, n in counts.items()}})
    return {"Sleep statistics": rows, f"Changes of stage ({shown[0].title})": transitions}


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
        rows.append(row(explainer.detector.labels[0], f"Detector: {title}", *explainer.applied))
    return rows
