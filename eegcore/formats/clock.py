"""Clock times and timestamps, turned into seconds from a recording's first sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from eegcore.formats.text import folded

DAY_S = 86400.0
UNKNOWN_DATE = date(1985, 1, 1)
# Scoring may begin this long before its recording does. Any earlier is the next day.
_LEAD_S = 3 * 3600.0
_TIME = re.compile(
    r"(?:^|[\sT,])(?P<h>\d{1,3})[:.h](?P<m>[0-5]\d)[:.m](?P<s>[0-5]\d(?:[.,:]\d+)?)s?"
    r"\s*(?P<half>[AaPp])?(?:\.?[Mm]\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?$"
)
_TWO_PARTS = re.compile(
    r"(?P<first>\d{1,4}):(?P<second>[0-5]\d(?:[.,]\d+)?)\s*(?P<half>[AaPp]\.?[Mm]\.?)?"
)
# A spreadsheet shows a time with no date on day 0 or 1 of its calendar.
_SPREADSHEET_DAY_0 = re.compile(r"1899-12-3[01]|1900-01-00|3[01][./]12[./]1899|12/3[01]/1899")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNIX_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Reading:
    """A time of day, and the date as it is written, if any."""

    seconds: float
    day: str = ""
    zone_s: float | None = None


def is_time(text: str) -> bool:
    return has_two_parts(text) or read_time(text) is not None


def has_two_parts(text: str) -> bool:
    """Whether this is written as `mm:ss` or `hh:mm`, which look alike."""
    return _TWO_PARTS.fullmatch(text) is not None


def can_be_hours_and_minutes(text: str) -> bool:
    match = _TWO_PARTS.fullmatch(text)
    return match is not None and int(match["first"]) < 24 and match["second"].isdecimal()


def in_three_parts(text: str, *, is_minutes_first: bool) -> str:
    """Write `mm:ss` or `hh:mm` as `hh:mm:ss`, and leave any other text as it is."""
    match = _TWO_PARTS.fullmatch(text)
    if not match:
        return text
    if not is_minutes_first:
        return f"{match['first']}:{match['second']}:00 {match['half'] or ''}".strip()
    hours, minutes = divmod(int(match["first"]), 60)
    return f"{hours}:{minutes:02}:{match['second']}"


def read_time(text: str) -> Reading | None:
    """Read `hh:mm:ss` in its usual spellings, with any date before it and zone after it."""
    match = _TIME.search(text.strip())
    if not match or has_two_parts(text):
        return None
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    seconds = hours * 3600 + int(match["m"]) * 60 + float(re.sub("[,:]", ".", match["s"]))
    day = text.strip()[: match.start()].strip(" ,")
    return Reading(seconds, _SPREADSHEET_DAY_0.sub("", day), _zone_s(match["zone"]))


def since_1970_s(readings: Sequence[Reading]) -> list[float] | None:
    """Return the seconds since 1970 began, if the readings are from its first days.

    That is how mne and pandas write times that count from an unknown start.
    """
    if not all("1970" in reading.day for reading in readings):
        return None
    times, is_dated = on_one_axis(readings, _UNIX_EPOCH)
    seconds = [time - _UNIX_EPOCH.toordinal() * DAY_S for time in times]
    return seconds if is_dated and min(seconds) < 14 * DAY_S else None


def start_difference_s(file_start: datetime | None, recording_start: datetime | None) -> float:
    """Return how long after a recording's start a file of marks has its time 0."""
    if file_start is None or recording_start is None:
        return 0.0
    difference_s = (file_start - recording_start).total_seconds()
    if abs(difference_s) < DAY_S and file_start.date() != UNKNOWN_DATE:
        return difference_s
    time_s = time_of_day_s(file_start)
    if time_s == 0:
        # Midnight with another date is what a writer puts when it was given no start.
        return 0.0
    return time_s - origin_s(time_s, False, recording_start)[0]


def _zone_s(zone: str | None) -> float | None:
    if zone is None:
        return None
    if zone in ("Z", "UTC"):
        return 0.0
    return (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60) * (-1.0 if zone[0] == "-" else 1.0)


