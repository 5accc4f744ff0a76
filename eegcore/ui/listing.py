"""The tables of recordings and scorers, and one recording's details."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from eegcore.data import EegcoreError, Recording
from eegcore.data.electrodes import channel_names
from eegcore.formats.study import COLUMNS
from eegcore.ui import widgets
from eegcore.ui.links import link
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

_FIELDS = {"Subject": "subject", "Class": "label", "True EEG unit": "signal_unit"}
_CHANNELS = "Train on channels"
_FIXED = ["Recording", "Format", "Length", "Channels", "Rates (Hz)", "Marks", "Warnings"]


def recordings_table(
    workspace: Workspace, entries: Sequence[Entry], layers: Sequence[Layer]
) -> None:
    groups = list(
        dict.fromkeys(
            [*(g for e in entries for g in e.groups or {}), *st.session_state.get("groups", [])]
        )
    )
    counts: dict[str, int] = {}
    for layer in layers:
        counts[layer.recording] = counts.get(layer.recording, 0) + sum(layer.counts.values())
    rows = [_row(entry, groups, counts.get(entry.name, 0)) for entry in entries]
    config = {
        "True EEG unit": st.column_config.SelectboxColumn(
            options=["", "µV", "mV", "V", "nV"], help="Only where the file's is wrong."
        )
    }
    changes = _edited(rows, _FIXED, "recordings", config)
    with plain_errors():
        for position, cells in changes.items():
            entry = entries[position]
            texts = {name: str(value or "").strip() for name, value in cells.items()}
            fields: dict[str, Any] = {
                _FIELDS[name]: text or None for name, text in texts.items() if name in _FIELDS
            }
            fields |= {"channels": channel_names(texts[_CHANNELS])} if _CHANNELS in texts else {}
            own = dict(entry.groups or {}) | {
                g: texts[f"Group: {g}"] for g in groups if f"Group: {g}" in texts
            }
            workspace.recordings.update(
                entry.name, **fields, groups={g: v for g, v in own.items() if v}
            )
        if changes:
            st.rerun()
    with st.container(horizontal=True), plain_errors():
        _add_group()
        _fill_in(workspace, entries)


def _row(entry: Entry, groups: Sequence[str], marks: int) -> dict[str, Any]:
    summary = entry.summary
    rates = sorted({channel["rate_hz"] for channel in summary["channels"]} - {None})
    return {
        "Recording": entry.name,
        "Subject": entry.subject or "",
        "Class": entry.label or "",
        **{f"Group: {group}": (entry.groups or {}).get(group, "") for group in groups},
        "Format": summary["format"],
        "Length": widgets.duration_text(summary["recorded_s"]),
        "Channels": len(summary["channels"]),
        "Rates (Hz)": ", ".join(f"{rate:g}" for rate in rates),
        "Marks": marks,
        "Warnings": len(summary["warnings"]),
        _CHANNELS: "+".join(entry.channels),
        "True EEG unit": entry.signal_unit or "",
    }


def _edited(
    rows: list[dict[str, Any]], fixed: Sequence[str], name: str, config: dict[str, Any]
) -> dict[int, dict[str, Any]]:
    """Show a table, and give the cells that were just changed. Each change is handed over once."""
    key = f"{name}-{st.session_state.get(f'{name}-round', 0)}"
    st.data_editor(
        pd.DataFrame(rows),
        hide_index=True,
        disabled=fixed,
        key=key,
        column_config=config,
        placeholder="",
    )
    changes = st.session_state[key]["edited_rows"]
    if changes:
        st.session_state[f"{name}-round"] = st.session_state.get(f"{name}-round", 0) + 1
    return {int(position): cells for position, cells in changes.items()}


def _add_group() -> None:
    with st.popover("Add a group column"), st.form("group", border=False):
        name = st.text_input("Its name, such as sex or site").strip()
        if st.form_submit_button("Add the column") and name:
            if name.casefold() in COLUMNS:
                raise EegcoreError(
                    f"A study gives '{name}' a meaning of its own. Choose another name."
                )
            st.session_state["groups"] = [*st.session_state.get("groups", []), name]
            st.rerun()


def _fill_in(workspace: Workspace, entries: Sequence[Entry]) -> None:
    sources = {
        "the folder": lambda entry: entry.folder,
        "the file name": lambda entry: Path(entry.name).stem,
        "the letters that the name begins with": lambda entry: re.split(r"[\d.]", entry.name)[
            0
        ].strip("_- "),
        "the name up to the end of its first number": lambda entry: re.sub(
            r"(\d+).*", r"\1", Path(entry.name).stem
        ),
    }
    with st.popover("Fill in classes or subjects"):
        field = st.radio("Fill in", ["Class", "Subject"], horizontal=True)
        read = sources[st.selectbox("From", sources)]
        values = {
            entry.name: read(entry) for entry in entries if not getattr(entry, _FIELDS[field])
        }
        st.text(
            "This gives: "
            f"{', '.join(list(dict.fromkeys(filter(None, values.values())))[:12]) or 'nothing'}"
        )
        if st.button(f"Fill the {len(values)} empty cells", type="primary"):
            for name, value in values.items():
                workspace.recordings.update(name, **{_FIELDS[field]: value or None})
            st.rerun()


def scorers_table(workspace: Workspace, layers: Sequence[Layer]) -> None:
    rows = [
        {
            "Recording": layer.recording,
            "Scorer": layer.scorer,
            "Scored until (s)": layer.scored_until_s or float("nan"),
            "Marks": ", ".join(
                f"{label}: {count}" for label, count in list(layer.counts.items())[:12]
            ),
            "From": layer.source or "the viewer",
        }
        for layer in layers
    ]
    st.caption(
        "Where a scorer stopped early, say where: the rest is then neither trained on nor scored."
    )
    changes = _edited(rows, ["Recording", "Marks", "From"], "scorers", {})
    with plain_errors():
        for position, cells in changes.items():
            layer = layers[position]
            if "Scored until (s)" in cells:
                workspace.marks.set_scored_until(
                    layer.recording, layer.scorer, cells["Scored until (s)"]
                )
            if "Scorer" in cells:
                workspace.marks.rename(layer.recording, layer.scorer, cells["Scorer"] or "")
        if changes:
            st.rerun()


def details(workspace: Workspace, entries: Sequence[Entry]) -> None:
    name = widgets.remembered(
        "Recording", "recording", {entry.name: entry.name for entry in entries}
    )
    entry, source = workspace.recordings.get(name), None
    with plain_errors():
        source = workspace.recordings.source(name)
    widgets.warnings(entry.summary["warnings"], "warnings")
    channels, marks = st.columns(2)
    with channels:
        widgets.table(
            [
                {"Channel": c["label"], "Rate (Hz)": c["rate_hz"], "Unit": c["unit"]}
                for c in entry.summary["channels"]
            ]
        )
    with marks:
        if entry.has_signal:
            link("viewer", "Open in the viewer", recording=name)
        _layer_actions(workspace, name, source if isinstance(source, Recording) else None)
        runs = ", ".join(job.name for job in workspace.runs.using(name))
        depends = (
            f"These runs used it, and could not be repeated or show its signal: {runs}."
            if runs
            else "No run used it."
        )
        if widgets.confirmed(
            "Delete this recording",
            f"Delete '{name}' and all its marks? {depends}",
            f"delete-{name}",
        ):
            workspace.recordings.delete(name)
            st.rerun()


def _layer_actions(workspace: Workspace, name: str, recording: Recording | None) -> None:
    layers = workspace.marks.with_spans(name)
    if not layers:
        st.caption(
            "It has no marks yet. "
            "Upload some, make them in the viewer, or apply a built-in detector."
        )
        return
    scorer = st.selectbox("Marks by", layers)
    widgets.download_marks(layers[scorer], "marks", recording)
    question = f"Delete the {len(layers[scorer])} marks of '{scorer}'? Runs keep their own copy."
    if widgets.confirmed(
        f"Delete the marks of {literal(scorer)}", question, f"delete-{name}-{scorer}"
    ):
        workspace.marks.delete(name, scorer)
        st.rerun()
