"""The onsets and durations of a table's rows, in whatever way it writes time."""

import re
from collections.abc import Mapping

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.errors import Choice, NeedsAnswerError
from eegcore.data.hypnogram import EPOCH_S
from eegcore.formats import clock
from eegcore.formats.marks import placing
from eegcore.formats.marks.headings import name_of, unit_of
from eegcore.formats.marks.options import MarkOptions, TimeUnit
from eegcore.formats.marks.time_units import unit_of_onsets
from eegcore.formats.tables import Table
from eegcore.formats.text import MISSING, column_numbers, number

# No recording lasts three years, so a larger number of seconds is a Unix timestamp.
_MIN_STAMP, _MAX_STAMP = 1e8, 1e13
_SECONDS_IN = {"microseconds": 1e-6, "milliseconds": 1e-3, "minutes": 60.0, "hours": 3600.0}
# pandas writes a length of time as "0 days 00:00:30", and a midnight as the date alone.
_DAYS = re.compile(r"(\d{1,3}) days?,?")
_BARE_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class RowTimes:
    """`onsets_s` and `durations_s` for each row; a duration that is not given is 0.

    `unit` is what the onsets were taken to be in.
    """

    def __init__(
        self, table: Table, roles: Mapping[str, int], options: MarkOptions, has_stages: bool
    ) -> None:
        self._table, self._roles, self._options = table, roles, options
        self._has_stages = has_stages
        self._inferred_unit: TimeUnit | None = None
        self.warnings: list[str] = []
        self.unit: TimeUnit = "seconds"
        self.onsets_s, self.durations_s = self._read()

    def _read(self) -> tuple[Floats, Floats]:
        if "onset" in self._roles and self._unit("onset") != "epochs":
            onsets = self._onsets()
            return onsets + self._epoch_starts_s(onsets), self._durations(onsets)
        if "end" in self._roles and not self._roles.keys() & {"onset", "epoch"}:
            ends = self._lengths("end")
            has_lengths = "duration" in self._roles
            lengths = self._lengths("duration") if has_lengths else np.diff(ends, prepend=0.0)
            return ends - lengths, lengths
        if self._roles.keys() & {"onset", "epoch"} or "duration" not in self._roles:
            return self._by_epoch()
        lengths = self._lengths("duration")
        return np.cumsum(lengths) - lengths, lengths

    def _by_epoch(self) -> tuple[Floats, Floats]:
        self.unit = "epochs"
        count = len(self._table.rows)
        epoch_s = self._options.needed_epoch_s(self._table.name)
        role = next((role for role in ("onset", "epoch") if role in self._roles), None)
        numbers = self._numbers(role) if role else np.arange(count, dtype=float)
        if numbers.min() > 1:
            self.warnings.append("Its epochs were taken to count from 1. Check the first stage.")
        onsets = (numbers - min(numbers.min(), 1)) * epoch_s
        if "end" in self._roles:
            return onsets, (self._numbers("end") - numbers + 1) * epoch_s
        if "duration" in self._roles:
            return onsets, self._lengths("duration")
        is_sparse = self._has_stages and np.median(np.diff(numbers, prepend=numbers[0] - 1)) > 1
        return onsets, np.full(count, 0.0 if is_sparse else epoch_s)

    def _onsets(self) -> Floats:
        readings = self._readings("onset")
        if readings is None:
            return self._numeric_onsets()
        unit = self._unit("onset")
        if unit in ("elapsed", "mm:ss") or _DAYS.fullmatch(readings[0].day):
            self.unit = "elapsed"
            return _elapsed_s(readings)
        place = placing.by_clock if unit == "clock" else placing.clock_or_elapsed
        onsets, warnings = place(readings, self._options, self._table.name, self._has_stages)
        self.unit = "elapsed" if np.array_equal(onsets, _elapsed_s(readings)) else "clock"
        self.warnings += warnings
        return onsets

    def _numeric_onsets(self) -> Floats:
        numbers, position = self._numbers("onset"), self._roles["onset"]
        if self._unit("onset") is None:
            self._inferred_unit = unit_of_onsets(
                self._table, position, numbers, self._options, self._has_stages
            )
        unit = self._unit("onset")
        self.unit = unit if unit and unit in (*_SECONDS_IN, "samples") else "seconds"
        return (numbers - self._first_sample()) * self._factor("onset")

    def _epoch_starts_s(self, onsets: Floats) -> Floats | float:
        """Some scorers note an event's epoch, and then its time within that epoch."""
        if "epoch" not in self._roles or onsets.max() > (self._options.epoch_s or EPOCH_S):
            return 0.0
        epochs = np.array(column_numbers(self._cells("epoch")), dtype=float)
        if np.isnan(epochs).any():
            return 0.0
        goes_back = np.any(np.diff(onsets[np.lexsort((onsets, epochs))]) < 0)
        # Counted from the recording's start, none of these onsets could be in so late an epoch.
        is_too_early = (epochs.max() - 1) * (self._options.epoch_s or 1) > onsets.max()
        if not (goes_back or is_too_early):
            return 0.0
        epoch_s = self._options.needed_epoch_s(self._table.name)
        self.warnings.append("Its onsets were taken to count from the start of each row's epoch.")
        starts_s: Floats = (epochs - min(epochs.min(), 1)) * epoch_s
        return starts_s

    def _first_sample(self) -> int:
        """EEGLAB's latencies and BrainVision's positions count samples from 1."""
        heading = self._table.header[self._roles["onset"]] if self._table.header else ""
        return int(self.unit == "samples" and name_of(heading) in ("latency", "position"))

    def _durations(self, onsets: Floats) -> Floats:
        if "end" not in self._roles:
            return self._lengths("duration") if "duration" in self._roles else np.zeros_like(onsets)
        spanned = self._until_end()
        if "duration" not in self._roles:
            return spanned
        given = self._lengths("duration")
        # Clock times are often rounded to a second, so the duration is the finer of the two.
        differs = (given > 0) & (spanned > 0) & (np.abs(given - spanned) > 1.001)
        if differs.any():
            raise self._table.fault(
                int(differs.argmax()),
                "has a duration that is not its end less its start. Check the columns' units.",
            )
        return np.where(given != 0, given, spanned)

    def _until_end(self) -> Floats:
        """An end such as `+30` is a duration, unless the onsets have a plus sign too."""
        pairs = zip(self._cells("onset"), self._cells("end"), strict=True)
        is_added = np.array([end[:1] == "+" and onset[:1] != "+" for onset, end in pairs])
        if is_added.all():
            return self._lengths("end")
        starts, ends = self._readings("onset"), self._readings("end")
        if starts is None or ends is None:
            onsets = self._numbers("onset") * self._factor("onset")
            values = self._numbers("end", np.nan) * self._factor("end")
            return np.nan_to_num(np.where(is_added, values, values - onsets))
        lengths = _elapsed_s(ends) - _elapsed_s(starts)
        if self.unit == "elapsed":
            return lengths
        # An end just before its start is a slip, and not an event that lasts nearly a day.
        return np.where((lengths < 0) & (lengths > -3600), lengths, lengths % clock.DAY_S)

    def _lengths(self, role: str) -> Floats:
        cells = [cell.removeprefix("+") for cell in self._time_cells(role)]
        readings = [clock.read_time(cell) for cell in cells]
        if any(readings):
            for row, (cell, reading) in enumerate(zip(cells, readings, strict=True)):
                if reading is None and cell.casefold() not in MISSING:
                    raise self._bad_cell(role, row)
            return _elapsed_s([reading or clock.Reading(0.0) for reading in readings])
        return self._numbers(role, 0.0) * self._factor(role)

    def _readings(self, role: str) -> list[clock.Reading] | None:
        """Read the column as times of day, or return None where it holds plain numbers."""
        cells = self._time_cells(role)
        first = number(self._without_unit(role)[0])
        if first is not None or cells[0].casefold() in MISSING:
            if (first or 0) <= _MIN_STAMP or self._unit(role) in ("samples", "microseconds"):
                return None
            return [clock.from_unix(stamp) for stamp in self._numbers(role).clip(0, _MAX_STAMP)]
        if "date" in self._roles:
            cells = [f"{day} {cell}" for day, cell in zip(self._cells("date"), cells, strict=True)]
        readings = []
        for row, cell in enumerate(cells):
            is_midnight = cell.startswith("1970") and _BARE_DATE.fullmatch(cell)
            reading = clock.Reading(0.0, cell) if is_midnight else clock.read_time(cell)
            if reading is None:
                raise self._bad_cell(role, row)
            readings.append(reading)
        return readings

    def _time_cells(self, role: str) -> list[str]:
        """Return the cells, with any `mm:ss` or `hh:mm` written out as `hh:mm:ss`."""
        cells = self._cells(role)
        if not any(map(clock.has_two_parts, cells)):
            return cells
        is_minutes_first = self._two_part_unit(role) == "mm:ss"
        return [clock.in_three_parts(cell, is_minutes_first=is_minutes_first) for cell in cells]

    def _two_part_unit(self, role: str) -> TimeUnit | None:
        if (
            self._unit(role) not in ("mm:ss", "hh:mm")
            and role != "onset"
            and "onset" in self._roles
        ):
            return "hh:mm" if self._unit("onset") == "hh:mm" else "mm:ss"
        if self._unit(role) in ("mm:ss", "hh:mm"):
            return self._unit(role)
        cells = self._cells(role)
        if self._unit(role) == "clock" or cells[0].casefold().rstrip(".").endswith("m"):
            self._inferred_unit = "hh:mm"
        elif all(map(clock.can_be_hours_and_minutes, cells)):
            raise NeedsAnswerError(
                f"The times in '{self._table.name}', such as {cells[-1]}, could be minutes and "
                "seconds (mm:ss) or hours and minutes (hh:mm). Choose one.",
                needs=("columns",),
                choices=(
                    Choice("Minutes and seconds", "unit=mm:ss"),
                    Choice("Hours and minutes", "unit=hh:mm"),
                ),
            )
        else:
            self._inferred_unit = "mm:ss"
        return self._inferred_unit

    def _numbers(self, role: str, missing: float | None = None) -> Floats:
        cells = self._without_unit(role)
        values = column_numbers(cells)
        for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None and (missing is None or cell.casefold() not in MISSING):
                raise self._bad_cell(role, row)
        return np.array([missing if value is None else value for value in values], dtype=float)

    def _without_unit(self, role: str) -> list[str]:
        """Return the cells, with `12.5 s` as `12.5` unless the column is in another unit."""
        cells = self._cells(role)
        if self._unit(role) not in (None, "seconds") or not cells[0][-1:].isalpha():
            return cells
        return [re.sub(r"^([\d.,+-]+) ?(s|secs?|seconds)$", r"\1", cell) for cell in cells]

    def _bad_cell(self, role: str, row: int) -> Exception:
        return self._table.fault(
            row,
            f"has '{self._cells(role)[row][:40]}' as its {role}. "
            "Give a number, or a time as hh:mm:ss.",
        )

    def _cells(self, role: str) -> list[str]:
        return self._table.column(self._roles[role])

    def _unit(self, role: str) -> TimeUnit | None:
        written = unit_of(self._table.header[self._roles[role]]) if self._table.header else None
        chosen = self._options.choice.unit or self._options.time_unit
        if role == "duration":
            written = self._options.choice.duration_unit or written
            if written or chosen == "epochs":
                return written
        return chosen or written or self._inferred_unit

    def _factor(self, role: str) -> float:
        unit = self._unit(role)
        if unit is None and role != "onset" and "onset" in self._roles:
            self._check_unit_is_stated(role)
        if unit == "epochs":
            return self._options.needed_epoch_s(self._table.name)
        if unit == "samples":
            return 1 / self._options.needed_rate_hz(self._table.name)
        return _SECONDS_IN.get(unit or "", 1.0)

    def _check_unit_is_stated(self, role: str) -> None:
        onset_unit = self._unit("onset")
        if onset_unit not in (*_SECONDS_IN, "samples"):
            return
        choices = [Choice(f"The {role} is in {onset_unit} too", f"unit={onset_unit}")]
        if role == "duration":
            choices.append(Choice("The duration is in seconds", "duration_unit=seconds"))
        raise NeedsAnswerError(
            f"'{self._table.name}' gives onsets in {onset_unit}, and no unit for the {role}, "
            f"which could be {onset_unit} or seconds. Choose one, or put it in the heading.",
            needs=("columns",),
            choices=choices,
        )


def _elapsed_s(readings: list[clock.Reading]) -> Floats:
    seconds = []
    for reading in readings:
        days = _DAYS.fullmatch(reading.day)
        seconds.append(reading.seconds + (int(days[1]) * clock.DAY_S if days else 0))
    return np.array(seconds)
