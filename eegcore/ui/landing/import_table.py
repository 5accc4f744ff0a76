"""The import table: every file of the batch, its recording, how it was read, and any doubt."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.formats import limits
from eegcore.ui.editable_table import Cell, RowButton, cell_text, confirm_deletion, editable_table
from eegcore.ui.landing.batch import finished_reports, show_outcome
from eegcore.ui.landing.mark_check import check_marks, meanings_text
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.ui.widgets import counted
from eegcore.workspace import Workspace
from eegcore.workspace.import_log import FileReport, Status
from eegcore.workspace.recordings import Entry
from eegcore.workspace.waiting import Waiting

_CHECKED_FILE = "checked-file"
_MAX_SHOWN_REFUSALS = 5
_URGENCY = [Status.NEEDS_ANSWER, Status.REFUSED, Status.DOUBTFUL, Status.READY, Status.ADDED]
_SIGNS = {
    Status.ADDED: "✓",
    Status.READY: "○",
    Status.DOUBTFUL: "△",
    Status.NEEDS_ANSWER: "?",
    Status.REFUSED: "✕",
}


def import_table(workspace: Workspace, entries: Sequence[Entry]) -> None:
    finished, waiting = finished_reports(workspace), workspace.imports.waiting()
    if not finished and not waiting:
        return
    with st.container(border=True), plain_errors():
        with st.spinner("Reading the files of marks"):
            reports = _in_order([*finished, *workspace.imports.preview()])
        _heading(reports, finished, waiting)
        _table(workspace, reports, entries)
        _show_findings(finished)
        _batch_buttons(workspace, waiting)
        if signals := [file for file in waiting if file.kind == "signal"]:
            _ask_for_rate(workspace, signals)
        if marks := [file for file in waiting if file.kind == "marks"]:
            check_marks(workspace, _choose_file(marks, reports), marks, entries, reports)


def _in_order(reports: Sequence[FileReport]) -> list[FileReport]:
    """Put each recording above its marks, and those that need the user first."""
    urgency: dict[str, int] = {}
    for report in reports:
        rank = _URGENCY.index(report.status)
        urgency[report.recording] = min(rank, urgency.get(report.recording, rank))
    return sorted(reports, key=lambda r: (urgency[r.recording], r.recording, not r.is_signal))


def _heading(
    reports: Sequence[FileReport], finished: list[FileReport], waiting: Sequence[Waiting]
) -> None:
    added = Counter(report.is_signal for report in reports if report.status == Status.ADDED)
    parts = []
    if added[True]:
        parts.append(f"Added {counted(added[True], 'recording')}.")
    if added[False]:
        parts.append(f"Saved {counted(added[False], 'set')} of marks.")
    if waiting:
        parts.append(f"Not saved yet: {counted(len(waiting), 'file')}.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Import", anchor=False, width="content")
        st.markdown(" ".join(parts), width="content")
        if not waiting:
            st.button("Close this table", on_click=finished.clear, icon=":material/close:")


def _table(workspace: Workspace, reports: Sequence[FileReport], entries: Sequence[Entry]) -> None:
    names = [entry.name for entry in entries]
    click = editable_table(
        "import",
        reports,
        [_row(report) for report in reports],
        editable=["Recording", "Scorer"],
        save=partial(_save_row, workspace),
        buttons=[RowButton("Check", "search")],
        columns={
            "Recording": st.column_config.SelectboxColumn(options=names, width=170),
            "Contents": st.column_config.TextColumn(width=190),
            "Warnings": st.column_config.TextColumn(width=260),
        },
    )
    if click and click.item.waiting_id and not click.item.is_signal:
        st.session_state[_CHECKED_FILE] = click.item.waiting_id
    elif click:
        _show_row(click.item)


def _row(report: FileReport) -> dict[str, Cell]:
    return {
        "Status": f"{_SIGNS[report.status]} {report.status}",
        "File": report.file,
        "Recording": report.recording or None,
        "Scorer": report.scorer,
        "Contents": report.content,
        "Warnings": " ".join(report.doubts),
        "Read as": report.layout,
        "Stage codes": meanings_text(report.stage_meanings),
    }


@st.dialog("How this file was read", width="medium")
def _show_row(report: FileReport) -> None:
    for heading, cell in _row(report).items():
        if cell:
            st.markdown(f"**{heading}:** {literal(cell)}")


def _save_row(workspace: Workspace, report: FileReport, cells: dict[str, Cell]) -> None:
    files = {file.id: file for file in workspace.imports.waiting("marks")}
    if report.waiting_id not in files:
        raise EegcoreError("Only a file of marks that is not saved yet can be changed here.")
    answers = files[report.waiting_id].answers
    if "Scorer" in cells:
        answers = answers.changed(scorer=cell_text(cells["Scorer"]))
    if "Recording" in cells:
        names = [name for name in answers.recordings if name != report.recording]
        answers = answers.with_recordings([*names, cell_text(cells["Recording"])])
    workspace.imports.answer({report.waiting_id: answers})


def _show_findings(finished: Sequence[FileReport]) -> None:
    """Spell out what the table's cells are too narrow for."""
    refused = [report for report in finished if report.status == Status.REFUSED]
    for report in refused[:_MAX_SHOWN_REFUSALS]:
        st.error(literal(report.doubts[0]), icon=":material/error:")
    noted = [r for r in finished if r.doubts and r not in refused[:_MAX_SHOWN_REFUSALS]]
    if noted:
        with st.expander(f"Notes on {counted(len(noted), 'file')}", expanded=len(noted) == 1):
            st.text("\n".join(f"{report.file}: {' '.join(report.doubts)}" for report in noted))


