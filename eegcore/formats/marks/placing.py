"""Placing clock times, and marks that count from another start, on a recording."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from eegcore.data import Marks
from eegcore.data.arrays import Floats
from eegcore.data.errors import Choice, NeedsAnswerError
from eegcore.formats import clock
from eegcore.formats.marks.options import MarkFile, MarkOptions

# Marks that lie this far outside a recording still count as fitting it.
_SLACK_S = 60.0
# With no recording, events that begin before this time of day are taken for elapsed time.
_EARLY_S = 3 * 3600.0

Placed = tuple[Floats, list[str]]


def clock_or_elapsed(
    readings: Sequence[clock.Reading], options: MarkOptions, name: str, has_stages: bool
) -> Placed:
    """Turn `hh:mm:ss` into seconds from the recording's start, where it may be either kind."""
    elapsed = np.array([reading.seconds for reading in readings])
    if any(reading.day or reading.zone_s is not None for reading in readings):
        return by_clock(readings, options, name, has_stages)
    if elapsed.max() >= clock.DAY_S:
        return elapsed, []
    if options.start is None:
        if elapsed[0] == 0:
            return elapsed, []
        if elapsed.min() == elapsed[0] < _EARLY_S and not (has_stages or options.on_recording):
            return elapsed, ["Its times were taken to count from the recording's start."]
        return by_clock(readings, options, name, has_stages)
    placed, warnings = by_clock(readings, options, name, has_stages)
    if np.allclose(placed, elapsed):
        return elapsed, []
    clock_fits, elapsed_fits = _fits(placed, options), _fits(elapsed, options)
    began = clock.clock_text(clock.time_of_day_s(options.start))
    if elapsed[0] == 0:
        warning = (
            "Its times begin at 00:00:00, and were taken as elapsed time. The recording began at "
            f"{began}, so they also fit as clock times; if they are, choose 'unit=clock'."
        )
        return elapsed, [warning] if clock_fits else []
    if elapsed_fits and not clock_fits and options.recording_s and abs(placed.min()) > _SLACK_S:
        return elapsed, [
            f"Its times do not fit a recording that began at {began} as clock times, so they "
            "were taken as elapsed time."
        ]
    if elapsed_fits and options.recording_s and abs(placed.min()) > _SLACK_S:
        warnings.append(
            "Its times were taken as clock times. They also fit as time since the recording's "
            "start; if they are, choose 'unit=elapsed'."
        )
    return placed, warnings


def by_clock(
    readings: Sequence[clock.Reading], options: MarkOptions, name: str, has_stages: bool
) -> Placed:
    """Turn times of day, with or without dates, into seconds from the recording's start."""
    if (since_1970_s := clock.since_1970_s(readings)) is not None:
        start = options.start
        start_s = (start - datetime(1970, 1, 1)).total_seconds() if start else 0.0
        is_same_clock = 0 <= start_s <= min(since_1970_s)
        return np.round(np.array(since_1970_s) - (start_s if is_same_clock else 0), 4), []
    times, is_dated = clock.on_one_axis(readings, options.start)
    first_s, warnings = min(times), []
    if options.start:
        origin_s, warning = clock.origin_s(first_s, is_dated, options.start)
        warnings += [warning] if warning else []
        if readings[0].zone_s is not None:
            warnings.append(
                "Its times have a time zone, and a recording's start has none. "
                "Check that the marks are not out by whole hours."
            )
    elif options.on_recording and not has_stages:
        raise start_needed(name)
    else:
        origin_s = first_s
        warnings.append(
            f"Its clock times count from its first row, at {clock.clock_text(first_s)}, "
            "since no recording's start is known."
        )
    return np.round(np.array(times) - origin_s, 4), warnings


def start_needed(name: str) -> NeedsAnswerError:
    return NeedsAnswerError(
        f"'{name}' gives clock times, and the recording does not say when it began. "
        "Give the times in seconds, or say that they are elapsed time.",
        needs=("columns",),
        choices=[Choice("The times count from the recording's start", "unit=elapsed")],
    )


def _fits(onsets_s: Floats, options: MarkOptions) -> bool:
    """Whether nearly all the onsets lie in the recording. Scoring may run a little past it."""
    end_s = (options.recording_s or clock.DAY_S / 2) + _SLACK_S
    return bool(np.mean((onsets_s >= -_SLACK_S) & (onsets_s <= end_s)) >= 0.9)


def with_file_start(options: MarkOptions, file_start_s: float | None) -> MarkOptions:
    """Use the time of day at which a file says that it starts, if the recording gives none."""
    if options.start is not None or file_start_s is None:
        return options
    return replace(options, start=clock.on_unknown_date(file_start_s))


def moved_to_recording(
    read: MarkFile, file_start: datetime | None, options: MarkOptions
) -> MarkFile:
    """Move marks that count from their file's start, which may not be the recording's."""
    shift_s = round(clock.start_difference_s(file_start, options.start), 6)
    if not shift_s:
        return read
    marks = Marks(replace(mark, onset_s=round(mark.onset_s + shift_s, 7)) for mark in read.marks)
    warning = f"Its start differs from the recording's, so it was moved by {shift_s:g} s."
    return replace(read, marks=marks, warnings=(*read.warnings, warning))
