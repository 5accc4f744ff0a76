"""Background work on a page: its progress, and stopping or repeating it."""

from dataclasses import asdict

import streamlit as st

from eegcore.charts import scores
from eegcore.runtime.journal import Progress
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.runs import SCHEDULER, Job


def has_result(workspace: Workspace, job: Job) -> bool:
    """Show a job that is under way or has failed. True once it is done."""
    if job.is_active:
        _follow(workspace, job.id)
    elif job.state == "failed":
        st.error(literal(job.error), icon=":material/error:")
        if st.button("Try again", key=f"retry-{job.id}", help="Finished work is kept."):
            workspace.runs.retry(job.id)
            st.rerun()
    return job.state == "done"


@st.fragment(run_every=1.0)
def _follow(workspace: Workspace, number: int) -> None:
    with plain_errors():
        job = workspace.runs.get(number)
        if not job.is_active:
            st.rerun()
        progress = job.journal.progress()
        bar, stop = st.columns([6, 1], vertical_alignment="bottom")
        bar.progress(progress.share, literal(_state(job, progress)))
        if stop.button(
            "Stop", key=f"stop-{number}", help="The best so far is kept.", width="stretch"
        ):
            workspace.runs.stop(number)
        if progress.fits:
            _search(progress)


def _state(job: Job, progress: Progress) -> str:
    if job.state == "queued":
        return "Queued, behind other work. You can close this tab."
    if job.journal.is_stopped:
        return "Stopping, and keeping the best so far."
    left = f", about {widgets.duration_text(progress.left_s)} left" if progress.left_s else ""
    return (
        f"{progress.phase}: {int(progress.done)} of {progress.total} done{left}. "
        "You can close this tab."
    )


def _search(progress: Progress) -> None:
    name = progress.running[0] if progress.running else list(progress.fits)[-1]
    generations = progress.fits[name]
    last = generations[-1]
    widgets.metrics(
        {
            "Fit": name,
            "Generation": f"{last.number} of {last.planned}",
            "Best fitness": last.best,
            "Mean fitness": last.mean,
            "Inner validation": last.validation,
            "Size": f"{last.nodes} nodes",
        }
    )
    chart, formula = st.columns(2)
    with chart:
        show(scores.fitness([asdict(generation) for generation in generations]), key="fitness")
    formula.caption("The best formula so far. Fitness is on training data, and is not performance.")
    formula.code(last.formula[:4000], language=None, wrap_lines=True, height=285)


def scheduler_setting(workspace: Workspace) -> None:
    held = workspace.database.setting(SCHEDULER) or ""
    typed = st.text_input(
        "Dask scheduler", held, placeholder="None: use this machine's cores"
    ).strip()
    if typed != held:
        workspace.database.set_setting(SCHEDULER, typed or None)
