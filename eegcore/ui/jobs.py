"""Background work on a page: its progress, its search, and stopping or retrying it."""

from collections.abc import Mapping, Sequence

import streamlit as st

from eegcore.charts.live_search import bands_over_spectra, search_progress
from eegcore.runtime.journal import Progress
from eegcore.runtime.progress import Generation
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job
from eegcore.workspace.runs import SCHEDULER

_MAX_FORMULA_LENGTH = 4000


def has_result(workspace: Workspace, job: Job) -> bool:
    """Show a job that is under way or has failed. Return whether it is done."""
    if job.is_active:
        _follow(workspace, job.id)
    elif job.state == "failed":
        _show_failure(workspace, job)
    return job.state == "done"


def _show_failure(workspace: Workspace, job: Job) -> None:
    st.error(literal(job.error), icon=":material/error:")
    has_log = job.log.is_file()
    if has_log:
        st.text(
            f"The traceback is in {job.log}. Include it when you report the bug, "
            "after checking that it names no patient."
        )
    with st.container(horizontal=True):
        if st.button("Try again", key=f"retry-{job.id}", help="Finished folds are kept."):
            workspace.runs.retry(job.id)
            st.rerun()
        if has_log:
            st.download_button(
                "Download the log",
                job.log.read_bytes,
                f"run-{job.id}.log",
                icon=":material/download:",
                on_click="ignore",
            )


@st.fragment(run_every=1.0)
def _follow(workspace: Workspace, number: int) -> None:
    with plain_errors():
        job = workspace.runs.get(number)
        if not job.is_active:
            st.rerun()
        progress = job.journal.progress()
        bar, stop = st.columns([6, 1], vertical_alignment="bottom")
        bar.progress(progress.share, literal(_status_text(job, progress)))
        stop.button(
            "Stop",
            key=f"stop-{number}",
            help="The best result so far is kept.",
            width="stretch",
            on_click=workspace.runs.stop,
            args=(number,),
        )
        if progress.fits:
            current = progress.running[0] if progress.running else list(progress.fits)[-1]
            _show_generation(current, progress.fits[current][-1])
            show_search(job, progress.fits, current)


def _status_text(job: Job, progress: Progress) -> str:
    if job.state == "queued":
        return "Queued, behind other work. You can close this tab."
    if job.journal.is_stopped:
        return "Stopping, and keeping the best so far."
    left = f", about {widgets.duration_text(progress.left_s)} left" if progress.left_s else ""
    return (
        f"{progress.phase}: {int(progress.done)} of {progress.total} done{left}. "
        "You can close this tab."
    )


def _show_generation(fit: str, generation: Generation) -> None:
    figures = {
        "Fit": fit,
        "Generation": f"{generation.number} of {generation.planned}",
        "Best fitness": generation.best,
        "Mean fitness": generation.mean,
        "Inner validation": generation.validation,
        "Size": widgets.counted(generation.nodes, "node"),
    }
    widgets.metrics({name: value for name, value in figures.items() if value is not None})


def show_search(job: Job, fits: Mapping[str, Sequence[Generation]], current: str) -> None:
    """Show the fitness curves, and the best bands and formula of the fit named `current`."""
    left, right = st.columns(2)
    with left:
        show(search_progress(fits, current), key=f"fitness-{job.id}")
    if job.is_active:
        text, caption = fits[current][-1].formula, "The best formula so far."
    else:
        text, caption = job.result().summary.formulas, "The detector."
    caption += " Fitness is measured on training data, and is not performance."
    formula = right
    if spectra := bands_over_spectra(fits[current]):
        with right:
            show(spectra, key=f"bands-{job.id}")
        formula = st.container()
    formula.caption(caption)
    # A fixed height keeps the form below from jumping as the formula grows.
    height = 150 if spectra else 265
    formula.code(text[:_MAX_FORMULA_LENGTH], language=None, wrap_lines=True, height=height)


def scheduler_setting(workspace: Workspace) -> None:
    stored = workspace.database.setting(SCHEDULER) or ""
    placeholder = "None: use this machine's cores"
    typed = st.text_input("Dask scheduler", stored, placeholder=placeholder).strip()
    if typed != stored:
        workspace.database.set_setting(SCHEDULER, typed or None)
