"""Marks from any table: BIDS events, RemLogic and Noxturnal exports, and labs' own sheets."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eegcore.data import Mark, Marks
from eegcore.data.errors import Choice, NeedsAnswerError
from eegcore.data.marks import ARTEFACT, stage_label
from eegcore.formats.marks.cells import Column, given, is_yes
from eegcore.formats.marks.columns import Roles, label_column, roles_of
from eegcore.formats.marks.headings import name_of
from eegcore.formats.marks.options import ROLES, MarkFile, MarkOptions
from eegcore.formats.marks.times import RowTimes
from eegcore.formats.stage_names import StageNamer
from eegcore.formats.stage_timing import epoch_grid_s, events_among_stages
from eegcore.formats.stage_words import stage_labels
from eegcore.formats.tables import Table
from eegcore.formats.text import column_numbers, number

UNNAMED = "event"
_SHORTEST_EPOCH_S = 4.0
_HUMAN_EPOCHS_S = (20, 30)
_TIME_ROLES = {"onset", "epoch", "end"}


def marks_of_table(table: Table, options: MarkOptions) -> MarkFile:
    """Read a table in which each row is an event, a stage, or a stage with an event."""
    if not table.rows:
        return MarkFile(Marks(), layout="A table with no rows.")
    roles = roles_of(table, options)
    positions = roles.positions
    namer = _namer(table, options)
    if _is_exported(table) and "reason" in table.header:
        positions["reason"] = table.header.index("reason")
    if not positions.keys() & {*_TIME_ROLES, "stage"}:
        _take_labels_as_stages(table, positions)
    if "stage" in positions and not positions.keys() & {"onset", "end", "label"}:
        # Ask about the codes before the epoch length, since that question covers both.
        namer.decode(table.column(positions["stage"]))
    labels = _labels(table, roles)
    names_stages = bool(stage_labels(labels))
    times = RowTimes(table, positions, options, names_stages or "stage" in positions)
    if labels and "stage" not in positions and _are_numbered_stages(labels, times, options):
        positions["stage"], labels, names_stages = positions.pop("label"), [], False
    if "stage" in positions and not names_stages and _are_epochs(table, roles, times, labels):
        marks = _stages_and_events(table, positions, times, labels, namer)
    else:
        labels = labels or _labels_by_contents(table, roles)
        if namer.unknown == "ask" and "label" not in options.choice.columns:
            _check_no_bare_stages(table, roles, times)
        events = _rows_as_marks(table, positions, times, _with_custom_stages(table, labels))
        marks = namer.name(events)
        positions.pop("stage", None)
    marks += _flagged_artefacts(table, positions, marks, times)
    warnings = (*roles.warnings, *times.warnings, *_skipped_lines(table, positions))
    return MarkFile.named_by(namer, marks, _layout(table, positions, times), warnings)


def _namer(table: Table, options: MarkOptions) -> StageNamer:
    namer = options.stage_namer(table.name)
    # eegcore's own tables spell every stage in the standard way, so other labels are events.
    if _is_exported(table) and namer.unknown == "ask":
        namer.unknown = "events"
    return namer


def _is_exported(table: Table) -> bool:
    """Whether the header is that of a table that eegcore wrote, and not just any BIDS table."""
    is_bids = table.header[:3] == ["onset", "duration", "trial_type"]
    return is_bids and not {"recording", "score", "reason", "mark_type"}.isdisjoint(table.header)


def _take_labels_as_stages(table: Table, positions: dict[str, int]) -> None:
    """With no times, only a list of stages makes sense."""
    if "label" not in positions or not Column(table, positions["label"]).names_stages:
        raise NeedsAnswerError(
            f"'{table.name}' has no column of times. Head one 'onset', or choose it as in "
            "'onset=1'.",
            needs=("columns",),
        )
    positions["stage"] = positions.pop("label")


def _labels(table: Table, roles: Roles) -> list[str]:
    if "label" not in roles.positions:
        return []
    labels = table.column(roles.positions["label"])
    for position in roles.spare_labels:
        pairs = zip(labels, table.column(position), strict=True)
        labels = [given(label) or spare for label, spare in pairs]
    return labels


def _labels_by_contents(table: Table, roles: Roles) -> list[str]:
    """Find the labels of events where no heading names them."""
    position = label_column(table.name, roles.free_text)
    stage = roles.positions.get("stage")
    if position is None and stage is not None and table.header:
        position = stage if name_of(table.header[stage]) == "code" else None
    if position is None:
        return []
    roles.positions["label"] = position
    return table.column(position)


def _check_no_bare_stages(table: Table, roles: Roles, times: RowTimes) -> None:
    """Rows that follow one another, with nothing but a code to tell them apart, may be epochs."""
    if len(table.rows) < 4 or not _follow_one_another(times):
        return
    positions = sorted(set(range(table.width)) - set(roles.positions.values()))
    if "label" in roles.positions:
        # Numbered trials follow one another too, but seldom at a scorer's pace.
        is_human_epoch = np.median(np.diff(times.onsets_s)) in _HUMAN_EPOCHS_S
        positions = [roles.positions["label"]] if is_human_epoch else []
    for position in positions:
        column = Column(table, position)
        if column.holds_codes(None) and not column.is_flag and not column.counts_rows:
            raise NeedsAnswerError(
                f"In '{table.name}', {column.title} could hold stages as bare numbers, or the "
                "labels of events. Give the stage codes, or choose it as the label.",
                needs=("codes", "columns"),
                choices=[Choice("The numbers are labels of events", f"label={position + 1}")],
            )


def _are_numbered_stages(labels: Sequence[str], times: RowTimes, options: MarkOptions) -> bool:
    """Tell stages that are all or partly numbers from numbered triggers among named stages."""
    named = {label for label in set(labels) if number(label) is None and given(label)}
    is_numbered = np.array([number(label) is not None for label in labels])
    if not is_numbered.any() or stage_labels(named, alone=True).keys() != named:
        return False
    if not named:
        return bool(options.codes) or options.is_hypnogram
    if not options.codes and not stage_labels(named):
        return False
    if times.durations_s.any():
        return bool(np.median(times.durations_s[is_numbered]) >= 1)
    spelt_out = {"N1", "N2", "N3"} & set(stage_labels(named).values())
    return not spelt_out and epoch_grid_s(times.onsets_s, options.epoch_s) is not None


def _are_epochs(table: Table, roles: Roles, times: RowTimes, labels: Sequence[str]) -> bool:
    """A table of events often has a column for the stage that each event fell in."""
    has_labels = bool(labels) or any(all(column.cells) for column in roles.free_text)
    if len(times.onsets_s) < 2:
        return not has_labels and not 0 < times.durations_s[0] < _SHORTEST_EPOCH_S
    if times.durations_s.any():
        are_long = np.median(times.durations_s) >= _SHORTEST_EPOCH_S
        return _follow_one_another(times) or bool(are_long and not has_labels)
    if not has_labels or np.ptp(np.diff(times.onsets_s)) < 1e-3:
        return True
    stages = table.column(roles.positions["stage"])
    lists_changes = all(before != after for before, after in pairwise(stages))
    return lists_changes and epoch_grid_s(times.onsets_s) is not None


def _follow_one_another(times: RowTimes) -> bool:
    steps = np.diff(times.onsets_s)
    if not times.durations_s.any():
        return bool(np.ptp(steps) < 1e-3 and steps[0] >= _SHORTEST_EPOCH_S)
    return bool(np.mean(np.abs(steps - times.durations_s[:-1]) < 1e-3) > 0.8)


def _stages_and_events(
    table: Table,
    positions: Mapping[str, int],
    times: RowTimes,
    labels: Sequence[str],
    namer: StageNamer,
) -> Marks:
    cells = table.column(positions["stage"])
    written = _rows_as_marks(table, positions, times, cells)
    intruders = events_among_stages(written, namer.epoch_s) if "onset" in positions else set()
    stages, stage_cells, events = [], [], []
    for mark, cell in zip(written, cells, strict=True):
        if given(cell) and mark in intruders:
            events.append(mark)
        else:
            stages.append(mark)
            stage_cells.append(cell)
    pairs = zip(stages, namer.decode(stage_cells), strict=True)
    marks = namer.with_lengths(replace(mark, label=label) for mark, label in pairs) + Marks(events)
    if not labels:
        return marks
    rows = zip(_rows_as_marks(table, positions, times, labels), labels, strict=True)
    return marks + Marks(mark for mark, label in rows if given(label))


def _with_custom_stages(table: Table, labels: list[str]) -> list[str]:
    """Restore the custom states of a table that eegcore wrote."""
    if "mark_type" not in table.header or not labels:
        return labels
    rows = zip(labels, table.column(table.header.index("mark_type")), strict=True)
    return [stage_label(label) if kind == "stage" else label for label, kind in rows]


def _rows_as_marks(
    table: Table, positions: Mapping[str, int], times: RowTimes, labels: Sequence[str]
) -> list[Mark]:
    def cells(role: str) -> list[str]:
        return table.column(positions[role]) if role in positions else [""] * len(table.rows)

    channels, scorers, recordings = cells("channel"), cells("scorer"), cells("recording")
    scores, reasons = column_numbers(cells("score")), cells("reason")
    onsets_s, durations_s = times.onsets_s.tolist(), times.durations_s.tolist()
    marks = []
    for row, (onset_s, duration_s) in enumerate(zip(onsets_s, durations_s, strict=True)):
        if duration_s < 0:
            raise table.fault(row, "ends before it begins. Correct its end or its duration.")
        label = given(labels[row]) if labels else None
        marks.append(
            Mark(
                onset_s=round(onset_s, 7),
                duration_s=round(duration_s, 7),
                label=unicodedata.normalize("NFC", label or UNNAMED),
                channel=given(channels[row]),
                scorer=given(scorers[row]),
                score=scores[row],
                recording=given(recordings[row]),
                reason=given(reasons[row]),
            )
        )
    return marks


def _flagged_artefacts(
    table: Table, positions: dict[str, int], marks: Marks, times: RowTimes
) -> Marks:
    """Mark the epochs that a hypnogram flags in a column headed `artefact`."""
    if "artefact" not in positions or not all(mark.is_stage for mark in marks):
        positions.pop("artefact", None)
        return Marks()
    rows = zip(times.onsets_s.tolist(), table.column(positions["artefact"]), strict=True)
    flagged_s = {round(onset_s, 7) for onset_s, flag in rows if is_yes(flag)}
    return Marks(replace(mark, label=ARTEFACT) for mark in marks if mark.onset_s in flagged_s)


def _skipped_lines(table: Table, positions: Mapping[str, int]) -> list[str]:
    """In a bare list, an empty line could be an epoch with no stage."""
    lines = [line for line, _ in table.rows]
    gaps = [after for before, after in pairwise(lines) if after - before > 1]
    if positions.keys() & _TIME_ROLES or not 0 < len(gaps) < len(lines) - 1:
        return []
    return [f"Empty lines, as before line {gaps[0]}, were not counted as epochs."]


def _layout(table: Table, positions: Mapping[str, int], times: RowTimes) -> str:
    parts = []
    for role in ROLES:
        if role in positions:
            heading = table.header[positions[role]] if table.header else ""
            column = f"'{heading[:40]}'" if heading else f"column {positions[role] + 1}"
            parts.append(f"the {role} in {column}")
    unit = {"clock": "clock times", "elapsed": "elapsed time"}.get(times.unit, times.unit)
    return f"A table with {', '.join(parts)}; times as {unit}."
