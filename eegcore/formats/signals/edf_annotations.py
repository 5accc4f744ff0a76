"""The annotation signals of EDF+ and BDF+: when each record began, and the marks."""

import re
from collections.abc import Callable, Iterator
from itertools import product
from typing import BinaryIO

from eegcore.data import EegcoreError, Mark, Spans
from eegcore.formats import limits
from eegcore.formats.signals.edf_header import Header, Signal, field_text
from eegcore.formats.signals.embedded_marks import FoundMarks
from eegcore.formats.stage_names import with_stage_names

_SECONDS = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d\d?)?"
_TIMING = re.compile(rb" *([+-]?%b) *(?:\x15 *(%b)? *)?\x14" % (_SECONDS, _SECONDS))
_ONLY_TIME = re.compile(rb"(?:\+[\d.]+\x14\x14)?\x00*")
# Some writers leave out the NUL between the time-keeping entry and the next.
_UNENDED = re.compile(rb"(?<=\x14\x14)(?=[+-]\d[\d.]*[\x14\x15])")
# How mne and others tie an annotation to a channel.
CHANNEL_SIGN = "@@"


def timeline(header: Header) -> tuple[float, Spans, list[str]]:
    """How long after the header's start the first record began, the recorded time, and warnings."""
    unbroken = Spans([(0.0, header.records * header.record_s)])
    keeper = next((signal for signal in header.signals if signal.holds_annotations), None)
    may_have_gaps = header.format.endswith("+D")
    with header.path.open("rb", buffering=0) as file:

        def began_s(record: int) -> float:
            timing = keeper and _TIMING.match(_bytes_of(file, header, keeper, record))
            if not timing:
                raise ValueError(f"record {record + 1} does not say when it began")
            return _seconds(timing[1])

        first_s = 0.0
        try:
            if not header.records or not (keeper or may_have_gaps):
                return first_s, unbroken, []
            first_s = _first_s(file, header, keeper) if keeper else began_s(0)
            spans = _spans(header, began_s) if header.record_s else unbroken
        except EegcoreError:
            raise
        except ValueError as error:
            if may_have_gaps:
                raise EegcoreError(
                    f"'{header.path.name}' has gaps that cannot be placed, since {error}. "
                    "Export it again."
                ) from None
            return first_s, unbroken, [f"The file was read as unbroken, though {error}."]
    warning = "The header says that the file is unbroken, but its records show gaps. They are kept."
    return first_s, spans, [warning] if len(spans) > 1 and not may_have_gaps else []


def _first_s(file: BinaryIO, header: Header, keeper: Signal) -> float:
    content = _bytes_of(file, header, keeper, 0)
    timing = _TIMING.match(content)
    keeps_time = timing and content[timing.end() :].startswith(b"\x14")
    first_s = _seconds(timing[1]) if timing and keeps_time else 0.0
    if abs(first_s) > limits.LONGEST_S:
        raise ValueError("its first record begins over a year from its start")
    # With no signal there is no first sample, and the marks count from the header's start.
    return first_s if header.record_s or 0 <= first_s < 1 else 0.0


def _spans(header: Header, began_s: Callable[[int], float]) -> Spans:
    """Records only ever fall further behind, so halving finds every gap in a few reads."""
    slack_s = max(0.5 * header.record_s / max(s.per_record for s in header.signals), 5e-4)
    first_s, last = began_s(0), header.records - 1
    if header.format.endswith("+D"):
        limits.check_length(header.path.name, began_s(last) - first_s)

    def lag_s(record: int) -> float:
        return began_s(record) - first_s - record * header.record_s

    def breaks(low: int, low_s: float, high: int, high_s: float) -> Iterator[tuple[int, float]]:
        if abs(high_s - low_s) <= slack_s:
            return
        if high - low > 1:
            middle = (low + high) // 2
            middle_s = lag_s(middle)
            yield from breaks(low, low_s, middle, middle_s)
            yield from breaks(middle, middle_s, high, high_s)
        elif not low_s < high_s < limits.LONGEST_S:
            raise ValueError(f"record {high + 1} does not follow the one before it in time")
        else:
            yield high, high_s

    starts = [(0, 0.0), *breaks(0, 0.0, last, lag_s(last))]
    stops = [*(record for record, _ in starts[1:]), header.records]
    return Spans(
        (round(record * header.record_s + lag, 7), round(stop * header.record_s + lag, 7))
        for (record, lag), stop in zip(starts, stops, strict=True)
    )


def _bytes_of(file: BinaryIO, header: Header, signal: Signal, record: int) -> bytes:
    file.seek(header.data_start + record * header.record_bytes + signal.first_byte)
    return file.read(min(signal.per_record * header.sample_bytes, limits.TABLE_BYTES))


def _seconds(written: bytes | None) -> float:
    return float(written.replace(b",", b".")) if written else 0.0


def read_annotations(header: Header, first_s: float) -> FoundMarks:
    """The marks of all annotation signals, counted from the first sample."""
    signals = [signal for signal in header.signals if signal.holds_annotations]
    marks: list[Mark] = []
    damaged = 0
    with header.path.open("rb", buffering=0) as file:
        for record, signal in product(range(header.records if signals else 0), signals):
            for entry in _entries(_bytes_of(file, header, signal, record)):
                entry_marks = _entry_marks(entry, first_s)
                if entry_marks is None:
                    damaged += 1
                else:
                    marks += entry_marks
            limits.check_count(header.path.name, len(marks), limits.MARKS, "annotations")
    warning = f"{damaged} annotations are damaged, and were left out. Export the file again."
    return FoundMarks(with_stage_names(marks), (warning,) if damaged else ())


def _entries(content: bytes) -> list[bytes]:
    if _ONLY_TIME.fullmatch(content):
        return []
    entries = re.findall(rb"[^\x00]+", _UNENDED.sub(b"\x00", content))
    return [entry for entry in entries if entry.strip()]


def _entry_marks(entry: bytes, first_s: float) -> list[Mark] | None:
    """The marks of one entry, which share their time, or None if it is damaged."""
    timing = _TIMING.match(entry)
    if not timing or abs(_seconds(timing[1])) + _seconds(timing[2]) > limits.LONGEST_S:
        return None
    onset_s, duration_s = round(_seconds(timing[1]) - first_s, 7), _seconds(timing[2])
    marks = []
    for written in entry[timing.end() :].split(b"\x14"):
        label, sign, channel = field_text(written).strip().partition(CHANNEL_SIGN)
        if label or sign:
            marks.append(Mark(onset_s, duration_s, label or sign, channel or None))
    return marks
