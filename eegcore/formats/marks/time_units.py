"""The unit of a table's times, where no heading states it and seconds would be a guess."""

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.errors import Choice, NeedsAnswerError
from eegcore.formats.marks.headings import name_of
from eegcore.formats.marks.options import MarkOptions, TimeUnit
from eegcore.formats.tables import Table

_DAYS_TO_1970 = 25569
_LONGEST_EPOCH_S = 300.0
_FEW_SAMPLES = 20
# Marks that run this many times past a recording's end are in another unit, not another night's.
_FAR_PAST_END = 10


def unit_of_onsets(
    table: Table, position: int, onsets: Floats, options: MarkOptions, has_stages: bool
) -> TimeUnit:
    """Return the unit of plain numbers, or ask if the file gives a reason to doubt seconds."""
    _check_not_in_days(table.name, onsets, has_stages)
    heading = table.header[position] if table.header else ""
    title = f"column '{heading}'" if heading else f"column {position + 1}"
    are_whole = bool(np.mean(onsets % 1 == 0) > 0.5)
    end_s = options.recording_s or np.inf
    if name_of(heading) == "latency":
        is_eeglab = "urevent" in map(name_of, table.header)
        # Resampling leaves latencies with fractions, but events are still many samples apart.
        are_far_apart = np.median(np.diff(np.sort(onsets), prepend=0)) > _FEW_SAMPLES
        could_be_samples = are_whole or are_far_apart
        has_rate = bool(options.choice.rate_hz or options.rate_hz)
        if has_rate and could_be_samples and (is_eeglab or onsets.max() > end_s):
            return "samples"
        if is_eeglab or could_be_samples:
            reason = "EEGLAB gives a latency in samples, which needs the sampling rate"
            raise _question(table.name, title, reason, ("samples", "seconds", "milliseconds"))
    if has_stages:
        _check_stage_steps(table.name, title, onsets, options)
    elif np.median(onsets) > end_s and onsets.max() > _FAR_PAST_END * end_s:
        fitting: list[TimeUnit] = []
        if are_whole and options.rate_hz and onsets.max() / options.rate_hz <= end_s:
            fitting.append("samples")
        if onsets.max() / 1000 <= end_s:
            fitting.append("milliseconds")
        if fitting:
            reason = "as seconds, most of its marks lie past the recording's end"
            raise _question(table.name, title, reason, (*fitting, "seconds"))
    return "seconds"


def _check_not_in_days(name: str, onsets: Floats, has_stages: bool) -> None:
    """A spreadsheet keeps a time as a number of days, and saves that if its format is lost."""
    distinct = np.unique(onsets)
    is_crowded = len(distinct) > 2 and np.ptp(onsets) < 1
    if is_crowded and (onsets.min() > _DAYS_TO_1970 or (has_stages and onsets.max() < 2)):
        raise NeedsAnswerError(
            f"The times in '{name}' look like a spreadsheet's count of days. "
            "Format them as times and save it again, or head the column 'onset (s)'."
        )


def _check_stage_steps(name: str, title: str, onsets: Floats, options: MarkOptions) -> None:
    """A hypnogram with a row for each epoch steps by a length that an epoch can have."""
    steps = np.diff(onsets)
    if len(steps) < 4 or np.ptp(steps) > 1e-3 or steps[0] == options.epoch_s:
        return
    units: tuple[TimeUnit, ...] = ()
    if steps[0] > _LONGEST_EPOCH_S:
        units = ("samples", "milliseconds", "seconds")
    elif 0 < steps[0] < 1:
        units = ("minutes", "hours", "seconds")
    elif steps[0] == 1 and options.epoch_s:
        units = ("epochs", "seconds")
    if units:
        raise _question(name, title, f"its stages are {steps[0]:g} apart", units)


def _question(name: str, title: str, reason: str, units: tuple[TimeUnit, ...]) -> NeedsAnswerError:
    return NeedsAnswerError(
        f"In '{name}', {title} could be in {' or '.join(units)}: {reason}. Choose the unit.",
        needs=("columns",),
        choices=[Choice(f"The times are in {unit}", f"unit={unit}") for unit in units],
    )
