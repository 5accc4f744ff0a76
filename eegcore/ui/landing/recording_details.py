"""One recording on the landing page: its channels, warnings, sampling rate and marks."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from eegcore.data import Recording
from eegcore.formats import limits
from eegcore.ui import widgets
from eegcore.ui.editable_table import confirm_deletion
from eegcore.ui.links import link
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry

_MAX_NAMED_RUNS = 5


def recording_details(workspace: Workspace, entries: Sequence[Entry]) -> None:
    choice, actions = st.columns(2, vertical_alignment="bottom")
    with choice:
        titles = {entry.name: entry.name for entry in entries}
        name = widgets.remembered("Recording", "recording", titles)
    entry = workspace.recordings.get(name)
    with actions, st.container(horizontal=True, vertical_alignment="center"):
        if entry.has_signal:
            link("viewer", "Open in the viewer", recording=name)
        if st.button("Delete this recording", icon=":material/delete:"):
            delete = partial(workspace.recordings.delete, name)
            confirm_deletion(deletion_question(workspace, name), delete)
    source = None
    with plain_errors():
        source = workspace.recordings.source(name)
    widgets.warnings(entry.summary["warnings"], "warnings")
    channels, marks = st.columns(2)
    with channels:
        _channel_table(entry)
        with plain_errors():
            _correct_rate(workspace, entry, entries)
    with marks:
        _download_marks(workspace, name, source if isinstance(source, Recording) else None)


def deletion_question(workspace: Workspace, name: str) -> str:
    question = f"Delete '{name}' and all its marks?"
    runs = [job.name for job in workspace.runs.using(name)]
    if not runs:
        return f"{question} No run used it."
    named = "; ".join(runs[:_MAX_NAMED_RUNS])
    if len(runs) > _MAX_NAMED_RUNS:
        named += f"; and {len(runs) - _MAX_NAMED_RUNS} more"
    return f"{question} These runs used it, and could no longer show its signal: {named}."


def _channel_table(entry: Entry) -> None:
    rows = []
    for channel in entry.summary["channels"]:
        rows.append(
            {"Channel": channel["label"], "Rate (Hz)": channel["rate_hz"], "Unit": channel["unit"]}
        )
    widgets.table(rows)


def _correct_rate(workspace: Workspace, entry: Entry, entries: Sequence[Entry]) -> None:
    """Offer to correct a rate that a user gave. One that the file states is not in doubt."""
    if entry.rate_hz is None or not entry.has_signal:
        return
    alike = [other.name for other in entries if other.rate_hz == entry.rate_hz]
    with st.form(f"rate-{entry.name}-{entry.rate_hz}"):
        rate_hz = st.number_input(
            "Correct the sampling rate (Hz)",
            0.001,
            float(limits.RATE_HZ),
            float(entry.rate_hz),
            format="%g",
            help="Imported and drawn marks keep their times in seconds. If a file of marks "
            "counted in samples, delete its marks and import it again.",
        )
        for_all = len(alike) > 1 and st.checkbox(
            f"For all {len(alike)} recordings that were given {entry.rate_hz:g} Hz"
        )
        if st.form_submit_button("Save the rate"):
            for name in alike if for_all else [entry.name]:
                workspace.recordings.correct_rate(name, rate_hz)
            st.rerun()


def _download_marks(workspace: Workspace, name: str, recording: Recording | None) -> None:
    layers = workspace.marks.with_spans(name)
    if not layers:
        st.caption(
            "It has no marks yet. "
            "Upload some, make them in the viewer, or apply a built-in detector."
        )
        return
    scorer = st.selectbox("Marks by", layers)
    widgets.download_marks(layers[scorer], "marks", recording)
    if st.button(f"Delete the marks of {literal(scorer)}", icon=":material/delete:"):
        marks = widgets.counted(len(layers[scorer]), "mark")
        question = f"Delete the {marks} of '{scorer}'? Runs keep their own copy."
        confirm_deletion(question, partial(workspace.marks.delete, name, scorer))
