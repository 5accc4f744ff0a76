"""The most that a file may hold. Each limit is above what labs bring, and the manual lists it."""

from pathlib import Path

from eegcore.data import EegcoreError

CHANNELS = 2048
MARKS = 1_000_000
TABLE_COLUMNS = 2048
NESTING = 32
TABLE_BYTES = 64 << 20
TEXT_SIGNAL_BYTES = 512 << 20
ARRAY_BYTES = 1 << 30
UNPACKED_BYTES = 2 << 30
DETECTOR_BYTES = 64 << 20
RATE_HZ = 1_000_000
LONGEST_S = 366 * 86400.0


def check_size(path: Path, max_bytes: int, cure: str) -> None:
    """Refuse a file that is empty or larger than `max_bytes`."""
    size = path.stat().st_size
    if size == 0:
        raise EegcoreError(f"'{path.name}' is empty. Export or copy it again.")
    if size > max_bytes:
        raise EegcoreError(f"'{path.name}' is larger than {max_bytes >> 20} MB. {cure}")


def check_unpacked_size(name: str, size: int, max_bytes: int, cure: str) -> None:
    """Refuse a compressed file whose contents are larger than `max_bytes`."""
    if size > max_bytes:
        raise EegcoreError(
            f"'{name}' is larger than the limit of {max_bytes >> 20} MB when unpacked. {cure}"
        )


def check_count(name: str, count: int, limit: int, what: str) -> None:
    """Refuse a file with more than `limit` of something, such as channels."""
    if count > limit:
        raise EegcoreError(
            f"'{name}' has more than {limit:,} {what}, which is the limit. "
            "Split it, or check that it is the right file."
        )


def check_rate(name: str, rate_hz: float) -> None:
    """Refuse a recording that is sampled faster than the limit."""
    if rate_hz > RATE_HZ:
        raise EegcoreError(
            f"'{name}' has a sampling rate of {rate_hz:,.10g} Hz, and the limit is 1 MHz. "
            "Check the rate that it gives, or export it at a lower one."
        )


def check_length(name: str, duration_s: float) -> None:
    """Refuse a recording that is longer than the limit."""
    if duration_s > LONGEST_S:
        days = round(duration_s / 86400, 0)
        raise EegcoreError(
            f"'{name}' is {days:,.10g} days long, and the limit on length is a year. "
            "Check its sampling rate and its times, or split it."
        )
