"""Bringing a table of marks into the usual shape: one header, and one value in each cell."""

import re

from eegcore.formats.clock import is_time
from eegcore.formats.marks.cells import Column
from eegcore.formats.marks.headings import named_roles
from eegcore.formats.stage_words import stage_named
from eegcore.formats.tables import Table
from eegcore.formats.text import folded, number

_RANGE = re.compile(r"([^-–]+?)\s*[-–]\s*([^-–]+)")
_UNIT_CELL = re.compile(r"\[.*\]|\(.*\)|-*|m?s|sec|seconds|min|samples|(hh:)?mm:ss")
_TIME_PARTS = {
    **dict.fromkeys(("h", "hour", "hours"), "h"),
    **dict.fromkeys(("min", "minute", "minutes"), "m"),
    **dict.fromkeys(("sec", "second", "seconds"), "s"),
}
_MAX_TITLE_LINES = 100
_MAX_COLUMNS_OF_ONE_MARK = 6


def tidied(table: Table) -> Table:
    if table.rows and not table.header:
        table = _with_first_row_as_header(_as_upright_list(table))
    return with_ranges_split(_with_time_parts_joined(_with_units_in_header(table)))


def _as_upright_list(table: Table) -> Table:
    """Stand one long line of codes upright, and drop a title above a column of them."""
    if len(table.rows) == 1 and table.width > _MAX_COLUMNS_OF_ONE_MARK:
        return Table(table.name, [], [(1, [cell]) for cell in table.rows[0][1]])
    if table.width > 1:
        return table
    cells = table.column(0)
    longest = max(3, len(cells[-1]))
    for first, cell in enumerate(cells[:_MAX_TITLE_LINES]):
        if first == len(cells) - 1 or not _is_title(cell, longest) or cells.count(cell) > 1:
            return Table(table.name, [], table.rows[first:])
    return table


def _is_title(cell: str, longest_stage: int) -> bool:
    is_stage = number(cell) is not None or stage_named(cell, alone=True) is not None
    return not is_stage and len(cell) > longest_stage


def _with_first_row_as_header(table: Table) -> Table:
    """Recognise a header that names fewer than two roles, such as `Time, Finding`."""
    first = table.rows[0][1]
    if len(table.rows) < 2 or table.width < 2:
        return table
    body = Table(table.name, [], table.rows[1:])
    if not first[0] and Column(body, 0).counts_rows and number(first[1]) == 0:
        # pandas heads its index with nothing, and columns that have no name with 0, 1, ….
        return body
    if any(number(cell) is not None or is_time(cell) or stage_named(cell) for cell in first):
        return table
    headed = Table(table.name, first, table.rows[1:])
    if named_roles(first):
        return headed
    columns = [Column(headed, position) for position in range(table.width)]
    are_stages = all(column.names_stages for column in columns)
    return headed if are_stages and not any(stage_named(c, alone=True) for c in first) else table


def _with_units_in_header(table: Table) -> Table:
    """Noxturnal, and some labs, give the units in a row of their own."""
    if not table.header or not table.rows:
        return table
    first = table.rows[0][1]
    if not all(map(_UNIT_CELL.fullmatch, first)):
        return table
    header = []
    for heading, cell in zip(table.header, first, strict=True):
        unit = cell.strip("[]()-")
        header.append(f"{heading} ({unit})" if unit else heading)
    return Table(table.name, header, table.rows[1:])


def _with_time_parts_joined(table: Table) -> Table:
    """Make one onset of the columns `Minute` and `Second`, and `Hour` if there is one."""
    parts: dict[str, Column] = {}
    for position, heading in enumerate(table.header):
        if unit := _TIME_PARTS.get(folded(heading)):
            parts[unit] = Column(table, position)
    if not table.rows or not {"m", "s"} <= parts.keys():
        return table
    if named_roles(table.header).get("onset") != parts["s"].position:
        return table
    if any(len(part.numbers) != len(table.rows) for part in parts.values()):
        return table
    if not parts["m"].is_whole or max(parts["s"].numbers) >= 60:
        return table
    rows = []
    for row, (line, cells) in enumerate(table.rows):
        hours = parts["h"].numbers[row] if "h" in parts else 0
        hours, minutes = divmod(60 * hours + parts["m"].numbers[row], 60)
        time = f"{hours:.0f}:{minutes:02.0f}:{parts['s'].numbers[row]:09.6f}"
        rows.append((line, [*cells, time]))
    return Table(table.name, [*table.header, "time" if "h" in parts else "elapsed time"], rows)


def with_ranges_split(table: Table) -> Table:
    """Make an onset and an end of a column such as `22:30:41-22:30:55`."""
    position = named_roles(table.header).get("onset", 0)
    if not table.rows or table.width < 2:
        return table
    rows = []
    for line, cells in table.rows:
        match = _RANGE.fullmatch(cells[position])
        if not match or not all(
            is_time(part) or number(part) is not None for part in match.groups()
        ):
            return table
        rows.append((line, [*cells[:position], *match.groups(), *cells[position + 1 :]]))
    header = list(table.header)
    if header:
        unit = "".join(re.findall(r" ?[(\[].*", header[position]))
        header[position : position + 1] = [f"start{unit}", f"end{unit}"]
    return Table(table.name, header, rows)
