"""Adding files on the Recordings page."""

from typing import NamedTuple

import streamlit as st

from eegcore.resources import SAMPLE_DATA
from eegcore.ui import widgets
from eegcore.ui.links import go_to
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.access import permitted_folders
from eegcore.workspace.imports import Added
from eegcore.workspace.projects import Project


class Sample(NamedTuple):
    """A synthetic study that ships with eegcore. `study` is its path below `sample_data`."""

    title: str
    project: str
    study: str


SAMPLES = (
    Sample("Sleep: spindles, K-complexes and stages", "Synthetic sleep", "study.csv"),
    Sample("Seizures in long recordings", "Synthetic seizures", "seizures/seizures.csv"),
    Sample("Labelled segments", "Synthetic segments", "segments/segments.csv"),
    Sample("Motor imagery", "Synthetic motor imagery", "cued/cued.csv"),
)


def add_sample(workspace: Workspace, sample: Sample) -> tuple[Project, Added]:
    """Add a sample to a project of its own, so that it never mixes with a user's data."""
    project = workspace.projects.named(sample.project)
    imports = workspace.in_project(project.id).imports
    return project, imports.add([SAMPLE_DATA / sample.study], trusted=True)


def add_files(workspace: Workspace) -> None:
    upload, in_place, samples = st.tabs(["Upload", "Add in place", "Synthetic samples"])
    with upload, plain_errors():
        round_number = st.session_state.get("uploads", 0)
        files = st.file_uploader(
            "Recordings (EDF, BDF, BrainVision, EEGLAB, FIF, text), marks, hypnograms, a study, "
            "or a zip",
            accept_multiple_files=True,
            key=f"upload-{round_number}",
        )
        # A browser sends files one at a time, so only the user knows when all have come.
        if files and st.button(
            f"Add {len(files)} files" if len(files) > 1 else "Add the file", type="primary"
        ):
            st.session_state["uploads"] = round_number + 1
            with st.spinner("Reading"):
                remember(workspace.imports.upload((file.name, file) for file in files))
    with in_place, plain_errors():
        _add_in_place(workspace)
    with samples, plain_errors(), st.container(horizontal=True):
        for sample in SAMPLES:
            if st.button(sample.title):
                project, _ = add_sample(workspace, sample)
                go_to("recordings", project=project.id)
    _show_last()


def _add_in_place(workspace: Workspace) -> None:
    if permitted_folders() == ():
        st.info("This server adds no files by path, since its operator has named no folders.")
        return
    with st.form("in-place", border=False):
        path = st.text_input(
            "A file, a folder or a study on the machine that runs eegcore. Nothing is copied."
        )
        if st.form_submit_button("Add") and path.strip():
            with st.spinner("Reading"):
                remember(workspace.imports.add([path.strip().strip('"')]))


def remember(added: Added) -> None:
    """Show the page anew, with what happened."""
    st.session_state["added"] = added
    st.rerun()


def _show_last() -> None:
    added: Added | None = st.session_state.pop("added", None)
    if added is None:
        return
    if added.recordings:
        st.success(f"Added {len(added.recordings)} recording{'s' * (len(added.recordings) > 1)}.")
    for problem in added.problems[:20]:
        st.error(literal(problem), icon=":material/error:")
    widgets.warnings([*added.warnings, *added.problems[20:]])
