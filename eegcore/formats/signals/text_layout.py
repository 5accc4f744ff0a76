"""Where the numbers of a text signal begin, and what the lines above them say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from eegcore.data import EegcoreError
from eegcore.formats import limits
from eegcore.formats.signals.columns import heading_words, is_marker_heading
from eegcore.formats.signals.units import microvolts_in
from eegcore.formats.tables import ALIGNED, SPACE, split_rows, usual_delimiter
from eegcore.formats.text import MISSING, number

DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?")
# A time such as `22:30:00.004`, `2021-03-15T22:30:00.004Z` or `0:00.004`.
CLOCK = re.compile(
    rf"(?:({DATE.pattern})[ T_])?(?:(\d\d?):|(?=\d+:\d\d\.))(\d+):(\d\d(?:[.:]\d+)?)"
    r"(?:Z|[+-]\d\d:?\d\d)?"
)
_DATE_CELL = re.compile(rf"(?<![^\s,;|\"])(?:{DATE.pattern})(?![^\s,;|\"])")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bsrate|\bsfreq)\W{0,3}(?:hz\W{0,3})?\s*(?:eeg_)?"
    r"(\d+(?:\.\d+)?)(?![\d,.]*\d)\s*(khz)?",
    re.I,
)
_NOTE_HEADING = re.compile(r"elements|annotations?|comments?|notes?|label|class|condition|state")
# A table with one of these lists marks or windows, and its words are not markers on a signal.
_INTERVAL_HEADING = re.compile(r"(onset|duration|dur|start|end|stop|begin|latency)\b.*")
_INFINITY = re.compile(r"(?i)[+-]?\binf(inity)?\b")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_SEARCHED_LINES = 300
# Old OpenBCI files say in a comment that the EEG is followed by the accelerometer's axes.
_ACCELEROMETER_AXES = 3


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the first line of samples. `header` may be empty."""

    first: int
    header: list[str]
    delimiter: str
    rate_hz: float | None
    other_columns: int


def note_columns(header: Sequence[str]) -> list[int]:
    """The positions of the columns that may hold the text of markers."""
    headings = [heading_words(heading) for heading in header]
    if any(map(_INTERVAL_HEADING.fullmatch, headings)):
        return []
    return [
        position
        for position, heading in enumerate(headings)
        if is_marker_heading(heading) or _NOTE_HEADING.fullmatch(heading)
    ]


def layout_of(lines: Sequence[str], name: str) -> Layout:
    """Find the first line of numbers, the header above it, and the delimiter."""
    first = _first_numbers(lines[:_SEARCHED_LINES])
    _refuse_text_among_numbers(lines[: _SEARCHED_LINES if first is None else first], name)
    if first is None:
        raise EegcoreError(
            f"'{name}' is not a recording: it is in none of the formats that eegcore reads, and "
            "holds no columns of numbers. Export the signal as EDF or as columns of text."
        )
    if first and _SPREADSHEET_ERROR.fullmatch(lines[first - 1].strip()):
        raise EegcoreError(
            f"Line {first} of '{name}' is '{lines[first - 1].strip()}', not a number. Correct it."
        )
    sample = [line for line in lines[first : first + 60] if line.strip()]
    heads = [line.lstrip("#% ") for line in lines[:first] if not _is_filler(line)]
    comments = "\n".join(heads)
    if heads and re.search(r"\w = \w|^sampl\w* (rate|freq\w*)\W+\d", heads[-1], re.I):
        heads = []
    delimiter = usual_delimiter([CLOCK.sub("0", line) for line in sample])
    has_comma_above = bool(heads) and "," in heads[-1]
    if delimiter == "," and not has_comma_above and _has_decimal_commas(sample, name):
        delimiter = "\t"
    width = len(_cells(sample[0], SPACE if delimiter == ALIGNED else delimiter, name))
    limits.check_count(name, width, limits.CHANNELS, "columns")
    header = _header(heads, width, delimiter, name)
    has_accelerometer = not header and "followed by accel" in comments.casefold()
    return Layout(
        first=_first_sample(lines, first, width),
        header=header,
        delimiter=delimiter,
        rate_hz=stated_rate_hz(comments),
        other_columns=_ACCELEROMETER_AXES if has_accelerometer else 0,
    )


def stated_rate_hz(comments: str) -> float | None:
    """The sampling rate in a comment such as `Sample Rate = 250 Hz`, if there is just one."""
    rates = {float(value) * (1000 if khz else 1) for value, khz in _STATED_RATE.findall(comments)}
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def _cells(line: str, delimiter: str, name: str) -> list[str]:
    return next(split_rows([line], delimiter, name), (0, [""]))[1]


