"""Luna's `.annot` files, in which each row may write its times in a different way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegcore.data import EegcoreError, Mark
from eegcore.data.errors import NeedsAnswerError
from eegcore.data.hypnogram import EPOCH_S
from eegcore.formats import clock, limits
from eegcore.formats.marks import placing
from eegcore.formats.marks.cells import given
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.stage_words import stage_labels
from eegcore.formats.tables import SPACE, split_rows, usual_delimiter
from eegcore.formats.text import folded, number

_FULL_HEADER = ["class", "instance", "channel", "start", "stop"]
# The shorter forms leave out the channel, or the instance too.
_START_COLUMN = {3: 1, 4: 2, 5: 3}
_EPOCH = re.compile(r"e:(\d{1,7})(?::([\d.]+))?(?::([\d.]+))?")
_DATED = re.compile(r"(d\d{1,3}|\d+[-/.]\w+[-/.]\d+)[- ](\d+[:.]\d\d[:.]\d\d.*)")
_UNTIL_NEXT = "..."
_ABOUT_THE_FILE = ("start_hms", "start_date", "duration_hms", "duration_sec", "epoch_sec")


@dataclass(frozen=True)
class _Row:
    line: int
    label: str
    instance: str
    channel: str
    start: str
    stop: str


def read_luna(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Read rows of class, instance, channel, start, stop and meta, or return None."""
    if options.columns is not None or options.choice.columns or not _is_luna(text, name):
        return None
    rows = _rows(text, name)
    about = {row.label: row.instance for row in rows if row.label in _ABOUT_THE_FILE}
    rows = [row for row in rows if row.label not in _ABOUT_THE_FILE]
    began = clock.read_time(about.get("start_hms", ""))
    options = placing.with_file_start(options, began.seconds if began else None)
    epoch_s = options.epoch_s or number(about.get("epoch_sec", ""))
    onsets_s, warnings = _onsets_s(rows, name, options, epoch_s or EPOCH_S)
    if epoch_s is None and any(match and not match[2] for match in map(_epoch_of, rows)):
        warnings.append("Its epochs were taken to last 30 s, as in Luna.")
    marks = []
    for index, (row, onset_s) in enumerate(zip(rows, onsets_s, strict=True)):
        duration_s: float | None
        if row.stop == _UNTIL_NEXT:
            duration_s = _until_next_s(onsets_s, index, options)
        else:
            duration_s = _duration_s(row, onset_s, epoch_s or EPOCH_S, options)
        if duration_s is None or duration_s < 0:
            raise _fault(name, row, f"'{row.stop[:40]}' as its stop")
        label = row.instance if folded(row.label) == "sleepstage" else row.label
        marks.append(Mark(round(onset_s, 7), round(duration_s, 7), label, given(row.channel)))
    namer = options.stage_namer(name)
    return MarkFile.named_by(namer, namer.name(marks), "Luna annotations.", tuple(warnings))


def _lines(text: str) -> list[str]:
    return ["" if line.lstrip('"').startswith("#") else line for line in text.split("\n")]


def _is_luna(text: str, name: str) -> bool:
    lines = [line for line in _lines(text[:65536]) if line.strip()]
    first = re.split(r"\s*[\t,;]\s*| +", lines[0].replace('"', "")) if lines else []
    if [cell.casefold() for cell in first[:5]] == _FULL_HEADER:
        return True
    if len(first) == 6 and "." in (first[1], first[2], first[5]) and number(first[0]) is None:
        return True
    return name.lower().endswith(".annot") and (not first or number(first[0]) is None)


def _rows(text: str, name: str) -> list[_Row]:
    limits.check_count(name, text.count("\n"), limits.MARKS + 1, "lines")
    lines = _lines(text)
    delimiter = "\t" if any("\t" in line for line in lines) else usual_delimiter(lines)
    rows = []
    for line, cells in split_rows(lines, SPACE if delimiter.startswith(" ") else delimiter, name):
        if "start" in map(str.casefold, cells[1:4]) and cells[0].casefold() == "class":
            continue
        if len(cells) < 3:
            raise EegcoreError(
                f"Line {line} of '{name}' should give at least a class, a start and a stop."
            )
        start = _START_COLUMN[min(len(cells), 5)]
        instance, channel, *_ = (*cells[1:start], ".", ".")
        rows.append(_Row(line, cells[0], instance, channel, cells[start], cells[start + 1]))
    return rows


