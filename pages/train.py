"""Train: choose what to learn, and watch the search."""

import streamlit as st

from eegcore.charts.tables import key_figures
from eegcore.ui import widgets
from eegcore.ui.jobs import has_result
from eegcore.ui.links import go_to, link
from eegcore.ui.shell import page, plain_errors
from eegcore.ui.text import literal
from eegcore.ui.training_form import training_form

with page("Train") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    jobs = workspace.runs.all()
    asked = st.query_params.get("run")
    shown = [job for job in reversed(jobs) if job.is_active or str(job.id) == asked]

    for job in shown:
        with st.container(border=True):
            st.subheader(literal(job.name), anchor=False)
            if has_result(workspace, job):
                report = job.result().report
                widgets.metrics(key_figures(report))
                st.caption(literal(" ".join([report["meaning"], *report["notes"][:1]])))
                if compared := report["old_and_new"]:
                    widgets.old_and_new(compared, report["headline"])
                link("results", "See the results", run=job.id)

    if shown:
        st.subheader("A new run", anchor=False)
    with plain_errors():
        if chosen := training_form(workspace, entries):
            recordings, request = chosen
            if expected_s := request.expected_fit_s():
                st.warning(
                    f"This classifier is slow: expect about {widgets.duration_text(expected_s)} "
                    "for each fit."
                )
            if st.button("Start training", type="primary", icon=":material/play_arrow:"):
                go_to("train", run=workspace.runs.train(recordings, request))

    if earlier := [job for job in jobs if job not in shown]:
        st.subheader("Earlier runs", anchor=False)
        for job in earlier[:20]:
            is_done = job.state == "done"
            link(
                "results" if is_done else "train",
                job.name + (" (failed)" * (not is_done)),
                run=job.id,
            )
