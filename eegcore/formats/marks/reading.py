"""Reading any file of marks or stages."""

import re
from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Mark, Marks, Recording
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats import limits
from eegcore.formats.files import existing_file
from eegcore.formats.marks import brainvision, lists, mne_files, seizure_tables
from eegcore.formats.marks.checks import doubly_staged_s, marks_of_recording, misfits
from eegcore.formats.marks.domino import read_domino
from eegcore.formats.marks.headings import is_mark_header
from eegcore.formats.marks.json_tables import json_tables
from eegcore.formats.marks.luna import read_luna
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.placing import moved_to_recording
from eegcore.formats.marks.seizure_lists import read_seizure_list
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.marks.table_shapes import tidied
from eegcore.formats.marks.xml_marks import read_xml
from eegcore.formats.signals.embedded_marks import annotation_warnings, trigger_marks
from eegcore.formats.signals.file_types import is_binary_recording, needs_rate
from eegcore.formats.signals.reading import read_recording
from eegcore.formats.tables import Table, is_workbook, read_table, table_bytes, text_table
from eegcore.formats.text import encoding_warnings, number, plain_text

__all__ = [
    "doubly_staged_s",
    "is_mark_file",
    "misfits",
    "options_for",
    "read_mark_file",
    "read_marks",
    "table_in",
]

_MARK_FILE_NAME = re.compile(r"\.(vmrk|annot|eannot|tse|tse_bi|csv_bi|lbl|lbl_bi|rml)(\.gz)?$")
_ARGUMENTS = {
    "epoch_s": "the argument epoch_s",
    "codes": "the argument codes",
    "columns": "the argument columns",
    "recording": "the argument recording",
}


def read_marks(
    path: str | Path,
    *,
    epoch_s: float | None = None,
    codes: str | None = None,
    recording: Recording | None = None,
    columns: str | None = None,
) -> Marks:
    """Read the events and sleep stages of any supported file.

    Parameters
    ----------
    path : str or Path
        A table of events, a hypnogram, a scoring program's export, or a recording with
        annotations. docs/files.md lists the formats.
    epoch_s : float, optional
        The epoch length in seconds, for a file that counts in epochs.
    codes : str, optional
        What bare stage numbers mean: `aasm`, `rk`, `dreams`, `ucddb`, or a table such as
        `0=W;1=NREM;2=R`.
    recording : Recording, optional
        The recording that the marks belong to. It places clock times and sample numbers, and
        picks its own part of a file that covers several recordings. Without it, clock times
        count from the file's first row.
    columns : str, optional
        How to read a file that is ambiguous, as in `stage=rater_a` or `onset=1;unit=samples`.
        The error that such a file raises lists the choices.

    Returns
    -------
    Marks
        The events and stages, in seconds from the recording's first sample.

    Raises
    ------
    EegcoreError
        If the file cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> stages = eegcore.read_marks("hypnogram.txt", epoch_s=30, codes="aasm")
    >>> night = eegcore.read_recording("chb01_03.edf")
    >>> seizures = eegcore.read_marks("chb01-summary.txt", recording=night)
    """
    options = replace(options_for(recording, epoch_s, codes), column_choice=columns)
    try:
        marks = read_mark_file(path, options).marks
    except NeedsAnswerError as error:
        raise error.with_cure(_ARGUMENTS) from None
    if recording is not None and len({mark.recording for mark in marks} - {None}) > 1:
        return marks_of_recording(marks, Path(recording.name))
    return marks


def options_for(
    recording: Recording | None, epoch_s: float | None = None, codes: str | None = None
) -> MarkOptions:
    """Return the options for reading marks that belong to this recording."""
    if recording is None:
        return MarkOptions(epoch_s, codes)
    rates = {channel.rate_hz for channel in recording.channels}
    return MarkOptions(
        epoch_s,
        codes,
        start=recording.start,
        rate_hz=min(rates) if len(rates) == 1 else None,
        on_recording=True,
        recording_name=recording.name,
        recording_s=recording.duration_s or None,
    )


def read_mark_file(path: str | Path, options: MarkOptions) -> MarkFile:
    """Read a file's marks, with its warnings and a description of how it was read."""
    found = existing_file(path)
    read = _read(found, options)
    if any(abs(mark.onset_s) + mark.duration_s > limits.LONGEST_S for mark in read.marks):
        raise EegcoreError(f"'{found.name}' has marks over a year long or away. Check their unit.")
    if options.offset_s:
        moved = (replace(mark, onset_s=mark.onset_s + options.offset_s) for mark in read.marks)
        read = replace(read, marks=Marks(moved))
    if options.labels:
        read = replace(read, marks=_relabelled(read.marks, found.name, options))
    return replace(read, warnings=tuple(f"'{found.name}': {text}" for text in read.warnings))


