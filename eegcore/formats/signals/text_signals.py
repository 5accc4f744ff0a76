"""Reading the columns of numbers in a text file."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats
from eegcore.formats import limits
from eegcore.formats.signals.columns import Columns
from eegcore.formats.signals.text_layout import (
    CLOCK,
    DATE,
    Layout,
    layout_of,
    note_columns,
    stated_rate_hz,
)
from eegcore.formats.tables import ALIGNED, SPACE, split_rows
from eegcore.formats.text import MISSING, plain_text

if TYPE_CHECKING:
    # pandas takes long to import, so it is loaded only where it is used.
    import pandas as pd

_HEAD_CHARACTERS = 1 << 20
_MISSING_CELLS = ("-", "--", "–", "—", "?", "NAN", "Nan", "none")
_BLANK_LINES = re.compile(r"\n(?: *\n)+")
# In a table of several columns, fewer blank lines in a row than this are only spacing.
_MIN_BLANK_ROWS = 3
_MIN_SAMPLES_IN_ROW = 100
_DAY_S = 86400.0
_MAX_STEP_S = 0.1


def read_columns(path: Path) -> Columns:
    """The numbers of a text file, with a column for each channel however it was laid out."""
    limits.check_size(path, limits.TEXT_SIGNAL_BYTES, "Convert it to EDF.")
    content = path.read_bytes().replace(b"\r\r\n", b"\n")
    text = plain_text(content, path.name).replace("−", "-").replace("\xa0", " ")
    if text.startswith("'"):
        # PhysioNet's tools put single quotes round every heading and time.
        text = text.replace("'", "")
    if in_rows := _channels_in_rows(text, path.name):
        return in_rows
    layout = layout_of(text[:_HEAD_CHARACTERS].split("\n"), path.name)
    body = text.split("\n", layout.first)[-1].rstrip(" \n")
    first_row = _first_row(body, layout.delimiter, path.name)
    body, warnings = _with_blank_lines_settled(body, len(first_row))
    clocks = [i for i, cell in enumerate(first_row) if CLOCK.fullmatch(cell.replace(",", "."))]
    dates = [i for i, cell in enumerate(first_row) if DATE.fullmatch(cell)]
    notes = note_columns(layout.header)
    width = max(len(first_row), len(layout.header))
    frame = _frame(body, layout.delimiter, width, [*clocks, *dates, *notes], path.name)
    # The times beside a column of dates already rise at midnight.
    frame[dates] = np.nan
    texts: dict[int, str] = {}
    for position in clocks:
        frame[position] = _clock_seconds(frame[position], path.name)
    for position in set(notes) - set(clocks):
        frame[position] = _codes_or_notes(frame[position], texts)
    columns = _columns(path.name, layout, frame.to_numpy(dtype=float, copy=True), clocks)
    limits.check_count(path.name, len(texts), limits.MARKS, "markers")
    return replace(columns, notes=texts, warnings=warnings)


def _first_row(body: str, delimiter: str, name: str) -> list[str]:
    """The cells of the first row that holds a digit."""
    lines = body[:_HEAD_CHARACTERS].split("\n")
    line = next((line for line in lines if re.search(r"\d", line)), lines[0])
    rows = split_rows([line], SPACE if delimiter == ALIGNED else delimiter, name)
    return next(rows, (0, [""]))[1]


def _with_blank_lines_settled(body: str, width: int) -> tuple[str, tuple[str, ...]]:
    """Remove the blank lines that are only spacing. Those that stay are missing samples."""
    runs = len(_BLANK_LINES.findall(body))
    if runs == 0:
        return body, ()
    body = _BLANK_LINES.sub(lambda run: "\n" * run[0].count("\n"), body)
    is_double_spaced = runs > 2 and not re.search(r"[^\n]\n[^\n]", body)
    if is_double_spaced:
        return body.replace("\n\n", "\n"), ()
    if width == 1:
        return body, ()
    body, skipped = re.subn(rf"(?<!\n)\n{{2,{_MIN_BLANK_ROWS}}}(?!\n)", "\n", body)
    warning = (
        f"Blank lines in {skipped} places were taken as spacing. "
        "If they stand for missing samples, write NaN in their cells."
    )
    return body, (warning,) if skipped else ()


def _frame(
    body: str, delimiter: str, width: int, text_columns: list[int], name: str
) -> "pd.DataFrame":
    import pandas as pd

    if delimiter != ",":
        body = body.replace(",", ".")
    elif '"' in body:
        body = re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", body)
    # A row as wide as the table comes first, so that a short or blank one cannot set the width.
    separator = " " if delimiter in (ALIGNED, SPACE) else delimiter
    full_row = separator.join(["0"] * width)
    try:
        frame = pd.read_csv(
            io.StringIO(f"{full_row}\n{body}"),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={i: object if i in text_columns else float for i in range(width)},
            na_values=_MISSING_CELLS,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except ValueError as error:
        problem = " ".join(str(error).split())[-90:]
        raise EegcoreError(
            f"'{name}' is not columns of numbers throughout ({problem}). "
            "Correct that entry, or check that the file is a signal."
        ) from None
    return frame.iloc[1:].reset_index(drop=True)


def _clock_seconds(cells: "pd.Series[str]", name: str) -> Floats:
    """Unix times where the dates are written year first, or else seconds that rise at midnight."""
    parts = cells.str.strip().str.extract(f"^{CLOCK.pattern}$")
    if (parts[2].isna() & cells.notna()).any():
        raise EegcoreError(f"The column of times in '{name}' holds other text too. Correct it.")
    parts[1] = parts[1].fillna("0")
    parts[3] = parts[3].str.replace(":", ".")
    seconds: Floats = parts[[1, 2, 3]].to_numpy(dtype=float) @ (3600.0, 60.0, 1.0)
    stamped = np.flatnonzero(~np.isnan(seconds))
    midnights = np.cumsum(np.diff(seconds[stamped], prepend=0.0) < -_DAY_S / 2)
    seconds[stamped] += midnights * _DAY_S
    if len(stamped) < 2 or np.median(np.diff(seconds[stamped]) / np.diff(stamped)) > _MAX_STEP_S:
        raise EegcoreError(
            f"'{name}' is not a recording, since its rows are too far apart in time to be samples "
            "of EEG. If it holds marks or stages, give it as such."
        )
    try:
        day = np.datetime64(re.sub("[/.]", "-", str(parts[0][stamped[0]])), "D")
    except ValueError:
        return seconds
    day_s = float(day.astype(np.int64)) * _DAY_S
    return seconds + day_s if 1e9 < day_s < 4e9 else seconds


def _codes_or_notes(cells: "pd.Series[str]", notes: dict[int, str]) -> Floats:
    """The numbers in a column of markers. Its words go into `notes`, by row."""
    import pandas as pd

    codes = pd.to_numeric(cells, errors="coerce")
    notes.update(cells[cells.notna() & codes.isna()].str.strip().to_dict())
    return np.asarray(codes, dtype=float)


def _columns(name: str, layout: Layout, values: Floats, clocks: list[int]) -> Columns:
    """The table without its empty columns."""
    values[~(np.abs(values) < 1e30)] = np.nan
    kept = np.flatnonzero(~np.isnan(values).all(axis=0)).tolist()
    header = layout.header
    if not kept or (header and kept[-1] >= len(header)):
        raise EegcoreError(f"The header of '{name}' does not fit its columns. Name each one once.")
    return Columns(
        name=name,
        header=[header[i] for i in kept] if header else [],
        values=values[:, kept],
        rate_hz=layout.rate_hz,
        clock_columns=tuple(kept.index(i) for i in clocks),
        other_columns=layout.other_columns,
    )


def _channels_in_rows(text: str, name: str) -> Columns | None:
    """A table with far more columns than rows has a row for each channel, perhaps named."""
    if text.count("\n") > 2 * limits.CHANNELS:
        return None
    lines = [line.strip(" ") for line in text.split("\n") if line.strip(' \t,;"')]
    if not lines:
        return None
    separator = next((sign for sign in "\t;," if lines[-1].count(sign) > 10), None)
    width = len(lines[-1].split(separator))
    if width < max(_MIN_SAMPLES_IN_ROW, 2 * len(lines)):
        return None
    # A spreadsheet pads a title with empty cells.
    titles = [x for x in lines if len(x.rstrip("\t,;").split(separator, 10)) <= 10]
    is_named = _numbers(lines[-1].replace('"', "").split(separator)[:1]) is None
    labels: list[str] = []
    rows: list[Floats] = []
    for line in lines[len(titles) :]:
        cells = line.replace('"', "").split(separator)
        row = _numbers(cells[1:] if is_named else cells)
        if row is None and _numbers(cells[1::2]) is None and _numbers(cells[2::2]) is None:
            return None
        if row is None:
            raise EegcoreError(
                f"'{name}' has a row for each channel, and row {len(rows) + 1} has a word among "
                "its numbers. Correct that entry."
            )
        labels.append(cells[0].strip() if is_named else "")
        rows.append(row)
    if len({len(row) for row in rows}) > 1 or titles != lines[: len(titles)]:
        raise EegcoreError(
            f"'{name}' seems to have a row for each channel, and its rows differ in length. "
            "Give every row a cell for each sample."
        )
    values = np.column_stack(rows)
    if np.isnan(values[-1]).all():
        values = values[:-1]
    warning = f"It has {len(rows)} rows of {len(values)} numbers, so each row is read as a channel."
    header = labels if any(labels) else []
    return Columns(name, header, values, stated_rate_hz("\n".join(titles)), warnings=(warning,))


def _numbers(cells: list[str]) -> Floats | None:
    """A row's values, or None if it holds words, as a header does."""
    try:
        values = np.array(
            [
                np.nan if x.strip().casefold() in MISSING else float(x.replace(",", "."))
                for x in cells
            ]
        )
    except ValueError:
        return None
    return np.where(np.abs(values) < 1e30, values, np.nan)
