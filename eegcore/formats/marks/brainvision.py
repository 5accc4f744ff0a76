"""BrainVision marker files, given apart from their recording."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from eegcore.data import EegcoreError, Mark
from eegcore.formats import limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.tables import text_table
from eegcore.formats.text import decode, number

_MARKER_FILE = re.compile(r"\s*Brain ?Vision Data Exchange Marker File", re.IGNORECASE)
_EXPORT = re.compile(r"\s*Sampling rate: *([\d.,]+) *Hz, *SamplingInterval[^\n]*", re.IGNORECASE)
_MARKER = re.compile(r"^Mk\d+=(.*)", re.MULTILINE)
_NEW_SEGMENT = "New Segment"


def read_brainvision(text: str, path: Path, options: MarkOptions) -> MarkFile | None:
    """Read a `.vmrk` file or Analyzer's text export. Both count samples from 1."""
    name = path.name
    if export := _EXPORT.match(text):
        table = text_table(text[export.end() :], name, lambda cells: "Position" in cells)
        rows = [cells for _, cells in table.rows]
        options = replace(options, rate_hz=number(export[1]))
    elif _MARKER_FILE.match(text):
        rows = [entry.split(",") for entry in _MARKER.findall(text)]
        options = replace(options, rate_hz=_header_rate_hz(path) or options.rate_hz)
    else:
        return None
    limits.check_count(name, len(rows), limits.MARKS, "marks")
    namer = options.stage_namer(name)
    marks = namer.name(_marks(rows, name, options.needed_rate_hz(name)))
    return MarkFile.named_by(namer, marks, "BrainVision markers, counted in samples.")


def _header_rate_hz(path: Path) -> float | None:
    header = path.with_suffix(".vhdr")
    if not header.is_file() or header.stat().st_size > limits.TABLE_BYTES:
        return None
    match = re.search(r"^SamplingInterval=(.*)", decode(header.read_bytes()), re.MULTILINE)
    interval_us = number(match[1]) if match else None
    return 1e6 / interval_us if interval_us and interval_us > 0 else None


def _marks(rows: list[list[str]], name: str, rate_hz: float) -> list[Mark]:
    marks = []
    first_began, paused_s = None, 0.0
    for row in rows:
        kind, description, position, size, _, date, *_ = (*row, *[""] * 6)
        sample, length = number(position), number(size or "0")
        if sample is None or length is None or length < 0:
            raise EegcoreError(f"A marker in '{name}' has no usable position. Export it again.")
        stored_s = (sample - 1) / rate_hz
        if kind != _NEW_SEGMENT:
            label = "/".join(filter(None, (kind, description))).replace("\\1", ",")
            marks.append(Mark(round(stored_s + paused_s, 7), length / rate_hz, label or "event"))
        elif began := _segment_start(date):
            # Samples run on through a pause, and only the segments' dates show it.
            first_began = first_began or (began, stored_s)
            lag_s = (began - first_began[0]).total_seconds() - (stored_s - first_began[1])
            paused_s = lag_s if lag_s > paused_s + 1 / rate_hz else paused_s
    return marks


def _segment_start(date: str) -> datetime | None:
    try:
        return datetime.strptime(date.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
