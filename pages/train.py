"""Train: choose what to learn, and watch the search."""

import streamlit as st

from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.shell import page, plain_errors
from eegcore.ui.text import literal
from eegcore.ui.train.choices import ChoiceMemory
from eegcore.ui.train.form import training_form
from eegcore.ui.train.run_card import forget_watched_run, run_card, runs_to_show, start_run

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

    if new_run := training_form(workspace, entries, memory):
        if expected_s := new_run.request.expected_fit_s():
            wait = widgets.duration_text(expected_s)
            st.warning(f"This classifier is slow: expect about {wait} for each fit.")
        used = [entry for entry in entries if entry.name in set(new_run.recordings)]
        if len(used) > 1 and not any(entry.subject for entry in used):
            st.info(
                "No recording has a subject, so the score will not be one on new subjects. "
                "Fill in the subjects on Recordings."
            )
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Start training", type="primary", icon=":material/play_arrow:"):
                start_run(workspace, new_run)
            link("runs", "Earlier runs")