def _epoch_of(row: _Row) -> re.Match[str] | None:
    return _EPOCH.fullmatch(row.start)


def _onsets_s(
    rows: Sequence[_Row], name: str, options: MarkOptions, epoch_s: float
) -> tuple[list[float], list[str]]:
    onsets_s: dict[int, float] = {}
    readings: dict[int, clock.Reading] = {}
    is_elapsed = (options.choice.unit or options.time_unit) == "elapsed"
    for index, row in enumerate(rows):
        if epoch := _epoch_span(row.start, epoch_s):
            onsets_s[index] = epoch[0]
        elif (seconds := _elapsed_s(row.start)) is not None:
            onsets_s[index] = seconds
        elif (reading := _reading(row.start)) is None:
            raise _fault(name, row, f"'{row.start[:40]}' as its start")
        elif is_elapsed:
            onsets_s[index] = reading.seconds
        else:
            readings[index] = reading
    warnings: list[str] = []
    if readings:
        if onsets_s and options.start is None:
            raise NeedsAnswerError(
                f"'{name}' mixes clock times with elapsed time. Name a recording that gives its "
                "start.",
                needs=("recording",),
            )
        has_stages = bool(stage_labels(row.label for row in rows))
        placed, warnings = placing.by_clock([*readings.values()], options, name, has_stages)
        onsets_s.update(zip(readings, placed.tolist(), strict=True))
    return [onsets_s[index] for index in range(len(rows))], warnings


def _duration_s(row: _Row, onset_s: float, epoch_s: float, options: MarkOptions) -> float | None:
    if row.stop in (".", "-", ""):
        epoch = _epoch_span(row.start, epoch_s)
        return epoch[1] - onset_s if epoch else 0.0
    if row.stop.startswith("+"):
        return number(row.stop)
    if last_epoch := _epoch_span(row.stop, epoch_s):
        return last_epoch[1] - onset_s
    if (end_s := _elapsed_s(row.stop)) is not None:
        return end_s - onset_s
    start, stop = _reading(row.start), _reading(row.stop)
    if stop and start:
        return (stop.seconds - start.seconds) % clock.DAY_S
    if stop and options.start:
        return (stop.seconds - clock.time_of_day_s(options.start) - onset_s) % clock.DAY_S
    return None


def _until_next_s(onsets_s: Sequence[float], index: int, options: MarkOptions) -> float:
    """The last such row lasts to the recording's end."""
    if index + 1 < len(onsets_s):
        return onsets_s[index + 1] - onsets_s[index]
    return max((options.recording_s or 0.0) - onsets_s[index], 0.0)


def _epoch_span(cell: str, epoch_s: float) -> tuple[float, float] | None:
    """Read `e:10`, the tenth epoch, or `e:10:20:5` with its length and step."""
    match = _EPOCH.fullmatch(cell)
    if not match:
        return None
    length_s = number(match[2] or "") or epoch_s
    start_s = (int(match[1]) - 1) * (number(match[3] or "") or length_s)
    return start_s, start_s + length_s


def _elapsed_s(cell: str) -> float | None:
    if not cell.startswith("0+"):
        return number(cell)
    reading = clock.read_time(cell[2:])
    return reading.seconds if reading else None


def _reading(cell: str) -> clock.Reading | None:
    dated = _DATED.fullmatch(cell)
    reading = clock.read_time(dated[2] if dated else cell)
    if reading is None or dated is None:
        return reading
    # A day such as "d2" counts from the recording's first, as the order of the rows does.
    return reading if dated[1].startswith("d") else replace(reading, day=dated[1])


def _fault(name: str, row: _Row, what: str) -> EegcoreError:
    return EegcoreError(
        f"Line {row.line} of '{name}' has {what}, which cannot be used. Give seconds, a time as "
        "hh:mm:ss or an epoch such as e:10, with no stop before its start."
    )