def _batch_buttons(workspace: Workspace, waiting: Sequence[Waiting]) -> None:
    if not waiting:
        return
    imports = workspace.imports
    ready = imports.files_with(Status.READY)
    readable = imports.files_with(Status.READY, Status.DOUBTFUL)
    with st.container(horizontal=True):
        if ready and st.button(f"Save {counted(len(ready), 'ready file')}", type="primary"):
            show_outcome(workspace, imports.save_marks(ready))
        if len(readable) > len(ready) and st.button(
            f"Save {counted(len(readable), 'file')}, doubts and all"
        ):
            show_outcome(workspace, imports.save_marks(readable))
        if st.button("Discard all that are not saved", type="tertiary", icon=":material/delete:"):
            question = f"Discard {counted(len(waiting), 'file')}? Files added in place stay."
            confirm_deletion(question, partial(imports.discard, *waiting))


def _ask_for_rate(workspace: Workspace, signals: Sequence[Waiting]) -> None:
    names = {file.id: file.shown_name for file in signals}
    with (
        st.form("rate", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        chosen_ids = st.multiselect(
            "Signals that need a sampling rate",
            names,
            format_func=names.__getitem__,
            placeholder=f"All {len(names)}; or choose some",
        )
        chosen = [file for file in signals if file.id in (chosen_ids or names)]
        rate_hz = st.number_input(
            "Sampling rate (Hz)", 0.001, float(limits.RATE_HZ), None, format="%g", width=200
        )
        if st.form_submit_button("Add at this rate", type="primary") and rate_hz:
            with st.spinner("Reading"):
                show_outcome(workspace, workspace.imports.give_rate(chosen, rate_hz))
        if st.form_submit_button("Read as marks", help="For files that hold no signal."):
            show_outcome(workspace, workspace.imports.reconsider(chosen))
        if st.form_submit_button("Discard"):
            workspace.imports.discard(*chosen)
            st.rerun()


def _choose_file(files: Sequence[Waiting], reports: Sequence[FileReport]) -> Waiting:
    """Offer the waiting files of marks, starting on the one that most needs a look."""
    by_id = {file.id: file for file in files}
    if st.session_state.get(_CHECKED_FILE) not in by_id:
        waiting = (report for report in reports if report.waiting_id in by_id)
        most_urgent = min(waiting, key=lambda report: _URGENCY.index(report.status))
        st.session_state[_CHECKED_FILE] = most_urgent.waiting_id
    chosen = st.selectbox(
        "Check a file of marks",
        by_id,
        format_func=lambda file_id: by_id[file_id].shown_name,
        key=_CHECKED_FILE,
    )
    return by_id[chosen]