def from_unix(stamp: float) -> Reading:
    moment = _UNIX_EPOCH + timedelta(seconds=stamp / 1000 if stamp > 1e11 else stamp)
    return Reading(time_of_day_s(moment), moment.date().isoformat(), 0.0)


def time_of_day_s(moment: datetime) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(int(seconds % DAY_S), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def on_one_axis(readings: Sequence[Reading], start: datetime | None) -> tuple[list[float], bool]:
    """Seconds that keep rising across midnight, and whether they count from the year 1."""
    days = _days({reading.day for reading in readings}, start)
    if days:
        # A change of zone in the night, as for summer time, must not make a jump.
        first_s = readings[0].zone_s or 0.0
        times = []
        for reading in readings:
            zone_change_s = (reading.zone_s or 0.0) - first_s
            times.append(days[reading.day] * DAY_S + reading.seconds - zone_change_s)
        return times, True
    # Rows may be in any order, so the night is taken to begin after the longest pause.
    ordered = sorted(reading.seconds % DAY_S for reading in readings)
    pauses = [(b - a) % DAY_S for a, b in zip([ordered[-1], *ordered], ordered, strict=False)]
    unwrapped = _unwrapped(readings)
    if max(pauses) < 3600 or unwrapped == sorted(unwrapped):
        return unwrapped, False
    begin_s = ordered[pauses.index(max(pauses))]
    return [begin_s + (reading.seconds - begin_s) % DAY_S for reading in readings], False


def _unwrapped(readings: Sequence[Reading]) -> list[float]:
    times = [readings[0].seconds]
    for reading in readings[1:]:
        times.append(times[-1] + (reading.seconds - times[-1] + DAY_S / 4) % DAY_S - DAY_S / 4)
    return times


def origin_s(first_s: float, is_dated: bool, start: datetime) -> tuple[float, str | None]:
    """Where a recording's start lies on the axis of `on_one_axis`, with any warning."""
    start_s = time_of_day_s(start)
    by_time_s = first_s - ((first_s - start_s + _LEAD_S) % DAY_S - _LEAD_S)
    if not is_dated or start.date() == UNKNOWN_DATE:
        return by_time_s, None
    by_date_s = start.toordinal() * DAY_S + start_s
    if -DAY_S < first_s - by_date_s < 14 * DAY_S:
        return by_date_s, None
    return by_time_s, (
        "Its dates are not the recording's, so it was placed by the time of day alone. "
        "Check that it belongs to this recording."
    )


def _days(written: set[str], start: datetime | None) -> dict[str, int] | None:
    """Day numbers, in the order of day and month that keeps the dates closest together."""
    choices = []
    for order in ("ymd", "dmy", "mdy"):
        days = {text: _day(text, order) for text in written}
        known = {text: day for text, day in days.items() if day is not None}
        if len(known) == len(days):
            first, last = min(known.values()), max(known.values())
            choices.append((last - first, abs(first - start.toordinal()) if start else 0, known))
    return min(choices, key=lambda choice: choice[:2])[2] if choices else None


def _day(text: str, order: str) -> int | None:
    words = [w for w in folded(text).split() if w.isdecimal() or w[:3] in _MONTHS]
    if len(words) != 3 or any(len(word) > 9 for word in words):
        return None
    parts = dict(zip(order, words, strict=True))
    month = parts["m"]
    try:
        year = int(parts["y"])
        if year < 100:
            year += 1900 if year >= 85 else 2000
        number = _MONTHS.index(month[:3]) + 1 if month[:3] in _MONTHS else int(month)
        return date(year, number, int(parts["d"])).toordinal()
    except ValueError:
        return None


def on_unknown_date(time_s: float) -> datetime:
    return datetime.combine(UNKNOWN_DATE, datetime.min.time()) + timedelta(seconds=time_s % DAY_S)


def read_iso(text: str) -> datetime | None:
    """Read a moment such as `2021-03-15T22:30:00`, without any time zone."""
    try:
        return datetime.fromisoformat(text.strip()).replace(tzinfo=None)
    except ValueError:
        return None
