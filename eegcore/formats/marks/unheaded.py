"""The roles of the columns of a table that has no header, going by their contents."""

import math
from collections.abc import Sequence

import numpy as np

from eegcore.data.errors import Choice, NeedsAnswerError
from eegcore.formats.marks.cells import Column, titles
from eegcore.formats.marks.options import MarkOptions

_SHORTEST_EPOCH_S = 4

Positions = dict[str, int]


def roles_by_contents(
    name: str, columns: Sequence[Column], chosen: Positions, options: MarkOptions
) -> tuple[Positions, list[str]]:
    """Return each role's position, and a warning about any column that was not used.

    `chosen` are the roles that the user gave. If they place the marks in time, no other column
    is taken for a time.
    """
    if len(columns) == 1:
        return chosen or {"stage": 0}, []
    filled = [c for c in columns if c.distinct and c.position not in chosen.values()]
    texts = [column for column in filled if column.is_text]
    times = [column for column in filled if not column.is_text]
    roles = dict(chosen)
    if not roles.keys() & {"label", "stage"}:
        roles = (_text_roles(name, texts) or _coded_stages(name, times, options)) | chosen
    if chosen.keys() & {"onset", "epoch"} or (roles.keys() & {"end", "duration"} and not times):
        return roles, []
    times = [column for column in times if column.position not in roles.values()]
    if not roles and all(column.is_whole for column in times[1:]):
        raise _unclear(name)
    named = columns[roles.get("label", roles.get("stage", 0))]
    if chosen.keys() & {"end", "duration"}:
        roles = _time_roles(name, times[:1]) | roles
    elif "stage" in roles or ("label" in roles and (named.names_stages or options.is_hypnogram)):
        roles = _hypnogram_roles(name, roles, named, times)
    else:
        roles |= _time_roles(name, times)
    unused = []
    for column in filled:
        if column.position not in roles.values() and not column.counts_rows:
            unused.append(column)
    return roles, [f"It has no header, and {titles(unused)} was not used."] if unused else []


def _text_roles(name: str, texts: Sequence[Column]) -> Positions:
    roles = {}
    labels = list(texts)
    if len(labels) > 1:
        channels = [column for column in labels if column.names_channels]
        if len(channels) == 1:
            roles["channel"] = channels[0].position
            labels.remove(channels[0])
        labels = [column for column in labels if not column.is_flag] or labels
    if len(labels) > 1:
        raise NeedsAnswerError(
            f"'{name}' has no header, and {titles(labels)} could each hold the labels. Choose one.",
            needs=("columns",),
            choices=[
                Choice(f"The labels are in {column.title}", f"label={column.position + 1}")
                for column in labels
            ],
        )
    return roles | {"label": labels[0].position} if labels else roles


def _coded_stages(name: str, columns: Sequence[Column], options: MarkOptions) -> Positions:
    """Find the column of stage codes in a table that holds nothing but numbers and times."""
    if not options.codes and not any(column.is_clock for column in columns):
        return {}
    coded = [column for column in columns if column.holds_codes(None) and not column.rises]
    # A column of 0 and 1 beside one with more codes is a flag, such as for movement.
    coded = [column for column in coded if not column.is_flag] or coded
    if options.codes:
        coded = [column for column in coded if column.holds_codes(options.code_table)] or coded
    if len({tuple(column.cells) for column in coded}) > 1:
        raise NeedsAnswerError(
            f"'{name}' has no header, and {titles(coded)} could each hold the stages. Choose one.",
            needs=("columns",),
            choices=[
                Choice(f"The stages are in {column.title}", f"stage={column.position + 1}")
                for column in coded
            ],
        )
    if coded:
        return {"stage": coded[0].position}
    return {"stage": columns[-1].position} if columns and columns[-1].is_whole else {}


def _hypnogram_roles(
    name: str, roles: Positions, stages: Column, others: Sequence[Column]
) -> Positions:
    """Beside stages, a column is a time only if it rises, or gives each stage's length."""
    rising = [column for column in others if column.is_clock or _could_be_onsets(column)]
    lengths = [column for column in others if column not in rising and _could_be_lengths(column)]
    if not rising:
        by_order = {"stage": stages.position}
        return by_order | {"duration": lengths[0].position} if len(lengths) == 1 else by_order
    if len(rising) == 1 and not lengths:
        _check_not_ends(name, stages, rising[0])
    later = [column for column in lengths if column.position > rising[0].position]
    times = sorted([*rising, *later[:1]], key=lambda column: column.position)
    return roles | _time_roles(name, times)


