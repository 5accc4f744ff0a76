"""The top of the landing page: what eegcore does, and where the project stands."""

from collections.abc import Sequence

import streamlit as st

from eegcore.data import Mark
from eegcore.data.study import subject_key
from eegcore.resources import ASSETS
from eegcore.ui import widgets
from eegcore.ui.editable_table import confirm_deletion
from eegcore.ui.landing.adding import SAMPLES, add_sample
from eegcore.ui.links import PageName, go_to, link
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.ui.train.run_text import score_text, state_text
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry


def overview(workspace: Workspace, entries: Sequence[Entry], layers: Sequence[Layer]) -> None:
    jobs = workspace.runs.all()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(literal(workspace.project.name), anchor=False, width="content")
        _rename(workspace)
        _delete(workspace, entries)
    picture, status = st.columns([3, 2], gap="large", vertical_alignment="center")
    picture.image(str(ASSETS / "overview.svg"), width="stretch")
    with status:
        if entries:
            _figures(entries, layers, jobs)
            _next_step(entries, layers, jobs)
        else:
            _welcome(workspace)


def _rename(workspace: Workspace) -> None:
    project = workspace.project
    with (
        st.popover("Rename", type="tertiary", icon=":material/edit:"),
        st.form(f"rename-{project.id}", border=False),
        plain_errors(),
    ):
        name = st.text_input("Name of this project", project.name)
        if st.form_submit_button("Save the name"):
            workspace.projects.rename(project.id, name)
            st.rerun()


def _delete(workspace: Workspace, entries: Sequence[Entry]) -> None:
    if len(workspace.projects.all()) == 1:
        return
    if st.button("Delete the project", type="tertiary", icon=":material/delete:"):
        confirm_deletion(
            f"Delete '{workspace.project.name}', with its "
            f"{widgets.counted(len(entries), 'recording')} and all their marks, and all its runs "
            "and detectors? Files that were added in place stay where they are.",
            workspace.delete_project,
        )


def _welcome(workspace: Workspace) -> None:
    st.markdown("This project is empty. Add recordings and your scorers' marks below, or:")
    if st.button("Try it on synthetic sleep recordings", type="primary", icon=":material/science:"):
        go_to("train", project=add_sample(workspace, SAMPLES[0]).id)


def _figures(entries: Sequence[Entry], layers: Sequence[Layer], jobs: Sequence[Job]) -> None:
    figures: dict[str, int | str] = {
        "Recordings": len(entries),
        "Subjects": len({subject_key(entry.subject) for entry in entries if entry.subject}),
        "Signal": widgets.duration_text(sum(entry.summary["recorded_s"] for entry in entries)),
        "Events": f"{_event_count(layers):,}",
        "Hypnograms": sum(layer.has_stages for layer in layers),
        "Runs": len(jobs),
    }
    with st.container(horizontal=True, gap="medium"):
        for name, value in figures.items():
            st.metric(name, value, width="content")


def _event_count(layers: Sequence[Layer]) -> int:
    counts = (count for layer in layers for count in layer.counts.items())
    return sum(count for label, count in counts if Mark(0, 0, label).is_event)


def _next_step(entries: Sequence[Entry], layers: Sequence[Layer], jobs: Sequence[Job]) -> None:
    if jobs:
        # The latest run is shown, and not the best: picking the best of many would flatter.
        latest = jobs[0]
        outcome = latest.outcome()
        summary = ", ".join(filter(None, [state_text(latest, outcome), score_text(outcome)]))
        page: PageName = "results" if outcome else "train"
        link(page, f"Latest: run {latest.id}. {summary}", run=latest.id)
    elif any(layer.counts for layer in layers) or any(entry.label for entry in entries):
        link("train", "Next: train a detector")
    else:
        link("viewer", "Next: add marks, or make them in the viewer")
