"""Train: choose what to learn, and watch the search."""

import streamlit as st

from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.shell import page, plain_errors
from eegcore.ui.text import literal
from eegcore.ui.train.choices import ChoiceMemory
from eegcore.ui.train.form import training_form
from eegcore.ui.train.run_card import forget_watched_run, run_card, runs_to_show, start_run
from eegcore.ui.train.study_check import study_check

with page("Train") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    memory = ChoiceMemory(workspace)

    if repeated := st.query_params.pop("repeat", None):
        with plain_errors():
            job = workspace.runs.get(repeated)
            memory.copy_run(job)
            forget_watched_run()
            st.toast(literal(f"These are the choices of {job.name}. Change any, and start."))

    # One container holds all the cards, so that the form keeps its place when they come and go.
    with st.container():
        shown = runs_to_show(workspace)
        for job in shown:
            run_card(workspace, job)
        if shown:
            st.subheader("A new run", anchor=False)

    layers = workspace.marks.layers()
    with st.container():
        new_run = training_form(workspace, entries, layers, memory)
    if new_run:
        with st.container():
            if expected_s := new_run.request.expected_fit_s():
                wait = widgets.duration_text(expected_s)
                st.warning(f"This classifier is slow: expect about {wait} for each fit.")
        # The button stands above the findings, so that it does not move when they arrive.
        buttons = st.container(horizontal=True, vertical_alignment="center")
        can_train = study_check(workspace, entries, layers, new_run, memory)
        with buttons:
            icon = ":material/play_arrow:"
            if st.button("Start training", type="primary", icon=icon, disabled=not can_train):
                start_run(workspace, new_run)
            link("runs", "Earlier runs")
