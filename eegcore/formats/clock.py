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
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNIX_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Reading:
    """A time of day, and the date as it is written, if any."""

    seconds: float
    day: str = ""
    zone_s: float | None = None


def read_time(text: str) -> Reading | None:
    match = _TIME.search(text.strip())
    if not match:
        return None
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    seconds = hours * 3600 + int(match["m"]) * 60 + float(re.sub("[,:]", ".", match["s"]))
    return Reading(seconds, text.strip()[: match.start()].strip(" ,"), _zone_s(match["zone"]))


def _zone_s(zone: str | None) -> float | None:
    if zone is None or zone in ("Z", "UTC"):
        return None if zone is None else 0.0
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
        return [
            days[r.day] * DAY_S + r.seconds - (r.zone_s or 0.0) + first_s for r in readings
        ], True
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
        year += 0 if year > 99 else 1900 if year >= 85 else 2000
        number = _MONTHS.index(month[:3]) + 1 if month[:3] in _MONTHS else int(month)
        return date(year, number, int(parts["d"])).toordinal()
    except ValueError:
        return None
