"""Which column of a table holds what. A column is read only on evidence; else the user is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from eegcore.data import EegcoreError
from eegcore.data.errors import Choice, NeedsAnswerError, listing
from eegcore.formats.marks.cells import Column, titles
from eegcore.formats.marks.headings import (
    columns_by_role,
    is_mark_header,
    name_of,
    named_roles,
    unit_of,
)
from eegcore.formats.marks.options import MarkOptions
from eegcore.formats.marks.unheaded import roles_by_contents
from eegcore.formats.tables import Table
from eegcore.formats.text import folded

__all__ = ["Roles", "is_mark_header", "named_roles", "roles_of", "unit_of"]

_FILE_HEADINGS = ("file", "filename", "edf", "edffile", "record", "recordingname")
_SUBJECT_HEADINGS = ("subject", "subjectid", "patient", "patientid", "participant", "participantid")
_NOTE_HEADINGS = ("comment", "comments", "note", "notes", "remark", "remarks", "bemerkung")
# Text under these words describes a row, and does not say what kind of event it is.
_NOT_LABELS = {
    *("subject", "patient", "participant", "id", "file", "filename", "edf", "record", "session"),
    *("night", "run", "site", "sex", "group", "position", "posture", "quality", "source"),
    *("unit", "units", "day", "weekday", "hed"),
}


@dataclass
class Roles:
    """The position of each role's column.

    `spare_labels` stand in where the label is empty. `free_text` are the columns of text that
    have no role, one of which may yet turn out to hold the labels.
    """

    positions: dict[str, int]
    spare_labels: list[int] = field(default_factory=list)
    free_text: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def roles_of(table: Table, options: MarkOptions) -> Roles:
    if options.columns is not None:
        return Roles(dict(options.columns))
    chosen = _chosen_positions(table, options.choice.columns)
    taken = {role: position for role, position in chosen.items() if position is not None}
    columns = [Column(table, position) for position in range(table.width)]
    free = [column for column in columns if column.position not in taken.values()]
    if not table.header:
        positions, warnings = roles_by_contents(table.name, columns, taken, options)
        return Roles(positions, warnings=warnings)
    roles = _roles_by_heading(table, columns, chosen, options)
    free = [column for column in free if column.position not in roles.positions.values()]
    free = [column for column in free if column.position not in roles.spare_labels]
    _check_offset(table, roles.positions, chosen)
    _add_recordings(roles, free)
    if "stage" not in chosen:
        _add_stages(table.name, roles, columns, free, options)
    if "label" not in chosen:
        roles.free_text = [column for column in free if _could_hold_labels(column, roles)]
        _prefer_text_to_weak_label(table, roles, columns)
    return roles


def label_column(name: str, candidates: Sequence[Column]) -> int | None:
    """Return the position of the one column that can hold the labels, or ask which does."""
    candidates = [column for column in candidates if not _holds_notes(column)] or candidates
    if len(candidates) > 1:
        raise NeedsAnswerError(
            f"In '{name}', {titles(candidates)} could each hold the labels. Choose one.",
            needs=("columns",),
            choices=[_choice("label", "The labels", column) for column in candidates],
        )
    return candidates[0].position if candidates else None


def _chosen_positions(table: Table, chosen: Mapping[str, str]) -> dict[str, int | None]:
    headings = [folded(heading) for heading in table.header]
    positions: dict[str, int | None] = {}
    for role, column in chosen.items():
        if column.isdecimal() and len(column) < 6 and 1 <= int(column) <= table.width:
            positions[role] = int(column) - 1
        elif headings.count(folded(column)) == 1:
            positions[role] = headings.index(folded(column))
        elif column.casefold() == "none":
            positions[role] = None
        else:
            by_heading = f", or one of {listing(table.header)}" if table.header else ""
            raise EegcoreError(
                f"'{table.name}' has no single column '{column}'. "
                f"Give a position from 1 to {table.width}{by_heading}."
            )
    return positions


def _roles_by_heading(
    table: Table, columns: Sequence[Column], chosen: Mapping[str, int | None], options: MarkOptions
) -> Roles:
    roles = Roles({role: position for role, position in chosen.items() if position is not None})
    for role, positions in columns_by_role(table.header).items():
        if role in chosen:
            continue
        named = [columns[position] for position in positions if position not in chosen.values()]
        usable = [column for column in named if _can_serve(column, role, options)]
        if role == "label":
            # A column headed "Event" may number the rows, with their names in another.
            has_text = any(column.is_text for column in columns)
            usable = [column for column in usable if not (column.counts_rows and has_text)]
            roles.spare_labels = [column.position for column in usable[1:]]
        if usable:
            roles.positions[role] = usable[0].position
    return roles


def _can_serve(column: Column, role: str, options: MarkOptions) -> bool:
    if role == "label":
        return bool(column.distinct)
    if role == "artefact":
        return column.is_flag
    if role in ("score", "scorer"):
        # "Score" and "Expert" also head columns of stages.
        holds_codes = bool(options.codes) and column.holds_codes(options.code_table)
        return not column.names_stages and not (holds_codes and not column.is_flag)
    return True


def _check_offset(table: Table, positions: Mapping[str, int], chosen: Mapping[str, object]) -> None:
    """With no onset beside it, an "offset" is as likely the time from the recording's start."""
    if "end" in chosen or "end" not in positions or positions.keys() & {"onset", "epoch"}:
        return
    heading, position = table.header[positions["end"]], positions["end"] + 1
    if name_of(heading) == "offset":
        raise NeedsAnswerError(
            f"In '{table.name}', column '{heading}' could be each mark's onset or its end. "
            "Choose one.",
            needs=("columns",),
            choices=(
                Choice(f"'{heading}' is the onset", f"onset={position}"),
                Choice(f"'{heading}' is the end", f"end={position}"),
            ),
        )


