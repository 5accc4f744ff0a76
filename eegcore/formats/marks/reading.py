"""Reading any file of marks or stages, and checking it against its recording."""

from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks, Recording, Spans
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SIX_STAGES
from eegcore.formats import clock, limits
from eegcore.formats.files import existing_file
from eegcore.formats.marks import lists
from eegcore.formats.marks.columns import is_mark_header
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.stage_names import decoded, with_stage_names
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.marks.xml_marks import read_xml
from eegcore.formats.signals.edf_annotations import annotation_warnings
from eegcore.formats.signals.reading import is_binary_recording, read_recording
from eegcore.formats.tables import Table, is_workbook, read_table, text_table
from eegcore.formats.text import encoding_warnings, number, plain_text


def read_marks(
    path: str | Path,
    *,
    epoch_s: float | None = None,
    codes: str | None = None,
    recording: Recording | None = None,
) -> Marks:
    """Read the events and stages of any supported file.

    Bare stage numbers need `epoch_s` and `codes`. Clock times count from the start of
    `recording`, or without one from the file's first row.
    """
    return read_mark_file(path, options_for(recording, epoch_s, codes)).marks


def options_for(
    recording: Recording | None, epoch_s: float | None = None, codes: str | None = None
) -> MarkOptions:
    if recording is None:
        return MarkOptions(epoch_s, codes)
    rates = {channel.rate_hz for channel in recording.channels}
    return MarkOptions(
        epoch_s, codes, recording.start, min(rates) if len(rates) == 1 else None, True
    )


def read_mark_file(path: str | Path, options: MarkOptions) -> MarkFile:
    found = existing_file(path)
    read = _read(found, options)
    if any(abs(mark.onset_s) + mark.duration_s > limits.LONGEST_S for mark in read.marks):
        raise EegcoreError(f"'{found.name}' has marks over a year long or away. Check their unit.")
    if options.labels or options.offset_s:
        changed = (
            replace(
                m, label=options.labels.get(m.label, m.label), onset_s=m.onset_s + options.offset_s
            )
            for m in read.marks
        )
        kept = (mark for mark in changed if mark.label)
        read = replace(read, marks=with_stage_names(kept, options.epoch_s))
    return replace(read, warnings=tuple(f"'{found.name}': {text}" for text in read.warnings))


def table_in(path: Path) -> Table | None:
    """The file as a table whose columns a user could map, if it is one."""
    try:
        return None if is_binary_recording(path) else read_table(path, is_mark_header)
    except EegcoreError:
        return None


def _read(path: Path, options: MarkOptions) -> MarkFile:
    if is_binary_recording(path):
        return _annotations(read_recording(path), options)
    limits.check_size(path, limits.TABLE_BYTES, "Split it, or check that it is the right file.")
    if is_workbook(path):
        return marks_of_table(read_table(path, is_mark_header), options)
    content = path.read_bytes()
    read = _read_text(plain_text(content, path.name), path, options)
    return replace(read, warnings=(*encoding_warnings(content), *read.warnings))


def _read_text(text: str, path: Path, options: MarkOptions) -> MarkFile:
    name = path.name
    if text.lstrip().startswith("<"):
        return read_xml(text, name, options)
    own_layout = (
        lists.read_dreams(text, name)
        or lists.read_elan(text, name)
        or lists.read_visbrain(text, name, options)
    )
    if own_layout:
        return own_layout
    table = lists.json_table(text, name) or _as_list(text_table(text, name, is_mark_header))
    if not table.rows and not table.header:
        raise EegcoreError(
            f"'{name}' holds no marks and no header. Check that it is the right file."
        )
    return marks_of_table(table, lists.with_description(path, options))


def _as_list(table: Table) -> Table:
    """Stand one long line of codes upright, and drop a title above a column of them."""
    if table.header or not table.rows:
        return table
    if len(table.rows) == 1 and table.width > 6:
        return Table(table.name, [], [(1, [cell]) for cell in table.rows[0][1]])
    rows = table.rows
    while table.width == 1 and len(rows) > 1 and _is_title(rows[0][1][0], rows[-1][1][0]):
        rows = rows[1:]
    return Table(table.name, [], rows)