def _could_be_onsets(column: Column) -> bool:
    values = column.numbers
    if len(values) < 3:
        return column.rises and not (len(values) == 2 and column.is_flag)
    # Events may share an onset with a stage, or follow in a block of their own.
    is_in_order = np.mean(np.diff(values) >= 0) > 0.85
    return bool(max(values) > 1 and is_in_order and len(set(values)) > 0.7 * len(values))


def _could_be_lengths(column: Column) -> bool:
    values = column.numbers
    if not values or column.is_flag or np.median(values) < _SHORTEST_EPOCH_S:
        return False
    usual = max(set(values), key=values.count) if len(set(values)) < 100 else 0
    is_mostly_one_length = values.count(usual) > len(values) / 2
    return is_mostly_one_length or math.gcd(*map(round, values)) >= _SHORTEST_EPOCH_S


def _check_not_ends(name: str, stages: Column, times: Column) -> None:
    """Some tools write each stage and then the time at which it ends."""
    if times.is_clock or times.counts_rows or times.position < stages.position:
        return
    if times.numbers[0] > 0:
        stage, time = stages.position + 1, times.position + 1
        raise NeedsAnswerError(
            f"'{name}' has no header, and {times.title} could be each stage's onset or its end. "
            "Choose one.",
            needs=("columns",),
            choices=(
                Choice(f"Column {time} is the onset", f"stage={stage};onset={time}"),
                Choice(f"Column {time} is the end", f"stage={stage};end={time}"),
            ),
        )


def _time_roles(name: str, columns: Sequence[Column]) -> Positions:
    times = list(columns)
    if len(times) > 1 and times[0].counts_rows:
        times.pop(0)
    # A flag is no time, though events may all last 0 or 1 s.
    while times and times[0].is_flag and len(times[0].cells) > 2:
        times.pop(0)
    if len(times) == 1:
        return {"epoch" if times[0].counts_rows else "onset": times[0].position}
    if len(times) == 2:
        return {"onset": times[0].position, _second_role(name, *times): times[1].position}
    if len(times) == 3:
        for duration, end in (times[1:], times[:0:-1]):
            if _add_up(times[0], duration, end):
                return {
                    "onset": times[0].position,
                    "duration": duration.position,
                    "end": end.position,
                }
    raise _unclear(name)


def _add_up(onset: Column, duration: Column, end: Column) -> bool:
    if onset.is_clock:
        return end.is_clock and not duration.is_clock
    if not len(onset.numbers) == len(duration.numbers) == len(end.numbers):
        return False
    return bool(np.allclose(np.add(onset.numbers, duration.numbers), end.numbers, 0, 0.011))


def _second_role(name: str, first: Column, second: Column) -> str:
    if first.is_clock and second.is_clock:
        return "duration" if _are_clock_lengths(first, second) else "end"
    if second.is_clock:
        raise _unclear(name)
    is_added = all(cell.startswith("+") for cell in second.distinct)
    if first.is_clock or len(first.numbers) != len(second.numbers):
        return "duration"
    onsets, values = np.array(first.numbers), np.array(second.numbers)
    is_constant = len(second.distinct) == 1 < len(values)
    if np.any(values < onsets) or is_constant or (is_added and not first.cells[-1].startswith("+")):
        return "duration"
    if len(values) > 1 and np.allclose(onsets[1:], (onsets + values)[:-1]) and onsets[:-1].any():
        return "duration"
    if len(values) < 3 and onsets.any():
        raise NeedsAnswerError(
            f"The second time in each row of '{name}' could be an end or a duration. "
            "Choose one, or add a header such as 'onset, duration, trial_type'.",
            needs=("columns",),
            choices=[
                Choice(
                    f"Column {second.position + 1} is the {role}", f"{role}={second.position + 1}"
                )
                for role in ("end", "duration")
            ],
        )
    return "end"


def _are_clock_lengths(first: Column, second: Column) -> bool:
    """Lengths written as 00:00:30 stay short while the onsets move on."""
    are_short = all(cell.startswith(("0:0", "00:0")) for cell in second.distinct)
    return are_short and any(b < a for a, b in zip(first.cells, second.cells, strict=True))


def _unclear(name: str) -> NeedsAnswerError:
    return NeedsAnswerError(
        f"'{name}' has no header that says what its columns hold. Add one, or choose its columns "
        "as in 'onset=1;duration=2;label=3'; for numbered stages, give the code table.",
        needs=("columns", "codes"),
    )
