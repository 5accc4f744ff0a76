"""Deciding, before any work is done, whether an output may take the place of an existing file."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from eegcore.data import EegcoreError, Study
from eegcore.formats.signals import file_types
from eegcore.formats.signals.edf_header import is_edf

# An export that holds these words near its start or end is known as eegcore's own.
SIGNATURE = "Made by eegcore"

_SAMPLED_BYTES = 1 << 16
_EDF_HEADER_BYTES = 256
_MIN_SIGNAL_LINES = 200
_SIGNED = re.compile(rb"(made|written|exported|generated) by eegcore", re.IGNORECASE)
_OWN_STARTS = (
    # A detector, a report.json and a details.json.
    rb'\{\s*"format":\s*"eegcore-detector"',
    rb'\{\s*"version":\s*\d+,\s*"recipe":\s*"[^"]*",\s*"task":',
    rb'\{\s*"front":\s*\[',
    # A detector's marks. A table without scores holds a scorer's, which cannot be made again.
    rb"onset([\t,])duration\1trial_type(\1recording)?(\1channel)?(\1scorer)?\1score\b",
    # A table of marks with no rows, or with only unscored epochs.
    rb"onset([\t,])duration\1trial_type[^\n]*\n([\d.]+\1[\d.]+\1\?[^\n]*\n)*\Z",
    # A SzCORE table with a detector's confidence, which a scorer's table lacks, or with no seizure.
    rb"onset\tduration\teventType\tconfidence\t[^\n]*\n[\d.]+\t[\d.]+\t(\w+\t\d|bckg[^\n]*\n\Z)",
    # The summary of a study's recordings.
    rb"recording([\t,])subject\1([^\n]*\1)?error(\1warnings)?\r?\n",
    # EDF+ annotations with no signal and no patient.
    rb"0 {7}X X X X {73}Startdate \S+ X X X .{36,80}512 {5}EDF\+C {39}1 {7}0 {7}1 {3}EDF Annot",
)


def check_output(path: Path, inputs: Iterable[Path] = (), *, only_recordings: bool = False) -> None:
    """Raise EegcoreError unless `path` can be written, and nothing would be lost by that.

    A command may replace an empty file or eegcore's own output, but none of its `inputs`. A
    program may replace any file but a recording, and asks for that with `only_recordings`.
    """
    if not path.exists():
        check_output_folder(path.parent)
        return
    if not path.is_file():
        what = "a folder" if path.is_dir() else "not an ordinary file"
        raise EegcoreError(f"'{path}' is {what}. Name a file to write.")
    if any(file.exists() and path.samefile(file) for file in inputs):
        raise EegcoreError(f"'{path}' is one of the inputs, and would be lost. Write elsewhere.")
    check_output_folder(path.parent)
    start, end = _both_ends(path)
    if not start or _is_own_output(start, end):
        return
    if _is_recording(path, start):
        raise EegcoreError(f"'{path}' is a recording, and would be lost. Write elsewhere.")
    if not only_recordings:
        raise EegcoreError(
            f"'{path}' exists and is not a result of eegcore's, so it would be lost. "
            "Write elsewhere, or move it away first."
        )


def check_output_folder(folder: Path) -> None:
    """Raise EegcoreError unless files can be written in this folder, once it is made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise EegcoreError(f"'{nearest}' is a file, where a folder is needed. Write elsewhere.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise EegcoreError(f"There is no permission to write in '{nearest}'. Write elsewhere.")


def study_files(study: Study) -> list[Path]:
    """Return the study's own file and all that it names."""
    files = [study.path]
    for row in study.rows:
        files += [row.path, row.marks, row.hypnogram]
    return [file for file in dict.fromkeys(files) if file]


def _both_ends(path: Path) -> tuple[bytes, bytes]:
    with path.open("rb") as file:
        start = file.read(_SAMPLED_BYTES)
        file.seek(max(path.stat().st_size - 512, 0))
        return start, file.read()


def _is_own_output(start: bytes, end: bytes) -> bool:
    if any(re.match(pattern, start) for pattern in _OWN_STARTS):
        return True
    is_text = b"\0" not in start and not is_edf(start[:_EDF_HEADER_BYTES])
    return is_text and bool(_SIGNED.search(start[:512]) or _SIGNED.search(end))


def _is_recording(path: Path, start: bytes) -> bool:
    if is_edf(start[:_EDF_HEADER_BYTES]):
        signal_count, first_label = start[252:256].strip(), start[256:272]
        return not (signal_count == b"1" and b"Annotations" in first_label)
    file_format = file_types.binary_format(path)
    # A file that is named as EDF and has no such header holds nothing that could be read.
    if file_format not in (None, file_types.EDF) or file_types.header_of(path):
        return True
    lines = start.splitlines()[:-1]
    numeric = [line for line in lines if re.fullmatch(rb"[-+\d.eE,;\s]+", line)]
    return len(numeric) >= max(_MIN_SIGNAL_LINES, 0.9 * len(lines))
