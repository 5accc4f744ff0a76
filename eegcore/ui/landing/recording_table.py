"""The tables of a project's recordings and of their scorers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.data.electrodes import channel_names
from eegcore.formats.study import COLUMNS
from eegcore.ui import widgets
from eegcore.ui.editable_table import Cell, RowButton, cell_text, confirm_deletion, editable_table
from eegcore.ui.landing.recording_details import deletion_question
from eegcore.ui.links import go_to
from eegcore.ui.shell import plain_errors
from eegcore.workspace import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

_TEXT_FIELDS = {"Subject": "subject", "Class": "label", "True EEG unit": "signal_unit"}
_CHANNELS = "Train on channels"
_GROUP = "Group: "
_SCORED_UNTIL = "Scored until (s)"
_MAX_LISTED = 12
_UNIT_COLUMN = st.column_config.SelectboxColumn(
    options=["", "µV", "mV", "V", "nV"], help="Set it only where the file's unit is wrong."
)
_NAME_PARTS: dict[str, Callable[[Entry], str]] = {
    "the folder": lambda entry: entry.folder,
    "the file name": lambda entry: Path(entry.name).stem,
    "the letters that the name begins with": lambda entry: _leading_letters(entry.name),
    "the name up to the end of its first number": lambda entry: _through_number(entry.name),
}


def recordings_table(
    workspace: Workspace, entries: Sequence[Entry], layers: Sequence[Layer]
) -> None:
    groups = _group_names(workspace, entries)
    mark_counts: Counter[str] = Counter()
    for layer in layers:
        mark_counts[layer.recording] += sum(layer.counts.values())
    click = editable_table(
        "recordings",
        entries,
        [_recording_row(entry, groups, mark_counts[entry.name]) for entry in entries],
        editable=[*_TEXT_FIELDS, _CHANNELS, *(_GROUP + group for group in groups)],
        save=partial(_save_recording, workspace),
        buttons=[RowButton("View", "vital_signs"), RowButton("Delete", "delete")],
        columns={"True EEG unit": _UNIT_COLUMN},
    )
    if click and click.title == "View":
        go_to("viewer" if click.item.has_signal else "night", recording=click.item.name)
    elif click:
        name = click.item.name
        delete = partial(workspace.recordings.delete, name)
        confirm_deletion(deletion_question(workspace, name), delete)
    with st.container(horizontal=True), plain_errors():
        _add_group(workspace)
        _fill_in(workspace, entries)
        _move_or_delete(workspace, entries)


def _group_names(workspace: Workspace, entries: Sequence[Entry]) -> list[str]:
    names = [group for entry in entries for group in entry.groups]
    return list(dict.fromkeys([*names, *_new_groups(workspace)]))


def _new_groups(workspace: Workspace) -> list[str]:
    """The columns that were added in this tab, which are stored once a cell is filled."""
    groups: list[str] = st.session_state.setdefault(f"groups-{workspace.database.project_id}", [])
    return groups


def _recording_row(entry: Entry, groups: Sequence[str], mark_count: int) -> dict[str, Cell]:
    summary = entry.summary
    return {
        "Recording": entry.name,
        "Subject": entry.subject or "",
        "Class": entry.label or "",
        **{_GROUP + group: entry.groups.get(group, "") for group in groups},
        "Format": summary["format"],
        "Length": widgets.duration_text(summary["recorded_s"]),
        "Channels": len(summary["channels"]),
        "Rates (Hz)": ", ".join(f"{rate:g}" for rate in entry.rates_hz),
        "Marks": mark_count,
        "Warnings": len(summary["warnings"]),
        _CHANNELS: "+".join(entry.channels),
        "True EEG unit": entry.signal_unit or "",
    }


def _save_recording(workspace: Workspace, entry: Entry, cells: dict[str, Cell]) -> None:
    changes: dict[str, Any] = {}
    groups = dict(workspace.recordings.get(entry.name).groups)
    for column, cell in cells.items():
        text = cell_text(cell)
        if column in _TEXT_FIELDS:
            changes[_TEXT_FIELDS[column]] = text or None
        elif column == _CHANNELS:
            changes["channels"] = channel_names(text)
        else:
            groups[column.removeprefix(_GROUP)] = text
    changes["groups"] = {name: value for name, value in groups.items() if value}
    workspace.recordings.update(entry.name, **changes)


def _add_group(workspace: Workspace) -> None:
    with st.popover("Add a group column"), st.form("group", border=False):
        name = st.text_input("Its name, such as sex or site").strip()
        if st.form_submit_button("Add the column") and name:
            if name.casefold() in COLUMNS:
                raise EegcoreError(f"A study already has a column '{name}'. Choose another name.")
            _new_groups(workspace).append(name)
            st.rerun()


def _leading_letters(name: str) -> str:
    return re.split(r"[\d.]", name)[0].strip("_- ")


def _through_number(name: str) -> str:
    return re.sub(r"(\d+).*", r"\1", Path(name).stem)


def _fill_in(workspace: Workspace, entries: Sequence[Entry]) -> None:
    with st.popover("Fill in classes or subjects"):
        field = _TEXT_FIELDS[st.radio("Fill in", ["Class", "Subject"], horizontal=True)]
        part_of = _NAME_PARTS[st.selectbox("From", _NAME_PARTS)]
        values = {entry.name: part_of(entry) for entry in entries if not getattr(entry, field)}
        distinct = list(dict.fromkeys(filter(None, values.values())))
        st.text(f"This gives: {', '.join(distinct[:_MAX_LISTED]) or 'nothing'}")
        if st.button(f"Fill the {len(values)} empty cells", type="primary"):
            for name, value in values.items():
                workspace.recordings.update(name, **{field: value or None})
            st.rerun()


def _move_or_delete(workspace: Workspace, entries: Sequence[Entry]) -> None:
    others = {project.id: project.name for project in workspace.projects.all()}
    del others[workspace.database.project_id]
    with st.popover("Move or delete several", icon=":material/drive_file_move:"):
        names = st.multiselect("Which recordings", [entry.name for entry in entries])
        counted = widgets.counted(len(names), "recording")
        target = st.selectbox(
            "To the project",
            others,
            format_func=others.__getitem__,
            placeholder="Create another project first",
        )
        with st.container(horizontal=True):
            if st.button(f"Move {counted}", disabled=not (names and target)) and target:
                workspace.recordings.move(names, target)
                # An address that names one of them would follow it to its new project.
                st.query_params.pop("recording", None)
                st.rerun()
            is_deleting = st.button(f"Delete {counted}", disabled=not names)
    if is_deleting:
        question = f"Delete {counted} and all their marks? Files that were added in place stay."
        confirm_deletion(question, partial(workspace.recordings.delete, *names))


def scorers_table(workspace: Workspace, layers: Sequence[Layer]) -> None:
    if not layers:
        st.info("There are no marks yet. Upload some, or make them in the viewer.")
        return
    st.caption(
        "If a scorer stopped early, enter where. The rest is then neither trained on nor scored."
    )
    click = editable_table(
        "scorers",
        layers,
        [_scorer_row(layer) for layer in layers],
        editable=["Scorer", _SCORED_UNTIL],
        save=partial(_save_scorer, workspace),
        buttons=[RowButton("Delete", "delete")],
    )
    if click:
        layer = click.item
        confirm_deletion(
            f"Delete the {widgets.counted(sum(layer.counts.values()), 'mark')} of "
            f"'{layer.scorer}' on '{layer.recording}'? Runs keep their own copy.",
            partial(workspace.marks.delete, layer.recording, layer.scorer),
        )


def _scorer_row(layer: Layer) -> dict[str, Cell]:
    counts = [f"{label}: {count}" for label, count in layer.counts.items()]
    return {
        "Recording": layer.recording,
        "Scorer": layer.scorer,
        _SCORED_UNTIL: layer.scored_until_s or float("nan"),
        "Marks": ", ".join(counts[:_MAX_LISTED]),
        "From": layer.source or "the viewer",
    }


def _save_scorer(workspace: Workspace, layer: Layer, cells: dict[str, Cell]) -> None:
    if _SCORED_UNTIL in cells:
        seconds = cells[_SCORED_UNTIL]
        until_s = None if seconds is None else float(seconds)
        workspace.marks.set_scored_until(layer.recording, layer.scorer, until_s)
    if "Scorer" in cells:
        workspace.marks.rename(layer.recording, layer.scorer, cell_text(cells["Scorer"]))
