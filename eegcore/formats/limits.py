"""The most that a file may hold. Each is above what labs bring; docs/files.md lists them."""

from pathlib import Path

from eegcore.data import EegcoreError

CHANNELS = 2048
MARKS = 1_000_000
TABLE_COLUMNS = 2048
NESTING = 32
TABLE_BYTES = 64 << 20
TEXT_SIGNAL_BYTES = 512 << 20
DETECTOR_BYTES = 64 << 20
RATE_HZ = 1_000_000
LONGEST_S = 366 * 86400.0


def check_size(path: Path, max_bytes: int, cure: str) -> None:
    size = path.stat().st_size
    if size == 0:
        raise EegcoreError(f"'{path.name}' is empty. Export or copy it again.")
    if size > max_bytes:
        raise EegcoreError(f"'{path.name}' is larger than {max_bytes >> 20} MB. {cure}")


def check_count(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise EegcoreError(
            f"'{name}' has more than {most:,} {what}, which is the limit. "
            "Split it, or check that it is the right file."
        )
