"""The annotation files that mne saves, whose onsets count from their `orig_time`, if any."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from eegcore.data import EegcoreError, Mark
from eegcore.formats import clock, limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.placing import moved_to_recording
from eegcore.formats.tables import table_bytes

_FIF_NAME = re.compile(r"[-_]annot\.fif(\.gz)?$")
# The tag that opens a block of annotations. In a recording, other blocks come before it.
_FIRST_BLOCK = bytes.fromhex("00000068 00000003 00000004 00000000 00000ee2")
_FIRST_BLOCK_WITHIN = 128


def text_orig_time(text: str) -> datetime | None:
    """Return the `orig_time` that mne notes in its `.txt` annotations, if it is there."""
    match = re.search(r"^\"?# orig_time *:([^\n\",;\t]*)", text[:2000], re.MULTILINE)
    return clock.read_iso(match[1]) if match else None


def is_annotation_fif(path: Path) -> bool:
    if _FIF_NAME.search(path.name.lower()):
        return True
    if path.suffix.lower() != ".fif":
        return False
    with path.open("rb") as file:
        return _FIRST_BLOCK in file.read(_FIRST_BLOCK_WITHIN)


def read_annotation_fif(path: Path, options: MarkOptions) -> MarkFile:
    import mne

    table_bytes(path)  # This holds the unpacked size within its limit, which mne would not.
    try:
        annotations = mne.read_annotations(path)
    except Exception as error:  # mne raises whatever its parsers do.
        raise EegcoreError(
            f"'{path.name}' cannot be read as mne's annotations. Save it again from mne."
        ) from error
    limits.check_count(path.name, len(annotations), limits.MARKS, "marks")
    marks = []
    for entry in annotations:
        onset_s = _as_written(entry["onset"])
        duration_s = round(_as_written(entry["onset"] + entry["duration"]) - onset_s, 7)
        channel = "+".join(entry.get("ch_names", ())) or None
        marks.append(Mark(onset_s, duration_s, str(entry["description"]), channel))
    namer = options.stage_namer(path.name)
    read = MarkFile.named_by(namer, namer.name(marks), "mne annotations in FIF.")
    orig_time = annotations.orig_time
    return moved_to_recording(read, orig_time and orig_time.replace(tzinfo=None), options)


def _as_written(seconds: float) -> float:
    """FIF keeps a time in 32 bits, which turns 47.3 into 47.299999."""
    return float(str(np.float32(seconds)))
