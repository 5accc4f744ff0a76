"""What an edit changed: the held-out scores, and the marks where the two detectors differ."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import streamlit as st

from eegcore.charts import tables
from eegcore.charts.edit_effect import AFTER, BEFORE, edit_effect
from eegcore.data import Mark, Marks, Spans
from eegcore.detection.detector import select_channels
from eegcore.detection.pipeline import features_of
from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.training.run import Run, held_out_detector
from eegcore.ui.figures import show
from eegcore.ui.links import link, link_to_mark
from eegcore.ui.results.card import text_table
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.jobs import Job

# The key, in a job's request, of the run that it is an edit of.
EDIT_OF = "edit_of"
_SHOWN_STEPS = 150
_MAX_PLACES = 300


def original_number(job: Job) -> int | None:
    """Return the number of the run that a job is an edit of, if it is one."""
    return cast(Mapping[str, int], job.request).get(EDIT_OF)


def show_effect(workspace: Workspace, job: Job, run: Run) -> None:
    number = original_number(job)
    originals = [other for other in workspace.runs.all() if other.id == number]
    if not originals or originals[0].state != "done":
        return
    runs = {BEFORE: originals[0].result(), AFTER: run}
    figures, signal = st.columns([2, 3], gap="large")
    with figures:
        st.subheader("What the edit changed", anchor=False)
        before, after = (tables.key_figures(shown.summary) for shown in runs.values())
        rows = [{"": name, BEFORE: before.get(name), AFTER: after[name]} for name in after]
        text_table([row for row in rows if " against " not in str(row[""])])
        if runs[BEFORE].summary.provenance.settings.get("generations"):
            st.caption(
                "Before, each fold evolved terms of its own, so part of the difference is not due "
                "to your edit. To compare like with like, first refit that run without a change."
            )
        if _marks_checksums(runs[BEFORE]) != _marks_checksums(run):
            st.caption("The marks have changed since the first run, which moves the score too.")
        link("results", f"Back to {originals[0].name}", run=number, tab="Workbench")
    with signal:
        _on_the_signal(workspace, job, runs)


def _marks_checksums(run: Run) -> list[list[str]]:
    return [sorted(files.values()) for files in run.summary.provenance.files.values()]


def _on_the_signal(workspace: Workspace, job: Job, runs: Mapping[str, Run]) -> None:
    places = _differences(runs[BEFORE].predictions, runs[AFTER].predictions)
    label = f"Where the held-out detections differ ({len(places)})"
    if not places:
        label = "The held-out detections are the same. Look at one"
        places = list(runs[AFTER].predictions)
    if not places:
        st.info("These runs have no held-out detections to compare.")
        return
    names = [f"{m.recording}, {m.onset_s:.1f} s: {m.label}" for m in places[:_MAX_PLACES]]
    place = places[st.selectbox(label, range(len(names)), format_func=names.__getitem__)]
    name = str(place.recording)
    scored = workspace.recordings.opened(name)
    half_s = _SHOWN_STEPS / 2 * features_of(runs[AFTER].detector).sliding_window()[1]
    span_s = max(place.centre_s - half_s, 0.0), place.centre_s + half_s
    report = runs[AFTER].summary
    marks, margins = {}, {}
    for scorer, scoring in scored.scorings.items():
        if scorer == report.scorer or report.scorer not in scored.scorings:
            marks[f"Scorer {scorer}"] = scoring.marks.labelled(*report.labels)
    selection = select_channels(runs[AFTER].detector, scored)
    for title, run in runs.items():
        detector = held_out_detector(run, name, place.centre_s) or run.detector
        predictor = Events(**detector.task.settings).predictor
        trace = predictor.trace(detector, selection, Spans([span_s]))
        margins[title] = replace(trace, scores=trace.scores - decision_of(detector).threshold)
        marks[title] = run.predictions.where(lambda mark: mark.recording == name)
    recording = workspace.recordings.signal(name)
    show(
        edit_effect(recording, selection.first_channel or "", span_s, marks, margins), key="effect"
    )
    link_to_mark(place, f"run-{job.id}{HELD_OUT}", "Open this place in the viewer")


def _differences(before: Marks, after: Marks) -> list[Mark]:
    """Return the detections that nothing of the other detector overlaps, labelled by that."""
    places = []
    for label, marks, others in (
        ("newly detected", after, before),
        ("no longer detected", before, after),
    ):
        for name in dict.fromkeys(mark.recording for mark in marks):
            free = ~Marks(mark for mark in others if mark.recording == name).spans
            for mark in marks:
                if mark.recording == name and free.covers(mark.onset_s, mark.end_s):
                    places.append(replace(mark, label=label))
    return sorted(places, key=lambda mark: (str(mark.recording), mark.onset_s))
