"""Turning a file's stage names and numeric codes into eegcore's stages."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.data.errors import Choice, NeedsAnswerError, listing
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import EVENT_SUFFIX, UNSCORED, stage_label, stage_of
from eegcore.formats.stage_timing import epoch_grid_s, find_stages
from eegcore.formats.stage_words import stage_labels, stage_named, state_name
from eegcore.formats.text import MISSING, number

CodeTable = Mapping[int | str, str]
# What becomes of a name that stands where a stage should, and is none that we know.
UnknownStages = Literal["ask", "stages", "unscored", "events"]

_ONE_SAMPLE_S = 0.1
_MAX_CUSTOM_STATES = 20


def _table(stages: Sequence[str], unscored: Iterable[int] = ()) -> dict[int | str, str]:
    table: dict[int | str, str] = dict(enumerate(stages))
    table.update(dict.fromkeys(unscored, UNSCORED))
    return table


_RK_ORDER = ("W", "N1", "N2", "N3", "N4", "R")
_NEGATIVE = range(-9, 0)
CODE_TABLES: dict[str, CodeTable] = {
    "aasm": _table(("W", "N1", "N2", "N3", "R"), _NEGATIVE),
    "rk": _table(_RK_ORDER, (6, 9)),
    "dreams": _table(("N4", "N3", "N2", "N1", "R", "W"), _NEGATIVE),
    "ucddb": _table(("W", "R", "N1", "N2", "N3", "N4"), range(6, 100)),
}
ELAN_CODES = _table(_RK_ORDER, (*_NEGATIVE, 6))
PROFUSION_CODES = _table(_RK_ORDER, (6, 9, 10))


def code_table(codes: str) -> CodeTable:
    """Return the table of this name, or one written as `0=W;1=N1;…` or `Light=N2;…`."""
    if named := CODE_TABLES.get(codes.strip().casefold()):
        return named
    table: dict[int | str, str] = {}
    for entry in filter(str.strip, re.split("[;,]", codes)):
        code, _, name = (part.strip() for part in entry.partition("="))
        if not code or not name or "=" in name:
            raise EegcoreError(
                f"'{codes}' is not a table of stage codes. Choose from {listing(CODE_TABLES)}, "
                "or write one as in '0=W;1=N1;2=N2;3=N3;4=R'."
            )
        stage = stage_named(name, alone=True) or name
        table[_code(code)] = stage_of(stage) or stage
    return table


def _code(cell: str) -> int | str:
    value = number(cell)
    return int(value) if value is not None and value.is_integer() else cell.casefold()


@dataclass
class StageNamer:
    """Names the stages of one file, and records what each name or code was taken to mean."""

    file_name: str = ""
    epoch_s: float | None = None
    codes: CodeTable | None = None
    unknown: UnknownStages = "events"
    meanings: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def decode(self, cells: Sequence[str], codes: CodeTable | None = None) -> list[str]:
        """Turn cells that hold nothing but stages into labels. `codes` are the format's own."""
        distinct = sorted(set(cells))
        numeric = [cell for cell in distinct if number(cell) is not None]
        labels = stage_labels(set(distinct) - set(numeric), alone=True)
        table = codes or self.codes or {}
        if numeric and not table:
            table = self._implied_codes(numeric, set(labels.values()))
        for cell in distinct:
            if _code(cell) in table:
                labels[cell] = stage_label(table[_code(cell)])
            elif cell.casefold() in MISSING or cell == ".":
                labels[cell] = UNSCORED
        if unlisted := [cell for cell in numeric if cell not in labels]:
            raise NeedsAnswerError(
                f"'{self.file_name}' holds {listing(cell[:40] for cell in unlisted)}, which the "
                "stage codes do not include. Give a code table that fits, or correct the file.",
                needs=("codes",),
            )
        labels |= self._labels_of_unknown(set(distinct) - set(labels))
        self._record(labels)
        return [labels[cell] for cell in cells]

    def name(self, marks: Iterable[Mark]) -> Marks:
        """Respell the stages among these marks, and give a length to those that have none."""
        named: list[Mark] = []
        for scoring in _scorings(self._with_renamed(Marks(marks))):
            named += self._name_scoring(scoring)
        return Marks(named)

    def with_lengths(self, stages: Iterable[Mark]) -> Marks:
        """Let a stage with no duration last until the next one, and the last for one epoch."""
        lasting: list[Mark] = []
        for scoring in _scorings(Marks(stages)):
            lasting += _lasting(scoring, self.epoch_s)
        return Marks(lasting)

    def _with_renamed(self, marks: Marks) -> Marks:
        """Apply the entries of the code table that are names, such as `Light=N2`."""
        table = self.codes or {}
        labels = {}
        for label in marks.labels:
            if label.casefold() in table:
                labels[label] = stage_label(table[label.casefold()])
        if not labels:
            return marks
        self._record(labels)
        return Marks(replace(mark, label=labels.get(mark.label, mark.label)) for mark in marks)

    def _name_scoring(self, marks: Sequence[Mark]) -> list[Mark]:
        found = find_stages(marks, self.epoch_s, is_hypnogram=self.unknown == "stages")
        unknown_labels = self._labels_of_unknown({mark.label for mark in found.unknown})
        stages, events = [], []
        for mark in marks:
            label = found.stages.get(mark)
            if label is None and mark in found.unknown:
                label = unknown_labels[mark.label]
            if label is None:
                events.append(_as_event(mark) if found.stages else mark)
                continue
            if stage := stage_of(label):
                self.meanings.setdefault(mark.label, stage)
            stages.append(replace(mark, label=label))
            if mark.is_artefact and mark.duration_s:
                # The epoch is unscored, and event detectors must still skip it.
                events.append(mark)
        return [*_lasting(stages, self.epoch_s), *events]

    def _implied_codes(self, numeric: Sequence[str], named: set[str]) -> CodeTable:
        # Beside a named wake or REM, 1 to 4 can only be the stages of those numbers.
        is_numbered = set(map(_code, numeric)) <= {1, 2, 3, 4}
        if is_numbered and named & {"W", "R"} and named <= {"W", "R", UNSCORED}:
            return CODE_TABLES["rk"]
        raise NeedsAnswerError(
            f"'{self.file_name}' gives stages as bare numbers, which mean different things in "
            f"different labs. Give its codes ({', '.join(CODE_TABLES)}, or '0=W;1=N1;…') and its "
            "epoch length.",
            needs=("codes", "epoch_s"),
        )

    def _labels_of_unknown(self, names: set[str]) -> dict[str, str]:
        if not names:
            return {}
        listed = listing(name[:40] for name in sorted(names))
        if self.unknown == "events":
            self.warnings.append(
                f"These stand where a stage should, and were kept as events: {listed}."
            )
            return {name: name for name in names}
        if self.unknown == "unscored":
            return dict.fromkeys(names, UNSCORED)
        if self.unknown == "stages" and len(names) <= _MAX_CUSTOM_STATES:
            self.warnings.append(
                f"Beside the standard stages, these were kept as states: {listed}."
            )
            # Spellings that differ only in letter case are one state.
            spellings = {name.casefold(): state_name(name) for name in sorted(names)}
            return {name: stage_label(spellings[name.casefold()]) for name in names}
        raise NeedsAnswerError(
            f"'{self.file_name}' holds {listed} where a stage should be, and eegcore knows no "
            "such stage. Say what is meant, or give codes such as 'Light=N2'.",
            needs=("columns",),
            choices=(
                Choice("Keep them as states of their own", "unknown=stages"),
                Choice("Treat their time as unscored", "unknown=unscored"),
                Choice("They are events", "unknown=events"),
            ),
        )

    def _record(self, labels: Mapping[str, str]) -> None:
        for written, label in labels.items():
            if stage := stage_of(label):
                self.meanings[written] = stage