def is_mark_file(path: Path) -> bool:
    """Whether this is a type of file that only ever holds marks, and no signal."""
    return bool(_MARK_FILE_NAME.search(path.name.lower())) or mne_files.is_annotation_fif(path)


def table_in(path: Path) -> Table | None:
    """Return the file as a table whose columns a user could choose from, if it is one."""
    try:
        return None if is_binary_recording(path) else tidied(read_table(path, is_mark_header))
    except EegcoreError:
        return None


def _relabelled(marks: Marks, name: str, options: MarkOptions) -> Marks:
    renamed = (replace(mark, label=options.labels.get(mark.label, mark.label)) for mark in marks)
    return options.stage_namer(name).name(mark for mark in renamed if mark.label)


def _read(path: Path, options: MarkOptions) -> MarkFile:
    if mne_files.is_annotation_fif(path):
        return mne_files.read_annotation_fif(path, options)
    if needs_rate(path):
        return _read_array(path, options)
    if is_binary_recording(path):
        return _annotations(read_recording(path), options)
    content = table_bytes(path)
    if is_workbook(path):
        return _read_table(read_table(path, is_mark_header), options)
    text = plain_text(content, path.name)
    read = _read_tool_layout(text, path, options) or _read_tables(text, path, options)
    return replace(read, warnings=(*encoding_warnings(content), *read.warnings))


def _read_tool_layout(text: str, path: Path, options: MarkOptions) -> MarkFile | None:
    """Read a file that has the layout of one tool or database."""
    name = path.name
    if text.lstrip().startswith("<"):
        return read_xml(text, name, options)
    return (
        lists.read_dreams(text, name)
        or lists.read_elan(text, name, options)
        or lists.read_visbrain(text, name, options)
        or brainvision.read_brainvision(text, path, options)
        or seizure_tables.read_tuh(text, name)
        or read_seizure_list(text, name, options)
        or read_domino(text, name, options)
        or read_luna(text, name.removesuffix(".gz"), options)
    )


def _read_tables(text: str, path: Path, options: MarkOptions) -> MarkFile:
    options = lists.with_description(path, options)
    tables = json_tables(text, path.name) or [text_table(text, path.name, is_mark_header)]
    if not any(table.rows or table.header for table in tables):
        raise EegcoreError(
            f"'{path.name}' holds no marks and no header. Check that it is the right file."
        )
    read, *others = (_read_table(table, options) for table in tables)
    for other in others:
        read = MarkFile(
            read.marks + other.marks,
            (*read.warnings, *other.warnings),
            layout=f"{read.layout} {other.layout}",
            stage_meanings={**read.stage_meanings, **other.stage_meanings},
        )
    return moved_to_recording(read, mne_files.text_orig_time(text), options)


def _read_table(table: Table, options: MarkOptions) -> MarkFile:
    read = marks_of_table(tidied(table), options)
    if seizure_tables.has_background_rows(table):
        return seizure_tables.without_background(read)
    return read


def _read_array(path: Path, options: MarkOptions) -> MarkFile:
    """Automatic stagers save a code for each epoch as a NumPy or MATLAB vector."""
    source = read_recording(path, rate_hz=1)
    if len(source.channels) != 1:
        raise EegcoreError(
            f"'{path.name}' is an array with several columns. Only a single list of stage codes "
            "can be read as marks."
        )
    (channel,) = source.channels
    limits.check_count(path.name, channel.samples, limits.MARKS, "epochs")
    codes = channel.read(0, channel.samples)
    rows = [(line, [f"{code:g}"]) for line, code in enumerate(codes, 1)]
    return marks_of_table(Table(path.name, [], rows), options)


def _annotations(source: Recording, options: MarkOptions) -> MarkFile:
    """Read the annotations of a recording. What its trigger channels give is never a stage."""
    namer = options.stage_namer(source.name)
    triggers = trigger_marks(source)
    excluded = set(triggers)
    marks = [mark for mark in source.annotations if mark not in excluded]
    if options.codes or (options.is_hypnogram and not any(mark.is_stage for mark in marks)):
        coded = [mark for mark in marks if number(mark.label) is not None]
        labels = namer.decode([mark.label for mark in coded])
        stages: dict[Mark, str] = dict(zip(coded, labels, strict=True))
        marks = [replace(mark, label=stages.get(mark, mark.label)) for mark in marks]
    layout = f"The annotations of a file in {source.format} format."
    named = namer.name(marks) + triggers
    read = MarkFile.named_by(namer, named, layout, annotation_warnings(source))
    return moved_to_recording(read, source.start, options)
