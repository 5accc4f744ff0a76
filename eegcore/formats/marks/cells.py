"""What the cells of a column show about its role."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from eegcore.data.marks import UNSCORED
from eegcore.formats.clock import is_time
from eegcore.formats.stage_names import CodeTable
from eegcore.formats.stage_words import stage_labels
from eegcore.formats.tables import Table
from eegcore.formats.text import MISSING, column_numbers, number

_ELECTRODE = r"(?:fp|af|fc|ft|cp|tp|po|[fctpoam])(?:\d{1,2}|z)"
_CHANNEL = re.compile(rf"(?:eeg[ -]?)?{_ELECTRODE}(?:[-:_ ]+(?:{_ELECTRODE}|ref|le))?", re.I)
_YES, _NO = ("1", "1.0", "true", "yes", "y", "x"), ("0", "0.0", "false", "no", "n")


def given(cell: str) -> str | None:
    """Return the cell, or None if it stands for no value. `None` and `NA` may be true labels."""
    is_missing = cell.casefold() in ("", "n/a", ".") or cell in MISSING - {"none", "na"}
    return None if is_missing else cell


def is_yes(cell: str) -> bool:
    return cell.casefold() in _YES


class Column:
    """One column of a table, with tests of what it holds."""

    def __init__(self, table: Table, position: int) -> None:
        self.position = position
        self.heading = table.header[position] if table.header else ""
        self.cells = table.column(position)
        self.distinct = {cell for cell in set(self.cells) if given(cell)}

    @property
    def title(self) -> str:
        """The column as a message names it."""
        return f"column '{self.heading[:40]}'" if self.heading else f"column {self.position + 1}"

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in column_numbers(self.cells) if value is not None]

    @cached_property
    def is_numeric(self) -> bool:
        return len(self.numbers) > 0.9 * sum(cell in self.distinct for cell in self.cells)

    @cached_property
    def is_clock(self) -> bool:
        return not self.is_numeric and is_time(self.cells[-1])

    @property
    def is_text(self) -> bool:
        return bool(self.distinct) and not self.is_numeric and not self.is_clock

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(value.is_integer() for value in self.numbers)

    @property
    def is_flag(self) -> bool:
        return all(cell.casefold() in (*_YES, *_NO) for cell in self.distinct)

    @property
    def rises(self) -> bool:
        return self.is_numeric and all(a < b for a, b in pairwise(self.numbers))

    @property
    def counts_rows(self) -> bool:
        """Whether it holds 0, 1, 2, … or 1, 2, 3, …."""
        if not self.is_numeric or len(self.numbers) < 3 or self.numbers[0] not in (0, 1):
            return False
        return all(b - a == 1 for a, b in pairwise(self.numbers))

    @property
    def names_channels(self) -> bool:
        return self.is_text and all(map(_CHANNEL.fullmatch, self.distinct))

    @cached_property
    def names_stages(self) -> bool:
        """Whether most of its cells are stage names, perhaps with numbers for N1 to N4."""
        words = {cell for cell in self.distinct if number(cell) is None}
        if not words or self.is_clock or set(stage_labels(words).values()) <= {UNSCORED}:
            return False
        not_stages = words - stage_labels(words, alone=True).keys()
        return sum(cell in not_stages for cell in self.cells) < len(self.cells) / 5

    def holds_codes(self, codes: CodeTable | None) -> bool:
        """Whether every cell is in this code table or, with none, a small whole number."""
        if codes is None:
            return self.is_whole and all(-9 <= value <= 10 for value in self.numbers)
        return self.is_whole and all(int(value) in codes for value in self.numbers)


def titles(columns: Sequence[Column]) -> str:
    names = [column.title for column in columns[:8]]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