def with_stage_names(marks: Iterable[Mark], epoch_s: float | None = None) -> Marks:
    """Respell the stages among a recording's annotations. Unknown names stay as events."""
    return StageNamer(epoch_s=epoch_s).name(marks)


def _scorings(marks: Marks) -> list[list[Mark]]:
    """Split marks by recording and scorer."""
    scorings = defaultdict(list)
    for mark in marks:
        scorings[mark.recording, mark.scorer].append(mark)
    return list(scorings.values())


def _lasting(stages: Sequence[Mark], epoch_s: float | None) -> list[Mark]:
    if not stages:
        return []
    steps = [after.onset_s - before.onset_s for before, after in pairwise(stages)]
    # BrainVision gives each marker a length of one sample.
    are_markers = len(stages) > 3 and all(mark.duration_s < _ONE_SAMPLE_S for mark in stages)
    are_markers = are_markers and min(steps) > 1
    steps.append(epoch_s or _shown_epoch_s(steps))
    lasting = []
    for mark, step in zip(stages, steps, strict=True):
        has_length = mark.duration_s and not are_markers
        lasting.append(mark if has_length else replace(mark, duration_s=round(step, 7)))
    return lasting


def _shown_epoch_s(steps_s: Sequence[float]) -> float:
    if len(steps_s) > 2 and max(steps_s) - min(steps_s) < 1e-3 < steps_s[0] <= EPOCH_S:
        return steps_s[0]
    # A list of changes shows its epoch length only if it has enough of them.
    grid_s = epoch_grid_s(np.cumsum([0, *steps_s])) if len(steps_s) > 8 else None
    return grid_s or EPOCH_S


def _as_event(mark: Mark) -> Mark:
    """A trigger named `R` or `W` would pass for a stage by its label alone."""
    return replace(mark, label=mark.label + EVENT_SUFFIX) if mark.is_stage else mark
