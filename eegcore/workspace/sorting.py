"""Telling what a file is: a signal, marks, a study, or a part of another file."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np

from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats
from eegcore.formats import limits
from eegcore.formats.marks.headings import is_mark_header, named_roles
from eegcore.formats.marks.reading import is_mark_file
from eegcore.formats.signals import file_types
from eegcore.formats.signals.columns import Columns
from eegcore.formats.signals.packed import unpacked
from eegcore.formats.signals.reading import read_recording
from eegcore.formats.signals.text_signals import read_columns
from eegcore.formats.study import is_study

Kind = Literal["signal", "marks", "companion"]
_MAX_CODES = 15
_MIN_SAMPLES = 64
_MIN_ONSET_STEP_S = 0.2
_MAX_MARKS_BYTES = 8 << 20
_BIDS_FOLDERS = ("code", "derivatives", "phenotype", "sourcedata", "stimuli")
_BIDS_TOP_FILES = (
    "participants",
    "dataset_description",
    "readme",
    "changes",
    "license",
    "citation",
)
_SCORING_WORDS = ("stag", "hypno", "annot", "scor")


def is_study_file(path: Path) -> bool:
    """Return whether a table is a study. One that cannot be read is refused later, as marks."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        with suppress(EegcoreError, OSError):
            return is_study(path)
    return False


def is_bids_metadata(path: Path, root: Path) -> bool:
    """Return whether a file only describes the BIDS data set at `root`, or was derived from it."""
    if not path.is_relative_to(root):
        return False
    top, name = path.relative_to(root).parts[0], path.name.casefold()
    if top in _BIDS_FOLDERS or name.endswith(".json"):
        return True
    if top.startswith(("sub-", "task-")):
        # Labs put their scoring beside the recordings, under names that BIDS does not define.
        suffix = name.rpartition("_")[2]
        return not any(word in suffix for word in _SCORING_WORDS)
    return name.startswith(_BIDS_TOP_FILES)


def kind_of(path: Path) -> Kind:
    if file_types.header_of(path) or path.name.endswith("_description.txt"):
        return "companion"
    if is_mark_file(path):
        return "marks"
    if file_types.needs_rate(path):
        return "signal"
    if file_types.is_binary_recording(path):
        return "signal" if read_recording(path).channels else "marks"
    if file_types.is_packed(path):
        copy = unpacked(path, limits.TEXT_SIGNAL_BYTES)
        return _kind_of_text(copy.path)
    return _kind_of_text(path)


def _kind_of_text(path: Path) -> Kind:
    try:
        return "signal" if _is_signal(read_columns(path)) else "marks"
    except EegcoreError:
        # A large text file can only be a signal, and is refused as one.
        return "signal" if path.stat().st_size > _MAX_MARKS_BYTES else "marks"


def _is_signal(columns: Columns) -> bool:
    values, roles = columns.values, named_roles(columns.header).keys()
    if columns.is_feature_table:
        return values.shape[1] > 2 and not roles & {"label", "stage", "end"}
    if is_mark_header(columns.header) and roles - {"onset", "label", "date"}:
        return False
    waves = [column for column in values.T if _could_be_wave(column)]
    if len(values) < _MIN_SAMPLES or not waves:
        return False
    if columns.rate_hz or len(waves) > 2 or not _could_be_onsets(values[:, 0]):
        return True
    # Beside a column that rises as onsets do, only negative values tell samples from durations.
    return any((wave < 0).any() for wave in waves)


def _could_be_wave(column: Floats) -> bool:
    """Codes take few values, and times never fall."""
    present = column[np.isfinite(column)]
    return len(np.unique(present)) > _MAX_CODES and bool((np.diff(present) < 0).any())


def _could_be_onsets(column: Floats) -> bool:
    steps = np.diff(column)
    is_counter = (steps == 1).all()
    return bool(np.median(steps) >= _MIN_ONSET_STEP_S and (steps >= 0).all() and not is_counter)
