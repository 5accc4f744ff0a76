"""Seizure annotations in the layouts of the TUH EEG Corpus and of SzCORE."""

import re
from dataclasses import replace
from datetime import datetime

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.data.errors import listing
from eegcore.formats import clock, limits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.tables import Table, no_header, table_text, text_table
from eegcore.formats.text import number

SZCORE_COLUMNS = (
    *("onset", "duration", "eventType", "confidence"),
    *("channels", "dateTime", "recordingDuration"),
)
# Both give the time without events a label, which is not an event to learn.
_BACKGROUND = "bckg"
_ALL_CHANNELS = "TERM"
_TUH_VERSION = re.compile(r"\W*version\W+(tse|lbl)_v[^\n]*")
_SZCORE_TYPE = re.compile(r"sz(_\w+)?")
_SEIZURE_NAME = re.compile(r"seiz|^ictal|^\w\wsz$", re.IGNORECASE)


def read_tuh(text: str, name: str) -> MarkFile | None:
    """Read `.tse` or `.lbl`. TUH's CSV files are ordinary tables."""
    version = _TUH_VERSION.match(text)
    if not version:
        return None
    if version[1] == "lbl":
        return without_background(MarkFile(_channel_labels(text, name), layout="TUH labels."))
    table = text_table(text[version.end() :], name, no_header)
    if table.rows and table.width not in (3, 4):
        raise EegcoreError(f"Each row of '{name}' should have a start, a stop and a label.")
    roles = dict(zip(("onset", "end", "label", "score"), range(table.width), strict=False))
    read = marks_of_table(table, MarkOptions(columns=roles, time_unit="seconds"))
    return without_background(replace(read, layout="TUH time-synchronous events."))


def _channel_labels(text: str, name: str) -> Marks:
    """Each label gives its level, times, channel number and a probability for every symbol."""
    channels = dict(re.findall(r"montage\s*=\s*(\d+)\s*,\s*([^:\n]+):", text))
    symbols = {}
    for level, listed in re.findall(r"symbols\[(\d+)\]\s*=\s*\{([^{}]*)\}", text):
        symbols[level] = dict(re.findall(r"(\d+)\s*:\s*'([^']*)'", listed))
    entries = re.findall(r"label\s*=\s*\{([^{}\[]*)\[([^\[\]]*)\]", text)
    limits.check_count(name, len(entries), limits.MARKS, "marks")
    marks = []
    for head, listed in entries:
        level, _, start, stop, channel, *_ = (*map(str.strip, head.split(",")), *[""] * 4)
        chances = [number(value) or 0.0 for value in listed.split(",")]
        label = symbols.get(level, {}).get(str(chances.index(max(chances))))
        onset_s, end_s = number(start), number(stop)
        if label is None or onset_s is None or end_s is None or end_s < onset_s:
            raise EegcoreError(f"A label in '{name}' has no usable times or symbol. Copy it again.")
        duration_s = round(end_s - onset_s, 7)
        marks.append(Mark(onset_s, duration_s, label, channels.get(channel), score=max(chances)))
    return Marks(marks)


def has_background_rows(table: Table) -> bool:
    """Whether this is SzCORE's table or TUH's CSV."""
    return "eventType" in table.header or {"start_time", "stop_time", "label"} <= set(table.header)


def without_background(read: MarkFile) -> MarkFile:
    marks = []
    for mark in read.marks:
        if mark.label != _BACKGROUND:
            marks.append(replace(mark, channel=None) if mark.channel == _ALL_CHANNELS else mark)
    return replace(read, marks=Marks(marks))


def szcore_table(marks: Marks, recording_s: float, start: datetime | None = None) -> str:
    """Write one recording's seizures as the BIDS events table of SzCORE (Dan et al. 2024).

    `recording_s` and `start` are the recording's length and start. Stages and artefacts are left
    out. A recording with no seizure gets one `bckg` row, as the standard asks.
    """
    if len({mark.recording for mark in marks}) > 1:
        raise EegcoreError("A SzCORE table holds one recording's seizures. Write one for each.")
    seizures = marks.where(lambda mark: mark.is_event and not mark.is_artefact)
    if len(seizures.labels) > 1 and not all(map(_is_seizure, seizures.labels)):
        raise EegcoreError(
            f"A SzCORE table holds only seizures, and these marks are {listing(seizures.labels)}. "
            "Keep the seizures alone."
        )
    # The reference reader needs a date, so an unknown one is written as EDF writes it.
    began = f"{start or clock.on_unknown_date(0):%Y-%m-%d %H:%M:%S}"
    about_recording = (began, float(recording_s))
    rows: list[tuple[str | float | None, ...]] = []
    for mark in seizures:
        kind = mark.label if _SZCORE_TYPE.fullmatch(mark.label) else "sz"
        confidence = mark.score if mark.score is not None and 0 <= mark.score <= 1 else None
        channels = mark.channel and ",".join(part.strip() for part in mark.channel.split("+"))
        times = (float(mark.onset_s), float(mark.duration_s))
        rows.append((*times, kind, confidence, channels, *about_recording))
    if not rows:
        rows.append((0.0, float(recording_s), _BACKGROUND, None, None, *about_recording))
    return table_text(SZCORE_COLUMNS, rows)


def _is_seizure(label: str) -> bool:
    return bool(_SZCORE_TYPE.fullmatch(label) or _SEIZURE_NAME.search(label))
