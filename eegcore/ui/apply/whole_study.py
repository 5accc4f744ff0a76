"""Applying a detector to many recordings in the background, and the results by group."""

import io
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

from eegcore.analysis.cohort import Row, summary_path, szcore_tables
from eegcore.analysis.findings import Findings, findings_of_study
from eegcore.analysis.kinds import finds_seizures
from eegcore.charts import scores
from eegcore.detection.detector import Detector
from eegcore.detection.every_channel import ALL_CHANNELS
from eegcore.detection.tasks.seizures.settings import CAUTION
from eegcore.runtime.files import read_json
from eegcore.ui import widgets
from eegcore.ui.apply import choices, pieces
from eegcore.ui.apply.views import views_of
from eegcore.ui.downloads import download_table
from eegcore.ui.figures import show
from eegcore.ui.jobs import has_result, scheduler_setting
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job
from eegcore.workspace.recordings import Entry
from eegcore.workspace.work import MARKS, RESULT

_AMPLITUDE = "mean_peak_to_peak_uv"
_USUAL_FIGURES = ("per_min", "total_sleep_min", "count")


def whole_study(workspace: Workspace, chosen: choices.Chosen, entries: Sequence[Entry]) -> None:
    _start(workspace, chosen, entries)
    jobs = {str(job.id): job for job in workspace.runs.all("apply")}
    if not jobs:
        return
    choice, grouping, deleting = st.columns([2, 2, 1], vertical_alignment="bottom")
    with choice:
        titles = {n: f"{job.title}, applied {job.created} (no. {n})" for n, job in jobs.items()}
        job = jobs[widgets.remembered("Results of", "run", titles)]
    if has_result(workspace, job):
        rows, findings = _read(job.folder, (job.folder / RESULT).stat().st_mtime_ns)
        with grouping:
            findings = _choose_groups(findings)
        _show(job, rows, findings, chosen.detector)
    if not job.is_active:
        with deleting:
            question = f"Delete the marks and figures of {job.name}?"
            if widgets.confirmed("Delete these results", question, f"delete-{job.id}"):
                workspace.runs.delete(job.id)
                st.rerun()


def _start(workspace: Workspace, chosen: choices.Chosen, entries: Sequence[Entry]) -> None:
    left, right = st.columns([2, 1])
    with left:
        names = widgets.some_recordings([entry.name for entry in entries], "cohort")
    with right:
        detector = choices.with_options(chosen.detector)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        label = f"Apply to {widgets.counted(len(names), 'recording')}"
        is_pressed = st.button(label, type="primary", icon=":material/play_arrow:")
        every = choices.choose_every_channel(detector, "study")
        with st.popover("Expert settings", type="tertiary"):
            scheduler_setting(workspace)
    if not is_pressed:
        return
    lights = {name: choices.stored_lights(workspace, name) for name in names}
    request: dict[str, object] = {
        "detector": detector.model_dump(mode="json"),
        "lights": {name: times for name, times in lights.items() if times != (None, None)},
    }
    title = chosen.title
    if every.on_every_channel:
        request |= {"channel": ALL_CHANNELS, "grouped": every.grouped}
        title += ", all channels grouped" if every.grouped else ", all channels"
    st.query_params["run"] = str(workspace.runs.submit("apply", title, names, request))


@st.cache_resource(max_entries=2, show_spinner="Reading the results")
def _read(folder: Path, modified_ns: int) -> tuple[list[Row], Findings]:
    rows = read_json(folder / RESULT)
    return rows, findings_of_study(rows, folder / MARKS)


def _choose_groups(findings: Findings) -> Findings:
    columns = findings.group_columns
    options: list[str] = [column for column in columns if column != "subject"]
    options += ["", *(column for column in columns if column == "subject")]
    column = st.selectbox("Group by", options, format_func=lambda name: name or "No groups")
    return findings.grouped_by(column or None)


def _show(job: Job, rows: Sequence[Row], findings: Findings, chosen: Detector) -> None:
    detector = Detector(**job.request["detector"])
    if finds_seizures(detector) and not finds_seizures(chosen):
        st.warning(literal(CAUTION), icon=":material/warning:")
    failures = [f"{row['recording']}: {row['error']}" for row in rows if row.get("error")]
    notes = [f"{row['recording']}: {row['warnings']}" for row in rows if row.get("warnings")]
    marks = job.folder / MARKS
    downloads = [("The marks", marks.read_bytes, MARKS)]
    summary = summary_path(marks)
    downloads.append(("A row for each recording", summary.read_bytes, summary.name))
    if finds_seizures(detector):
        downloads.append(("SzCORE tables", partial(_szcore_zip, marks), "szcore.zip"))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(f"{len(rows) - len(failures)} of {len(rows)} recordings are done.")
        for label, content, name in downloads:
            st.download_button(label, content, name, icon=":material/download:", on_click="ignore")
    widgets.warnings(failures, "failures")
    widgets.warnings(notes)
    if len(failures) < len(rows):
        views = views_of(findings, detector)
        pieces.show_views({"Summary": partial(_summary, rows, findings), **views}, "study")


def _szcore_zip(marks: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in szcore_tables(marks).items():
            archive.writestr(name, text)
    return content.getvalue()


def _summary(rows: Sequence[Row], findings: Findings) -> None:
    flags = {row.get("unit_assumed") for row in rows}
    if figures := findings.figure_columns:
        usual = next((name for name in _USUAL_FIGURES if name in figures), figures[0])
        unit = pieces.amplitude_unit("no" not in flags)
        title = partial(pieces.title, unit=unit)
        figure = st.selectbox("Plot", figures, figures.index(usual), format_func=title, width=340)
        _box_plot(findings, figure, title(figure))
    unit = "µV unless the unit is assumed" if "no" in flags else "unknown unit"
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    headings = {name: pieces.title(name, unit if "yes" in flags else "µV") for name in table}
    # Headings are only labels, so a group that is named like a figure does no harm.
    st.dataframe(table, hide_index=True, placeholder="–", column_config=headings)


def _box_plot(findings: Findings, figure: str, title: str) -> None:
    recordings = findings.recordings
    table = pd.DataFrame(
        {"subject": recordings["subject"], "group": findings.groups, figure: recordings[figure]}
    )
    if figure == _AMPLITUDE:
        table["unit_assumed"] = recordings["unit_assumed"]
        if set(table["unit_assumed"]) >= {"yes", "no"}:
            table = table[table["unit_assumed"] == "no"]
            st.caption("Recordings whose unit is unknown are left out.")
    table = table.dropna(subset=[figure])
    values = {str(group): rows[figure].tolist() for group, rows in table.groupby("group")}
    show(scores.by_group(values, title))
    download_table(table.reset_index(), f"{figure}_by_group")
