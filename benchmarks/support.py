"""What the benchmarks share: real data, long synthetic files, clocks and memory."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import psutil

from sample_data.generate import write_synthetic_edf
from sample_data.nights import night

T = TypeVar("T")
DATA = Path(os.environ.get("EEGCORE_DATA", Path(__file__).parents[2] / "shared" / "data"))
_PIECE_MINUTES = 20


def timed(work: Callable[[], T], times: int = 1) -> tuple[T, float]:
    """The result, and the shortest of some timings in seconds."""
    timings_s = []
    for _ in range(times):
        began = time.perf_counter()
        result = work()
        timings_s.append(time.perf_counter() - began)
    return result, min(timings_s)


def median_s(work: Callable[[], object], times: int = 5) -> float:
    """The median processor time of some runs."""
    timings_s = []
    for _ in range(times):
        began_s = time.process_time()
        work()
        timings_s.append(time.process_time() - began_s)
    return statistics.median(timings_s)


def times_as_long(
    ours: Callable[[], object], theirs: Callable[[], object], times: int = 5
) -> tuple[float, float]:
    """Our median processor time, and the peer's median over it.

    The two take turns, so that a change in the machine's speed meets both. A first turn is not
    counted, since it holds imports and compilation.
    """
    turns_s = [(median_s(ours, 1), median_s(theirs, 1)) for _ in range(1 + times)]
    ours_s, theirs_s = map(statistics.median, zip(*turns_s[1:], strict=True))
    return ours_s, theirs_s / ours_s


def measured(command: Sequence[str | Path], **environment: str) -> tuple[float, float, str]:
    """A command's seconds, the peak MB of all its processes together, and what it printed."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as own:
        while own.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in (own, *own.children(True))))
            except psutil.Error:
                continue
            time.sleep(0.05)
        elapsed_s, printed = time.perf_counter() - began, own.stdout.read()
    if own.returncode:
        raise SystemExit(f"{command} failed.")
    return elapsed_s, peak / 2**20, printed


def write_long_edf(
    path: Path, hours: float, channels: Sequence[str], rate_hz: int = 256, seed: int = 1
) -> Path:
    """A synthetic EDF of any length, in little memory: one piece, over and over."""
    write_synthetic_edf(night(seed, _PIECE_MINUTES, rate_hz, channels), path)
    content = path.read_bytes()
    header_bytes, records = int(content[184:192]), int(content[236:244])
    size, count = (len(content) - header_bytes) // records, round(hours * 3600)
    signal_bytes = 2 * rate_hz * len(channels)
    # The annotation signal is cut down to 16 bytes, which hold each record's time and no marks.
    header, at = (
        bytearray(content[:header_bytes]),
        256 + 216 * (len(channels) + 1) + 8 * len(channels),
    )
    header[236:244], header[at : at + 8] = str(count).ljust(8).encode(), b"8       "
    with path.open("wb") as file:
        file.write(header)
        for record in range(count):
            first = header_bytes + record % records * size
            file.write(content[first : first + signal_bytes])
            file.write(f"+{record}\x14\x14".encode().ljust(16, b"\0"))
    return path


def eeg_labels(count: int) -> list[str]:
    sites = ["C3", "C4", "F3", "F4", "O1", "O2", "Fz", "Cz", "Fp1", "Fp2", "F7", "F8"]
    return [f"EEG {sites[i % len(sites)]}-R{i // len(sites)}" for i in range(count)]
