"""The tabs that every task shares: scores, input use, the search, comparison and repeating."""

from collections.abc import Sequence

import streamlit as st

from eegcore.charts import scores, tables
from eegcore.charts.report import performance_charts, use_charts
from eegcore.detection.settings import setting_text
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show, side_by_side
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.runs import Job


def scores_tab(run: Run) -> None:
    report = run.summary
    if report.scores is None:
        st.info("This run was not tested. Train with a split to get a score.")
        return
    normalised = st.toggle("Show the confusion matrix as percentages")
    side_by_side(performance_charts(report, normalised=normalised), 3)
    if len(report.by_subject) > 1:
        headlines = {name: figures[report.headline] for name, figures in report.by_subject.items()}
        title = f"{tables.title(report.headline)} of each person"
        show(scores.by_name(headlines, title, report.scores.get("chance")))
    for analysis in report.analyses:
        st.subheader(analysis.title, anchor=False)
        st.caption(analysis.note)
        widgets.table([tables.titled(row) for row in analysis.rows])
    for title, rows in tables.score_tables(report).items():
        st.subheader(literal(title), anchor=False)
        widgets.table(rows)


def inputs_tab(run: Run) -> None:
    st.caption("Counted over the detectors of all folds. An input that recurs is one to trust.")
    side_by_side(use_charts(run.summary), 2)


def search_tab(run: Run) -> None:
    histories = {name: history for name, history in run.details.histories.items() if history}
    if histories:
        show(scores.fitness(histories[st.selectbox("Fit", histories)]))
        st.caption("Fitness is on training data, and is not performance.")
    rows = [
        {"Fold": fold.name, "Nodes": fold.nodes, **tables.titled(fold.scores.as_dict())}
        for fold in run.summary.folds
    ]
    if rows:
        widgets.table(rows)


def compare_tab(job: Job, jobs: Sequence[Job]) -> None:
    others = {
        other.name: other
        for other in jobs
        if other.id != job.id and other.request["task"] == job.request["task"]
    }
    names = st.multiselect("Compare with", others, list(others)[:1], max_selections=3)
    if not others:
        st.info("Train another run of this task to compare them side by side.")
    compared = [job, *(others[name] for name in names)]
    for shown, column in zip(compared, st.columns(len(compared)), strict=True):
        with column:
            _compared_run(shown)


def _compared_run(job: Job) -> None:
    run = job.result()
    report = run.summary
    st.subheader(literal(job.name), anchor=False)
    st.caption(literal(f"{len(job.request['recordings'])} recordings. {report.meaning}"))
    figures = tables.key_figures(report)
    widgets.table([{"Figure": name, "Value": value} for name, value in figures.items()])
    if confusion := report.findings.confusion:
        show(scores.confusion_matrix(confusion, normalised=True), key=f"compared-{job.id}")
    st.code(str(run.detector.model), language=None, wrap_lines=True, height=240)


def repeat_tab(workspace: Workspace, job: Job, run: Run) -> None:
    provenance = run.summary.provenance
    st.caption(
        f"Started {job.created}. This command repeats the run, on the marks as they were then."
    )
    st.code(provenance.command, language="bash", wrap_lines=True)
    values = {"seed": provenance.seed, **provenance.current_settings, **provenance.versions}
    settings = [
        {"Setting or version": name, "Value": setting_text(value)} for name, value in values.items()
    ]
    files = []
    for recording, checksums in provenance.files.items():
        for file, checksum in checksums.items():
            files.append({"Recording": recording, "File": file, "SHA-256": checksum})
    left, right = st.columns([1, 2])
    with left:
        widgets.table(settings)
    with right:
        widgets.table(files)
    _delete_button(workspace, job)


def _delete_button(workspace: Workspace, job: Job) -> None:
    dependants = [
        other.name
        for other in workspace.runs.all()
        if other.request["settings"].get("start_from") == str(job.folder)
    ]
    depends = "No other run depends on it."
    if dependants:
        depends = f"These runs started from it, and could not be repeated: {', '.join(dependants)}."
    if widgets.confirmed(
        "Delete this run", f"Delete {job.name} and its detector? {depends}", f"delete-run-{job.id}"
    ):
        workspace.runs.delete(job.id)
        st.rerun()
