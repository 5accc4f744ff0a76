"""Text in the encodings that people save, and the numbers and names in it."""

import codecs
import math
import re
import unicodedata
from collections.abc import Sequence

from eegcore.data import EegcoreError

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250")
_USUAL_LETTERS = frozenset("éèêàâçäöüßñáíóúãõåøæôîïëùûÉÄÖÜÅØµ°–łśżźćńęąčřšžě")
_FEW_LETTERS = 200
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "-", "#n/a"})


def encoding_of(content: bytes) -> str:
    """Go by a byte-order mark, then UTF-16's zeros, then UTF-8, then the likeliest code page."""
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and start.count(0) < 0.6 * len(start):
            return encoding
    if content.isascii():
        return "utf-8"
    # A stray byte does not make the rest of a UTF-8 file another encoding.
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - broken
    if valid >= 3 * broken:
        return "utf-8"
    lines = [line for line in content.splitlines() if not line.isascii()]
    return _code_page(b"\n".join(lines)[:100_000])


def decode(content: bytes) -> str:
    return content.decode(encoding_of(content), errors="replace").lstrip("\ufeff")


def encoding_warnings(content: bytes) -> tuple[str, ...]:
    """Nothing in a file tells the code pages of other scripts apart for certain."""
    encoding = encoding_of(content)
    if encoding.startswith("utf") or encoding in _WESTERN_PAGES:
        return ()
    return (f"Its text was taken to be in {encoding}. If a label looks wrong, save it as UTF-8.",)


def _code_page(content: bytes) -> str:
    high_bytes = bytes(byte for byte in content if byte > 127)
    # Whole words outside ASCII mean another script. For a few accents, a detector guesses badly.
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        # It also takes a few Cyrillic words, which are mostly in lower case, for Korean.
        is_lower = sum(byte >= 0xE0 for byte in high_bytes) > 0.7 * len(high_bytes)
        if is_lower and min(high_bytes) >= 0xC0 and len(high_bytes) < _FEW_LETTERS:
            return "cp1251"
        if best := from_bytes(content).best():
            return best.encoding
    return max(
        _WESTERN_PAGES,
        key=lambda page: sum(
            c in _USUAL_LETTERS for c in high_bytes.decode(page, errors="replace")
        ),
    )


def plain_text(content: bytes, name: str) -> str:
    """Decode a text file, with Unix line ends."""
    text = decode(content).rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, 8192):
        raise EegcoreError(
            f"'{name}' is not a recording, a table or a mark file in a format that eegcore reads. "
            "Export it as EDF, BDF or text."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def folded(text: str) -> str:
    """Lower case words without accents or punctuation, so that spellings can be compared."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|\?", bare.casefold()))


def number(text: str) -> float | None:
    """A finite number, with a decimal point or comma, or else None."""
    spelt = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    plain = spelt.replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        grouped = _GROUPED.fullmatch(spelt)
        if not grouped:
            return None
        plain = spelt.replace(grouped[1], "").replace(",", ".")
    value = float(plain)
    return value if math.isfinite(value) else None


def column_numbers(cells: Sequence[str]) -> list[float | None]:
    """Read a column. `1,234` is over a thousand only where its other cells show that."""
    for separator, decimal in (",.", ".,"):
        with_separator = [cell for cell in cells if separator in cell]
        if with_separator and all(map(_GROUPED.fullmatch, with_separator)):
            as_decimal = [number(cell) for cell in cells]
            as_thousands = [number(cell.replace(separator, "")) for cell in cells]
            has_decimals = any(decimal in cell for cell in cells)
            rises_only_so = _rises(as_thousands) and not _rises(as_decimal)
            if has_decimals or (
                rises_only_so and len(with_separator) < len(cells) and separator == ","
            ):
                return as_thousands
    return [number(cell) for cell in cells]


def _rises(values: Sequence[float | None]) -> bool:
    present = [value for value in values if value is not None]
    return present == sorted(present)
