"""What the heading of a column says about its role and its unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

from eegcore.formats.clock import read_time
from eegcore.formats.marks.options import TimeUnit
from eegcore.formats.text import folded, number

# Within a role, an earlier name wins. Names are folded, with no spaces and no unit.
_NAMES = {
    "onset": "onset onsettime start starttime begin begintime from timefromstart elapsedtime "
    "elapsed onsets eventonset eventstart seizureonset seizurestart seizurestarttime epochstart "
    "tstart heurededebut debut beginn startzeit anfangszeit anfang inicio horadeinicio inizio "
    "starttijd time timestamp clocktime clock timeofday datetime zeit uhrzeit temps heure tiempo "
    "hora tijd latency t sec seconds second sample",
    "end": "end endtime stop stoptime offset to finish offsettime eventend eventstop seizureend "
    "seizureoffset seizureendtime epochend tend tstop heuredefin fin ende endzeit horadefin fine "
    "eindtijd",
    "duration": "duration dur length durations eventduration seizureduration duree dauer duracion "
    "durata duur duracao",
    "epoch": "epoch epochs epochnumber epochno epochnr epochindex epochnum startepoch epoche "
    "epoque epoca",
    "label": "trialtype event eventname label annotation annotations description eventtype class "
    "type name marker evenement ereignis evento gebeurtenis text trigger value comment",
    "stage": "stage sleepstage stages stagehum hypnogram hypno staging state sleepstate brainstate "
    "stade stadium schlafstadium stadio estadio etapa fase slaapstadium stadedesommeil code",
    "artefact": "artefact artifact artefacts artifacts artefakt isartefact isartifact",
    "date": "date startdate datum fecha",
    "channel": "channel channels chan chname chnames location electrode canal kanal derivation",
    "scorer": "scorer rater annotator expert",
    "score": "score confidence probability",
    "recording": "recording",
}
_UNITS: dict[str, TimeUnit] = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), "seconds"),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), "microseconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
    **dict.fromkeys(("sample", "samples", "samp", "idx", "index"), "samples"),
    **dict.fromkeys(("points", "pnts", "pts", "datapoints", "frame", "frames"), "samples"),
    **dict.fromkeys(("epoch", "epochs"), "epochs"),
}
_HOURS, _MINUTES, _SECONDS = r"(?:hh?|hours?)", r"(?:mm?|min)", r"(?:ss?|sec)(?:\.\w+)?"
_TIME_PATTERNS: tuple[tuple[str, TimeUnit | None], ...] = (
    (f"{_HOURS}[:.]{_MINUTES}[:.]{_SECONDS}", None),
    (f"{_MINUTES}:{_SECONDS}", "mm:ss"),
    (f"{_HOURS}:{_MINUTES}", "hh:mm"),
)
_CLOCK_NAMES = ("clocktime", "clock", "timeofday", "uhrzeit")


def _ranks() -> dict[str, tuple[str, int]]:
    ranks = {}
    for role, names in _NAMES.items():
        for rank, name in enumerate(names.split()):
            ranks[name] = role, rank
    return ranks


_RANKS = _ranks()


@lru_cache(maxsize=4096)
def _name_and_unit(heading: str) -> tuple[str, TimeUnit | None]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading[:80])
    units: list[TimeUnit | None] = []
    for pattern, unit in _TIME_PATTERNS:
        text, count = re.subn(rf"(?<![a-z]){pattern}(?![a-z])", " ", text, flags=re.IGNORECASE)
        if count:
            units.append(unit)
    words = folded(re.sub(r"[(\[].*", "", text)).split()
    in_brackets = folded(text).split()[len(words) :]
    units += [_UNITS[word] for word in in_brackets if word in _UNITS]
    if "".join(words) not in ("epochstart", "epochend"):
        units += [_UNITS[word] for word in words if word in _UNITS]
    if "".join(words) not in _RANKS:
        words = [word for word in words if word not in _UNITS and word != "in"]
    name = "".join(words)
    if units and units[0]:
        return name, units[0]
    if "elapsed" in folded(text) or "from start" in folded(text) or "fromstart" in name:
        return name, "elapsed"
    return name, "clock" if name in _CLOCK_NAMES else None


def name_of(heading: str) -> str:
    """Return the heading in lower case, without its unit, spaces or punctuation."""
    return _name_and_unit(heading)[0]


def unit_of(heading: str) -> TimeUnit | None:
    return _name_and_unit(heading)[1]


def columns_by_role(header: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of the columns that are named for each role, the best first."""
    ranked = []
    for position, heading in enumerate(header):
        name, unit = _name_and_unit(heading[:80])
        if name in _RANKS:
            role, rank = _RANKS[name]
            ranked.append((rank, unit == "samples", position, role))
    columns: dict[str, list[int]] = {}
    for *_, position, role in sorted(ranked):
        columns.setdefault(role, []).append(position)
    return columns


def named_roles(header: Sequence[str]) -> dict[str, int]:
    """Return the position of the best column for each role that the header names."""
    return {role: positions[0] for role, positions in columns_by_role(header).items()}


def is_mark_header(cells: Sequence[str]) -> bool:
    """A header names two roles, or is one stage column. A title or `Start: 22:00` is neither."""
    filled = [cell for cell in cells[:200] if cell]
    roles = named_roles(filled)
    if not roles or any(cell.endswith(":") or read_time(cell) for cell in filled):
        return False
    if len(filled) == 1:
        return "stage" in roles or folded(filled[0]) == "onset"
    if any(number(cell) is not None for cell in filled):
        return False
    return len(roles) > 1 and bool(roles.keys() & {"onset", "epoch", "end", "stage"})
