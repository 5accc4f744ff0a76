"""Marks as files that other tools open. None holds a patient's name, code or birth date."""

import tempfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.formats.clock import UNKNOWN_DATE
from eegcore.formats.signals.edf_annotations import CHANNEL_SIGN
from eegcore.formats.tables import table_text
from eegcore.runtime.files import write_atomically


def marks_table(
    marks: Marks, delimiter: str = "\t", extra: Mapping[str, Sequence[Any]] | None = None
) -> str:
    """A BIDS events table. `extra` adds columns, each with a value for every mark."""
    columns = {**marks.columns(), **(extra or {})}
    return table_text(list(columns), zip(*columns.values(), strict=True), delimiter)


def write_marks(marks: Marks, path: str | Path, *, start: datetime | None = None) -> None:
    """Write `.csv`, EDF+ annotations as `.edf`, or else a tab-separated BIDS events table.

    `start` is the recording's, which viewers need in order to lay EDF+ annotations on it.
    """
    write_atomically(Path(path), marks_file(marks, Path(path).suffix, start))


def marks_file(
    marks: Marks,
    suffix: str,
    start: datetime | None = None,
    extra: Mapping[str, Sequence[Any]] | None = None,
) -> bytes:
    if suffix.lower() == ".edf":
        return _edf_annotations(marks, start)
    return marks_table(marks, "," if suffix.lower() == ".csv" else "\t", extra).encode()


def _edf_annotations(marks: Marks, start: datetime | None) -> bytes:
    # pyedflib's writer cuts texts at 40 bytes and times at 0.1 ms, so edfio writes and the
    # tests have pyedflib check.
    import edfio

    if len({mark.recording for mark in marks}) > 1:
        raise EegcoreError("An EDF+ file holds one recording's marks. Write a .tsv table instead.")
    if not marks:
        raise EegcoreError("There are no marks, and EDF+ cannot be empty. Write a .tsv table.")
    is_dated = start and start.date() != UNKNOWN_DATE and 1985 <= start.year <= 2084
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date() if start and is_dated else None),
        starttime=start.time() if start else None,
        annotations=[
            edfio.EdfAnnotation(round(m.onset_s, 6), round(m.duration_s, 6), _text(m))
            for m in marks
        ],
    )
    with tempfile.TemporaryDirectory() as folder:
        edf.write(Path(folder) / "marks.edf")
        return (Path(folder) / "marks.edf").read_bytes()


def _text(mark: Mark) -> str:
    label = f"Sleep stage {mark.label}" if mark.stage == mark.label else mark.label
    return " ".join(
        label.replace(CHANNEL_SIGN, "@").translate({20: 32, 21: 32, 0: 32}).splitlines()
    )
