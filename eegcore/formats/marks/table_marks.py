"""Marks from any table: BIDS events, RemLogic and Noxturnal exports, and labs' own sheets."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from eegcore.data import Mark
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.marks.columns import roles_of
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.stage_names import decoded, stage_labels, with_stage_names
from eegcore.formats.marks.times import RowTimes
from eegcore.formats.tables import Table
from eegcore.formats.text import MISSING, column_numbers, number

UNNAMED = "event"
_SHORTEST_EPOCH_S = 4.0


def marks_of_table(table: Table, options: MarkOptions) -> MarkFile:
    table = _with_units_in_header(table)
    if not table.rows:
        return MarkFile(with_stage_names([]))
    roles = roles_of(table, options)
    if "label" in roles and "stage" not in roles and _holds_stages_alone(table, roles, options):
        roles["stage"] = roles.pop("label")
    if not roles.keys() & {"onset", "epoch", "end", "stage"}:
        raise NeedsAnswerError(f"'{table.name}' has no column of times. Head one 'onset'.")
    labels = table.column(roles["label"]) if "label" in roles else []
    if "stage" in roles and not roles.keys() & {"onset", "end", "label"}:
        decoded(table.column(roles["stage"]), options.code_table, table.name)
    names_stages = bool(stage_labels(labels))
    times = RowTimes(table, roles, options, names_stages or "stage" in roles)
    marks = list(_rows_as_marks(table, roles, times, labels))
    if "stage" in roles and not names_stages and _are_epochs(times, bool(labels)):
        stages = decoded(table.column(roles["stage"]), options.code_table, table.name)
        events = [mark for mark, label in zip(marks, labels, strict=False) if _given(label)]
        marks = [replace(m, label=s) for m, s in zip(marks, stages, strict=True)] + events
    return MarkFile(with_stage_names(marks, options.epoch_s), tuple(times.warnings))


def _with_units_in_header(table: Table) -> Table:
    """Noxturnal gives the units in a row of their own."""
    first = table.rows[0][1] if table.header and table.rows else []
    if not first or not all(re.fullmatch(r"(\[.*\])?", cell) for cell in first):
        return table
    header = [f"{name} {unit}" for name, unit in zip(table.header, first, strict=True)]
    return Table(table.name, header, table.rows[1:])


def _holds_stages_alone(table: Table, roles: Mapping[str, int], options: MarkOptions) -> bool:
    labels = set(table.column(roles["label"]))
    named = {label for label in labels if number(label) is None}
    if named == labels:
        return False
    stages = stage_labels(named, alone=True)
    return stages.keys() == named and bool(options.codes or stage_labels(named))


def _are_epochs(times: RowTimes, has_labels: bool) -> bool:
    """A table of events often has a column for the stage that each event fell in."""
    if len(times.onsets_s) < 2:
        return not has_labels and not 0 < times.durations_s[0] < _SHORTEST_EPOCH_S
    steps = np.diff(times.onsets_s)
    if not times.durations_s.any():
        return not has_labels or bool(np.ptp(steps) < 1e-3)
    is_tiled = np.mean(np.abs(steps - times.durations_s[:-1]) < 1e-3) > 0.8
    return bool(is_tiled or (not has_labels and np.median(times.durations_s) >= _SHORTEST_EPOCH_S))


def _rows_as_marks(
    table: Table, roles: Mapping[str, int], times: RowTimes, labels: list[str]
) -> Iterator[Mark]:
    blank = [""] * len(table.rows)
    channels, scorers, scores, recordings = (
        table.column(roles[role]) if role in roles else blank
        for role in ("channel", "scorer", "score", "recording")
    )
    values = column_numbers(scores)
    for row, (onset_s, duration_s) in enumerate(
        zip(times.onsets_s.tolist(), times.durations_s.tolist(), strict=True)
    ):
        if duration_s < 0:
            raise table.fault(row, "ends before it begins. Mend its end or its duration.")
        label = (_given(labels[row]) if labels else None) or UNNAMED
        fields = _given(channels[row]), _given(scorers[row]), values[row], _given(recordings[row])
        yield Mark(round(onset_s, 7), round(duration_s, 7), label, *fields)


def _given(cell: str) -> str | None:
    return None if cell.casefold() in ("", "n/a") or cell in MISSING - {"none", "na"} else cell
