"""Adding files on the Recordings page."""

from typing import NamedTuple

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.resources import SAMPLE_DATA
from eegcore.ui.landing.batch import show_outcome
from eegcore.ui.landing.uploader import upload_box
from eegcore.ui.links import go_to
from eegcore.ui.shell import plain_errors
from eegcore.workspace import Workspace
from eegcore.workspace.access import permitted_folders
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


def add_sample(workspace: Workspace, sample: Sample) -> Project:
    """Add a sample to a project of its own, so that it never mixes with a user's data."""
    project = workspace.projects.named(sample.project)
    imports = workspace.in_project(project.id).imports
    with st.spinner("Reading"):
        problems = imports.add([SAMPLE_DATA / sample.study], trusted=True).problems
    if problems:
        raise EegcoreError(problems[0])
    return project


def add_files(workspace: Workspace) -> None:
    upload, in_place, samples = st.tabs(["Upload", "Add in place", "Synthetic samples"])
    with upload, plain_errors():
        if batch := upload_box():
            with st.spinner("Reading"):
                show_outcome(workspace, workspace.imports.finish_upload(batch.token, batch.names))
    with in_place, plain_errors():
        _add_in_place(workspace)
    with samples, plain_errors():
        st.caption("Each sample opens in a project of its own.")
        with st.container(horizontal=True):
            for sample in SAMPLES:
                if st.button(sample.title):
                    go_to("recordings", project=add_sample(workspace, sample).id)


def _add_in_place(workspace: Workspace) -> None:
    if permitted_folders() == ():
        st.info("This server adds no files by path, since its operator has named no folders.")
        return
    with st.form("in-place", border=False):
        path = st.text_input(
            "A file, a folder or a study on the machine that runs eegcore. Nothing is copied."
        ).strip()
        if st.form_submit_button("Add") and path:
            with st.spinner("Reading"):
                show_outcome(workspace, workspace.imports.add([path.strip('"')]))
