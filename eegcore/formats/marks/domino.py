"""The text exports of SOMNOmedics Domino: lines such as `Unit: s`, and then a row for each mark."""

import re
from dataclasses import replace

from eegcore.data import EegcoreError, Marks
from eegcore.formats import clock
from eegcore.formats.marks import placing
from eegcore.formats.marks.cells import Column
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.marks.table_shapes import with_ranges_split
from eegcore.formats.tables import Table, split_rows
from eegcore.formats.text import folded, number

_SIGNAL_ID = re.compile(r"\W*signal (id|type)\s*:", re.IGNORECASE)
_HEADER_LINES = 30


def read_domino(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Read a sleep profile or a list of events, or return None for any other file."""
    lines = text.split("\n")
    if not any(map(_SIGNAL_ID.match, lines[:_HEADER_LINES])):
        return None
    about = {}
    for index, line in enumerate(lines[:_HEADER_LINES]):
        if re.match(r"\W*\d", line):
            break
        key, _, value = line.partition(":")
        about[folded(key)], lines[index] = value.strip(' \t";,'), ""
    if folded(about.get("signal type", "")) == "analog":
        raise EegcoreError(f"'{name}' is a Domino export of a signal, and holds no marks.")
    began = clock.read_time(about.get("start time", ""))
    options = placing.with_file_start(options, began.seconds if began else None)
    epoch_s = number(about.get("rate", "").removesuffix("s")) or options.epoch_s
    table = with_ranges_split(_table(lines, name))
    roles = _roles(table)
    read = marks_of_table(
        table, replace(options, epoch_s=epoch_s, columns=roles, time_unit="clock")
    )
    if "end" not in roles and "stage" not in roles and epoch_s:
        # A profile of something else, such as body position, also has a row for each epoch.
        read = replace(read, marks=Marks(replace(m, duration_s=epoch_s) for m in read.marks))
    return replace(read, layout="A Domino export, with clock times.")


def _table(lines: list[str], name: str) -> Table:
    delimiter = ";" if any(";" in line for line in lines) else "\t"
    rows = list(split_rows(lines, delimiter, name))
    width = max((len(cells) for _, cells in rows), default=0)
    if width == 1:
        raise EegcoreError(f"Each row of '{name}' should have a time, a semicolon and a label.")
    return Table(name, [], [(line, cells + [""] * (width - len(cells))) for line, cells in rows])


def _roles(table: Table) -> dict[str, int]:
    """An event's row is `start-end; value; label`. The value is not always its duration."""
    if not table.rows:
        return {}
    columns = [Column(table, position) for position in range(1, table.width)]
    texts = [column for column in columns if column.is_text]
    roles = {"onset": 0}
    if columns[0].is_clock:
        roles["end"] = 1
    elif texts and texts[0].names_stages:
        return roles | {"stage": texts[0].position}
    return roles | {"label": texts[0].position} if texts else roles
