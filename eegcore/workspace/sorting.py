"""Telling what a file is, and which recording a file of marks belongs to."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Literal

import numpy as np

from eegcore.data import EegcoreError
from eegcore.formats.marks.columns import is_mark_header, named_roles
from eegcore.formats.signals.mne_bridge import COMPANIONS
from eegcore.formats.signals.reading import is_binary_recording, read_recording
from eegcore.formats.signals.text_signals import Columns, read_columns
from eegcore.formats.study import is_study

Kind = Literal["signal", "marks", "study", "companion"]
_MAX_CODES = 15
_MIN_SAMPLES = 64
_MIN_PREFIX = 6


def kind_of(path: Path) -> Kind:
    headers = (path.with_suffix(suffix) for suffix in (".vhdr", ".set"))
    if path.suffix.lower() in COMPANIONS and any(header.is_file() for header in headers):
        return "companion"
    if path.name.endswith("_description.txt"):
        return "companion"
    if is_binary_recording(path):
        return "signal" if read_recording(path).channels else "marks"
    if is_study(path):
        return "study"
    try:
        return "signal" if _is_signal(read_columns(path)) else "marks"
    except EegcoreError:
        # A large text file can only be a signal, and is refused as one.
        return "signal" if path.stat().st_size > 8 << 20 else "marks"


def _is_signal(columns: Columns) -> bool:
    values, roles = columns.values, named_roles(columns.header).keys()
    if columns.is_feature_table:
        return values.shape[1] > 2 and not roles & {"label", "stage", "end"}
    if is_mark_header(columns.header) and roles - {"onset", "label"}:
        return False
    if len(values) < _MIN_SAMPLES or len(np.unique(values[:, -1])) <= _MAX_CODES:
        return False
    steps = np.diff(values[:, 0])
    are_onsets = np.median(steps) >= 0.2 and (steps >= 0).all() and not (steps == 1).all()
    return not (values.shape[1] <= 3 and are_onsets)


def likeliest_recording(file_name: str, recordings: Sequence[str]) -> str | None:
    """The recording whose name the file's name holds, or begins like, if just one stands out."""
    own = Path(file_name).stem.casefold()

    def likeness(recording: str) -> int:
        stem = re.sub(r"[_-](eeg|psg)$", "", Path(recording).stem.casefold())
        if re.search(rf"(?<![a-z0-9]){re.escape(stem)}(?![0-9])", own):
            return 1000 + len(stem)
        shared = "".join(
            a for a, _ in takewhile(lambda pair: pair[0] == pair[1], zip(stem, own, strict=False))
        )
        splits_number = shared[-1:].isdigit() and any(
            n[len(shared) :][:1].isdigit() for n in (stem, own)
        )
        has_number = any(letter.isdigit() for letter in shared)
        return len(shared) if len(shared) >= _MIN_PREFIX and has_number and not splits_number else 0

    scores = list(map(likeness, recordings))
    best = max(scores, default=0)
    return recordings[scores.index(best)] if best and scores.count(best) == 1 else None