def _add_recordings(roles: Roles, free: Sequence[Column]) -> None:
    """Notice a table that covers several recordings or people."""
    varied = [column for column in free if len(column.distinct) > 1]
    for column in varied:
        if name_of(column.heading) in _FILE_HEADINGS and column.is_text:
            roles.positions.setdefault("recording", column.position)
    for column in varied:
        if name_of(column.heading) in _SUBJECT_HEADINGS and "recording" not in roles.positions:
            roles.warnings.append(
                f"Its {column.title} names several people, and all their marks were kept. "
                "To keep them apart, add a column 'recording' with each row's file name."
            )


def _add_stages(
    name: str, roles: Roles, columns: Sequence[Column], free: Sequence[Column], options: MarkOptions
) -> None:
    """Find a column of stages by its contents, and ask if there are several that differ."""
    positions = roles.positions
    named = [columns[positions["stage"]]] if "stage" in positions else []
    candidates = [*named, *(column for column in free if column.names_stages)]
    if "label" in positions:
        if not columns[positions["label"]].names_stages or named:
            return
        candidates.insert(0, columns[positions["label"]])
    elif not any(column.names_stages for column in candidates):
        candidates += _coded_columns(free, named, positions, options)
    elif named and named[0].is_numeric:
        # Names need no code table, and are the same stages spelt out.
        candidates = candidates[1:]
    if len({tuple(column.cells) for column in candidates}) > 1:
        chosen = _column_of_scorer(name, candidates, options)
        positions.pop("label", None)
        positions["stage"] = chosen.position
    elif candidates and "label" not in positions:
        positions["stage"] = candidates[0].position


def _coded_columns(
    free: Sequence[Column],
    named: Sequence[Column],
    positions: Mapping[str, int],
    options: MarkOptions,
) -> list[Column]:
    coded = []
    for column in free:
        if column.holds_codes(options.code_table) and not (column.is_flag or column.counts_rows):
            coded.append(column)
    if named:
        return [column for column in coded if "stage" in folded(column.heading)]
    counts_epochs = "epoch" in positions and "onset" not in positions
    return coded if options.codes or counts_epochs else []


def _column_of_scorer(name: str, candidates: Sequence[Column], options: MarkOptions) -> Column:
    scorer = folded(options.choice.rater or options.scorer or "")
    matching = []
    for column in candidates:
        if scorer and f" {scorer} " in f" {folded(column.heading)} ":
            matching.append(column)
    if len(matching) == 1:
        return matching[0]
    raise NeedsAnswerError(
        f"In '{name}', {titles(candidates)} each hold stages, and they differ. Choose one.",
        needs=("columns",),
        choices=[_choice("stage", "The stages", column) for column in candidates],
    )


def _could_hold_labels(column: Column, roles: Roles) -> bool:
    if column.position in roles.positions.values() or not column.is_text:
        return False
    if _NOT_LABELS.intersection(folded(column.heading).split()) or named_roles([column.heading]):
        return False
    return not (column.is_flag or column.names_channels or column.names_stages)


def _holds_notes(column: Column) -> bool:
    """Whether it is headed as remarks are, or is mostly empty."""
    is_sparse = sum(cell in column.distinct for cell in column.cells) < len(column.cells) / 2
    return is_sparse or name_of(column.heading) in _NOTE_HEADINGS


def _prefer_text_to_weak_label(table: Table, roles: Roles, columns: Sequence[Column]) -> None:
    """A comment, or a number headed `value`, is the label only if no other column can be."""
    if "label" not in roles.positions or all(map(_holds_notes, roles.free_text)):
        return
    label = columns[roles.positions["label"]]
    is_bids = table.header[:2] == ["onset", "duration"]
    is_measurement = name_of(label.heading) == "value" and label.is_numeric and not is_bids
    if is_measurement or name_of(label.heading) in _NOTE_HEADINGS:
        del roles.positions["label"]


def _choice(role: str, what: str, column: Column) -> Choice:
    is_plain = column.heading.isidentifier() and column.heading.casefold() != "none"
    reference = column.heading if is_plain else column.position + 1
    return Choice(f"{what} are in {column.title}", f"{role}={reference}")
