"""The questions that files leave open: a text signal's rate, and how to read a file of marks."""

from dataclasses import replace
from typing import Any, get_args

import streamlit as st

from eegcore.charts import nights, signals
from eegcore.data import EegcoreError, Marks, Recording
from eegcore.dataset.entries import ScoredRecording
from eegcore.formats.marks.columns import named_roles
from eegcore.formats.marks.options import MarkOptions, TimeUnit
from eegcore.formats.marks.reading import table_in
from eegcore.formats.marks.stage_names import CODE_TABLES
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.landing.adding import remember
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.imports import Added, Waiting, default_scorer

_MAPPED_ROLES = ("onset", "duration", "end", "epoch", "label", "stage", "channel")
_MAX_MAPPED_LABELS = 24


def ask_for_rates(workspace: Workspace) -> None:
    waiting = workspace.imports.waiting("signal")
    if not waiting:
        return
    with st.container(border=True), plain_errors():
        st.subheader("Text signals need their sampling rate", anchor=False)
        names = {own.id: f"{own.folder}/{own.name}".lstrip("/") for own in waiting}
        ids = st.multiselect(
            "Files",
            names,
            format_func=names.__getitem__,
            placeholder=f"All {len(names)}; or choose some",
        )
        chosen = [own for own in waiting if own.id in (ids or names)]
        with (
            st.form("rate", border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            rate_hz = st.number_input(
                "Sampling rate (Hz)", 0.001, 1e6, None, format="%g", width=200
            )
            if st.form_submit_button("Add at this rate", type="primary") and rate_hz:
                remember(workspace.imports.give_rate(chosen, rate_hz))
            if st.form_submit_button("Discard"):
                for own in chosen:
                    workspace.imports.discard(own)
                st.rerun()


def ask_about_marks(workspace: Workspace) -> None:
    waiting = workspace.imports.waiting("marks")
    if not waiting:
        return
    with st.container(border=True), plain_errors():
        st.subheader(
            f"Check {len(waiting)} file{'s' * (len(waiting) > 1)} of marks before saving",
            anchor=False,
        )
        names = [entry.name for entry in workspace.recordings.all()]
        first, second = st.columns(2)
        by_id = {own.id: own for own in waiting}
        file = by_id[first.selectbox("File", by_id, format_func=lambda number: by_id[number].name)]
        guess = workspace.imports.recording_for(file.name)
        recording = second.selectbox(
            "Belongs to",
            names,
            names.index(guess) if guess else None,
            key=f"of-{file.id}",
            placeholder="Choose its recording",
        )
        options = _options(file)
        try:
            _preview_and_save(workspace, file, recording, options, waiting)
        except EegcoreError as error:
            st.warning(literal(error), icon=":material/help:")
        if st.button("Discard this file"):
            workspace.imports.discard(file)
            st.rerun()


def _options(file: Waiting) -> MarkOptions:
    epoch, codes, unit, offset = st.columns(4)
    options = MarkOptions(
        epoch_s=epoch.number_input(
            "Epoch length (s)",
            0.1,
            3600.0,
            None,
            format="%g",
            key="epoch",
            placeholder="For bare numbers",
        ),
        codes=codes.selectbox(
            "Stage codes",
            CODE_TABLES,
            None,
            key="codes",
            accept_new_options=True,
            placeholder="Or type 0=W;1=N1;…",
        ),
        time_unit=unit.selectbox(
            "Times are in",
            get_args(TimeUnit),
            None,
            key=f"unit-{file.id}",
            placeholder="As the file says",
        ),
        offset_s=offset.number_input(
            "Move by (s)", value=0.0, format="%g", key=f"offset-{file.id}"
        ),
    )
    table = table_in(file.path)
    if table is None or table.width < 2:
        return options
    with st.expander("Map its columns"):
        titles = [f"{i + 1}: {name}" for i, name in enumerate(table.header or [""] * table.width)]
        widgets.table([dict(zip(titles, cells, strict=True)) for _, cells in table.rows[:4]])
        found = named_roles(table.header)
        chosen: dict[str, int] = {}
        for role, column in zip(_MAPPED_ROLES, st.columns(len(_MAPPED_ROLES)), strict=True):
            title = column.selectbox(
                role.capitalize(), [None, *titles], found.get(role, -1) + 1, key=f"{role}-{file.id}"
            )
            chosen |= {role: titles.index(title)} if title else {}
    others = {role: position for role, position in found.items() if role not in _MAPPED_ROLES}
    return options if chosen | others == found else replace(options, columns=chosen | others)


def _preview_and_save(
    workspace: Workspace,
    file: Waiting,
    recording: str | None,
    options: MarkOptions,
    waiting: list[Waiting],
) -> None:
    read, _ = workspace.imports.preview(file.path, recording, options)
    options = replace(options, labels=_label_map(read.marks, file))
    read, odd = workspace.imports.preview(file.path, recording, options)
    widgets.warnings(odd)
    if recording is None:
        st.info(f"It holds {len(read.marks)} marks. Choose the recording that they belong to.")
        return
    _show_over(workspace.recordings.source(recording), read.marks)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scorer = st.text_input("Scorer", default_scorer(read), key=f"scorer-{file.id}", width=220)
        if st.button(f"Save {len(read.marks)} marks", type="primary"):
            workspace.imports.save_marks(file, recording, scorer, options)
            st.rerun()
        if len(waiting) > 1 and st.button(
            "Save all that fit their recording",
            help="With this epoch length and these codes, under each file's own scorer.",
        ):
            remember(_save_fitting(workspace, waiting, MarkOptions(options.epoch_s, options.codes)))


def _label_map(marks: Marks, file: Waiting) -> dict[str, str]:
    labels = marks.labels[:_MAX_MAPPED_LABELS]
    with st.expander("Rename its labels"):
        st.caption("A stage is W, N1, N2, N3 or R. An empty name leaves those marks out.")
        columns = st.columns(4)
        typed = {
            x: columns[i % 4].text_input(literal(x), x, key=f"label-{file.id}-{x}").strip()
            for i, x in enumerate(labels)
        }
    return {old: new for old, new in typed.items() if new != old}


def _show_over(source: Any, marks: Marks) -> None:
    overview, close_up = st.columns(2)
    with overview:
        show(
            nights.marks_over_recording(marks, ScoredRecording(source.name, source).spans),
            key="overview",
        )
    events = marks.where(lambda mark: mark.is_event).within(
        ScoredRecording(source.name, source).spans
    )
    if events and isinstance(source, Recording) and source.eeg_labels:
        named = source.find(events[0].channel or "")
        label, start_s = (
            named.label if named else source.central_label(),
            max(events[0].onset_s - 5, 0),
        )
        with close_up:
            show(signals.snippet(source, label, start_s, start_s + 15, events, 180), key="close-up")
            st.caption(f"The first mark, on {literal(label)}")


def _save_fitting(workspace: Workspace, waiting: list[Waiting], options: MarkOptions) -> Added:
    added = Added()
    for file in waiting:
        recording = workspace.imports.recording_for(file.name)
        try:
            read, odd = workspace.imports.preview(file.path, recording, options)
            if recording and not odd:
                workspace.imports.save_marks(file, recording, default_scorer(read), options)
            else:
                added.warnings.append(f"'{file.name}' was not saved, since it needs a look.")
        except EegcoreError as error:
            added.warnings.append(str(error))
    return added