def _first_numbers(lines: Sequence[str]) -> int | None:
    has_notes = False
    for index, line in enumerate(lines):
        if _holds_numbers(line, has_notes):
            return index
        headings = re.split(r"[\t;,]", line[:100_000])
        has_notes = has_notes or (len(headings) > 2 and bool(note_columns(headings)))
    return None


def _holds_numbers(line: str, has_notes: bool) -> bool:
    """Whether a line is numbers throughout, apart from clock times and a marker's text."""
    bare = _INFINITY.sub("0", _DATE_CELL.sub("", CLOCK.sub("", line[:100_000])))
    if has_notes:
        cells = [cell.strip(' "') for cell in re.split(r"[\t;,]", bare)]
        numbers = sum(number(cell) is not None for cell in cells)
        words = sum(number(cell) is None and cell.casefold() not in MISSING for cell in cells)
        if words == 1 and numbers > 1:
            return True
    cells = [cell for cell in re.split(r'[\s,;|"]+', bare) if cell.casefold() not in MISSING]
    is_blank = not cells and "nan" not in line.casefold()
    return not is_blank and all(number(cell) is not None for cell in cells)


def _is_filler(line: str) -> bool:
    """A blank line, a row of empty cells, or the dashes that stand for units or underline names."""
    cells = re.split(r'[\s,;|"\[\]()]+', line[:100_000].casefold())
    return all(cell in MISSING or not cell.strip("-–—=_#%") for cell in cells)


def _first_sample(lines: Sequence[str], first: int, width: int) -> int:
    """Rows of missing values just above the first numbers are samples too.

    One row of dashes or empty cells is only a spacer or a row of units, as are two blank lines
    above several columns.
    """
    above = lines[first - 1].strip() if first else "none above"
    if not all(cell.casefold() in MISSING for cell in re.split(r'[\s,;|"]+', above)):
        return first
    start = first
    while start and lines[start - 1].strip() == above:
        start -= 1
    if re.search(r"[A-Za-z]", above) or above == '""':
        return start
    max_spacers = 2 if width > 1 and not above else 1
    return start if first - start > max_spacers else first


def _header(heads: Sequence[str], width: int, delimiter: str, name: str) -> list[str]:
    if not heads or (width == 1 and len(heads[-1]) > 32):
        return []
    for parting in (delimiter, ALIGNED, SPACE):
        header = _with_units(_cells(heads[-1], parting, name), heads[-2:-1], parting)
        if width == len(header) or (width == len(header) + 1 and parting == delimiter):
            return header
        if width == len(header) + 1:
            return []
        # Rows may stop short of a last column of markers.
        if parting == delimiter and width == len(header) - 1 > 1 and width in note_columns(header):
            return header
    return []


def _with_units(header: list[str], lines_above: Sequence[str], delimiter: str) -> list[str]:
    """Where the last line above the numbers holds units, the names are on the one before."""
    units = [cell.strip("[]() ") for cell in header]
    names = next(split_rows(lines_above, delimiter, ""), (0, []))[1]
    has_units = any(microvolts_in(unit) or unit in ("s", "seconds", "ms", "a.u.") for unit in units)
    if len(names) != len(units) or not has_units:
        return header
    pairs = zip(names, units, strict=True)
    return [name if _is_filler(unit) else f"{name} ({unit})" for name, unit in pairs]


def _refuse_text_among_numbers(lines: Sequence[str], name: str) -> None:
    """Under a header, a row of numbers with a word in it must not pass for another header."""
    rows = [re.split(r"\s*[\t;,]\s*", line.strip()) for line in lines]
    for line, (above, cells) in enumerate(pairwise(rows), 2):
        words = [c for c in cells if c.casefold() not in MISSING and number(c) is None]
        is_under_header = len(above) == len(cells) > 2 and not any(map(number, above))
        if is_under_header and 0 < len(words) < len(cells) / 2 and any("." in c for c in cells):
            raise EegcoreError(
                f"'{name}' is not a recording, since line {line} has '{words[0][:40]}' among its "
                "numbers. Correct that entry or remove its column, or give the file as marks."
            )


def _has_decimal_commas(sample: Sequence[str], name: str) -> bool:
    """Tell `12,5` as one number from two columns of whole numbers."""
    # The last line of the sample may have been cut short.
    lines = sample[:-1] or sample
    has_proof = False
    for line in lines:
        match = re.fullmatch(r'\s*"?(-?)\d+(?:,(\d+)([eE][+-]?\d+)?)?"?\s*', line)
        if not match:
            return False
        sign, decimals, exponent = match.groups()
        if sign or exponent or not decimals or (len(decimals) > 1 and decimals[0] == "0"):
            has_proof = True
    if not has_proof:
        raise EegcoreError(
            f"A line of '{name}' such as '{lines[0].strip()}' could be one number or two. "
            "Add a header line that names the channels, or use decimal points."
        )
    return True
