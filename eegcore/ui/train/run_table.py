"""The table of a project's runs, from which each is opened, renamed, repeated or deleted."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from eegcore.ui.editable_table import Cell, RowButton, cell_text, confirm_deletion, editable_table
from eegcore.ui.links import go_to
from eegcore.ui.train.choices import task_of_run
from eegcore.ui.train.run_text import score_text, state_text
from eegcore.ui.train.tasks import task_title
from eegcore.ui.widgets import counted
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job, Outcome

_BUTTONS = (
    RowButton("Open", "open_in_new"),
    RowButton("Repeat", "replay"),
    RowButton("Delete", "delete"),
)
_COLUMNS = {
    "Run": st.column_config.NumberColumn(width=50),
    "Name": st.column_config.TextColumn(width=220, help="Double-click a name to change it."),
    "Score": st.column_config.TextColumn(
        help="Measured on held-out data, with its 95% interval where the report has one."
    ),
}


def run_table(workspace: Workspace, jobs: Sequence[Job]) -> None:
    def rename(job: Job, cells: dict[str, Cell]) -> None:
        workspace.runs.rename(job.id, cell_text(cells["Name"]))

    click = editable_table(
        "runs",
        jobs,
        [_row(job) for job in jobs],
        editable=["Name"],
        save=rename,
        buttons=_BUTTONS,
        columns=_COLUMNS,
    )
    if any(job.is_active for job in jobs):
        _refresh_when_changed(workspace, [job.state for job in jobs])
    if click is None:
        return
    job = workspace.runs.get(click.item.id)
    if click.title == "Open":
        go_to("results" if job.state == "done" else "train", run=job.id)
    elif click.title == "Repeat":
        go_to("train", repeat=job.id)
    else:
        question = f"Delete {job.name}, with its detector and results? This cannot be undone."
        confirm_deletion(question, partial(workspace.runs.delete, job.id))


@st.fragment(run_every=2.0)
def _refresh_when_changed(workspace: Workspace, states: list[str]) -> None:
    """Redraw only when a state changes, so that typing in the table is not interrupted."""
    if [job.state for job in workspace.runs.all()] != states:
        st.rerun()


def _row(job: Job) -> dict[str, Cell]:
    outcome = job.outcome()
    return {
        "Run": job.id,
        "Name": job.title,
        "State": state_text(job, outcome),
        "Score": score_text(outcome),
        "Size": _size_text(outcome),
        "Task": task_title(task_of_run(job)),
        "Data": _data_text(job),
        "Recipe": job.request["recipe"],
        "Started": job.created,
    }


def _size_text(outcome: Outcome | None) -> str:
    if outcome is None:
        return ""
    if outcome.other_numbers:
        return f"{counted(outcome.nodes, 'node')} + {counted(outcome.other_numbers, 'number')}"
    return counted(outcome.nodes, "node")


def _data_text(job: Job) -> str:
    request = job.request
    text = counted(len(request["recordings"]), "recording")
    if request["labels"]:
        text += f", {' and '.join(request['labels'])}"
    if request["scorer"]:
        text += f", by {request['scorer']}"
    return text
