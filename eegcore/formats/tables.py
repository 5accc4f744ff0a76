"""Tables as people save them: any delimiter or a workbook, with titles and empty rows."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice, pairwise
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.formats import limits
from eegcore.formats.stage_words import stage_named
from eegcore.formats.text import number, plain_text

ALIGNED, SPACE = "  ", " "
DELIMITERS = ("\t", ";", ",", "|", ALIGNED, SPACE)
_SEARCHED_LINES = 300
# A spreadsheet's errors, such as #N/A, stand for a value.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_GZIP_START = b"\x1f\x8b"
_LETTER = re.compile(r"[^\W\d_]")
_FORMULA = re.compile(r"'*\s*[=+\-@]")

Row = tuple[int, list[str]]
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Table:
    """Each row has its line number and is as wide as the others. `header` may be empty."""

    name: str
    header: list[str]
    rows: list[Row]

    @property
    def width(self) -> int:
        return len(self.header or (self.rows[0][1] if self.rows else ()))

    def column(self, position: int) -> list[str]:
        return [cells[position] for _, cells in self.rows]

    def fault(self, row: int, problem: str) -> EegcoreError:
        return EegcoreError(f"Line {self.rows[row][0]} of '{self.name}' {problem}")


def read_table(path: Path, is_header: IsHeader) -> Table:
    """Read a text file or a workbook. `is_header` recognises the header's row."""
    content = table_bytes(path)
    if is_workbook(path):
        return _workbook_table(path, is_header)
    return text_table(plain_text(content, path.name), path.name, is_header)


def table_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped. The size limit holds for both."""
    cure = "Split it, or check that it is the right file."
    limits.check_size(path, limits.TABLE_BYTES, cure)
    content = path.read_bytes()
    if not content.startswith(_GZIP_START):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.TABLE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise EegcoreError(f"'{path.name}' is a damaged gzip file. Copy it again.") from None
    if len(content) > limits.TABLE_BYTES:
        megabytes = limits.TABLE_BYTES >> 20
        raise EegcoreError(f"'{path.name}' is larger than {megabytes} MB when unpacked. {cure}")
    return content


def no_header(cells: Sequence[str]) -> bool:
    return False


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise EegcoreError(f"'{path.name}' is an old Excel file. Save it as .xlsx or CSV.")
    return start == b"PK\x03\x04"


def text_table(text: str, name: str, is_header: IsHeader) -> Table:
    limits.check_count(name, text.count("\n"), 2 * limits.MARKS, "lines")
    lines = text.split("\n")
    found = find_header(lines, is_header)
    if found is None:
        kept = ["" if _COMMENT.match(line) else line for line in lines]
        return _table(name, _without_titles(split_rows(kept, usual_delimiter(kept), name)), False)
    first, delimiter = found
    rows = list(split_rows([""] * first + lines[first:], delimiter, name))
    if delimiter in (ALIGNED, SPACE) and len({len(cells) for _, cells in rows}) > 1:
        rows = _by_position(lines, rows)
    return _table(name, rows, True)


def find_header(lines: Sequence[str], is_header: IsHeader) -> tuple[int, str] | None:
    """The index of the header's line, and the delimiter that separates its cells."""
    # A header has words, which spares a list of numbers the search.
    searched = enumerate(lines[:_SEARCHED_LINES])
    candidates = [(index, line) for index, line in searched if _LETTER.search(line)]
    # A title's words can pass for a header, so spaces are tried last.
    for delimiters in (DELIMITERS[:-1], DELIMITERS):
        for index, line in candidates:
            splits = {d: _cells(line[:100_000], d) for d in delimiters}
            fitting = [d for d, cells in splits.items() if is_header(cells)]
            if fitting:
                return index, next((d for d in fitting if len(splits[d]) > 1), fitting[0])
    return None


def usual_delimiter(lines: Iterable[str]) -> str:
    """The first delimiter that splits most lines. Commas between spaced numbers are decimal."""
    sample = list(islice((line[:100_000] for line in lines if line.strip()), _SEARCHED_LINES))
    is_spaced = sum(bool(re.search(r"\d,\d+ +[^\s,]", line)) for line in sample) > len(sample) / 2
    for delimiter in DELIMITERS:
        split_lines = sum(len(_cells(line, delimiter)) > 1 for line in sample)
        if split_lines > len(sample) / 2 and not (delimiter == "," and is_spaced):
            return delimiter
    return "\t"


