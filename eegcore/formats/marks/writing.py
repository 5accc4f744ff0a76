"""Marks as files that other tools open. None holds a patient's name, code or birth date."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.formats.clock import UNKNOWN_DATE
from eegcore.formats.outputs import check_output
from eegcore.formats.signals.edf_annotations import CHANNEL_SIGN
from eegcore.formats.signals.strict_edf import check_export
from eegcore.formats.tables import table_text
from eegcore.runtime.files import write_atomically

ExtraColumns = Mapping[str, Sequence[object]]

_EDF_YEARS = range(1985, 2085)
_EDF_SPARE_LETTERS = 50
# These bytes separate the parts of an EDF+ annotation, so in a label they become spaces.
_EDF_SEPARATORS = dict.fromkeys((0, 20, 21), " ")


def marks_table(marks: Marks, delimiter: str = "\t", extra: ExtraColumns | None = None) -> str:
    """A BIDS events table. `extra` adds columns, each with a value for every mark."""
    columns: ExtraColumns = {**marks.columns(), **(extra or {})}
    return table_text(list(columns), zip(*columns.values(), strict=True), delimiter)


def write_marks(marks: Marks, path: str | Path, *, start: datetime | None = None) -> None:
    """Save marks as a table or as EDF+ annotations.

    Parameters
    ----------
    marks : Marks
        The events and stages to save.
    path : str or Path
        The file to write. `.csv` gives comma-separated text, `.edf` gives EDF+ annotations, and
        any other extension gives a tab-separated BIDS events table. Times are in seconds.
    start : datetime, optional
        The recording's start, which viewers need in order to lay EDF+ annotations on it.

    Raises
    ------
    EegcoreError
        If `path` is a recording, which is never replaced; or if EDF+ is asked for, and there
        are no marks or they belong to several recordings.

    Examples
    --------
    >>> eegcore.write_marks(marks, "spindles.tsv")
    >>> eegcore.write_marks(marks, "spindles.edf", start=recording.start)
    """
    check_output(Path(path), only_recordings=True)
    write_atomically(Path(path), marks_file(marks, Path(path).suffix, start))


def marks_file(
    marks: Marks,
    suffix: str,
    start: datetime | None = None,
    extra: ExtraColumns | None = None,
) -> bytes:
    """Return the content that `write_marks` gives a file with this extension."""
    if suffix.lower() == ".edf":
        return _edf_annotations(marks, start)
    return marks_table(marks, "," if suffix.lower() == ".csv" else "\t", extra).encode()


def _edf_annotations(marks: Marks, start: datetime | None) -> bytes:
    # pyedflib's writer cuts texts at 40 bytes and times at 0.1 ms, so it only checks the file.
    import edfio

    if len({mark.recording for mark in marks}) > 1:
        raise EegcoreError("An EDF+ file holds one recording's marks. Write a .tsv table instead.")
    if not marks:
        raise EegcoreError("There are no marks, and EDF+ cannot be empty. Write a .tsv table.")
    is_dated = start and start.date() != UNKNOWN_DATE and start.year in _EDF_YEARS
    annotations = []
    for mark in marks:
        times_s = round(mark.onset_s, 6), round(mark.duration_s, 6)
        annotations.append(edfio.EdfAnnotation(*times_s, _text(mark)))
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=start.date() if start and is_dated else None, additional=_channel_field(marks)
        ),
        starttime=start.time() if start else None,
        annotations=annotations,
    )
    with tempfile.TemporaryDirectory() as folder:
        edf.write(Path(folder) / "marks.edf")
        content = (Path(folder) / "marks.edf").read_bytes()
    check_export(content, [annotation.onset for annotation in annotations])
    return content


def _channel_field(marks: Marks) -> list[str]:
    """Name the marks' one channel in the header, whose subfields are ASCII with no spaces."""
    channels = {mark.channel for mark in marks if mark.channel}
    if len(channels) != 1:
        return []
    return [re.sub(r"[^!-~]", "_", f"channel_{channels.pop()}")[:_EDF_SPARE_LETTERS]]


def _text(mark: Mark) -> str:
    label = f"Sleep stage {mark.label}" if mark.stage == mark.label else mark.label
    plain = label.replace(CHANNEL_SIGN, "@").translate(_EDF_SEPARATORS)
    return " ".join(plain.splitlines())
