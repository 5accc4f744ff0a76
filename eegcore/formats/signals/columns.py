"""Columns of numbers from text or an array, and what each one holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.formats.signals.triggers import is_trigger_label
from eegcore.formats.text import folded

Role = Literal["time", "counter", "trigger", "other", "signal"]

_TIME_WORDS = r"(time|times|timestamps?|datetime|clock|elapsed|zeit|temps|tiempo|tempo|tijd)"
_TIME_HEADING = re.compile(
    rf".*\b{_TIME_WORDS}\b.*|\w*timestamp.*|(t|ts|onset|start|latency|uhrzeit|heure|hora)( \w+)?"
    r"|s|secs?|seconds?|ms|msec|millis|milliseconds?|unix.*|utc"
)
_COUNTER_HEADING = re.compile(
    r"|n|no|nr|i|id|idx|index|row|unnamed 0|(\w+ )?(counter|count|cnt)|seq(uence)?( \w+)?"
    r"|(samples?|frame|packet|package|point) ?(index|idx|number|num|no|nr|id|counter|count)?"
)
_TRIGGER_HEADING = re.compile(r"(eeg )?(markers?|events?) ?(channel|id|code|value|hardware|\d+)?")
_OTHER_HEADING = re.compile(
    r"epoch|trial|label|class|target|condition|stage|subject|session|fs|srate|(right |left )?aux.*"
    r"|event (date|duration)|sampl\w+ rate|head ?band ?on|(eeg )?(mot|mag|magnetometer)\b.*"
)
# In fewer rows than this, a signal could rise throughout by chance.
_MIN_ROWS = 20


@dataclass(frozen=True)
class Columns:
    """A table of numbers: `values[row, column]`, with NaN for an empty cell.

    `header` may be empty. `rate_hz` is the rate that the file states. `notes` holds the text of a
    column of markers by row. In `clock_columns`, times of day or dates were turned into seconds.
    `other_columns` are those that the file's comments say are not EEG.
    """

    name: str
    header: list[str]
    values: Floats
    rate_hz: float | None = None
    format: str = "text"
    notes: Mapping[int, str] = field(default_factory=dict)
    clock_columns: tuple[int, ...] = ()
    other_columns: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def is_feature_table(self) -> bool:
        """Whether the rows are windows with an onset and a duration, and not samples."""
        return self.format == "text" and {"onset", "duration"} <= set(map(folded, self.header))


def heading_words(heading: str) -> str:
    """A heading in lower-case words, so that `SampleIndex` and `sample_index` are equal."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading[:80]))


def is_time_heading(heading: str) -> bool:
    """Whether a heading names a column of times."""
    return _TIME_HEADING.fullmatch(heading_words(heading)) is not None


def is_counter_heading(heading: str) -> bool:
    """Whether a heading names a count of rows, samples or packets."""
    return _COUNTER_HEADING.fullmatch(heading_words(heading)) is not None


def is_marker_heading(heading: str) -> bool:
    """Whether a heading names a column of triggers or event codes."""
    return is_trigger_label(heading) or bool(_TRIGGER_HEADING.fullmatch(heading_words(heading)))


def column_roles(columns: Columns) -> list[Role]:
    """What each column holds, by its heading and by its numbers."""
    count = columns.values.shape[1]
    headings: Sequence[str | None] = columns.header or [None for _ in range(count)]
    if count == 1:
        return ["time" if headings[0] and is_time_heading(headings[0]) else "signal"]
    roles: list[Role] = []
    for position, heading in enumerate(headings):
        if position in columns.clock_columns:
            roles.append("time")
        else:
            roles.append(_role(heading, columns.values[:, position]))
    signals = [position for position, role in enumerate(roles) if role == "signal"]
    if 0 < columns.other_columns < len(signals):
        for position in signals[-columns.other_columns :]:
            roles[position] = "other"
    return roles


def _role(heading: str | None, values: Floats) -> Role:
    present = values[~np.isnan(values)]
    if heading is not None:
        if is_time_heading(heading) and not _wanders(present):
            return "time"
        if is_counter_heading(heading) and not _wanders(present):
            return "counter"
        if is_marker_heading(heading):
            return "trigger"
        if _OTHER_HEADING.fullmatch(heading_words(heading)):
            return "other"
    if len(present) <= _MIN_ROWS:
        return "signal"
    if unix_unit_s(present):
        return "time"
    if counter_step(present):
        return "counter"
    steps = np.diff(present)
    return "time" if (steps >= 0).all() and (steps > 0).mean() > 0.5 else "signal"


def _wanders(values: Floats) -> bool:
    """Whether the values fall about as often as they rise, as a signal's do, whatever its name."""
    steps = np.diff(values)
    falls, rises = (steps < 0).sum(), (steps > 0).sum()
    return len(values) > _MIN_ROWS and falls > 0.5 * rises > 0.1 * len(steps)


def unix_unit_s(values: Floats) -> float | None:
    """The unit of a column of Unix times from 2001 to 2096, or None if it is not one."""
    if len(values) < 2 or not values[-1] > values[0]:
        return None
    low, high = values.min(), values.max()
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 <= low * unit_s <= high * unit_s < 4e9 and not _wanders(values):
            return unit_s
    return None


def counter_step(values: Floats) -> int | None:
    """The step of a column that counts up, perhaps starting again, or None if it does not."""
    if len(values) < 2 or (values != np.round(values)).any():
        return None
    steps = np.diff(values)
    for step in (1, 2):
        # Some devices send two samples under each number.
        if (steps == step).mean() > 0.4 and np.isin(steps, (0, step)).mean() > 0.85:
            return step
    return None
