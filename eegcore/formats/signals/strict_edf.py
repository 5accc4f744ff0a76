"""Asking pyedflib, which wraps the library behind EDFbrowser, whether it accepts an EDF file.

pyedflib is not installed on every version of Python. Without it, nothing here objects.
"""

import importlib
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from eegcore.data import EegcoreError
from eegcore.formats.signals.edf_header import read_header

# The library keeps its open files in a global table, and refuses to open one twice.
_LOCK = threading.Lock()
_UNIT_S = 1e-7
# What pyedflib's message holds, and the fault in plain words.
_FAULTS = {
    "discontinuous": "it has gaps (EDF+D); EDFbrowser's converter can split it into EDF+C files",
    "startdate": "its start date is not a valid date written as dd.mm.yy",
    "starttime": "its start time is not a valid time written as hh.mm.ss",
    "number of signals": "the number of signals in its header is not valid",
    "bytes header": "its header gives the wrong length for itself",
    "reserved field": "the reserved field of its header is not valid",
    "number of datarecords": "its header does not give a valid number of data records",
    "(duration)": "the duration of a data record is not valid",
    "label": "a channel's label is not plain ASCII, or an annotation channel is missing",
    "transducer": "a channel's transducer field is not plain ASCII",
    "physical dimension": "a channel's unit is not plain ASCII, as with µV for uV",
    "physical maximum": "a channel's physical maximum is not a plain number, or equals its minimum",
    "physical minimum": "a channel's physical minimum is not a plain number",
    "digital maximum": "a channel's digital maximum is out of range, or not above its minimum",
    "digital minimum": "a channel's digital minimum is out of range, or not a whole number",
    "prefilter": "a channel's prefiltering field is not plain ASCII",
    "sample in datarecord": "a channel's number of samples in a data record is not valid",
    "recordingfield": "its recording field is not laid out as EDF+ requires",
    "patientname": "its patient field is not laid out as EDF+ requires",
    "annotation": "one of its annotations is not valid",
    "format errors": "its annotations, time stamps, patient field or recording field break EDF+",
}


def _pyedflib() -> ModuleType | None:
    try:
        return importlib.import_module("pyedflib")
    except ImportError:
        return None


def strict_reader_warning(path: Path) -> str | None:
    """Why strict readers will reject an EDF or BDF file, or None. It reads all the annotations."""
    pyedflib = _pyedflib()
    if pyedflib is None:
        return None
    fault = _opened(pyedflib, path)
    if not isinstance(fault, str):
        fault = _size_fault(path)
    if not fault:
        return None
    return f"Strict readers such as EDFbrowser will reject this file, since {fault}."


def check_export(content: bytes, onsets_s: Sequence[float]) -> None:
    """Read back an EDF+ file that is about to be saved, and refuse it unless its marks are there.

    `onsets_s` are those of the marks that were written, in seconds from the file's start.
    """
    pyedflib = _pyedflib()
    if pyedflib is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.edf"
        path.write_bytes(content)
        read = _opened(pyedflib, path)
    if isinstance(read, str):
        fault = read
    elif read is None or _are_same(read, onsets_s):
        return
    else:
        fault = "its marks do not read back as they were written"
    raise EegcoreError(
        f"The EDF+ file was not saved, since {fault} and other programs could not use it. "
        "Write a .tsv table instead."
    )


def _are_same(read_s: Sequence[float], written_s: Sequence[float]) -> bool:
    if len(read_s) != len(written_s):
        return False
    return bool(np.allclose(sorted(read_s), sorted(written_s), rtol=0, atol=1e-4))


def _opened(pyedflib: ModuleType, path: Path) -> list[float] | str | None:
    """The annotations' onsets; or the file's fault; or None if the library could not try it."""
    # The library's own check of the size prints to standard output, which may be carrying JSON.
    options = pyedflib.READ_ALL_ANNOTATIONS, pyedflib.DO_NOT_CHECK_FILE_SIZE
    with _LOCK:
        try:
            with pyedflib.EdfReader(str(path), *options) as reader:
                return [onset * _UNIT_S for onset, *_ in reader.read_annotation()]
        except (OSError, UnicodeError) as error:
            message = str(error).removeprefix(str(path)).casefold()
    return next((fault for words, fault in _FAULTS.items() if words in message), None)


def _size_fault(path: Path) -> str | None:
    if read_header(path).has_stated_size:
        return None
    return "its size is not the one that its header gives"
