"""Persyst recordings: a `.lay` file of text that describes the samples in a `.dat` file.

mne reads the samples. It is given a plain copy of the layout, since it fails on anonymised
patient fields and may print a birth date. The start, pauses and comments are read here.
"""

import re
import shutil
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

from eegcore.data import EegcoreError, Mark, Marks, Recording
from eegcore.formats import limits
from eegcore.formats.clock import UNKNOWN_DATE
from eegcore.formats.signals.file_types import companions
from eegcore.formats.signals.mne_files import read_with_mne
from eegcore.formats.signals.packed import TemporaryCopy, keeping
from eegcore.formats.signals.pauses import Segment, moved_past_pauses, spans_of
from eegcore.formats.stage_names import with_stage_names
from eegcore.formats.text import number, plain_text

_NUMBERS = ("samplingrate", "calibration", "waveformcount", "datatype")
# mne insists on these fields. Nothing uses their values.
_NO_PATIENT = ("[Patient]", "Sex=", "Hand=", "BirthDate=01/01/85")
_NO_START = ("TestDate=01/01/1985", "TestTime=00:00:00")
_DATE_FORMATS = ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d")
_DAY_S = 86400.0


def read_persyst(path: Path) -> Recording:
    """The recording in volts, with a gap wherever `[SampleTimes]` shows a pause."""
    limits.check_size(path, limits.TABLE_BYTES, "Check that it is a Persyst layout.")
    sections = _sections(plain_text(path.read_bytes(), path.name))
    settings = _settings(sections.get("fileinfo", []))
    _check_settings(settings, path.name)
    copy = _plain_layout(path, settings)
    recording = keeping(copy, read_with_mne(copy.path, "Persyst"))
    labels = _labels(sections.get("channelmap", []))
    channels = tuple(
        replace(channel, label=labels.get(position, ""), written_label="")
        for position, channel in enumerate(recording.channels, 1)
    )
    segments = _segments(sections.get("sampletimes", []))
    spans, warnings = spans_of(segments, channels[0].samples, channels[0].rate_hz)
    comments = _comments(sections.get("comments", []), path.name)
    return replace(
        recording,
        channels=channels,
        spans=spans,
        annotations=moved_past_pauses(comments, spans),
        start=_start(_settings(sections.get("patient", []))),
        warnings=tuple(warnings),
    )


def _sections(text: str) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in map(str.strip, text.split("\n")):
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            lines = sections.setdefault(heading[1].casefold(), [])
        elif line:
            lines.append(line)
    return sections


def _settings(lines: list[str]) -> dict[str, str]:
    pairs = (line.partition("=") for line in lines)
    return {key.strip().casefold(): value.strip() for key, _, value in pairs}


def _check_settings(settings: dict[str, str], name: str) -> None:
    for key in _NUMBERS:
        if number(settings.get(key, "")) is None:
            raise EegcoreError(
                f"'{name}' is not a Persyst layout, since it gives no {key}. Export it again."
            )
    count = number(settings["waveformcount"]) or 0
    limits.check_count(name, int(count), limits.CHANNELS, "channels")
    is_interleaved = settings.get("filetype", "interleaved").casefold() == "interleaved"
    if not is_interleaved or number(settings.get("headerlength", "")):
        raise EegcoreError(
            f"'{name}' describes a data file that is not plain interleaved samples. "
            "Open that file itself, or export the recording as EDF."
        )


def _plain_layout(path: Path, settings: dict[str, str]) -> TemporaryCopy:
    """A layout with only the numbers that mne needs, beside a link to the data file."""
    named = re.split(r"[\\/]", settings.get("file", ""))[-1]
    # The pair is often renamed without the name inside being changed.
    data_files = sorted(companions(path), key=lambda file: file.name.casefold() != named.casefold())
    if not data_files:
        raise EegcoreError(
            f"'{path.name}' needs its data file '{named or path.stem + '.dat'}', which is not "
            "there. Keep them together."
        )
    copy = TemporaryCopy(f"{path.stem}.lay")
    link = copy.path.with_name("samples.dat")
    try:
        link.symlink_to(data_files[0].resolve())
    except OSError:  # Windows allows links only to some users.
        shutil.copyfile(data_files[0], link)
    count = int(number(settings["waveformcount"]) or 0)
    lines = ["[FileInfo]", f"File={link.name}"]
    lines += [f"{key}={number(settings[key]):.17g}" for key in _NUMBERS]
    lines += [
        "[ChannelMap]",
        *(f"CH{i}={i}" for i in range(1, count + 1)),
        *_NO_PATIENT,
        *_NO_START,
    ]
    copy.path.write_text("\n".join(lines) + "\n", encoding="ascii")
    return copy


def _labels(lines: list[str]) -> dict[int, str]:
    """Each channel's label, by its position from 1 among the interleaved samples."""
    labels = {}
    for line in lines:
        label, _, position = line.rpartition("=")
        if position.strip().isdecimal():
            labels[int(position)] = re.sub(r"(?i)-ref$", "", label.strip())
    return labels


def _segments(lines: list[str]) -> list[Segment]:
    """Each line is a sample and its time of day in seconds, which may start again at midnight."""
    segments: list[Segment] = []
    last_clock_s = 0.0
    for key, value in _settings(lines).items():
        sample, clock_s = number(key), number(value)
        if sample is None or clock_s is None:
            continue
        step_s = clock_s - last_clock_s
        if step_s < -_DAY_S / 2:
            step_s += _DAY_S
        segments.append(Segment(int(sample), segments[-1].start_s + step_s if segments else 0.0))
        last_clock_s = clock_s
    return segments


def _comments(lines: list[str], name: str) -> Marks:
    """Each line is an onset and a duration in stored seconds, two flags, and the text."""
    limits.check_count(name, len(lines), limits.MARKS, "annotations")
    marks = []
    for line in lines:
        cells = line.split(",", 4)
        onset_s = number(cells[0])
        if len(cells) == 5 and onset_s is not None and cells[4].strip():
            marks.append(Mark(onset_s, number(cells[1]) or 0.0, cells[4].strip()))
    return with_stage_names(marks)


def _start(patient: dict[str, str]) -> datetime | None:
    try:
        hour, minute, second = map(int, re.findall(r"\d+", patient.get("testtime", ""))[:3])
        at = time(hour, minute, second)
    except (OverflowError, ValueError):
        return None
    for date_format in _DATE_FORMATS:
        try:
            day = datetime.strptime(patient.get("testdate", ""), date_format)
        except ValueError:
            continue
        return datetime.combine(day, at)
    return datetime.combine(UNKNOWN_DATE, at)
