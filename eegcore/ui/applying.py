"""The parts of the Apply page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import streamlit as st

from eegcore.analysis.cohort import applied, summary_path
from eegcore.charts import scores, tables
from eegcore.data import Recording
from eegcore.data.marks import STAGES
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import parse_detector
from eegcore.runtime.files import read_json
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.jobs import has_result, scheduler_setting
from eegcore.ui.links import go_to, link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry
from eegcore.workspace.work import MARKS, RESULT

_UPLOAD = "detector upload"
_MAX_LISTED = 5000
_LISTED = {
    "Onset (s)": "onset_s",
    "Duration (s)": "duration_s",
    "Label": "label",
    "Channel": "channel",
    "Confidence": "score",
}


def choose_detector(workspace: Workspace) -> tuple[str, str, Detector]:
    """Its key, its title and itself."""
    titles = {choice.key: choice.title for choice in workspace.detectors.choices()}
    choice, actions = st.columns([3, 2], vertical_alignment="bottom")
    with choice:
        key = widgets.remembered("Detector", "detector", titles)
    detector = workspace.detectors.load(key)
    with actions, st.container(horizontal=True):
        st.download_button(
            "Download it",
            detector.model_dump_json(indent=1),
            "detector.json",
            icon=":material/download:",
            on_click="ignore",
        )
        with st.popover("Upload one", icon=":material/upload:"):
            uploader = st.session_state.setdefault(_UPLOAD, "detector-file")
            file = st.file_uploader("A detector.json", key=uploader)
        question = f"Delete the detector {titles[key]}?"
        if key.startswith("saved-") and widgets.confirmed("Delete it", question, f"delete-{key}"):
            workspace.detectors.delete(key)
            go_to("apply")
    if file:
        # A new key empties the uploader.
        st.session_state[_UPLOAD] += "+"
        go_to(
            "apply",
            detector=workspace.detectors.save(
                parse_detector(file.getvalue(), file.name), file.name
            ),
        )
    with st.expander(f"Its formulas ({detector.nodes} nodes)"):
        st.code(str(detector), language=None, wrap_lines=True)
        st.caption(literal(detector.training_info.credit))
    return key, titles[key], detector


def one_recording(
    workspace: Workspace, key: str, title: str, detector: Detector, entries: Sequence[Entry]
) -> None:
    left, right = st.columns(2)
    with left:
        name = widgets.remembered(
            "Recording", "recording", {entry.name: entry.name for entry in entries}
        )
    scored = workspace.recordings.opened(name)
    recording = scored.source if isinstance(scored.source, Recording) else None
    with right:
        channels = st.multiselect(
            "Channels", recording.labels if recording else (), placeholder="As the detector needs"
        )
        changed = _with_options(detector)
    if not st.button("Apply", type="primary", icon=":material/play_arrow:"):
        return
    with st.spinner("Applying"):
        found = applied(changed, replace(scored, channels=tuple(channels) or scored.channels))
    if channels or changed != detector:
        # The viewer finds its marks by detector, so these choices need one of their own.
        roles = dict(zip(changed.channels, channels, strict=False))
        key = workspace.detectors.save(
            changed.model_copy(update={"channels": changed.channels | roles}), f"{title} (changed)"
        )
    widgets.warnings(found.notes)
    if workspace.detectors.was_trained_on(key, name):
        st.info("The detector was trained on this recording, so these marks are no test of it.")
    widgets.metrics(dict(list(tables.titled(found.summary).items())[:9]))
    if recording:
        link(
            "viewer",
            "See the marks in the viewer, beside the scorers'",
            recording=name,
            detector=key,
        )
    widgets.download_marks(found.marks, f"{Path(name).stem}_detected", recording, found.measures)
    columns: dict[str, list[Any]] = {
        heading: [getattr(mark, field) for mark in found.marks]
        for heading, field in _LISTED.items()
    } | {tables.title(column): values for column, values in found.measures.items()}
    st.dataframe(
        {heading: list(values[:_MAX_LISTED]) for heading, values in columns.items()},
        hide_index=True,
        placeholder="–",
    )


def _with_options(detector: Detector) -> Detector:
    """Offer those of the task's settings that can change without training again."""
    settings = dict(detector.task.settings)
    if "only_stages" in settings:
        settings["only_stages"] = st.multiselect(
            "Detect only in", STAGES, settings["only_stages"], placeholder="Any stage"
        )
    if "slide" in settings:
        settings["slide"] = st.toggle(
            "Slide along the recording, even if it has cues", settings["slide"]
        )
    return detector.model_copy(
        update={"task": detector.task.model_copy(update={"settings": settings})}
    )


def whole_study(
    workspace: Workspace, title: str, detector: Detector, entries: Sequence[Entry]
) -> None:
    names = widgets.some_recordings([entry.name for entry in entries], "cohort")
    with st.expander("Expert settings"):
        scheduler_setting(workspace)
    if st.button(f"Apply to {len(names)} recordings", type="primary", icon=":material/play_arrow:"):
        st.query_params["run"] = str(
            workspace.runs.submit(
                "apply", title, names, {"detector": detector.model_dump(mode="json")}
            )
        )
    jobs = {str(job.id): job for job in workspace.runs.all("apply")}
    if not jobs:
        return
    job = jobs[
        widgets.remembered("Results of", "run", {number: job.name for number, job in jobs.items()})
    ]
    if has_result(workspace, job):
        _cohort(job.folder)
        if widgets.confirmed(
            "Delete these results",
            f"Delete the marks and figures of {job.name}?",
            f"delete-{job.id}",
        ):
            workspace.runs.delete(job.id)
            st.rerun()


def _cohort(folder: Path) -> None:
    rows = read_json(folder / RESULT)
    failed = [f"{row['recording']}: {row['error']}" for row in rows if row.get("error")]
    st.text(f"{len(rows) - len(failed)} of {len(rows)} recordings are done.")
    widgets.warnings(failed, "failures")
    with st.container(horizontal=True):
        for label, path in (
            ("The marks", folder / MARKS),
            ("A row for each recording", summary_path(folder / MARKS)),
        ):
            st.download_button(
                label, path.read_bytes, path.name, icon=":material/download:", on_click="ignore"
            )
    widgets.table([tables.titled(row) for row in rows])
    names = list(dict.fromkeys(name for row in rows for name in row))
    figures = [n for n in names if any(isinstance(row.get(n), int | float) for row in rows)]
    groups = [
        n
        for n in names
        if n not in (*figures, "recording", "warnings", "error") and any(row.get(n) for row in rows)
    ]
    if figures:
        left, right = st.columns(2)
        figure = left.selectbox("Plot", figures, min(2, len(figures) - 1), format_func=tables.title)
        group = right.selectbox("By", groups[::-1] or ["all"])
        values: dict[str, list[float]] = {}
        for row in (row for row in rows if row.get(figure) is not None):
            values.setdefault(row.get(group) or "all", []).append(row[figure])
        show(scores.by_group(values, tables.title(figure)))