def split_rows(lines: Sequence[str], delimiter: str, name: str) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers."""
    if delimiter in (ALIGNED, SPACE):
        yield from ((n, _cells(line, delimiter)) for n, line in enumerate(lines, 1) if line.strip())
        return
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and any(delimiter in c and "\n" in c for c in cells):
                raise csv.Error("a quotation mark is not closed")
            line = reader.line_num
            if any(cell.strip() for cell in cells):
                yield line, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise EegcoreError(
            f"Line {line + 1} of '{name}' is broken ({error}). Correct it."
        ) from None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == ALIGNED:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == SPACE:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return [cell.strip().strip('"').strip() for cell in line.split(delimiter)]


def _by_position(lines: Sequence[str], rows: list[Row]) -> list[Row]:
    """Cut aligned text where every line is blank, which keeps empty cells in their columns."""
    texts, header = [lines[line - 1] for line, _ in rows], rows[0][1]
    filled: set[int] = set()
    for text in texts:
        filled.update(position for position, letter in enumerate(text[:4096]) if letter != " ")
    cuts = [0]
    for before, after in pairwise(re.finditer("|".join(map(re.escape, header)), texts[0])):
        blanks = [p for p in range(before.end(), after.start()) if p not in filled]
        cuts += blanks[-1:]
    if len(cuts) == len(header):
        edges = list(zip(cuts, [*cuts[1:], None], strict=True))
        cut_rows = []
        for line, _ in rows:
            cut_rows.append((line, [lines[line - 1][start:end].strip() for start, end in edges]))
        return cut_rows
    last = len(header) - 1
    return [(line, [*cells[:last], " ".join(cells[last:])]) for line, cells in rows]


def _without_titles(rows: Iterable[Row]) -> list[Row]:
    """Drop what stands above the first row that is as wide as most are."""
    listed = list(rows)
    widths = [sum(map(bool, cells)) for _, cells in listed]
    usual_width = Counter(widths).most_common(1)[0][0] if widths else 0
    for index, (_, cells) in enumerate(listed):
        has_number = any(number(cell) is not None for cell in cells)
        # An epoch with an empty flag is narrow too, and losing it would shift all the others.
        is_stage = stage_named(cells[0][:40], among_stages=True) is not None
        if widths[index] >= usual_width or has_number or is_stage:
            return listed[index:]
    return listed


def _filled_width(cells: Sequence[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _table(name: str, rows: list[Row], has_header: bool) -> Table:
    limits.check_count(name, len(rows) - has_header, limits.MARKS, "rows")
    widths = [_filled_width(cells) for _, cells in rows]
    limits.check_count(name, max(widths, default=0), limits.TABLE_COLUMNS, "columns")
    width = len(rows[0][1]) if has_header else max(widths, default=0)
    limits.check_count(name, width * len(rows), 30 * limits.MARKS, "cells")
    for (line, _), filled in zip(rows, widths, strict=True):
        if filled > width:
            raise EegcoreError(
                f"Line {line} of '{name}' has {filled} cells, and the header has {width}. "
                "Quote any cell that holds the delimiter, such as a decimal comma."
            )
    even = []
    for line, cells in rows:
        padding = [""] * (width - len(cells))
        even.append((line, [*map(_unguarded, cells[:width]), *padding]))
    if not has_header:
        return Table(name, [], even)
    header = even[0][1]
    # Tables that were joined end to end repeat their header.
    return Table(name, header, [(line, cells) for line, cells in even[1:] if cells != header])


def _workbook_table(path: Path, is_header: IsHeader) -> Table:
    try:
        sheets = _sheets(path)
    except EegcoreError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do.
        raise EegcoreError(
            f"'{path.name}' is not a workbook that can be read. Save it as .xlsx or CSV."
        ) from error
    for rows in sheets:
        for index, (_, cells) in enumerate(rows[:_SEARCHED_LINES]):
            if is_header(cells):
                return _table(path.name, rows[index:], True)
    return _table(path.name, _without_titles(next(filter(None, sheets), [])), False)


def _sheets(path: Path) -> list[list[Row]]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_count(path.name, unpacked, 4 * limits.TABLE_BYTES, "bytes when unpacked")
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = enumerate(islice(sheet.iter_rows(values_only=True), limits.MARKS + 2), 1)
            filled = []
            for line, values in rows:
                if set(values) - {None, ""}:
                    filled.append((line, [_cell_text(value) for value in values]))
            sheets.append(filled)
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def table_text(
    header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = "\t"
) -> str:
    """Write a table. Text that a spreadsheet would take for a formula gets an apostrophe."""
    missing = "n/a" if delimiter == "\t" else ""
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    writer.writerow([_written(name, missing) for name in header])
    for row in rows:
        writer.writerow([_written(cell, missing) for cell in row])
    return out.getvalue()


def _written(cell: object, missing: str) -> str:
    is_nan = cell != cell
    if cell is None or is_nan:
        return missing
    if isinstance(cell, float):
        return f"{cell:.6f}".rstrip("0").rstrip(".") if abs(cell) >= 1e-3 else f"{cell:.4g}"
    if not isinstance(cell, str):
        return str(cell)
    line = re.sub(r"[\t\r\n\x00-\x1f]", " ", cell)
    return f"'{line}" if _FORMULA.match(line) else line


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
