"""Signals and feature tables as columns of text."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegcore.data import Channel, EegcoreError, FeatureTable, Input, Recording, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats import limits
from eegcore.formats.marks.columns import named_roles, unit_of
from eegcore.formats.signals.units import microvolts_in
from eegcore.formats.tables import ALIGNED, SPACE, split_rows, usual_delimiter
from eegcore.formats.text import MISSING, folded, number, plain_text

_HEAD_CHARACTERS = 1 << 20
_LABEL_AND_UNIT = re.compile(r"(.+?)\s*[(\[_ ]([^()\[\]_ ]+)[)\]]?")
_COUNTERS = ("", "index", "sample", "samples", "sample index", "n", "unnamed 0")


@dataclass(frozen=True)
class Columns:
    """`values[row, column]`, with NaN for an empty cell. `header` may be empty."""

    name: str
    header: list[str]
    values: Floats

    @property
    def is_feature_table(self) -> bool:
        return {"onset", "duration"} <= set(map(folded, self.header))


def read_columns(path: Path) -> Columns:
    import pandas as pd

    limits.check_size(path, limits.TEXT_SIGNAL_BYTES, "Convert it to EDF.")
    text = plain_text(path.read_bytes(), path.name).replace("−", "-").replace("\xa0", " ")
    first, header, delimiter = _layout(text[:_HEAD_CHARACTERS].split("\n"), path.name)
    body = text.split("\n", first)[-1]
    if delimiter != ",":
        body = body.replace(",", ".")
    elif '"' in body:
        body = re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", body)
    separator = r"\s+" if delimiter in (ALIGNED, SPACE) else delimiter
    try:
        frame = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, dtype=float, skipinitialspace=True
        )
    except ValueError as error:
        problem = " ".join(str(error).split())[-90:]
        raise EegcoreError(
            f"'{path.name}' is not columns of numbers throughout ({problem}). "
            "Mend that entry, or check that the file is a signal."
        ) from None
    return _without_empty_columns(path.name, header, frame.to_numpy(dtype=float, copy=True))


def _without_empty_columns(name: str, header: list[str], values: Floats) -> Columns:
    values[~(np.abs(values) < 1e30)] = np.nan
    kept = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(kept) == 0 or (header and kept[-1] >= len(header)):
        raise EegcoreError(f"The header of '{name}' does not fit its columns. Name each one once.")
    return Columns(name, [header[i] for i in kept] if header else [], values[:, kept])


def _layout(lines: Sequence[str], name: str) -> tuple[int, list[str], str]:
    """The first line of numbers, the header above it, and the delimiter."""
    first = next((i for i, line in enumerate(lines[:300]) if _holds_numbers(line)), None)
    _refuse_text_among_numbers(lines[:300] if first is None else lines[:first], name)
    if first is None:
        raise EegcoreError(
            f"'{name}' is not a recording: it is neither EDF, BDF, BrainVision, EEGLAB nor FIF, "
            "and holds no columns of numbers. Export the signal as one of those."
        )
    sample = [line for line in lines[first : first + 60] if line.strip()]
    heads = [line.lstrip("#% ") for line in lines[:first] if line.strip()]
    above = heads[-1] if heads else ""
    delimiter = usual_delimiter(sample)
    if delimiter == "," and "," not in above and _has_decimal_commas(sample[:-1] or sample, name):
        delimiter = "\t"
    width = len(next(split_rows(sample[:1], SPACE if delimiter == ALIGNED else delimiter, name))[1])
    limits.check_count(name, width, limits.CHANNELS, "columns")
    for own in (delimiter, ALIGNED, SPACE) if above else ():
        header = _with_units(next(split_rows([above], own, name), (0, [""]))[1], heads[-2:-1], own)
        if width in (len(header), len(header) + 1) and (width > 1 or len(above) <= 32):
            return first, header if len(header) == width or own == delimiter else [], delimiter
    return first, [], delimiter


def _with_units(header: list[str], lines_above: Sequence[str], delimiter: str) -> list[str]:
    """Where the last line above the numbers holds units, the names are on the one before."""
    units = [cell.strip("[]() ") for cell in header]
    names = next(split_rows(lines_above, delimiter, ""), (0, []))[1]
    if len(names) != len(units) or not any(map(microvolts_in, units)):
        return header
    pairs = zip(names, units, strict=True)
    return [name if unit in MISSING else f"{name} ({unit})" for name, unit in pairs]


def _refuse_text_among_numbers(lines: Sequence[str], name: str) -> None:
    """Under a header, a row of numbers with a word in it must not pass for another header."""
    rows = [(n, re.split(r"\s*[\t;]\s*|\s*,\s*", x.strip())) for n, x in enumerate(lines, 1)]
    for (_, above), (line, cells) in pairwise(rows):
        words = [c for c in cells if c.casefold() not in MISSING and number(c) is None]
        is_under_header = len(above) == len(cells) > 2 and not any(map(number, above))
        if is_under_header and 0 < len(words) < len(cells) / 2 and any("." in c for c in cells):
            raise EegcoreError(
                f"'{name}' is not a recording, since line {line} has '{words[0][:40]}' among its "
                "numbers. Mend that entry or remove its column, or give the file as marks."
            )


def _holds_numbers(line: str) -> bool:
    cells = [
        cell for cell in re.split(r'[\s,;|"]+', line[:100_000]) if cell.casefold() not in MISSING
    ]
    is_blank = not cells and "nan" not in line.casefold()
    return not is_blank and all(number(cell) is not None for cell in cells)


def _has_decimal_commas(lines: Sequence[str], name: str) -> bool:
    """Tell `12,5` as one number from two columns of whole numbers."""
    matches = [re.fullmatch(r'\s*"?(-?)\d+(?:,(\d+)([eE][+-]?\d+)?)?"?\s*', line) for line in lines]
    found = [match for match in matches if match]
    if len(found) < len(matches):
        return False
    if any(m[1] or not m[2] or m[3] or (len(m[2]) > 1 and m[2][0] == "0") for m in found):
        return True
    raise EegcoreError(
        f"A line of '{name}' such as '{lines[0].strip()}' could be one number or two. "
        "Add a header line that names the channels, or use decimal points."
    )


def as_recording(columns: Columns, rate_hz: float | None) -> Recording:
    """Values are in µV unless a heading gives a unit. A column of times gives rate and gaps."""
    count = columns.values.shape[1]
    header = columns.header or (["EEG"] if count == 1 else [f"EEG {i + 1}" for i in range(count)])
    is_counter = [folded(heading) in _COUNTERS and count > 1 for heading in header]
    named = ["" if counts else heading for heading, counts in zip(header, is_counter, strict=True)]
    time = named_roles(named).get("onset") if columns.header else _rising_column(columns.values)
    if time is not None and columns.header:
        columns = replace(columns, values=columns.values[~np.isnan(columns.values).all(axis=1)])
        scale = 1e-3 if unit_of(header[time]) == "milliseconds" else 1.0
        rate_hz, spans = _timing(columns.values[:, time] * scale, rate_hz, columns.name)
    else:
        rate_hz = _needed_rate(rate_hz, columns.name)
        spans = Spans([(0.0, len(columns.values) / rate_hz)])
    kept = [i for i in range(count) if i != time and not is_counter[i]]
    if not kept:
        raise EegcoreError(f"'{columns.name}' has times but no signal. Check that it is complete.")
    channels = tuple(_channel(header[i], columns.values[:, i], rate_hz) for i in kept)
    missing = int(np.isnan(columns.values[:, kept]).sum())
    warnings = (f"{missing} samples are empty or not numbers, and count as missing.",)
    return Recording(columns.name, channels, spans, format="text", warnings=warnings[:missing])


def _rising_column(values: Floats) -> int | None:
    """With no header, a first column that only rises counts time, in a unit that is unknown."""
    return (
        0
        if values.shape[1] > 1 and len(values) > 20 and (np.diff(values[:, 0]) > 0).all()
        else None
    )


def _channel(heading: str, values: Floats, rate_hz: float) -> Channel:
    label = heading[1:-1] if re.fullmatch(r"\[.+\]", heading) else heading
    parts = _LABEL_AND_UNIT.fullmatch(label)
    if parts and microvolts_in(parts[2]):
        return Channel.from_array(parts[1], values, rate_hz, parts[2])
    return replace(Channel.from_array(label, values, rate_hz), unit_is_assumed=True)


def _needed_rate(rate_hz: float | None, name: str) -> float:
    if rate_hz is None:
        raise NeedsAnswerError(
            f"'{name}' is text, which does not give its sampling rate. "
            "Give the rate in Hz, with --rate or in the study's rate_hz column."
        )
    return rate_hz


def _timing(times_s: Floats, rate_hz: float | None, name: str) -> tuple[float, Spans]:
    steps = np.diff(times_s)
    if len(steps) == 0 or not (steps >= 0).all() or not 0 < np.ptp(times_s) < limits.LONGEST_S:
        raise EegcoreError(f"The times in '{name}' do not rise. Sort it, or drop that column.")
    is_gap = steps > 1.9 * np.percentile(steps[steps > 0], 75)
    measured_hz = float((~is_gap).sum() / steps[~is_gap].sum())
    if rate_hz is None and measured_hz < 10:
        raise NeedsAnswerError(
            f"As seconds, the times in '{name}' give only {measured_hz:.3g} Hz. "
            "Head that column 'time (ms)' if it is in milliseconds, or give the rate."
        )
    if rate_hz and min(abs(measured_hz * unit / rate_hz - 1) for unit in (1, 1000, rate_hz)) > 0.01:
        raise EegcoreError(
            f"The times in '{name}' give {measured_hz:.5g} Hz, not {rate_hz:g} Hz. "
            "Leave the rate out, or mend the times."
        )
    is_whole = abs(measured_hz - round(measured_hz)) < 2e-4 * measured_hz
    rate = rate_hz or (float(round(measured_hz)) if is_whole else float(f"{measured_hz:.6g}"))
    firsts = np.flatnonzero(np.r_[True, is_gap])
    starts_s = np.round((times_s[firsts] - times_s[0]) * measured_hz) / rate
    ends_s = starts_s + np.diff(firsts, append=len(times_s)) / rate
    return rate, Spans(zip(starts_s.tolist(), ends_s.tolist(), strict=True))


def as_feature_table(columns: Columns) -> FeatureTable:
    names = [folded(heading) for heading in columns.header]
    values = columns.values[~np.isnan(columns.values).all(axis=1)]
    values = values[np.argsort(values[:, names.index("onset")], kind="stable")]
    onsets, durations = (values[:, names.index(name)] for name in ("onset", "duration"))
    kept = [i for i, name in enumerate(names) if name not in ("onset", "duration", *_COUNTERS)]
    inputs = tuple(Input(columns.header[i], columns.header[i]) for i in kept)
    if not (np.isfinite(onsets).all() and (durations > 0).all() and (np.diff(onsets) > 0).all()):
        raise EegcoreError(
            f"Each row of the feature table '{columns.name}' needs an onset of its own, and a "
            "duration above 0. Mend the rows that lack one."
        )
    if not inputs or len(set(inputs)) < len(inputs):
        raise EegcoreError(
            f"'{columns.name}' has onsets and durations but no distinctly named features. "
            "If it holds marks, give it as the marks of a recording."
        )
    return FeatureTable(Windows(onsets, durations), inputs, values[:, kept], columns.name)
