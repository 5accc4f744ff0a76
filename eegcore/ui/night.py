"""The parts of the Night page: one night's stages, statistics and events."""

from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from eegcore.analysis.event_measures import densities
from eegcore.analysis.scorer_comparison import compare_stages
from eegcore.charts import nights, tables
from eegcore.data import Hypnogram, Marks, Recording, Spans
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.targets import distinct_labels
from eegcore.detection.detector import task_of
from eegcore.detection.tasks.stages.task import Stages
from eegcore.scoring.sleep import TITLES, night_statistics
from eegcore.workspace import Workspace

Rows = list[dict[str, Any]]
_SCORER = "scorer:"


@dataclass(frozen=True)
class Staging:
    """A hypnogram, where it came from, and the key of its detector if it has one."""

    title: str
    hypnogram: Hypnogram
    detector: str | None


def stage_sources(workspace: Workspace, opened: ScoredRecording) -> dict[str, str]:
    scorers = {f"{_SCORER}{name}": f"Scorer: {name}" for name in opened.hypnograms}
    choices = [c for c in workspace.detectors.choices() if c.kind == "stages"]
    return scorers | {choice.key: f"Detector: {choice.title}" for choice in choices}


def staging(workspace: Workspace, opened: ScoredRecording, key: str, title: str) -> Staging:
    if key.startswith(_SCORER):
        return Staging(title, opened.hypnograms[key.removeprefix(_SCORER)], None)
    seen = (
        " (trained on this night)" if workspace.detectors.was_trained_on(key, opened.name) else ""
    )
    return Staging(title + seen, Hypnogram(workspace.detectors.marks(key, opened.name)), key)


def night_figure(workspace: Workspace, opened: ScoredRecording, shown: list[Staging]) -> go.Figure:
    probabilities = None
    if key := next((own.detector for own in shown if own.detector), None):
        explainer = workspace.detectors.explainer(key, opened.name)
        task = task_of(explainer.detector)
        assert isinstance(task, Stages)
        epochs, found = task.probabilities(explainer.detector, explainer.selection)
        probabilities = (
            epochs,
            dict(zip(explainer.detector.model.classes, found.T.round(2).tolist(), strict=True)),
        )
    differences = (
        compare_stages(shown[0].hypnogram, shown[1].hypnogram).differences
        if len(shown) > 1
        else None
    )
    source = opened.source
    channel = (
        (source, source.central_label())
        if isinstance(source, Recording) and source.eeg_labels
        else None
    )
    return nights.night(
        {own.title: own.hypnogram for own in shown}, probabilities, differences, channel
    )


def lights(workspace: Workspace, opened: ScoredRecording) -> tuple[float | None, float | None]:
    """Kept with the workspace. By default they come from annotations, or else the scored epochs."""
    times_s = []
    for word, column in zip(("off", "on"), st.columns(4), strict=False):
        key = f"lights {word}: {opened.name}"
        noted = opened.events.labelled(
            f"lights {word}", f"light {word}", f"lights {'out' if word == 'off' else word}"
        )
        held = workspace.database.setting(key)
        usual_s = (
            float(held) if held else noted[0 if word == "off" else -1].onset_s if noted else None
        )
        hint = "First scored epoch" if word == "off" else "Last scored epoch"
        minutes = column.number_input(
            f"Lights {word} (min from the start)",
            value=None if usual_s is None else usual_s / 60,
            step=0.5,
            format="%g",
            placeholder=hint,
            key=key,
        )
        times_s.append(None if minutes is None else minutes * 60)
        if times_s[-1] != usual_s:
            workspace.database.set_setting(key, None if minutes is None else str(minutes * 60))
    return times_s[0], times_s[1]


def statistics_tables(
    opened: ScoredRecording, shown: list[Staging], off_s: float | None, on_s: float | None
) -> dict[str, Rows]:
    found = {own.title: night_statistics(own.hypnogram, opened.spans, off_s, on_s) for own in shown}
    rows = [
        {"Statistic": title} | {source: own[name] for source, own in found.items()}
        for name, title in TITLES.items()
    ]
    transitions = [
        {"From": stage} | {f"to {then}": n for then, n in row.items()}
        for stage, row in found[shown[0].title]["transitions"].items()
    ]
    return {"Sleep statistics": rows, f"Changes of stage ({shown[0].title})": transitions}


def event_rows(
    workspace: Workspace, opened: ScoredRecording, detectors: dict[str, str], hypnogram: Hypnogram
) -> Rows:
    sources: list[tuple[str, str, Marks, Spans]] = []
    for scorer, scoring in opened.scorings.items():
        labels = distinct_labels(mark.label for mark in scoring.marks if mark.is_event)[:12]
        sources += [
            (x, f"Scorer: {scorer}", scoring.marks.labelled(x), scoring.scored & opened.spans)
            for x in labels
        ]
    for key, title in detectors.items():
        explainer = workspace.detectors.explainer(key, opened.name)
        sources.append((explainer.detector.labels[0], f"Detector: {title}", *explainer.applied))
    return [
        {"Event": x, "From": origin} | tables.titled(densities(marks, spans, hypnogram))
        for x, origin, marks, spans in sources
    ]
