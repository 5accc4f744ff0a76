"""Marks in JSON, such as ScoringHero's, turned into tables."""

import re
from collections.abc import Sequence

from eegcore.data import EegcoreError
from eegcore.formats import limits
from eegcore.formats.files import parse_json
from eegcore.formats.marks.headings import is_mark_header
from eegcore.formats.tables import Table


def json_tables(text: str, name: str) -> list[Table] | None:
    """Read a list of stages, one or more lists of objects, or an object of columns."""
    if not re.match(r"\s*(\{|\[\s*([\[\]{\"\d-]|null))", text):
        return None
    lists = _lists(parse_json(text, name), name)
    limits.check_count(name, sum(map(len, lists)), limits.MARKS, "entries")
    return [_table(entries, name) for entries in lists]


def _lists(value: object, name: str) -> list[list[object]]:
    if isinstance(value, list):
        # ScoringHero saves a list of epochs and a list of events.
        return value if _are_lists_of_objects(value) else [value]
    members = value.items() if isinstance(value, dict) else ()
    lists = {key: item for key, item in members if isinstance(item, list)}
    if len(lists) == 1:
        return list(lists.values())
    if is_mark_header(list(lists)) and len(set(map(len, lists.values()))) == 1:
        rows = zip(*lists.values(), strict=True)
        if not _are_lists_of_objects(list(lists.values())):
            return [[dict(zip(lists, row, strict=True)) for row in rows]]
    if _are_lists_of_objects(list(lists.values())):
        return list(lists.values())
    raise EegcoreError(f"'{name}' holds no single list of stages or marks. Save just that.")


def _are_lists_of_objects(values: Sequence[object]) -> bool:
    for value in values:
        if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
            return False
    return any(values)


def _table(entries: Sequence[object], name: str) -> Table:
    keys: dict[str, None] = {}
    for entry in entries:
        if isinstance(entry, dict):
            keys.update(dict.fromkeys(entry))
    limits.check_count(name, len(keys), limits.TABLE_COLUMNS, "columns")
    limits.check_count(name, len(keys) * len(entries), 30 * limits.MARKS, "cells")
    header = list(keys)
    rows = [_cells(entry, header) for entry in entries]
    if len(set(map(len, rows))) > 1 or [] in rows:
        raise EegcoreError(f"The entries of '{name}' are not all alike. Export it again.")
    return Table(name, header, list(enumerate(rows, 1)))


def _cells(entry: object, header: Sequence[str]) -> list[str]:
    if isinstance(entry, dict):
        return [_text(entry.get(key)) for key in header]
    return [_text(value) for value in entry] if isinstance(entry, list) else [_text(entry)]


def _text(value: object) -> str:
    if isinstance(value, list):
        return "+".join(map(_text, value))
    return "" if value is None else str(value)
