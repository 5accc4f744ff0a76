"""The views of an event run: galleries, the average waveform, and the threshold."""

from collections.abc import Mapping, Sequence

import streamlit as st

from eegcore.charts import scores, signals, tables
from eegcore.data import EegcoreError, Mark, Marks, Recording
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.evaluator import EventDetails, EventFindings
from eegcore.detection.tasks.seizures.evaluator import SeizureThresholdScores
from eegcore.evolution.text import significant
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.links import link_to_mark
from eegcore.ui.results.detector import keep
from eegcore.ui.viewer.opening import opening_view
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.jobs import Job

_KINDS = {"hits": "Hits", "misses": "Misses", "false_alarms": "False alarms"}
_A_PAGE = 12
_MAX_AVERAGED = 300


def gallery_view(workspace: Workspace, job: Job, run: Run) -> None:
    found = {kind: _listed(run, kind) for kind in _KINDS}
    recordings = _signals(workspace, run)
    found = {
        kind: [mark for mark in marks if mark.recording in recordings]
        for kind, marks in found.items()
    }
    if not any(found.values()):
        st.info("There are no held-out events to show, or their signals are no longer here.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind = st.segmented_control(
            "Show",
            _KINDS,
            default=next(kind for kind in ("misses", "false_alarms", "hits") if found[kind]),
            format_func=lambda k: f"{_KINDS[k]} ({len(found[k])})",
            required=True,
        )
        marks = found[str(kind)]
        pages = max((len(marks) - 1) // _A_PAGE + 1, 1)
        first = (st.number_input("Page", 1, pages, key=f"page-{kind}", width=140) - 1) * _A_PAGE
    _gallery(job, recordings, marks[first : first + _A_PAGE])
    st.subheader("The average waveform", anchor=False)
    waveforms = {
        _KINDS[name]: [
            signals.aligned_waveform(recordings[str(m.recording)], str(m.channel), m)
            for m in events[:: len(events) // _MAX_AVERAGED + 1]
        ]
        for name, events in found.items()
    }
    shown = {(str(m.recording), str(m.channel)) for events in found.values() for m in events}
    units = {signals.unit_of(recordings[name], channel) for name, channel in shown}
    show(signals.average_waveforms(waveforms, units.pop() if len(units) == 1 else "mixed units"))


def _gallery(job: Job, recordings: Mapping[str, Recording], marks: Sequence[Mark]) -> None:
    """Each trace has the polarity and the scale with which the viewer opens its recording."""
    row_sizes = {}
    for name in {str(mark.recording) for mark in marks}:
        scales = opening_view(recordings[name], has_stages=False).scales
        row_sizes[name] = scales[0].size if scales else None
    columns = st.columns(4)
    for position, mark in enumerate(marks):
        name, margin_s = str(mark.recording), min(3 * mark.duration_s, 2) + mark.duration_s / 10
        start_s, end_s = mark.onset_s - margin_s, mark.end_s + margin_s
        figure = signals.snippet(
            recordings[name], str(mark.channel), start_s, end_s, Marks([mark]), 130, row_sizes[name]
        )
        with columns[position % 4]:
            show(figure, key=f"event-{position}", bare=True)
            link_to_mark(mark, f"run-{job.id}{HELD_OUT}")


def _listed(run: Run, kind: str) -> list[Mark]:
    """The most confident first."""
    marks = []
    for name, tests in run.details.tests(EventDetails).items():
        for test in tests:
            if test.channel:
                marks += [
                    Mark(onset_s, duration_s, kind, test.channel, score=score, recording=name)
                    for onset_s, duration_s, score in getattr(test, kind)
                ]
    return sorted(marks, key=lambda mark: -(mark.score or 0))


def _signals(workspace: Workspace, run: Run) -> dict[str, Recording]:
    recordings = {}
    for name in run.details.recordings:
        try:
            recordings[name] = workspace.recordings.signal(name)
        except EegcoreError:
            continue
    return recordings


def threshold_view(workspace: Workspace, job: Job, run: Run) -> None:
    findings = run.summary.findings
    assert isinstance(findings, EventFindings)
    rows = {row.shift: row for row in findings.thresholds}
    if not rows:
        st.info("This run was not tested. Train with a split to see what the threshold does.")
        return
    shift = st.select_slider("Move the threshold: left finds more, right is surer", list(rows), 0.0)
    row = rows[shift]
    figures = {tables.title(name): getattr(row, name) for name in ("precision", "recall", "f1")}
    chart = scores.thresholds(list(rows.values()), shift)
    if isinstance(row, SeizureThresholdScores):
        figures[tables.title("false_alarms_per_24h")] = row.false_alarms_per_24h
        alarms = [other for other in rows.values() if isinstance(other, SeizureThresholdScores)]
        chart = scores.alarm_curve(alarms, shift)
    widgets.metrics(figures | {"Detections": row.hits + row.false_alarms})
    show(chart)
    st.caption(
        "These are the held-out data, so a threshold picked here flatters itself. "
        "The honest score is the one at 0."
    )
    if shift:
        decision = decision_of(run.detector)
        threshold = significant(decision.threshold + shift)
        moved = run.detector.with_decision(decision.model_copy(update={"threshold": threshold}))
        keep(
            workspace,
            moved,
            f"{job.name} (threshold {shift:+g})",
            "Keep a detector with this threshold",
            is_edited=True,
        )
