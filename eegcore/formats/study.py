"""Studies: spreadsheets with a row for each recording and scorer."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from eegcore.data import EegcoreError, Study, StudyRow
from eegcore.data.electrodes import channel_names
from eegcore.formats.bids import is_bids, read_bids
from eegcore.formats.files import existing_file
from eegcore.formats.signals.reading import is_binary_recording
from eegcore.formats.tables import Table, find_header, is_workbook, read_table, table_text
from eegcore.formats.text import decode, folded, number
from eegcore.runtime.files import write_atomically

_TEXTS = (
    "subject",
    "scorer",
    "codes",
    "label",
    "signal_unit",
    "marks_columns",
    "hypnogram_columns",
)
_NUMBERS = ("rate_hz", "scored_until_s", "epoch_s")
_LONGEST_NAME, _LONGEST_PATH = 250, 1000
_PATHS = ("marks", "hypnogram")
_LISTS = {"channel": "channels", "bad_channels": "bad_channels"}
COLUMNS = ("recording", *_TEXTS, *_NUMBERS, *_PATHS, *_LISTS)
_SPELLINGS = {folded(name).replace(" ", ""): name for name in COLUMNS} | {
    "channels": "channel",
    "rate": "rate_hz",
    "epoch": "epoch_s",
    "scoreduntil": "scored_until_s",
}


def _known_name(heading: str) -> str | None:
    return _SPELLINGS.get(folded(heading).replace(" ", ""))


def is_study_header(cells: Sequence[str]) -> bool:
    """A title such as `Recording: night 1` is none, and nor is the header of a marks table."""
    names = {_known_name(cell[:40]) for cell in cells if not cell.endswith(":")}
    return "recording" in names and all(folded(c[:40]) != "onset" for c in cells)


def is_study(path: Path) -> bool:
    """Tell a study from a signal or marks, without reading a large file."""
    if path.is_dir():
        return is_bids(path)
    if is_binary_recording(path) or path.stat().st_size == 0:
        return False
    if is_workbook(path):
        return bool(read_table(path, is_study_header).header)
    with path.open("rb") as file:
        lines = decode(file.read(1 << 16)).splitlines()
    return find_header(lines[:30], is_study_header) is not None


def read_study(path: str | Path) -> Study:
    """Read a study: a spreadsheet with a row for each recording and scorer.

    The files that it names are not opened.

    Parameters
    ----------
    path : str or Path
        A CSV file or an `.xlsx` workbook with a `recording` column. docs/files.md lists the
        other columns. Paths in it are absolute, or relative to it. A BIDS-EEG folder is a
        study too.

    Returns
    -------
    Study
        Its rows, ready for `train`.

    Raises
    ------
    EegcoreError
        If the file is missing, is not a study, or has a cell that cannot be used.

    Examples
    --------
    >>> study = eegcore.read_study("sample_data/study.csv")
    >>> run = eegcore.train(study, recipe="events", label="spindle")
    """
    if Path(path).expanduser().is_dir():
        return read_bids(Path(path).expanduser())
    found = existing_file(path).absolute()
    table = read_table(found, is_study_header)
    if not table.header:
        raise EegcoreError(
            f"'{found.name}' is not a study, since no column is headed 'recording'. "
            "Add that column, with the name of a signal file in each row."
        )
    if not table.rows:
        raise EegcoreError(f"The study '{found.name}' has no rows. Add one for each recording.")
    names = [_known_name(heading) or heading for heading in table.header]
    for name in COLUMNS:
        if names.count(name) > 1:
            raise EegcoreError(f"'{found.name}' has two columns '{name}'. Keep one.")
    numbers = {name: _numbers(table, names.index(name), name) for name in _NUMBERS if name in names}
    rows = []
    for index, (_, cells) in enumerate(table.rows):
        pairs = zip(names, cells, strict=True)
        texts = {name: cell for name, cell in pairs if name and _given(cell)}
        if "recording" not in texts:
            raise table.fault(index, "names no recording. Fill it in, or delete the row.")
        row_numbers = {name: values[index] for name, values in numbers.items()}
        rows.append(_row(texts, row_numbers, found.parent))
    return Study(tuple(rows), found)


def _given(cell: str) -> bool:
    return cell.casefold() not in ("", "n/a", "#n/a")


def _numbers(table: Table, column: int, name: str) -> list[float | None]:
    cells = [re.sub(r"(?i)\s*(hz|s)$", "", cell) for cell in table.column(column)]
    if name != "epoch_s":
        # No EEG is sampled at 1.024 Hz or scored for 1.8 s, so such a number has thousands.
        cells = [re.sub(r"^([1-9])[.,](\d{3})$", r"\1\2", cell) for cell in cells]
    values = list(map(number, cells))
    for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
        if _given(cell) and cell != "NA" and (value is None or value <= 0):
            raise table.fault(row, f"has '{cell[:40]}' as its {name}. Give a number above 0.")
        if name == "scored_until_s" and re.fullmatch(r"[1-9]\d[.,]\d00", cell):
            raise table.fault(row, f"has '{cell}', which could be thousands. Write it plainly.")
    return values


def _row(texts: Mapping[str, str], numbers: Mapping[str, float | None], folder: Path) -> StudyRow:
    paths = {name: _located(texts[name], folder) for name in _PATHS if name in texts}
    return StudyRow(
        recording=texts["recording"],
        path=_located(texts["recording"], folder),
        subject=texts.get("subject"),
        rate_hz=numbers.get("rate_hz"),
        channels=channel_names(texts.get("channel")),
        marks=paths.get("marks"),
        scorer=texts.get("scorer"),
        scored_until_s=numbers.get("scored_until_s"),
        hypnogram=paths.get("hypnogram"),
        epoch_s=numbers.get("epoch_s"),
        codes=texts.get("codes"),
        label=texts.get("label"),
        signal_unit=texts.get("signal_unit"),
        bad_channels=channel_names(texts.get("bad_channels")),
        groups={name: cell for name, cell in texts.items() if name not in COLUMNS},
        marks_columns=texts.get("marks_columns"),
        hypnogram_columns=texts.get("hypnogram_columns"),
    )


def _located(written: str, folder: Path) -> Path:
    """Follow a path as Windows would: with either slash, and in any letter case."""
    # The system refuses even to look up a name that is too long, or that holds a NUL.
    written = written.replace("\0", "")
    plain = folder / written[:_LONGEST_PATH]
    if max(map(len, plain.parts)) < _LONGEST_NAME and plain.exists():
        return plain
    parts = [part[:_LONGEST_NAME] for part in re.split(r"[\\/]", written) if part]
    base = Path(plain.anchor) if written.startswith("/") else folder
    tails = [parts]
    if re.match(r"[A-Za-z]:[\\/]|\\\\", written):
        # A drive of another machine is not here, but the study may have moved with its files.
        tails = [parts[first:] for first in range(1, len(parts))]
    for tail in tails:
        if found := _in_any_case(base, tail):
            return found
    return base.joinpath(*parts)


def _in_any_case(folder: Path, parts: Sequence[str]) -> Path | None:
    for part in parts:
        if (folder / part).exists():
            folder /= part
            continue
        others = folder.iterdir() if folder.is_dir() else ()
        alike = [other for other in others if _caseless(other.name) == _caseless(part)]
        if len(alike) != 1:
            return None
        folder = alike[0]
    return folder


def _caseless(name: str) -> str:
    # macOS stores an accent apart from its letter.
    return unicodedata.normalize("NFC", name).casefold()


def write_study(study: Study, path: Path) -> None:
    """Write a study with the columns that it uses. Paths below its folder become relative."""
    rows = [_cells(row, path.parent) for row in study.rows]
    used: dict[str, None] = {}
    for row in rows:
        used.update(dict.fromkeys(name for name, cell in row.items() if cell))
    lines = [list(map(row.get, used)) for row in rows]
    write_atomically(path, table_text(list(used), lines, ","))


def _cells(row: StudyRow, folder: Path) -> dict[str, str | float | None]:
    cells: dict[str, str | float | None] = {"recording": _relative(row.path, folder)}
    for name in _PATHS:
        file = getattr(row, name)
        cells[name] = _relative(file, folder) if file else None
    for name in (*_TEXTS, *_NUMBERS):
        cells[name] = getattr(row, name)
    for column, name in _LISTS.items():
        cells[column] = "+".join(getattr(row, name))
    return {**cells, **row.groups}


def _relative(file: Path, folder: Path) -> str:
    return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else str(file)
