"""The runs that the Train page shows above its form: live while they run, and after they end."""

import streamlit as st

from eegcore.charts.tables import key_figures
from eegcore.ui import widgets
from eegcore.ui.jobs import has_result, show_search
from eegcore.ui.links import go_to, link
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.ui.train.form import NewRun
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job

_WATCHED = "watched-run"
_JUST_STARTED = "just-started-run"
_SCROLL_UP = "<script>document.querySelector('[data-testid=stMain]').scrollTo(0, 0)</script>"


def start_run(workspace: Workspace, new_run: NewRun) -> None:
    with st.spinner("Copying the marks"):
        number = workspace.runs.train(new_run.recordings, new_run.request)
    st.session_state[_JUST_STARTED] = number
    go_to("train", run=number)


def runs_to_show(workspace: Workspace) -> list[Job]:
    """Return the unfinished runs, the one in the address, and the one last watched to its end."""
    jobs = workspace.runs.all()[::-1]
    asked = st.query_params.get("run") or str(st.session_state.get(_WATCHED))
    shown = [job for job in jobs if job.is_active or str(job.id) == asked]
    if active := [job for job in shown if job.is_active]:
        st.session_state[_WATCHED] = active[0].id
    return shown


def forget_watched_run() -> None:
    st.session_state.pop(_WATCHED, None)


def run_card(workspace: Workspace, job: Job) -> None:
    with st.container(border=True), plain_errors():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(literal(job.name), anchor=False, width="content")
            if job.state == "done":
                link("results", "See the results", run=job.id)
        if has_result(workspace, job):
            _show_finished(job)
        if st.session_state.get(_JUST_STARTED) == job.id:
            # The Start button may be a screen below the card.
            del st.session_state[_JUST_STARTED]
            st.html(_SCROLL_UP, unsafe_allow_javascript=True)


def _show_finished(job: Job) -> None:
    run = job.result()
    report = run.summary
    widgets.metrics(key_figures(report))
    # The comparison with the old detector misleads without the notes on what it was scored on.
    notes = report.notes if report.old_and_new else report.notes[:1]
    st.caption(literal(" ".join([report.meaning, *notes])))
    if report.old_and_new:
        widgets.old_and_new(report.old_and_new.model_dump(), report.headline)
    fits = {name: history for name, history in run.details.histories.items() if history}
    if fits:
        # The first fit is that of the final detector.
        show_search(job, fits, next(iter(fits)))
