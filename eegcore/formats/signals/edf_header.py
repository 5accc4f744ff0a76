"""The header of an EDF or BDF file, read leniently. The patient fields are never read."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.formats import limits
from eegcore.formats.clock import UNKNOWN_DATE
from eegcore.formats.text import number

BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"


@dataclass(frozen=True)
class Signal:
    """`scale` is the gain and offset from stored numbers to `unit`; None where there is none."""

    label: str
    unit: str
    scale: tuple[float, float] | None
    per_record: int
    first_byte: int

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """`records` is the number of whole records that the file really holds."""

    path: Path
    format: str
    start: datetime | None
    signals: tuple[Signal, ...]
    sample_bytes: int
    data_start: int
    record_bytes: int
    record_s: float
    records: int
    has_stated_size: bool
    warnings: tuple[str, ...]


def is_edf(start: bytes) -> bool:
    """Whether a file's first 256 bytes are those of EDF or BDF."""
    return start[:8] == b"\xffBIOSEMI" or (
        start[:8].rstrip(b" \x00") == b"0"
        and len(start) >= BLOCK
        and b"\n" not in start[168:BLOCK]
        and _text(start[252:BLOCK]).isdecimal()
    )


def read_header(path: Path) -> Header:
    """Read the header, going by the file's size where the two disagree."""
    with path.open("rb") as file:
        main = file.read(BLOCK)
        if not is_edf(main):
            raise _damaged(path, "it does not begin as EDF or BDF does")
        count = _whole(main[252:256], path, "number of signals")
        limits.check_count(path.name, count, limits.CHANNELS, "channels")
        fields = file.read(BLOCK * count)
    if count == 0 or len(fields) < BLOCK * count:
        raise _damaged(path, f"its header claims {count} signals and does not describe them")
    sample_bytes = 3 if main[0] == 0xFF else 2
    signals = _signals(fields, count, sample_bytes, path)
    record_bytes = sum(signal.per_record for signal in signals) * sample_bytes
    data_start, size = BLOCK * (count + 1), path.stat().st_size
    if record_bytes == 0:
        raise _damaged(path, "its records hold no samples")
    claimed_start = int(number(_text(main[184:192])) or 0)
    if data_start < claimed_start <= size and (size - claimed_start) % record_bytes == 0:
        data_start = claimed_start
    records, warnings = _records(number(_text(main[236:244])), size - data_start, record_bytes)
    kind = re.match(r"[EB]DF(\+[CD])", _text(main[192:236]))
    start, date_warnings = _start(main)
    return Header(
        path=path,
        format=("BDF" if sample_bytes == 3 else "EDF") + (kind[1] if kind else ""),
        start=start,
        signals=signals,
        sample_bytes=sample_bytes,
        data_start=data_start,
        record_bytes=record_bytes,
        record_s=_record_s(main, signals, records, path),
        records=records,
        has_stated_size=not warnings,
        warnings=(*warnings, *date_warnings),
    )


def field_text(content: bytes) -> str:
    """Decode a field as UTF-8, or else as Latin-1."""
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        # A field may be cut in the middle of a UTF-8 letter.
        kept = content[: error.start]
        is_cut = error.reason == "unexpected end of data" and not kept.isascii()
        return kept.decode() if is_cut else content.decode("latin-1")


def _text(content: bytes) -> str:
    return re.sub(r"[\x00-\x1f]", " ", field_text(content)).strip()


def _damaged(path: Path, reason: str) -> EegcoreError:
    return EegcoreError(
        f"'{path.name}' is not a usable EDF or BDF file: {reason}. Export or copy it again."
    )


def _whole(content: bytes, path: Path, what: str) -> int:
    value = number(_text(content))
    if value is None or value < 0 or not value.is_integer():
        raise _damaged(path, f"its {what} is '{_text(content)}'")
    return int(value)


def _signals(fields: bytes, count: int, sample_bytes: int, path: Path) -> tuple[Signal, ...]:
    columns, at = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([fields[at + i * width : at + (i + 1) * width] for i in range(count)])
        at += width * count
    signals, first_byte = [], 0
    for label, _, unit, *ranges, _, samples, _ in zip(*columns, strict=True):
        per_record = _whole(samples, path, "number of samples in a record")
        signals.append(Signal(_text(label), _unit(unit), _scale(ranges), per_record, first_byte))
        first_byte += per_record * sample_bytes
    return tuple(signals)


def _unit(content: bytes) -> str:
    # The micro sign of Shift-JIS, and of the old DOS code pages.
    return _text(re.sub(rb"^(\x83\xca|\xe6)(?=[Vv])", b"u", content))


def _scale(ranges: list[bytes]) -> tuple[float, float] | None:
    values = [value for field in ranges if (value := number(_text(field))) is not None]
    if len(values) < 4 or values[0] == values[1] or values[2] == values[3]:
        return None
    low, high, digital_low, digital_high = values
    gain = (high - low) / (digital_high - digital_low)
    offset = low - gain * digital_low
    return (gain, offset) if 0 < abs(gain) < 1e20 and abs(offset) < 1e30 else None


def _records(claimed: float | None, data_bytes: int, record_bytes: int) -> tuple[int, list[str]]:
    held, spare = divmod(data_bytes, record_bytes)
    warnings = []
    if claimed != held:
        says = "no count of" if claimed is None or claimed < 0 else f"{claimed:.0f}"
        warnings.append(
            f"The header gives {says} data records, and the file holds {held} whole ones, "
            "which were read. Check that the recording was closed and copied completely."
        )
    if spare:
        warnings.append(f"The last {spare} bytes are not a whole data record, and were left out.")
    return held, warnings


def _record_s(main: bytes, signals: tuple[Signal, ...], records: int, path: Path) -> float:
    value = number(_text(main[244:252]))
    per_record = [signal.per_record for signal in signals if not signal.holds_annotations]
    if not per_record:
        return 0.0
    if value is None or value <= 0:
        raise _damaged(path, f"the duration of a record is '{_text(main[244:252])}'")
    limits.check_rate(path.name, max(per_record) / value)
    limits.check_length(path.name, value * records)
    return value


def _start(main: bytes) -> tuple[datetime | None, list[str]]:
    try:
        hour, minute, second = map(int, re.findall(r"\d+", _text(main[176:184])))
        at = time(hour, minute, second)
    except ValueError:
        return None, ["The start time is not valid, so clock times cannot be used."]
    written = _text(main[88:168]).upper()
    if re.match(r"STARTDATE X(\s|$)", written):
        return datetime.combine(UNKNOWN_DATE, at), []
    try:
        return datetime.combine(_date(written, _text(main[168:176])), at), []
    except ValueError:
        warning = "The start date is not valid. The time of day is used without it."
        return datetime.combine(UNKNOWN_DATE, at), [warning]


def _date(recording_field: str, date_field: str) -> date:
    if full := re.match(r"STARTDATE (\d\d)-([A-Z]{3})-([12]\d{3})", recording_field):
        return date(int(full[3]), _MONTHS.index(full[2]) // 3 + 1, int(full[1]))
    day, month, year = map(int, re.findall(r"\d+", date_field))
    return date(year + (1900 if year >= 85 else 2000), month, day)
