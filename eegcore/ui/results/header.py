"""The top of the Results page: the downloads, the headline figures and what qualifies them."""

from functools import partial

import streamlit as st

from eegcore.analysis.exports import EXPORTS
from eegcore.charts.report import report_html
from eegcore.charts.tables import key_figures, score_cautions
from eegcore.data import EegcoreError
from eegcore.formats.marks.writing import marks_table
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.text import literal
from eegcore.workspace.jobs import Job


def downloads(job: Job, run: Run) -> None:
    download = partial(st.download_button, icon=":material/download:", on_click="ignore")
    with st.container(horizontal=True, vertical_alignment="center"):
        download("Detector", (job.folder / "detector.json").read_bytes, "detector.json")
        download("Report", partial(report_html, run), "report.html")
        download("Predictions", partial(marks_table, run.predictions), "predictions.tsv")
        with st.popover("Export", icon=":material/ios_share:"):
            for export in EXPORTS.values():
                try:
                    download(export.title, export.write(run.detector), export.file_name)
                except EegcoreError as refusal:
                    download(export.title, "", disabled=True)
                    st.caption(literal(refusal), width=380)
        link("apply", "Apply", detector=f"run-{job.id}")


def headline(run: Run) -> None:
    report = run.summary
    widgets.metrics(key_figures(report))
    cautions = list(dict.fromkeys([*score_cautions(report), *run.detector.card.cautions]))
    cautions = [caution for caution in cautions if caution != report.meaning]
    others = [problem.message for problem in report.problems]
    others += [note for note in report.notes if note not in cautions]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(literal(report.meaning), width="content")
        if others:
            title = widgets.counted(len(others), "note")
            if report.problems:
                title = f"The study check gave {widgets.counted(len(report.problems), 'warning')}"
            icon = ":material/warning:" if report.problems else ":material/info:"
            with st.popover(title, icon=icon, type="tertiary"):
                st.text("\n\n".join(others))
    if cautions:
        st.warning(literal(" ".join(cautions)), icon=":material/info:")
    if report.old_and_new:
        widgets.old_and_new(report.old_and_new.model_dump(), report.headline)
