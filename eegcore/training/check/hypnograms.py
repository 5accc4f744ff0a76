"""Checking that a hypnogram fits its signal: its codes, its timing and its length.

No stager is used. The stages are compared with band powers, or with a feature table's columns.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eegcore.data import Hypnogram, Marks, StudyRow
from eegcore.data.hypnogram import EPOCH_S
from eegcore.dataset.entries import UNNAMED_SCORER, StudyEntry, is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.formats.stage_names import CODE_TABLES, code_table
from eegcore.training.check import stage_evidence
from eegcore.training.check.stage_evidence import CLEAR_GAIN, Alignment, EpochMeasures, Plausibility
from eegcore.training.problems import LEAVE_OUT, Cure, Problem, warning

_MIN_STAGED_FRACTION = 0.55
_MAX_OVERRUN_S = 10 * EPOCH_S


@dataclass(frozen=True)
class HypnogramFit:
    """`by_codes` says how plausible the file is under each other table that can read it."""

    recording: str
    scorer: str | None
    codes: str | None
    plausibility: Plausibility
    by_codes: dict[str, Plausibility]
    alignment: Alignment | None
    length_fault: str | None


def hypnogram_fits(entry: StudyEntry, selection: ChannelSelection) -> list[HypnogramFit]:
    fits = []
    judged: set[Path | None] = set()
    for scorer, hypnogram in selection.recording.hypnograms.items():
        rows = [row for row in entry.rows if (row.scorer or UNNAMED_SCORER) == scorer]
        row = next((row for row in rows if row.hypnogram), (rows or entry.rows)[0])
        # The rows of several scorers of events often name one hypnogram.
        if is_review(scorer) or (row.hypnogram and row.hypnogram in judged):
            continue
        judged.add(row.hypnogram)
        measures = stage_evidence.measure_epochs(selection, hypnogram)
        fit = HypnogramFit(
            recording=entry.name,
            scorer=row.scorer if len({r.hypnogram for r in entry.rows}) > 1 else None,
            codes=row.codes,
            plausibility=stage_evidence.plausibility(measures, hypnogram),
            by_codes=_under_other_codes(row.codes, hypnogram, measures),
            alignment=stage_evidence.alignment(measures, hypnogram),
            length_fault=_length_fault(row, selection, hypnogram),
        )
        fits.append(fit)
    return fits


def _under_other_codes(
    codes: str | None, hypnogram: Hypnogram, measures: EpochMeasures
) -> dict[str, Plausibility]:
    """Turn each stage back into its code, and read that through each named table."""
    if not codes:
        return {}
    code_of = {stage: code for code, stage in reversed(list(code_table(codes).items()))}
    by_codes = {}
    for name, table in CODE_TABLES.items():
        renamed = {stage: table.get(code_of.get(stage, "")) for stage in hypnogram.states}
        if None not in renamed.values():
            marks = [replace(m, label=renamed.get(m.label) or m.label) for m in hypnogram.marks]
            by_codes[name] = stage_evidence.plausibility(measures, Hypnogram(Marks(marks)))
    return by_codes


def _length_fault(row: StudyRow, selection: ChannelSelection, hypnogram: Hypnogram) -> str | None:
    """A wrong epoch length or sampling rate stretches one against the other."""
    if selection.table_windows is not None or not row.epoch_s or row.scored_until_s:
        return None
    staged_s, end_s = hypnogram.spans().pairs[-1][1], selection.end_s
    is_short = hypnogram.end_s < _MIN_STAGED_FRACTION * end_s
    if not is_short and staged_s < end_s + max(_MAX_OVERRUN_S, 0.05 * end_s):
        return None
    return f"its stages end at {staged_s:g} s, and the signal at {end_s:g} s"


def hypnogram_problems(fits: Sequence[HypnogramFit]) -> list[Problem]:
    problems, common_shift_s = [], _common_shift_s(fits)
    by_codes: dict[str | None, list[HypnogramFit]] = defaultdict(list)
    for fit in fits:
        by_codes[fit.codes].append(fit)
    pooled = {codes: _gains(alike) for codes, alike in by_codes.items()}
    for fit in fits:
        if problem := _timing_problem(fit, common_shift_s) or _codes_problem(
            fit, pooled[fit.codes]
        ):
            problems.append(problem)
    return problems


def _common_shift_s(fits: Sequence[HypnogramFit]) -> float | None:
    """Return a shift that nearly all share. One epoch is often too little to see in one night."""
    shifts_s = [fit.alignment.shift_s for fit in fits if fit.alignment]
    for shift_s, count in Counter(filter(None, shifts_s)).most_common(1):
        if count >= max(2, 0.75 * len(shifts_s)):
            return shift_s
    return None


def _opening(fit: HypnogramFit) -> str:
    return f"The hypnogram of '{fit.recording}' does not fit its signal"


def _timing_problem(fit: HypnogramFit, common_shift_s: float | None) -> Problem | None:
    name, alignment, opening = fit.recording, fit.alignment, _opening(fit)
    if fit.length_fault:
        message = f"{opening}: {fit.length_fault}. Check the epoch_s and rate_hz columns."
        return warning("hypnogram_length", name, message)
    if alignment is None:
        return None
    if alignment.shift_s and (alignment.is_misfit or alignment.shift_s == common_shift_s):
        direction = "later" if alignment.shift_s > 0 else "earlier"
        message = (
            f"{opening}: it seems shifted in time, and fits better {abs(alignment.shift_s):g} s "
            f"{direction}. Correct the start of the file in the hypnogram column."
        )
        return warning("hypnogram_shift", name, message, LEAVE_OUT)
    if alignment.is_misfit:
        message = (
            f"{opening}: it may be shifted in time, or be that of another recording. Check the "
            "hypnogram, epoch_s and rate_hz columns."
        )
        return warning("hypnogram_unrelated", name, message, LEAVE_OUT)
    return None


def _codes_problem(fit: HypnogramFit, pooled_gains: Counter[str]) -> Problem | None:
    """`pooled_gains` are those of all files with these codes. Short files tell only together."""
    name, opening, gains = fit.recording, _opening(fit), _gains([fit])
    candidates = [codes for codes in fit.by_codes if gains[codes] > CLEAR_GAIN]
    candidates += [c for c in fit.by_codes if pooled_gains[c] > CLEAR_GAIN and gains[c] >= 0]
    if candidates:
        codes = max(candidates, key=lambda codes: gains[codes] + max(pooled_gains[codes], 0))
        message = (
            f"{opening} under the codes '{fit.codes}', but does under '{codes}'. "
            "Correct the codes column."
        )
        title = f"Read it with the codes {codes}"
        cure = Cure(title=title, action="set_column", name="codes", value=codes, scorer=fit.scorer)
        return warning("hypnogram_codes", name, message, cure)
    if fit.plausibility.is_upside_down:
        message = (
            f"{opening}: its deep sleep has no more slow activity than its lighter stages. "
            "Check the codes column, and that the hypnogram column names the right file."
        )
        return warning("hypnogram_codes", name, message, LEAVE_OUT)
    return None


def _gains(fits: Sequence[HypnogramFit]) -> Counter[str]:
    """Sum the evidence for each other table of codes."""
    gains: Counter[str] = Counter()
    for fit in fits:
        for codes, plausibility in fit.by_codes.items():
            gains[codes] += round(plausibility.gain_over(fit.plausibility))
    return gains
