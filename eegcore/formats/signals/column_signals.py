"""Columns of numbers as a recording, or as a feature table that stands in for one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from eegcore.data import (
    Channel,
    EegcoreError,
    FeatureTable,
    Input,
    Mark,
    Marks,
    Recording,
    Windows,
)
from eegcore.data.arrays import Floats, Ints
from eegcore.data.electrodes import channel_kind
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.clock import UNKNOWN_DATE
from eegcore.formats.signals import sample_times
from eegcore.formats.signals.columns import Columns, Role, column_roles, unix_unit_s
from eegcore.formats.signals.embedded_marks import EmbeddedMarks, FoundMarks
from eegcore.formats.signals.pauses import elapsed_s
from eegcore.formats.signals.sample_times import Timing
from eegcore.formats.signals.triggers import TriggerChannel, read_triggers
from eegcore.formats.signals.units import microvolts_in
from eegcore.formats.text import folded

_LABEL_AND_UNIT = re.compile(r"(.+?)\s*[(\[_ ]([^()\[\]_ ]+)[)\]]?")
_BRACKETED_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_ROW_NUMBERS = ("", "index", "sample", "samples", "sample index", "n", "unnamed 0")
_NOT_FEATURES = ("onset", "duration", *_ROW_NUMBERS)


def as_recording(columns: Columns, rate_hz: float | None) -> Recording:
    """Values are in µV unless a heading gives a unit. Times and counters give rate and gaps."""
    roles = column_roles(columns)
    if "signal" not in roles and "other" not in roles:
        raise EegcoreError(
            f"'{columns.name}' has times or counters but no signal. Check that it is complete."
        )
    columns = _without_empty_rows(columns, roles)
    timing = _timing(columns, roles, rate_hz)
    channels, triggers = [], []
    for position, heading in _headings(columns, roles).items():
        channel = _channel(heading, roles[position], columns.values[:, position], timing.rate_hz)
        channels.append(channel)
        if roles[position] == "trigger":
            triggers.append(TriggerChannel(channel))
    marks = EmbeddedMarks(
        partial(FoundMarks, _note_marks(columns, timing)),
        partial(read_triggers, triggers, timing.spans),
    )
    return Recording(
        name=columns.name,
        channels=tuple(channels),
        spans=timing.spans,
        annotations=marks,
        start=timing.start,
        format=columns.format,
        warnings=(*columns.warnings, *_warnings(columns, roles, timing.rate_hz)),
    )


def _without_empty_rows(columns: Columns, roles: Sequence[Role]) -> Columns:
    """Where times or a counter place each sample, a row without them is no sample."""
    placing = [i for i, role in enumerate(roles) if role in ("time", "counter")]
    if not placing:
        return columns
    signals = [i for i, role in enumerate(roles) if role == "signal"]
    is_empty = np.isnan(columns.values)
    is_dropped = np.asarray(is_empty.all(axis=1))
    if not is_dropped.any() and not columns.notes:
        return columns
    # Some apps give a marker a row of its own, between the samples.
    noted = list(columns.notes)
    is_dropped[noted] |= is_empty[noted][:, signals].all(axis=1)
    rows_before: Ints = np.cumsum(~is_dropped) - ~is_dropped
    notes = {int(rows_before[row]): text for row, text in columns.notes.items()}
    return replace(columns, values=columns.values[~is_dropped], notes=notes)


def _timing(columns: Columns, roles: Sequence[Role], given_hz: float | None) -> Timing:
    rate_hz = given_hz or columns.rate_hz
    counters = [columns.values[:, i] for i, role in enumerate(roles) if role == "counter"]
    time = _time_column(columns, roles, rate_hz)
    if time is not None:
        timed = _from_time_column(columns, time, rate_hz)
        # A counter shows single lost samples, which the times of arrival hide.
        if len(timed.spans) > 1 or not counters:
            return timed
        return replace(sample_times.from_counter(counters[0], timed.rate_hz), start=timed.start)
    if rate_hz is None:
        raise NeedsAnswerError(
            f"'{columns.name}' does not give its sampling rate. "
            "Give the rate in Hz when you open it, or in a study's rate_hz column."
        )
    if counters:
        return sample_times.from_counter(counters[0], rate_hz)
    return sample_times.unbroken(len(columns.values), rate_hz)


def _time_column(columns: Columns, roles: Sequence[Role], rate_hz: float | None) -> int | None:
    """The finest column of times. One with no heading must show its unit, or fit a known rate."""
    merits = {}
    for position, role in enumerate(roles):
        if role != "time":
            continue
        values = columns.values[:, position]
        is_dated = unix_unit_s(values[~np.isnan(values)]) is not None
        if (
            columns.header
            or position in columns.clock_columns
            or is_dated
            or _fits(values, rate_hz)
        ):
            merits[position] = (np.count_nonzero(np.diff(values) > 0), is_dated)
    return max(merits, key=merits.__getitem__, default=None)


def _fits(times: Floats, rate_hz: float | None) -> bool:
    if rate_hz is None:
        return False
    try:
        sample_times.from_times(times, "", rate_hz, "")
    except EegcoreError:
        return False
    return True


def _from_time_column(columns: Columns, position: int, rate_hz: float | None) -> Timing:
    times = columns.values[:, position]
    stamped = np.flatnonzero(~np.isnan(times))
    if 1 < len(stamped) < len(times):
        # Some devices stamp only the first sample of each packet.
        step = np.median(np.diff(times[stamped]) / np.diff(stamped))
        rows = np.arange(len(times))
        latest = stamped[np.maximum(np.searchsorted(stamped, rows, side="right") - 1, 0)]
        times = times[latest] + (rows - latest) * step
    is_clock = position in columns.clock_columns
    heading = columns.header[position] if columns.header and not is_clock else ""
    timing = sample_times.from_times(times, heading, rate_hz, columns.name)
    if is_clock and timing.start is None and times[0] > 0:
        midnight = np.datetime64(UNKNOWN_DATE, "us")
        return replace(timing, start=(midnight + np.timedelta64(int(times[0] * 1e6), "us")).item())
    return timing


def _headings(columns: Columns, roles: Sequence[Role]) -> dict[int, str]:
    """The heading of each column that becomes a channel."""
    kept = [i for i, role in enumerate(roles) if role not in ("time", "counter")]
    if columns.header:
        return {position: columns.header[position] for position in kept}
    if len(roles) == 1:
        return {0: "EEG"}
    # A channel's number is that of its column, so it is the same whatever the others hold.
    return {i: f"{'EEG' if roles[i] == 'signal' else 'Other'} {i + 1}" for i in kept}


def _channel(heading: str, role: Role, values: Floats, rate_hz: float) -> Channel:
    label = heading[1:-1] if re.fullmatch(r"\[.+\]", heading) else heading
    parts = _LABEL_AND_UNIT.fullmatch(label)
    if parts and microvolts_in(parts[2]):
        return Channel.from_array(parts[1], values, rate_hz, parts[2])
    channel = Channel.from_array(label, values, rate_hz)
    bracketed = _BRACKETED_UNIT.fullmatch(label)
    if bracketed and replace(channel, label="", unit=bracketed[2]).kind == "other":
        return replace(channel, unit=bracketed[2])
    if role != "signal" or channel_kind(label) == "other":
        return replace(channel, unit="", stated_kind="other")
    return replace(channel, unit_is_assumed=True)


def _note_marks(columns: Columns, timing: Timing) -> Marks:
    """A mark for each text in a column of markers, as long as the rows that repeat it."""
    runs: list[list[int]] = []
    for row, text in sorted(columns.notes.items()):
        if runs and runs[-1][1] == row - 1 and columns.notes[row - 1] == text:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    onsets_s = elapsed_s(timing.spans, [first / timing.rate_hz for first, _ in runs]).tolist()
    marks = []
    for onset_s, (first, last) in zip(onsets_s, runs, strict=True):
        duration_s = (last + 1 - first) / timing.rate_hz if last > first else 0.0
        marks.append(Mark(onset_s, duration_s, columns.notes[first]))
    return Marks(marks)


def _warnings(columns: Columns, roles: Sequence[Role], rate_hz: float) -> list[str]:
    warnings = []
    if columns.rate_hz and abs(columns.rate_hz / rate_hz - 1) > 1e-3:
        warnings.append(
            f"The file states a sampling rate of {columns.rate_hz:g} Hz, and was read at the "
            f"{rate_hz:g} Hz that you gave."
        )
    signals = [i for i, role in enumerate(roles) if role == "signal"]
    if missing := sum(int(np.isnan(columns.values[:, i]).sum()) for i in signals):
        warnings.append(f"{missing} samples are empty or not numbers, and count as missing.")
    for position, role in enumerate(roles, 1):
        if role in ("time", "counter") and not columns.header:
            taken_for = "times" if role == "time" else "a counter"
            warnings.append(f"Column {position} was taken for {taken_for}, and is not a channel.")
    return warnings


def as_feature_table(columns: Columns) -> FeatureTable:
    """A row for each window, in order of onset, and an input for each other named column."""
    names = [folded(heading) for heading in columns.header]
    values = columns.values[~np.isnan(columns.values).all(axis=1)]
    values = values[np.argsort(values[:, names.index("onset")], kind="stable")]
    onsets, durations = values[:, names.index("onset")], values[:, names.index("duration")]
    kept = [i for i, name in enumerate(names) if name not in _NOT_FEATURES]
    inputs = tuple(Input(columns.header[i], columns.header[i]) for i in kept)
    if not (np.isfinite(onsets).all() and (durations > 0).all() and (np.diff(onsets) > 0).all()):
        raise EegcoreError(
            f"Each row of the feature table '{columns.name}' needs an onset of its own, and a "
            "duration above 0. Correct the rows that lack one."
        )
    if not inputs or len(set(inputs)) < len(inputs):
        raise EegcoreError(
            f"'{columns.name}' has onsets and durations but no distinctly named features. "
            "If it holds marks, give it as the marks of a recording."
        )
    return FeatureTable(Windows(onsets, durations), inputs, values[:, kept], columns.name)
