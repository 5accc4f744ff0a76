"""Results: a run's formulas, its held-out scores and where it went wrong."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from eegcore.charts.report import report_html
from eegcore.charts.tables import key_figures
from eegcore.formats.marks.writing import marks_table
from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.results import detector, scores
from eegcore.ui.results.views import task_tabs
from eegcore.ui.shell import page, plain_errors
from eegcore.ui.text import literal

with page("Results", heading=False) as workspace:
    jobs = [job for job in workspace.runs.all() if job.state == "done"]
    if not jobs:
        st.info("No run has finished yet.")
        link("train", "Train a detector")
        st.stop()

    choice, downloads = st.columns(2, vertical_alignment="bottom")
    with choice:
        job = workspace.runs.get(
            widgets.remembered("Run", "run", {str(j.id): j.name for j in jobs})
        )
    run = job.result()
    with downloads, st.container(horizontal=True, vertical_alignment="center"):
        download = partial(st.download_button, icon=":material/download:", on_click="ignore")
        download("Detector", (job.folder / "detector.json").read_bytes, "detector.json")
        download("Report", partial(report_html, run), "report.html")
        download("Predictions", partial(marks_table, run.predictions), "predictions.tsv")
        link("apply", "Apply", detector=f"run-{job.id}")

    report = run.summary
    widgets.metrics(key_figures(report))
    st.caption(literal(report.meaning))
    if report.old_and_new:
        widgets.old_and_new(report.old_and_new.model_dump(), report.headline)
    widgets.warnings(report.notes)

    tabs: dict[str, Callable[[], None]] = {
        "Formulas": partial(detector.formulas_tab, run),
        "Scores": partial(scores.scores_tab, run),
        **{title: partial(tab, workspace, job, run) for title, tab in task_tabs(run).items()},
        "Inputs": partial(scores.inputs_tab, run),
        "Shorter or longer": partial(detector.size_tab, workspace, job, run),
        "Search": partial(scores.search_tab, run),
        "Compare": partial(scores.compare_tab, job, jobs),
        "Repeat": partial(scores.repeat_tab, workspace, job, run),
    }
    with plain_errors():
        widgets.open_tab(tabs, f"results-{report.task}")
