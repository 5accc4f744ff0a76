"""Runs: every training run of the project, in one table."""

import streamlit as st

from eegcore.ui.links import link
from eegcore.ui.shell import page
from eegcore.ui.train.run_table import run_table

with page("Runs") as workspace:
    if jobs := workspace.runs.all():
        st.caption(
            "Double-click a name to change it. Repeat opens Train with that run's choices, "
            "ready to be changed."
        )
        run_table(workspace, jobs)
    else:
        st.info("This project has no runs yet.")
    link("train", "Train a detector")
