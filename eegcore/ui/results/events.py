"""The tabs of an event run: galleries, the average waveform, and the threshold."""

import streamlit as st

from eegcore.charts import scores, signals
from eegcore.data import EegcoreError, Mark, Marks, Recording
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.evaluator import EventDetails, EventFindings
from eegcore.evolution.text import significant
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.links import link_to_mark
from eegcore.ui.results.detector import keep
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.runs import Job

_KINDS = {"hits": "Hits", "misses": "Misses", "false_alarms": "False alarms"}
_A_PAGE = 12
_MAX_AVERAGED = 300


def gallery_tab(workspace: Workspace, job: Job, run: Run) -> None:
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
            default="hits",
            format_func=lambda k: f"{_KINDS[k]} ({len(found[k])})",
            required=True,
        )
        marks = found[str(kind)]
        first = (
            st.number_input(
                "Page", 1, max((len(marks) - 1) // _A_PAGE + 1, 1), key=f"page-{kind}", width=140
            )
            - 1
        ) * _A_PAGE
    columns = st.columns(4)
    for position, mark in enumerate(marks[first : first + _A_PAGE]):
        with columns[position % 4]:
            recording = recordings[str(mark.recording)]
            show(
                signals.snippet(
                    recording, str(mark.channel), mark.onset_s - 2, mark.end_s + 2, Marks([mark])
                ),
                key=f"event-{position}",
                bare=True,
            )
            link_to_mark(mark, f"run-{job.id}{HELD_OUT}")
    st.subheader("The average waveform", anchor=False)
    waveforms = {
        _KINDS[name]: [
            signals.aligned_waveform(recordings[str(m.recording)], str(m.channel), m)
            for m in events[:: len(events) // _MAX_AVERAGED + 1]
        ]
        for name, events in found.items()
    }
    show(signals.average_waveforms(waveforms))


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


def threshold_tab(workspace: Workspace, job: Job, run: Run) -> None:
    findings = run.summary.findings
    assert isinstance(findings, EventFindings)
    rows = {row.shift: row for row in findings.thresholds}
    if not rows:
        st.info("This run was not tested. Train with a split to see what the threshold does.")
        return
    shift = st.select_slider("Move the threshold: left finds more, right is surer", list(rows), 0.0)
    row = rows[shift]
    widgets.metrics(
        {
            "Precision": row.precision,
            "Recall": row.recall,
            "F1": row.f1,
            "Detections": row.hits + row.false_alarms,
        }
    )
    show(scores.thresholds(list(rows.values()), shift))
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
        )
