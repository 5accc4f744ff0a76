"""Results: what a run's detector learnt, how good it is, where it is wrong and how it was made."""

import streamlit as st

from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.results import header
from eegcore.ui.results.views import show_tabs
from eegcore.ui.results.workbench import open_finished_edit
from eegcore.ui.shell import page

with page("Results", heading=False) as workspace:
    open_finished_edit(workspace)
    names = {str(job.id): job.name for job in workspace.runs.all() if job.state == "done"}
    if not names:
        st.info("No run has finished yet.")
        link("train", "Train a detector")
        st.stop()

    choice, downloads = st.columns([5, 6], vertical_alignment="bottom")
    with choice:
        job = workspace.runs.get(widgets.remembered("Run", "run", names))
    run = job.result()
    with downloads:
        header.downloads(job, run)
    header.headline(run)
    show_tabs(workspace, job, run)
