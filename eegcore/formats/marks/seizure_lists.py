"""The seizure lists of the CHB-MIT and Siena databases, each of which covers several recordings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.data.errors import listing
from eegcore.formats import clock, limits
from eegcore.formats.files import recording_key
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.text import folded, number

SEIZURE = "seizure"
_FILE_NAME = re.compile(r"^\W{0,4}file name ?:", re.IGNORECASE | re.MULTILINE)
_SEIZURE_EDGE = re.compile(r"(?:seizure (?:n )?(?:\d+ )?)?(start|end) time")
_CLOCK_TIME = re.compile(r"(?<!\d)(\d ?\d|\d)[.:]([0-5]\d)[.:]([0-5]\d)")


@dataclass
class _Entry:
    """What the list says of one recording. Each start and end has its line number."""

    name: str
    began_s: float | None = None
    claimed: float | None = None
    starts: list[tuple[int, str]] = field(default_factory=list)
    ends: list[tuple[int, str]] = field(default_factory=list)


def read_seizure_list(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Read the part for the recording in `options`, or with none, all of them by name."""
    if not _FILE_NAME.search(text) or not re.search(
        r"(?im)^\W{0,4}(number of )?seizures? \w", text
    ):
        return None
    limits.check_count(name, text.count("\n"), 2 * limits.MARKS, "lines")
    entries = _entries(text)
    if not any(entry.starts or entry.claimed is not None for entry in entries):
        return None
    warnings: list[str] = []
    if options.recording_name:
        entry = _entry_of_recording(entries, name, options, warnings)
        marks = _seizures(entry, name, options, warnings)
    else:
        marks = Marks()
        for entry in entries:
            marks += _seizures(entry, name, MarkOptions(), warnings).with_fields(
                recording=entry.name
            )
    return MarkFile(
        marks,
        tuple(warnings),
        layout=f"A list of the seizures in {len(entries)} recordings.",
        recordings=tuple(entry.name for entry in entries),
    )


def _entries(text: str) -> list[_Entry]:
    """Siena repeats a file's name for each seizure, or gives it once for several."""
    entries: dict[str, _Entry] = {}
    entry = None
    for line, content in enumerate(text.split("\n"), 1):
        written_key, _, value = content.partition(":")
        key, value = folded(written_key[:80]), value.strip(' \t",;')
        if key == "file name":
            entry = entries.setdefault(value.casefold(), _Entry(value))
        elif entry is None:
            continue
        elif key in ("file start time", "registration start time"):
            entry.began_s = next(iter(_clock_times_s(value)), None)
        elif key.startswith("number of seizures"):
            entry.claimed = number(value)
        elif edge := _SEIZURE_EDGE.fullmatch(key):
            (entry.starts if edge[1] == "start" else entry.ends).append((line, value))
    return list(entries.values())


def _clock_times_s(text: str) -> list[float]:
    times_s = []
    for hours, minutes, seconds in _CLOCK_TIME.findall(text):
        times_s.append(int(hours.replace(" ", "")) * 3600.0 + int(minutes) * 60 + int(seconds))
    return times_s


def _entry_of_recording(
    entries: Sequence[_Entry], name: str, options: MarkOptions, warnings: list[str]
) -> _Entry:
    wanted = recording_key(options.recording_name or "")
    for entry in entries:
        if recording_key(entry.name) == wanted:
            return entry
    # Some names in Siena's lists are misspelt, and a start to the second is as good as a name.
    began_s = clock.time_of_day_s(options.start) if options.start else 0
    alike = [entry for entry in entries if began_s and entry.began_s == began_s]
    if len(alike) == 1:
        warnings.append(
            f"It does not list '{options.recording_name}', so the seizures of '{alike[0].name}' "
            "were taken, which began at the same time."
        )
        return alike[0]
    raise EegcoreError(
        f"'{name}' does not list the recording '{options.recording_name}'. It lists "
        f"{listing(entry.name for entry in entries)}."
    )


def _seizures(entry: _Entry, name: str, options: MarkOptions, warnings: list[str]) -> Marks:
    count = len(entry.starts)
    if len(entry.ends) != count or entry.claimed not in (None, count):
        raise EegcoreError(
            f"In '{name}', the starts, ends and number of the seizures of '{entry.name}' do not "
            "agree. Give each seizure a start time and an end time."
        )
    origin_s = _origin_s(entry, options, warnings)
    marks = []
    for start, end in zip(entry.starts, entry.ends, strict=True):
        onset_s, end_s = (_seconds(*edge, origin_s, name, warnings) for edge in (start, end))
        if end_s < onset_s:
            raise EegcoreError(f"Line {end[0]} of '{name}' ends a seizure before it begins.")
        if end_s > (options.recording_s or end_s) + 1:
            warnings.append(f"The seizure on line {end[0]} ends after the recording does.")
        marks.append(Mark(onset_s, end_s - onset_s, SEIZURE))
    return Marks(marks)


def _origin_s(entry: _Entry, options: MarkOptions, warnings: list[str]) -> float | None:
    """Prefer the recording's own start, unless only the list's puts the seizures inside it."""
    times_s = _clock_times_s(" ".join(text for _, text in entry.starts))
    if options.start is None or not times_s:
        return entry.began_s
    began_s = clock.time_of_day_s(options.start)
    if entry.began_s is None or abs(entry.began_s - began_s) < 1:
        return began_s
    latest_s = max((time_s - began_s) % clock.DAY_S for time_s in times_s)
    fits = began_s != 0 and latest_s <= (options.recording_s or clock.DAY_S)
    used_s = began_s if fits else entry.began_s
    warnings.append(
        f"It says that the recording began at {clock.clock_text(entry.began_s)}, and the recording "
        f"says {clock.clock_text(began_s)}. The seizures count from {clock.clock_text(used_s)}."
    )
    return used_s


def _seconds(line: int, text: str, origin_s: float | None, name: str, warnings: list[str]) -> float:
    seconds = number(re.sub(r"(?i)s(ec(ond)?s?)?$", "", text))
    if seconds is not None:
        return seconds
    times_s = _clock_times_s(text)
    if not times_s or origin_s is None:
        raise EegcoreError(
            f"Line {line} of '{name}' has '{text[:40]}' as a seizure's time. Give seconds, or a "
            "clock time with the time at which the recording began."
        )
    if len(times_s) > 1:
        warnings.append(f"Line {line} gives more than one time, and the first was used.")
    return (times_s[0] - origin_s) % clock.DAY_S