def _is_title(cell: str, last_cell: str) -> bool:
    try:
        decoded([cell], None, "")
    except EegcoreError:
        return number(cell) is None and len(cell) > max(3, len(last_cell))
    return False


def _annotations(source: Recording, options: MarkOptions) -> MarkFile:
    """Annotations count from their own file's start, which may not be the recording's."""
    marks, warnings = source.annotations, list(annotation_warnings(source))
    if options.codes:
        coded = [label for label in marks.labels if number(label) is not None]
        stages = dict(zip(coded, decoded(coded, options.code_table, source.name), strict=True))
        renamed = (replace(mark, label=stages.get(mark.label, mark.label)) for mark in marks)
        marks = with_stage_names(renamed, options.epoch_s)
    shift_s = _start_difference_s(source, options)
    if shift_s:
        marks = Marks(replace(mark, onset_s=round(mark.onset_s + shift_s, 7)) for mark in marks)
        warnings.append(
            f"Its start differs from the recording's, so it was moved by {shift_s:g} s."
        )
    return MarkFile(marks, tuple(warnings))


def _start_difference_s(source: Recording, options: MarkOptions) -> float:
    if source.start is None or options.start is None:
        return 0.0
    own_s = clock.time_of_day_s(source.start)
    difference_s = (source.start - options.start).total_seconds()
    if abs(difference_s) < clock.DAY_S and source.start.date() != clock.UNKNOWN_DATE:
        return difference_s
    # Midnight with another date is what a writer puts when it was given no start.
    return own_s and own_s - clock.origin_s(own_s, False, options.start)[0]


def misfits(marks: Marks, spans: Spans, name: str) -> list[str]:
    """Warnings where the marks of the file `name` do not fit a recording's time."""
    if not marks or not spans:
        return []
    first_s, last_s = spans.pairs[0][0], spans.pairs[-1][1]
    events, stages = marks.where(lambda mark: mark.is_event), Hypnogram(marks)
    found = []
    if outside := sum(not first_s <= mark.onset_s <= last_s for mark in events):
        found.append(
            f"{outside} of the {len(events)} marks in '{name}' lie outside the recording, which "
            f"ends at {last_s:g} s. Check the sampling rate, and that the files belong together."
        )
    if stages and max(abs(stages.start_s - first_s), abs(stages.end_s - last_s)) > 2 * EPOCH_S:
        found.append(
            f"The stages in '{name}' run from {stages.start_s:g} to {stages.end_s:g} s, and the "
            f"recording from {first_s:g} to {last_s:g} s. Check the epoch length and the start."
        )
    if doubled_s := doubly_staged_s(marks):
        found.append(f"'{name}' gives two stages to {doubled_s:g} s. Keep one scorer's stages.")
    return found


def doubly_staged_s(marks: Marks) -> float:
    spans = [marks.labelled(stage).spans for stage in SIX_STAGES]
    together = Spans(pair for own in spans for pair in own)
    doubled_s = sum(own.total_s for own in spans) - together.total_s
    return round(doubled_s) if doubled_s > 1 + 0.001 * together.total_s else 0.0


def joined_stages(marks: Marks) -> Marks:
    """Make one mark of each run of epochs in the same stage."""
    runs: list[Mark] = []
    for mark in Hypnogram(marks).marks:
        last = runs[-1] if runs else None
        if last and _continues(last, mark):
            runs[-1] = replace(last, duration_s=mark.end_s - last.onset_s)
        else:
            runs.append(mark)
    return Marks([*runs, *marks.where(lambda mark: not mark.is_stage)])


def _continues(run: Mark, mark: Mark) -> bool:
    same = replace(mark, onset_s=run.onset_s, duration_s=run.duration_s) == run
    return same and abs(run.end_s - mark.onset_s) < 1e-6
