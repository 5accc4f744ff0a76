"""Placing stored samples in time, where a recording was paused and the file closes the gaps."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data import Marks, Spans
from eegcore.data.arrays import Floats


class Segment(NamedTuple):
    """An unbroken stretch: its first stored sample, and its seconds since the first segment."""

    first_sample: int
    start_s: float


def spans_of(segments: Iterable[Segment], samples: int, rate_hz: float) -> tuple[Spans, list[str]]:
    """The recorded time, and a warning if a segment claims to begin before the last one ends."""
    firsts, lags = [0], [0]
    overlaps = 0
    for segment in sorted(segments):
        if not 0 < segment.first_sample < samples:
            continue
        lag = round(segment.start_s * rate_hz) - segment.first_sample
        # The clock and the amplifier may disagree by a sample without any pause.
        if lag > lags[-1] + 1:
            firsts.append(segment.first_sample)
            lags.append(lag)
        elif lag < lags[-1] - rate_hz:
            overlaps += 1
    stops = [*firsts[1:], samples]
    spans = Spans(
        ((first + lag) / rate_hz, (stop + lag) / rate_hz)
        for first, stop, lag in zip(firsts, stops, lags, strict=True)
    )
    warning = (
        f"By their times, {overlaps} segments begin before the one before them ends. "
        "They were read as following it directly, so clock times after them may be wrong."
    )
    return spans, [warning] if overlaps else []


def elapsed_s(spans: Spans, stored_s: ArrayLike, *, is_end: bool = False) -> Floats:
    """Turn seconds of stored signal into seconds from the first sample, gaps included.

    A time on the border of two stretches is the start of the later one, unless it `is_end`.
    """
    starts_s, ends_s = np.array(spans.pairs).T
    stored_starts_s = np.cumsum(ends_s - starts_s) - (ends_s - starts_s)
    nudged_s = np.add(stored_s, -1e-6 if is_end else 1e-6)
    stretch = np.maximum(np.searchsorted(stored_starts_s, nudged_s) - 1, 0)
    return np.round(np.add(stored_s, (starts_s - stored_starts_s)[stretch]), 7)


def moved_past_pauses(marks: Marks, spans: Spans) -> Marks:
    """Put marks that count stored seconds on the recording's clock."""
    if len(spans) < 2:
        return marks
    onsets_s = elapsed_s(spans, marks.onsets_s).tolist()
    ends_s = elapsed_s(spans, marks.ends_s, is_end=True).tolist()
    return Marks(
        replace(mark, onset_s=onset_s, duration_s=round(max(end_s - onset_s, 0.0), 7))
        for mark, onset_s, end_s in zip(marks, onsets_s, ends_s, strict=True)
    )
