"""Mark files with a layout of their own: DREAMS, Elan, Visbrain and JSON."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, Hypnogram
from eegcore.formats import limits
from eegcore.formats.files import parse_json
from eegcore.formats.marks.columns import is_mark_header
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.stage_names import ELAN_CODES, decoded, stage_named
from eegcore.formats.marks.table_marks import marks_of_table
from eegcore.formats.tables import Table, text_table
from eegcore.formats.text import folded, number, plain_text

_DREAMS_TITLE = re.compile(r"\s*\"?\[([^\[\]_/\n]+)_([^\[\]/\n]+)(?:/([^\[\]\n]*))?\]")
_DREAMS_LABELS = {"spindles": "spindle", "kcomplexes": "k-complex", "k complexes": "k-complex"}


def _no_header(cells: Sequence[str]) -> bool:
    return False


def read_dreams(text: str, name: str) -> MarkFile | None:
    """Onsets and durations under a line such as `[vis1_Spindles/C3-A1]`."""
    title = _DREAMS_TITLE.match(text)
    if not title:
        return None
    table = text_table(text[title.end() :].replace("\t", " ").strip('"'), name, _no_header)
    if table.width not in (0, 2):
        raise EegcoreError(f"'{name}' should have an onset and a duration in each row. Mend it.")
    read = marks_of_table(table, MarkOptions(columns={"onset": 0, "duration": 1}))
    label = _DREAMS_LABELS.get(folded(title[2]), title[2])
    return MarkFile(read.marks.with_fields(label=label, channel=title[3] or None), (), title[1])


def read_elan(text: str, name: str) -> MarkFile | None:
    head, found, body = text.partition("epoch_list")
    if not found or "time_base" not in head:
        return None
    facts = dict(re.findall(r"(\w+)[ \t]+(\S+)", head))
    epoch_s, cells = number(facts.get("time_base", "")), body.split()
    if epoch_s is None or epoch_s <= 0:
        raise EegcoreError(f"'{name}' has no usable time_base. Give its epoch length there.")
    limits.check_count(name, len(cells), limits.MARKS, "epochs")
    claimed = number(facts.get("epoch_nb", ""))
    warning = f"It claims {claimed or 0:.0f} epochs and holds {len(cells)}; all were kept."
    marks = Hypnogram.from_epochs(decoded(cells, ELAN_CODES, name), epoch_s).marks
    return MarkFile(marks, () if claimed in (None, len(cells)) else (warning,))


def read_visbrain(text: str, name: str, options: MarkOptions) -> MarkFile | None:
    """Each stage with the time at which it ends, under lines such as `*Duration_sec`."""
    if not re.search(r"^\"?\*(Duration_sec|Datafile)", text[:2000], re.MULTILINE | re.IGNORECASE):
        return None
    body = re.sub(r"^(\"?\*|Stage\W+Time).*", "", text, flags=re.MULTILINE | re.IGNORECASE)
    table = text_table(body, name, _no_header)
    if table.width != 2:
        raise EegcoreError(f"'{name}' should have a stage and its end in each row. Mend it.")
    return marks_of_table(table, replace(options, columns={"stage": 0, "end": 1}))


def with_description(path: Path, options: MarkOptions) -> MarkOptions:
    """Visbrain keeps a code list's epoch length and codes in `NAME_description.txt`."""
    described = path.with_name(f"{path.stem}_description.txt")
    if not described.is_file() or described.stat().st_size > 4096:
        return options
    text = plain_text(described.read_bytes(), described.name)
    facts = dict(re.findall(r"(\w+)[ \t]+(\S+)", text))
    codes = ";".join(f"{c}={name}" for name, c in facts.items() if stage_named(name, alone=True))
    epoch_s = options.epoch_s or number(facts.get("time", ""))
    return replace(options, epoch_s=epoch_s, codes=options.codes or codes or None)


def json_table(text: str, name: str) -> Table | None:
    """A list of stages, a list of objects, or an object of columns."""
    if not re.match(r"\s*(\{|\[\s*([\[\]{\"\d-]|null))", text):
        return None
    value = parse_json(text, name)
    if isinstance(value, dict):
        lists = {key: item for key, item in value.items() if isinstance(item, list)}
        if (
            len(lists) > 1
            and is_mark_header(list(lists))
            and len(set(map(len, lists.values()))) == 1
        ):
            value = [
                dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)
            ]
        elif len(lists) == 1:
            (value,) = lists.values()
        else:
            raise EegcoreError(f"'{name}' holds no single list of stages or marks. Save just that.")
    limits.check_count(name, len(value), limits.MARKS, "entries")
    objects = [item for item in value if isinstance(item, dict)]
    header = list(dict.fromkeys(key for item in objects for key in item))
    rows = [_json_cells(item, header[: limits.TABLE_COLUMNS]) for item in value]
    if len(set(map(len, rows))) > 1 or [] in rows:
        raise EegcoreError(f"The entries of '{name}' are not all alike. Export it again.")
    return Table(name, header[: limits.TABLE_COLUMNS], list(enumerate(rows, 1)))


def _json_cells(item: Any, header: Sequence[str]) -> list[str]:
    if isinstance(item, dict):
        item = [item.get(key) for key in header]
    return ["" if c is None else str(c) for c in (item if isinstance(item, list) else [item])]
