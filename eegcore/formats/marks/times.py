"""The onsets and durations of a table's rows, in whatever way it writes time."""

from collections.abc import Mapping

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats import clock
from eegcore.formats.marks.columns import unit_of
from eegcore.formats.marks.options import MarkOptions, TimeUnit
from eegcore.formats.tables import Table
from eegcore.formats.text import MISSING, column_numbers, number

# No recording lasts three years, so a larger number of seconds is a Unix timestamp.
_MIN_STAMP, _MAX_STAMP = 1e8, 1e13
_DAYS_TO_1970 = 25569
_SECONDS_IN = {"milliseconds": 1e-3, "minutes": 60.0}


class RowTimes:
    """`onsets_s` and `durations_s` for each row; a duration that is not given is 0."""

    def __init__(
        self, table: Table, roles: Mapping[str, int], options: MarkOptions, has_stages: bool
    ) -> None:
        self._table, self._roles, self._options = table, roles, options
        self._has_stages = has_stages
        self.warnings: list[str] = []
        self.onsets_s, self.durations_s = self._read()

    def _read(self) -> tuple[Floats, Floats]:
        count = len(self._table.rows)
        if "onset" in self._roles and self._unit("onset") != "epochs":
            onsets = self._onsets()
            return onsets, self._durations(onsets)
        if "end" in self._roles and not self._roles.keys() & {"onset", "epoch"}:
            ends = self._lengths("end")
            has_lengths = "duration" in self._roles
            lengths = self._lengths("duration") if has_lengths else np.diff(ends, prepend=0.0)
            return ends - lengths, lengths
        if self._roles.keys() & {"onset", "epoch"} or "duration" not in self._roles:
            return self._by_epoch(count)
        lengths = self._lengths("duration")
        return np.cumsum(lengths) - lengths, lengths

    def _by_epoch(self, count: int) -> tuple[Floats, Floats]:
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
            self._check_not_in_days(self._numbers("onset"))
            return self._numbers("onset") * self._factor("onset")
        seconds = np.array([reading.seconds for reading in readings])
        is_undated = not any(reading.day for reading in readings)
        looks_elapsed = is_undated and (seconds[0] == 0 or seconds.max() >= clock.DAY_S)
        unit = self._unit("onset")
        if unit == "elapsed" or (looks_elapsed and unit != "clock"):
            return seconds
        times, is_dated = clock.on_one_axis(readings, self._options.start)
        if readings[0].zone_s is not None and self._options.start:
            self.warnings.append(
                "Its times have a time zone, and a recording's start has none. "
                "Check that the marks are not out by whole hours."
            )
        return np.round(np.array(times) - self._origin_s(min(times), is_dated), 4)

    def _check_not_in_days(self, onsets: Floats) -> None:
        """A spreadsheet keeps a time as a number of days, and saves that if its format is lost."""
        is_crowded = len(set(onsets)) > 2 and np.ptp(onsets) < 1
        could_be_days = onsets.min() > _DAYS_TO_1970 or (self._has_stages and onsets.max() < 2)
        if is_crowded and could_be_days and self._unit("onset") is None:
            raise NeedsAnswerError(
                f"The times in '{self._table.name}' look like a spreadsheet's count of days. "
                "Format them as times and save it again, or head the column 'onset (s)'."
            )

    def _origin_s(self, first_s: float, is_dated: bool) -> float:
        if self._options.start:
            origin_s, warning = clock.origin_s(first_s, is_dated, self._options.start)
            self.warnings += filter(None, [warning])
            return origin_s
        if self._options.on_recording and not self._has_stages:
            raise NeedsAnswerError(
                f"'{self._table.name}' gives clock times, and the recording does not say when it "
                "began. Give the times in seconds, or head their column 'elapsed time'."
            )
        self.warnings.append(
            f"Its clock times count from its first row, at {clock.clock_text(first_s)}, "
            "since no recording's start is known."
        )
        return first_s

    def _durations(self, onsets: Floats) -> Floats:
        given = self._lengths("duration") if "duration" in self._roles else None
        spanned = self._until_end() if "end" in self._roles else None
        if given is None or spanned is None:
            return next(d for d in (given, spanned, np.zeros_like(onsets)) if d is not None)
        # Clock times are often rounded to a second, so the duration is the finer of the two.
        differs = (given > 0) & (spanned > 0) & (np.abs(given - spanned) > 1.001)
        if differs.any():
            raise self._table.fault(
                int(differs.argmax()),
                "has a duration that is not its end less its start. Check the columns' units.",
            )
        return np.where(given != 0, given, spanned)

    def _until_end(self) -> Floats:
        starts, ends = self._readings("onset"), self._readings("end")
        if starts is None or ends is None:
            onsets = self._numbers("onset") * self._factor("onset")
            return np.nan_to_num(self._numbers("end", np.nan) * self._factor("end") - onsets)
        pairs = zip(starts, ends, strict=True)
        return np.array([(end.seconds - start.seconds) % clock.DAY_S for start, end in pairs])

    def _lengths(self, role: str) -> Floats:
        readings = [clock.read_time(cell) for cell in self._cells(role)]
        if all(readings):
            return np.array([reading.seconds for reading in readings if reading])
        return self._numbers(role, 0.0) * self._factor(role)

    def _readings(self, role: str) -> list[clock.Reading] | None:
        """The column as times of day, or None where it holds plain numbers."""
        cells = self._cells(role)
        first = number(cells[0])
        if first is not None or cells[0].casefold() in MISSING:
            is_stamp = first and first > _MIN_STAMP and self._unit(role) != "samples"
            stamps = self._numbers(role).clip(0, _MAX_STAMP) if is_stamp else None
            return None if stamps is None else [clock.from_unix(stamp) for stamp in stamps]
        if "date" in self._roles:
            cells = [f"{day} {cell}" for day, cell in zip(self._cells("date"), cells, strict=True)]
        readings = [clock.read_time(cell) for cell in cells]
        if None in readings:
            raise self._bad_cell(role, readings.index(None))
        return [reading for reading in readings if reading]

    def _numbers(self, role: str, missing: float | None = None) -> Floats:
        cells = self._cells(role)
        values = column_numbers(cells)
        for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None and (missing is None or cell.casefold() not in MISSING):
                raise self._bad_cell(role, row)
        return np.array([missing if value is None else value for value in values], dtype=float)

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
        if role == "duration" and (written or self._options.time_unit == "epochs"):
            return written
        return self._options.time_unit or written

    def _factor(self, role: str) -> float:
        unit = self._unit(role)
        if unit is None and role != "onset" and "onset" in self._roles:
            self._check_unit_is_plain(role)
        if unit == "epochs":
            return self._options.needed_epoch_s(self._table.name)
        if unit != "samples":
            return _SECONDS_IN.get(unit or "", 1.0)
        if not self._options.rate_hz:
            raise NeedsAnswerError(
                f"'{self._table.name}' counts in samples, and the rate is not known. "
                "Import it with a recording whose channels share one rate, or give seconds."
            )
        return 1 / self._options.rate_hz

    def _check_unit_is_plain(self, role: str) -> None:
        onset_unit = self._unit("onset")
        if onset_unit in ("milliseconds", "minutes", "samples"):
            raise NeedsAnswerError(
                f"'{self._table.name}' gives onsets in {onset_unit}, and no unit for the {role}. "
                f"Put the unit in that heading too, as in '{role} (s)'."
            )
