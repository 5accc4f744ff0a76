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
    report = run.report
    if not report["scores"]:
        st.info("This run was not tested. Train with a split to get a score.")
        return
    figures = performance_charts(report)
    if st.toggle("Show the confusion matrix as shares"):
        figures[0] = scores.confusion_matrix(report["confusion"], shares=True)
    side_by_side(figures, 3)
    if len(people := report["by_subject"]) > 1:
        headline = report["headline"]
        own = {person: figures[headline] for person, figures in people.items()}
        show(
            scores.by_name(
                own, f"{tables.title(headline)} of each person", report["scores"].get("chance")
            )
        )
    for analysis in report["analyses"]:
        st.subheader(analysis["title"], anchor=False)
        st.caption(analysis["note"])
        widgets.table([tables.titled(row) for row in analysis["rows"]])
    for title, rows in tables.score_tables(report).items():
        st.subheader(literal(title), anchor=False)
        widgets.table(rows)


def inputs_tab(run: Run) -> None:
    st.caption("Counted over the detectors of all folds. An input that recurs is one to trust.")
    side_by_side(use_charts(run.report), 2)


def search_tab(run: Run) -> None:
    histories = {name: own for name, own in run.details["histories"].items() if own}
    if histories:
        show(scores.fitness(histories[st.selectbox("Fit", histories)]))
        st.caption("Fitness is on training data, and is not performance.")
    rows = [
        {"Fold": f["name"], "Nodes": f["nodes"], **tables.titled(f["scores"])}
        for f in run.report["folds"]
    ]
    if rows:
        widgets.table(rows)


def compare_tab(job: Job, jobs: Sequence[Job]) -> None:
    others = {
        own.name: own
        for own in jobs
        if own.id != job.id and own.request["task"] == job.request["task"]
    }
    names = st.multiselect("Compare with", others, list(others)[:1], max_selections=3)
    if not others:
        st.info("Train another run of this task to compare them side by side.")
    for own, column in zip(
        [job, *(others[name] for name in names)], st.columns(len(names) + 1), strict=True
    ):
        report = own.result().report
        with column:
            st.subheader(literal(own.name), anchor=False)
            st.caption(literal(f"{len(own.request['recordings'])} recordings. {report['meaning']}"))
            widgets.table(
                [
                    {"Figure": name, "Value": value}
                    for name, value in tables.key_figures(report).items()
                ]
            )
            if report["scores"]:
                show(
                    scores.confusion_matrix(report["confusion"], shares=True),
                    key=f"compared-{own.id}",
                )
            st.code(str(own.result().detector.model), language=None, wrap_lines=True, height=240)


def repeat_tab(workspace: Workspace, job: Job, run: Run) -> None:
    provenance = run.report["provenance"]
    st.caption(
        f"Started {job.created}. This command repeats the run, on the marks as they were then."
    )
    st.code(provenance["command"], language="bash", wrap_lines=True)
    facts = {"seed": provenance["seed"], **provenance["settings"], **provenance["versions"]}
    left, right = st.columns([1, 2])
    with left:
        widgets.table(
            [
                {"Setting or version": name, "Value": setting_text(value)}
                for name, value in facts.items()
            ]
        )
    with right:
        widgets.table(
            [
                {"Recording": r, "File": f, "SHA-256": own}
                for r, files in provenance["files"].items()
                for f, own in files.items()
            ]
        )
    heirs = [
        own.name
        for own in workspace.runs.all()
        if own.request["settings"].get("start_from") == str(job.folder)
    ]
    depends = (
        f"These runs started from it, and could not be repeated: {', '.join(heirs)}."
        if heirs
        else "No other run depends on it."
    )
    if widgets.confirmed(
        "Delete this run", f"Delete {job.name} and its detector? {depends}", f"delete-run-{job.id}"
    ):
        workspace.runs.delete(job.id)
        st.rerun()
