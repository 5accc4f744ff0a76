"""Which column of a table holds what, going by its usual names or else by its contents."""

import re
from collections.abc import Sequence

from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.clock import read_time
from eegcore.formats.marks.options import MarkOptions, TimeUnit
from eegcore.formats.tables import Table
from eegcore.formats.text import column_numbers, folded, number

# Within a role, an earlier name wins. Names are folded, with no spaces and no unit.
_NAMES = {
    "onset": "onset onsettime start starttime begin begintime from timefromstart elapsedtime "
    "elapsed heurededebut debut beginn startzeit anfangszeit anfang inicio horadeinicio inizio "
    "starttijd time timestamp clocktime clock datetime zeit uhrzeit temps heure tiempo hora tijd "
    "latency t sec seconds second sample",
    "end": "end endtime stop stoptime offset to finish heuredefin fin ende endzeit horadefin fine "
    "eindtijd",
    "duration": "duration dur length duree dauer duracion durata duur duracao",
    "epoch": "epoch epochs epochnumber epochno epochnr epochindex epochnum startepoch epoche "
    "epoque epoca",
    "label": "trialtype event eventname label annotation annotations description eventtype class "
    "type name marker evenement ereignis evento gebeurtenis text value comment",
    "stage": "stage sleepstage stages stagehum hypnogram hypno staging state sleepstate stade "
    "stadium schlafstadium stadio estadio etapa fase slaapstadium stadedesommeil code",
    "date": "date startdate datum fecha",
    "channel": "channel channels chan chname chnames location electrode canal kanal derivation",
    "scorer": "scorer rater annotator expert",
    "score": "score confidence probability",
    "recording": "recording",
}
ROLES = tuple(_NAMES)
_RANKS = {n: (role, i) for role, names in _NAMES.items() for i, n in enumerate(names.split())}
_UNITS: dict[str, TimeUnit] = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), "seconds"),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("sample", "samples", "samp", "idx", "index"), "samples"),
    **dict.fromkeys(("epoch", "epochs"), "epochs"),
}


def _name_and_unit(heading: str) -> tuple[str, TimeUnit | None]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)
    words = folded(re.sub(r"[(\[].*", "", spaced)).split()
    units = [_UNITS[word] for word in folded(spaced).split() if word in _UNITS]
    if "".join(words) not in _RANKS:
        words = [word for word in words if word not in _UNITS and word != "in"]
    name = "".join(words)
    return name, "elapsed" if "elapsed" in name or "fromstart" in name else next(iter(units), None)


def unit_of(heading: str) -> TimeUnit | None:
    return _name_and_unit(heading)[1]


def named_roles(header: Sequence[str]) -> dict[str, int]:
    ranked = [(_RANKS.get(_name_and_unit(cell[:80])[0]), i) for i, cell in enumerate(header)]
    best_last = sorted(((found, i) for found, i in ranked if found), reverse=True)
    return {role: position for (role, _), position in best_last}


def is_mark_header(cells: Sequence[str]) -> bool:
    """A header names two roles, or is one stage column. A title or `Start: 22:00` is neither."""
    filled = [cell for cell in cells[:200] if cell]
    roles = named_roles(filled)
    if any(cell.endswith(":") or read_time(cell) for cell in filled):
        return False
    if len(filled) == 1:
        return bool(roles.keys() & {"stage"}) or folded(filled[0]) == "onset"
    has_time = bool(roles.keys() & {"onset", "epoch", "end"})
    is_named = sum(number(cell) is None for cell in filled) == len(filled)
    return is_named and (len(roles) > 1 and (has_time or "stage" in roles))


def roles_of(table: Table, options: MarkOptions) -> dict[str, int]:
    if options.columns is not None:
        return dict(options.columns)
    if table.header:
        return named_roles(table.header)
    if table.width == 1:
        return {"stage": 0}
    kinds = [_kind(table.column(position)) for position in range(table.width)]
    times = [position for position, kind in enumerate(kinds) if kind != "text"]
    texts = [position for position, kind in enumerate(kinds) if kind == "text"]
    roles = {"label": texts[0]} if texts else {}
    if not texts and kinds[-1] == "whole" and (options.codes or "clock" in kinds):
        roles["stage"] = times.pop()
    if len(times) > 1 and _counts_up(table.column(times[0])):
        times.pop(0)
    is_bare = not roles and all(kind == "whole" for kind in kinds[1:])
    if len(times) not in (1, 2) or len(texts) > 2 or is_bare:
        raise NeedsAnswerError(
            f"'{table.name}' has no header that says what its columns hold. Add one, such as "
            "'onset, duration, trial_type'; for numbered stages, give the code table."
        )
    if len(times) == 1:
        return roles | {"epoch" if _counts_up(table.column(times[0])) else "onset": times[0]}
    return roles | {"onset": times[0], _second_role(table, times, kinds): times[1]}


def _kind(cells: Sequence[str]) -> str:
    values = column_numbers(cells)
    numbers = [value for value in values if value is not None]
    if len(numbers) > len(cells) * 0.9:
        return "whole" if all(value.is_integer() for value in numbers) else "number"
    return "clock" if read_time(cells[-1]) else "text"


def _counts_up(cells: Sequence[str]) -> bool:
    values = column_numbers(cells)
    return len(values) > 2 and values[0] in (0, 1) and _steps_by_one(values)


def _steps_by_one(values: Sequence[float | None]) -> bool:
    return all(value == (values[0] or 0) + step for step, value in enumerate(values))


def _second_role(table: Table, times: Sequence[int], kinds: Sequence[str]) -> str:
    if kinds[times[1]] == "clock" or kinds[times[0]] == "clock":
        return "end" if kinds[times[1]] == "clock" else "duration"
    pairs = list(zip(*(column_numbers(table.column(t)) for t in times), strict=True))
    is_later = [(second or 0) - (first or 0) for first, second in pairs]
    if min(is_later) < 0 or len({second for _, second in pairs}) == 1 < len(pairs):
        return "duration"
    if len(pairs) < 3 and any(first for first, _ in pairs):
        raise NeedsAnswerError(
            f"The second time in each row of '{table.name}' could be an end or a duration. "
            "Add a header, such as 'onset, duration, trial_type'."
        )
    return "end"
