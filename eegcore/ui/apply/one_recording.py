"""Applying a detector to one recording, and what it found there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

from eegcore.analysis.applying import Applied, applied
from eegcore.analysis.cohort import RecordingResult, recording_result, szcore_name
from eegcore.analysis.event_measures import rounded
from eegcore.analysis.findings import Findings, findings_of_recording
from eegcore.data import Recording
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.detector import Detector, select_channels
from eegcore.detection.every_channel import ALL_CHANNELS
from eegcore.ui import widgets
from eegcore.ui.apply import choices, pieces
from eegcore.ui.apply.views import views_of
from eegcore.ui.links import link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry

_KEPT = "applied to one recording"
_MAX_LISTED = 5000
# These have plots of their own, or mean little without one.
_NOT_IN_HEADLINE = ("per_min_", "slow_", "fast_", "band_", "mean_so_", "mean_vector_")
_MAX_FIGURES, _MAX_NAMED_CHANNELS = 7, 8


@dataclass(frozen=True)
class _Outcome:
    """It is kept while the user looks at its plots. `inputs` tells when it is out of date."""

    inputs: object
    viewer_key: str
    applied: Applied
    result: RecordingResult
    findings: Findings


def one_recording(workspace: Workspace, chosen: choices.Chosen, entries: Sequence[Entry]) -> None:
    first, second, third = st.columns(3)
    with first:
        name = widgets.remembered("Recording", "recording", {e.name: e.name for e in entries})
    entry, scored = workspace.recordings.get(name), workspace.recordings.opened(name)
    recording = scored.source if isinstance(scored.source, Recording) else None
    with third:
        detector = choices.with_options(chosen.detector)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        is_pressed = st.button("Apply", type="primary", icon=":material/play_arrow:")
        every = choices.choose_every_channel(detector, "one")
    named = second.multiselect(
        "Channels",
        recording.labels if recording else (),
        placeholder="All EEG channels" if every.on_every_channel else "As the detector needs",
        disabled=every.on_every_channel,
    )
    channels = (ALL_CHANNELS,) if every.on_every_channel else tuple(named)
    lights = choices.stored_lights(workspace, name)
    inputs = (chosen.key, detector, entry, workspace.marks.layers(name), channels, every, lights)
    if is_pressed:
        scored = replace(scored, channels=channels or scored.channels)
        with st.spinner("Applying"):
            found = applied(detector, scored, grouped=every.grouped, lights=lights)
            result = recording_result(detector, scored, found, entry.path)
        on_named = scored if named and not every.on_every_channel else None
        st.session_state[_KEPT] = _Outcome(
            inputs=inputs,
            viewer_key=_viewer_key(workspace, chosen, detector, on_named),
            applied=found,
            result=result,
            findings=findings_of_recording(name, entry.subject, result),
        )
    outcome = st.session_state.get(_KEPT)
    if outcome and outcome.inputs == inputs:
        _show(workspace, name, detector, recording, outcome)


def _viewer_key(
    workspace: Workspace,
    chosen: choices.Chosen,
    detector: Detector,
    on_named: ScoredRecording | None,
) -> str:
    """The viewer finds its marks by detector, so changed choices need one of their own."""
    if on_named:
        used = select_channels(detector, on_named).channels
        channels = {role: used.get(role, label) for role, label in detector.channels.items()}
        detector = detector.model_copy(update={"channels": channels})
    if detector == chosen.detector:
        return chosen.key
    return workspace.detectors.save(detector, f"{chosen.title} (changed)")


def _show(
    workspace: Workspace,
    name: str,
    detector: Detector,
    recording: Recording | None,
    outcome: _Outcome,
) -> None:
    found = outcome.applied
    for note in found.notes[:3]:
        st.warning(literal(note), icon=":material/info:")
    widgets.warnings(found.notes[3:])
    if workspace.detectors.was_trained_on(outcome.viewer_key, name):
        st.info("The detector was trained on this recording, so these marks are no test of it.")
    unit = pieces.amplitude_unit(found.unit_is_assumed)
    widgets.metrics({pieces.title(column, unit): text for column, text in _headline(found).items()})
    st.caption(literal(_channels_text(found)))
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width="content"):
            stem = f"{Path(name).stem}_detected"
            widgets.download_marks(found.marks, stem, recording, found.measures)
        if szcore := outcome.result["details"]["szcore"]:
            icon = ":material/download:"
            st.download_button(
                "SzCORE table", szcore, szcore_name(name), icon=icon, on_click="ignore"
            )
        if recording:
            whose = "one channel's" if len(found.tracks) > 1 else "the"
            label = f"See {whose} marks in the viewer, beside the scorers'"
            link("viewer", label, recording=name, detector=outcome.viewer_key)
    views = views_of(outcome.findings, detector)
    views["Marks"] = partial(_marks_table, outcome.result, unit)
    views["All figures"] = partial(_figures_table, found, unit)
    pieces.show_views(views, "one")


def _headline(found: Applied) -> dict[str, str]:
    figures = {}
    for column, value in found.summary.items():
        if value is not None and not column.startswith(_NOT_IN_HEADLINE):
            figures[column] = f"{round(value, 1) if abs(value) >= 10 else rounded(value):,g}"
    return dict(list(figures.items())[:_MAX_FIGURES])


def _channels_text(found: Applied) -> str:
    if not found.channels:
        return "The detector read the columns of a feature table."
    named = ", ".join(found.channels[:_MAX_NAMED_CHANNELS])
    if len(found.channels) > _MAX_NAMED_CHANNELS:
        named += f" and {len(found.channels) - _MAX_NAMED_CHANNELS} more"
    text = f"{'Channel' if len(found.channels) == 1 else 'Channels'} used: {named}."
    if len(found.tracks) > 1:
        text += " The count is their sum, and densities are for one channel on average."
    if found.unit_is_assumed:
        text += " The file does not give the signal's unit."
    return text


def _marks_table(result: RecordingResult, unit: str) -> None:
    table = pd.DataFrame(result["marks"]).drop(columns="recording", errors="ignore")
    if len(table) > _MAX_LISTED:
        st.caption(f"The first {_MAX_LISTED:,} of {len(table):,} marks. The downloads have all.")
    table = table.head(_MAX_LISTED).rename(columns=lambda column: pieces.title(column, unit))
    st.dataframe(table, hide_index=True, placeholder="–")


def _figures_table(found: Applied, unit: str) -> None:
    rows = []
    for column, value in found.summary.items():
        rows.append({"Figure": pieces.title(column, unit), "Value": value})
    widgets.table(rows)
