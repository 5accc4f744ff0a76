"""The views that every task shares: scores, the search, the methods and comparison."""

import streamlit as st

from eegcore.analysis.export_methods import methods_text
from eegcore.charts import scores, tables
from eegcore.charts.report import performance_charts
from eegcore.detection.card.naming import capitalised, shown_model
from eegcore.detection.settings import setting_text
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show, side_by_side
from eegcore.ui.links import link
from eegcore.ui.results.card import text_table
from eegcore.ui.setting_labels import name_label
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job


def scores_view(workspace: Workspace, job: Job, run: Run) -> None:
    report = run.summary
    if report.scores is None:
        st.info("This run was not tested. Train with a split to get a score.")
        return
    normalised = st.toggle("Show the confusion matrix as percentages")
    figures = performance_charts(report, normalised=normalised)
    side_by_side(figures, len(figures) or 1)
    if report.interval_method:
        st.caption(literal(report.interval_method))
    if len(report.by_subject) > 1:
        headlines = {name: figures[report.headline] for name, figures in report.by_subject.items()}
        title = f"{tables.title(report.headline)} of each subject"
        show(scores.by_name(headlines, title, report.chance or report.scores.get("chance")))
    for analysis in report.analyses:
        st.subheader(analysis.title, anchor=False)
        st.caption(analysis.note)
        widgets.table([tables.titled(row) for row in analysis.rows])
    for title, rows in tables.score_tables(report).items():
        st.subheader(literal(title), anchor=False)
        widgets.table(rows)


def search_view(workspace: Workspace, job: Job, run: Run) -> None:
    histories = {name: history for name, history in run.details.histories.items() if history}
    if histories:
        show(scores.fitness(histories[st.selectbox("Fit", histories)]))
        st.caption("Fitness is on training data, and is not performance.")
    for name, value in run.summary.facts.items():
        st.caption(literal(f"{capitalised(name)}: {value}"[:1500]))
    rows = [
        {"Fold": fold.name, "Nodes": fold.nodes, **tables.titled(fold.scores.as_dict())}
        for fold in run.summary.folds
    ]
    if rows:
        widgets.table(rows)


def compare_view(workspace: Workspace, job: Job, run: Run) -> None:
    jobs = [other for other in workspace.runs.all() if other.state == "done"]
    others = {
        _title(other): other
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


def _title(job: Job) -> str:
    outcome = job.outcome()
    return f"{job.name} (stopped)" if outcome and outcome.was_stopped else job.name


def _compared_run(job: Job) -> None:
    run = job.result()
    report = run.summary
    st.subheader(literal(_title(job)), anchor=False)
    st.caption(literal(f"{len(job.request['recordings'])} recordings. {report.meaning}"))
    figures = tables.key_figures(report)
    text_table([{"Figure": name, "Value": value} for name, value in figures.items()])
    card = run.detector.card
    for caution in card.cautions:
        if caution != report.meaning:
            st.warning(literal(caution))
    for figure in performance_charts(report, normalised=True)[:1]:
        show(figure, key=f"compared-{job.id}")
    st.markdown(literal(" ".join(card.sentences[:-1])))
    st.code(str(shown_model(run.detector.model)), language=None, wrap_lines=True, height=240)


def making_view(workspace: Workspace, job: Job, run: Run) -> None:
    provenance = run.summary.provenance
    st.markdown(literal(methods_text(run.detector).partition("\n")[0]))
    if run.summary.problems:
        st.subheader("Warnings of the study check", anchor=False)
        text_table(tables.problem_rows(run.summary))
    st.subheader("Repeating it", anchor=False)
    link("train", "Repeat with changes", repeat=job.id)
    st.caption(
        f"Started {job.created}. This command repeats the run, on the marks as they were then."
    )
    st.code(provenance.command, language="bash", wrap_lines=True)
    values = {"seed": provenance.seed, **provenance.current_settings, **provenance.versions}
    settings = [
        {
            "Setting or version": name if name in provenance.versions else name_label(name),
            "Value": setting_text(value),
        }
        for name, value in values.items()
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
