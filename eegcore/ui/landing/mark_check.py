"""One waiting file of marks: the reader's questions, how to read it, and a preview."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import get_args

import streamlit as st

from eegcore.charts import nights, signals
from eegcore.data import EegcoreError, Marks, Recording
from eegcore.data.errors import NeedsAnswerError
from eegcore.data.hypnogram import EPOCH_S
from eegcore.dataset.entries import ScoredRecording
from eegcore.formats.marks.options import MarkFile, TimeUnit
from eegcore.formats.marks.reading import table_in
from eegcore.formats.stage_names import CODE_TABLES
from eegcore.ui import widgets
from eegcore.ui.figures import show
from eegcore.ui.landing.batch import show_outcome
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.import_log import FileReport, Status
from eegcore.workspace.recordings import Entry
from eegcore.workspace.waiting import Answers, Format, Waiting

_MAPPED_ROLES = ("onset", "duration", "end", "epoch", "label", "stage", "channel")
_MAX_RENAMED_LABELS = 24
_SHOWN_ROWS = 4
Reader = Callable[[Format], MarkFile]
Key = Callable[[str], str]


def check_marks(
    workspace: Workspace,
    file: Waiting,
    waiting: Sequence[Waiting],
    entries: Sequence[Entry],
    reports: Sequence[FileReport],
) -> None:
    """Show a file's settings and its preview. Each change is stored at once."""
    stored = file.answers
    recording = next(iter(stored.recordings), None)

    def key(name: str) -> str:
        # The table and other files can change the answers too, and then the fields must follow.
        return f"{name}-{file.id}-{hash(stored.model_dump_json())}"

    def read(layout: Format) -> MarkFile:
        return workspace.imports.marks.read(file.path, recording, stored.changed(format=layout))

    file_reports = [report for report in reports if report.waiting_id == file.id]
    answers = _ask_placement(stored, entries, file_reports[0], key)
    layout = _ask_format(file, read, key)
    alike = [other for other in waiting if other is not file and _look_alike(other, file)]
    label = f"Use changes to how it is read for {widgets.counted(len(alike), 'similar file')} too"
    is_shared = bool(alike) and st.checkbox(label, True, key=f"shared-{file.id}")
    changes = {file.id: answers.changed(format=layout)}
    if is_shared and layout != stored.format:
        changes |= {other.id: _with_same_change(other, stored.format, layout) for other in alike}
    if changes[file.id] != stored:
        workspace.imports.answer(changes)
        st.rerun()
    _show_preview(workspace, read, stored, file_reports)
    _buttons(workspace, file, file_reports)


def _ask_placement(
    answers: Answers, entries: Sequence[Entry], report: FileReport, key: Key
) -> Answers:
    belongs, scorer, offset = st.columns([2, 1, 1])
    names = [entry.name for entry in entries]
    present = [name for name in answers.recordings if name in names]
    chosen = belongs.multiselect(
        "Belongs to",
        names,
        present,
        placeholder="Choose its recording",
        help="Choose several only for a list that covers several recordings.",
        key=key("recordings"),
    )
    if chosen != list(answers.recordings):
        answers = answers.with_recordings(chosen)
    typed = scorer.text_input("Scorer", report.scorer, key=key("scorer")).strip()
    if typed != report.scorer:
        answers = answers.changed(scorer=typed)
    offset_s = offset.number_input(
        "Shift the marks by (s)", value=answers.offset_s, format="%g", key=key("offset")
    )
    return answers.changed(offset_s=offset_s)


def _ask_format(file: Waiting, read: Reader, key: Key) -> Format:
    stored = file.answers.format
    epoch, codes, unit = st.columns([1, 2, 1])
    epoch_s = epoch.number_input(
        "Epoch length (s)",
        0.001,
        3600.0,
        stored.epoch_s,
        format="%g",
        placeholder="For stages without times",
        key=key("epoch"),
    )
    tables = list(dict.fromkeys(filter(None, [*CODE_TABLES, stored.codes])))
    code_table = codes.selectbox(
        "Stage codes",
        tables,
        tables.index(stored.codes) if stored.codes else None,
        accept_new_options=True,
        placeholder="For stages given as numbers. Choose a table, or type 0=W;1=N1;…",
        key=key("codes"),
    )
    units = get_args(TimeUnit)
    time_unit = unit.selectbox(
        "Times are in",
        units,
        units.index(stored.time_unit) if stored.time_unit else None,
        placeholder="As the file says",
        key=key("unit"),
    )
    return stored.changed(
        epoch_s=epoch_s,
        codes=code_table,
        time_unit=time_unit,
        choices=_ask_choices(stored, read, key),
        columns=_ask_columns(file, key),
        labels=_ask_labels(stored, read, key),
    )


def _ask_choices(layout: Format, read: Reader, key: Key) -> tuple[str, ...]:
    """Put each question that has several plausible answers. Earlier answers can be changed."""
    chosen: tuple[str, ...] = ()
    while True:
        try:
            read(layout.changed(choices=chosen))
        except NeedsAnswerError as question:
            descriptions = {choice.columns: choice.description for choice in question.choices}
            text = str(question)
        except EegcoreError:
            return chosen
        else:
            return chosen
        options = [option for option in descriptions if option not in chosen]
        if not options:
            return chosen
        earlier = [options.index(option) for option in layout.choices if option in options]
        answer = st.radio(
            literal(text),
            options,
            earlier[0] if earlier else None,
            format_func={option: literal(descriptions[option]) for option in options}.__getitem__,
            key=key(f"choice-{len(chosen)}"),
        )
        if answer is None:
            return chosen
        chosen += (answer,)


