"""The sampling rate and the gaps of a table, from its column of times or its counter."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from eegcore.data import EegcoreError, Spans
from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats import limits
from eegcore.formats.signals.columns import counter_step, heading_words, unix_unit_s

_UNIT_WORDS = {
    1e-3: re.compile(r"\b(ms|msec|millis\w*)\b"),
    1e-6: re.compile(r"\b(us|μs|usec|micros\w*)\b"),
    1e-9: re.compile(r"\b(ns|nanos\w*)\b"),
}
# No EEG is sampled more slowly, so times that give less are not in seconds.
_MIN_RATE_HZ = 10.0
# Samples that reach a computer in packets may be stamped this far out of order.
_JITTER_S = 0.25


@dataclass(frozen=True)
class Timing:
    """When a table's rows were sampled. `start` is the clock time of the first, if known."""

    rate_hz: float
    spans: Spans
    start: datetime | None = None


def unbroken(rows: int, rate_hz: float) -> Timing:
    """The timing of rows that follow each other without a gap."""
    return Timing(rate_hz, Spans([(0.0, rows / rate_hz)]))


def from_counter(counts: Floats, rate_hz: float) -> Timing:
    """A gap wherever the counter skips, since samples were lost there."""
    step = None if np.isnan(counts).any() else counter_step(counts)
    steps = np.diff(counts)
    if step is None or (steps == 0).mean() > 0.1:
        return unbroken(len(counts), rate_hz)
    # A counter of so many bits runs over. Any other that starts again says nothing of a loss.
    period = 2 ** np.ceil(np.log2(max(counts.max(), 0) + 1))
    if counts.max() + step >= period:
        steps = steps % period
    lost = np.maximum(steps // step - 1, 0)
    firsts = np.flatnonzero(np.r_[True, lost > 0])
    starts = firsts + np.r_[0, np.cumsum(lost)][firsts]
    return Timing(rate_hz, _spans(firsts, starts, len(counts), rate_hz))


def from_times(times: Floats, heading: str, rate_hz: float | None, name: str) -> Timing:
    """The rate and gaps that the times show. A given `rate_hz` must agree with them."""
    unix_s = unix_unit_s(times)
    stated_s = unix_s or _unit_in(heading)
    times_s = (times - times[0]) * (stated_s or 1.0)
    steps = np.diff(times_s)
    if not (len(steps) and times_s[-1] > 0 and _rises(steps)):
        raise EegcoreError(f"The times in '{name}' do not rise. Sort it, or drop that column.")
    if rate_hz is None:
        is_gap = _gaps(steps, name)
        measured_hz = _measured_hz(steps, is_gap)
        rate_hz = _rounded_rate(measured_hz, steps[~is_gap], name)
    else:
        is_gap = _gaps_at_rate(steps, rate_hz, name, is_seconds=stated_s is not None)
        measured_hz = _measured_hz(steps, is_gap)
    firsts = np.flatnonzero(np.r_[True, is_gap])
    # Each gap is measured by itself, so that no stretch can overlap the one before it.
    lost = np.maximum(np.round(steps[is_gap] * measured_hz) - 1, 0)
    spans = _spans(firsts, firsts + np.r_[0, np.cumsum(lost)], len(times), rate_hz)
    start = datetime(1970, 1, 1) + timedelta(seconds=times[0] * unix_s) if unix_s else None
    return Timing(rate_hz, spans, start)


def _unit_in(heading: str) -> float | None:
    words = heading_words(heading)
    return next((unit_s for unit_s, pattern in _UNIT_WORDS.items() if pattern.search(words)), None)


def _rises(steps: Floats) -> bool:
    """Whether any step backwards is small enough to be the jitter of a computer's clock."""
    return bool(steps.min() >= 0 or (len(steps) > 100 and steps.min() > -_JITTER_S))


def _spans(firsts: Ints, starts: Floats, rows: int, rate_hz: float) -> Spans:
    """`firsts` are the rows that begin a stretch, and `starts` their times in samples."""
    ends = starts + np.diff(firsts, append=rows)
    return Spans(zip((starts / rate_hz).tolist(), (ends / rate_hz).tolist(), strict=True))


def _gaps_on_grid(steps: Floats) -> Bools:
    """Where each sample has its true time, a step of two samples is already a gap."""
    usual = np.percentile(steps[steps > 0], 75, method="lower")
    rounded_up = steps[(steps > 0) & (steps < 1.5 * usual)]
    return np.asarray(steps > 1.6 * rounded_up.mean())


def _gaps_in_bursts(steps: Floats) -> Bools:
    """Where times are coarse or those of arrival, only a step far beyond the usual is a gap."""
    usual = np.percentile(steps[steps > 0], 95, method="lower")
    return np.asarray(steps > max(2.5 * float(usual), _JITTER_S))


def _is_on_grid(steps: Floats) -> bool:
    median = np.median(steps)
    # Times rounded to 1 ms give steps of 1 and 2 ms at 512 Hz, and the longer ones are no gaps.
    is_coarse = np.isclose(steps, 1e-3, rtol=0.01).any() and np.isclose(steps, 2e-3, 0.01).any()
    return bool(median > 0 and (steps < 0.45 * median).mean() < 0.02 and not is_coarse)


def _gaps(steps: Floats, name: str) -> Bools:
    if not _is_on_grid(steps):
        return _gaps_in_bursts(steps)
    is_gap = _gaps_on_grid(steps)
    if is_gap.sum() > max(0.05 * len(steps), 10):
        raise NeedsAnswerError(
            f"The times in '{name}' are uneven, so either many samples are missing or the times "
            "are those of arrival. Give the sampling rate in Hz."
        )
    return is_gap


def _gaps_at_rate(steps: Floats, rate_hz: float, name: str, *, is_seconds: bool) -> Bools:
    """The gaps by which the times agree with the rate, in seconds, milliseconds or samples."""
    readings = [_gaps_on_grid(steps), _gaps_in_bursts(steps)]
    if not _is_on_grid(steps):
        readings.reverse()
    for is_gap in readings:
        # Coarse times leave the length unsure by about one step.
        tolerance = 0.01 + min(steps[~is_gap].max() / steps[~is_gap].sum(), 0.2)
        for units_in_s in (1.0,) if is_seconds else (1.0, 1e3, 1e6, rate_hz):
            if abs(_measured_hz(steps, is_gap) * units_in_s / rate_hz - 1) <= tolerance:
                return is_gap
    raise EegcoreError(
        f"The times in '{name}' give {_measured_hz(steps, readings[0]):.5g} Hz, not "
        f"{rate_hz:g} Hz. Leave the rate out, or correct the times."
    )


def _measured_hz(steps: Floats, is_gap: Bools) -> float:
    return float((~is_gap).sum() / max(steps[~is_gap].sum(), 1e-12))


def _rounded_rate(measured_hz: float, steps: Floats, name: str) -> float:
    """The rate, as a whole number where the times cannot tell it from one."""
    if measured_hz < _MIN_RATE_HZ:
        raise NeedsAnswerError(
            f"As seconds, the times in '{name}' give only {measured_hz:.3g} Hz. "
            "Head that column 'time (ms)' if it is in milliseconds, or give the rate."
        )
    limits.check_rate(name, measured_hz)
    uncertainty = np.ptp(steps) / steps.sum()
    if uncertainty > 0.01:
        raise NeedsAnswerError(
            f"The times in '{name}' are too coarse to give its sampling rate. Give it in Hz."
        )
    if abs(measured_hz - round(measured_hz)) < max(2e-4, uncertainty) * measured_hz:
        return float(round(measured_hz))
    return float(f"{measured_hz:.6g}")