def _ask_columns(file: Waiting, key: Key) -> dict[str, str]:
    stored, table = file.answers.format.columns, table_in(file.path)
    if table is None or table.width < 2:
        return stored
    headings = enumerate(table.header or [""] * table.width, 1)
    titles = {str(number): f"{number}: {heading}".rstrip(": ") for number, heading in headings}
    options = {"": "As detected", "none": "None", **titles}
    columns = {}
    with st.expander("Its first rows, and what each column is"):
        rows = [cells for _, cells in table.rows[:_SHOWN_ROWS]]
        widgets.table([dict(zip(titles.values(), cells, strict=False)) for cells in rows])
        for role, place in zip(_MAPPED_ROLES, st.columns(len(_MAPPED_ROLES)), strict=True):
            start = list(options).index(stored[role]) if stored.get(role) in options else 0
            chosen = place.selectbox(
                role.capitalize(),
                options,
                start,
                format_func=options.__getitem__,
                key=key(f"column-{role}"),
            )
            if chosen:
                columns[role] = chosen
    return columns


def _ask_labels(layout: Format, read: Reader, key: Key) -> dict[str, str]:
    renamed = dict(layout.labels)
    try:
        labels = read(layout.changed(labels={})).marks.labels[:_MAX_RENAMED_LABELS]
    except EegcoreError:
        return renamed
    with st.expander("Rename its labels"):
        st.caption("A stage is W, N1, N2, N3 or R. An empty name leaves those marks out.")
        places = st.columns(4)
        for position, label in enumerate(labels):
            renamed[label] = (
                places[position % len(places)]
                .text_input(literal(label), renamed.get(label, label), key=key(f"label-{label}"))
                .strip()
            )
    return {old: new for old, new in renamed.items() if new != old}


def _look_alike(first: Waiting, second: Waiting) -> bool:
    """Files look alike if their suffixes and first lines agree, apart from the numbers."""
    return first.path.suffix == second.path.suffix and _first_line(first) == _first_line(second)


def _first_line(file: Waiting) -> bytes:
    try:
        with file.path.open("rb") as content:
            return re.sub(rb"[-+.\d]+", b"0", content.readline(200).strip())
    except OSError:
        return b""


def _with_same_change(file: Waiting, before: Format, after: Format) -> Answers:
    """Give a file the settings that were just changed, and leave its others as they are."""
    changes = {name: value for name, value in after if value != getattr(before, name)}
    return file.answers.changed(format=file.answers.format.changed(**changes))


def meanings_text(meanings: Mapping[str, str]) -> str:
    return ", ".join(f"{code} → {stage}" for code, stage in sorted(meanings.items()))


def _show_preview(
    workspace: Workspace, read: Reader, answers: Answers, reports: Sequence[FileReport]
) -> None:
    doubts = list(dict.fromkeys(doubt for report in reports for doubt in report.doubts))
    try:
        result = read(answers.format)
    except EegcoreError as error:
        is_question = isinstance(error, NeedsAnswerError)
        if isinstance(error, NeedsAnswerError) and error.choices:
            # The question stands above its choices already.
            doubts = [doubt for doubt in doubts if doubt != str(error)]
        widgets.warnings(doubts, "doubts")
        if is_question and not answers.format.codes:
            _compare_code_tables(read, answers.format)
        return
    widgets.warnings(doubts, "doubts")
    st.text(result.layout)
    if result.stage_meanings:
        st.text(f"Stage codes: {meanings_text(result.stage_meanings)}")
    if answers.recordings and result.marks:
        _show_on_recording(workspace, answers.recordings[0], result.marks)


def _compare_code_tables(read: Reader, layout: Format) -> None:
    """Show what the file's codes would mean under each table that has all of them."""
    rows = []
    for name in CODE_TABLES:
        try:
            result = read(layout.changed(codes=name, epoch_s=layout.epoch_s or EPOCH_S))
        except EegcoreError:
            continue
        if result.stage_meanings:
            codes = sorted(result.stage_meanings.items())
            rows.append({"With the table": name} | {f"{c} means": stage for c, stage in codes})
    if rows:
        widgets.table(rows)


def _show_on_recording(workspace: Workspace, name: str, marks: Marks) -> None:
    source = workspace.recordings.source(name)
    spans = ScoredRecording(name, source).spans
    overview, close_up = st.columns(2)
    with overview:
        show(nights.marks_over_recording(marks, spans), key="overview")
    events = marks.where(lambda mark: mark.is_event).within(spans)
    if events and isinstance(source, Recording) and source.eeg_labels:
        named = source.find(events[0].channel or "")
        label = named.label if named else source.central_label()
        start_s = max(events[0].onset_s - 5, 0)
        with close_up:
            show(signals.snippet(source, label, start_s, start_s + 15, events, 180), key="close-up")
            st.caption(f"The first mark, on {literal(label)}")


def _buttons(workspace: Workspace, file: Waiting, reports: Sequence[FileReport]) -> None:
    imports = workspace.imports
    is_readable = all(report.status in (Status.READY, Status.DOUBTFUL) for report in reports)
    count = sum(sum(report.label_counts.values()) for report in reports)
    button = partial(st.button, type="tertiary")
    with st.container(horizontal=True, vertical_alignment="center"):
        if is_readable and st.button(f"Save its {widgets.counted(count, 'mark')}"):
            show_outcome(workspace, imports.save_marks([file]))
        if button("Read it as a signal", icon=":material/vital_signs:"):
            show_outcome(workspace, imports.reconsider([file]))
        if button("Discard this file", icon=":material/delete:"):
            imports.discard(file)
            st.rerun()
