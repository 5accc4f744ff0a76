"""Edits of a scorer's layer.

An edit names its marks by value. Edits of different marks from two tabs therefore both hold, and
an edit of a mark that has changed meanwhile is refused.
"""

import math
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, replace

from eegcore.data import EegcoreError, Mark, Marks, Spans
from eegcore.workspace.database import Database
from eegcore.workspace.layers import checked_scorer, read_layer, write_layer

_MAX_LABEL_LENGTH = 200


class EditConflictError(EegcoreError):
    """The edit was based on marks that another edit has changed since. Nothing was written."""


@dataclass(frozen=True)
class Change:
    """What an edit really did. Swap the two to undo it."""

    removed: Marks
    added: Marks


def edit(
    database: Database,
    recording: str,
    scorer: str,
    remove: Marks,
    add: Marks,
    check: Callable[[Marks], None] | None = None,
) -> Change:
    """Remove and add marks in one transaction, which is on disk when this returns.

    A new stage cuts away the stages under it. `check` is given the marks that would be kept, in
    the same transaction, and may raise to refuse the edit.
    """
    scorer = checked_scorer(scorer)
    to_remove = set(remove.with_fields(scorer=scorer, score=None))
    to_add = set(add.with_fields(scorer=scorer, score=None))
    for mark in to_add:
        _check_new_mark(mark)
    with database.write() as db:
        stored = set(read_layer(db, recording, scorer).with_fields(score=None))
        _check_still_stored(to_remove, to_add, stored)
        if check:
            check(Marks(stored - to_remove))
        overwritten, remainders = _stages_under(to_add, stored - to_remove)
        removed = (stored & to_remove) | overwritten
        added = (to_add | remainders) - (stored - removed)
        _delete(db, recording, removed)
        write_layer(db, recording, scorer, Marks(added))
    return Change(Marks(removed), Marks(added))


def _check_new_mark(mark: Mark) -> None:
    if not (math.isfinite(mark.end_s) and mark.duration_s >= 0):
        raise EegcoreError("A mark cannot end before it begins. Draw it again.")
    if not 0 < len(mark.label.strip()) <= _MAX_LABEL_LENGTH:
        raise EegcoreError(
            f"A mark needs a label of 1 to {_MAX_LABEL_LENGTH} letters. Type one first."
        )


def _check_still_stored(to_remove: set[Mark], to_add: set[Mark], stored: set[Mark]) -> None:
    missing = Marks(to_remove - stored)
    is_repeat = bool(to_add) and to_add <= stored and not to_remove & stored
    if missing and not is_repeat:
        mark = missing[0]
        raise EditConflictError(
            f"The {mark.stage or mark.label} mark at {mark.onset_s:g} s has meanwhile been "
            "changed or deleted, perhaps in another tab."
        )


def _stages_under(new: set[Mark], stored: set[Mark]) -> tuple[set[Mark], set[Mark]]:
    """The stored stages that new ones overlap, and the parts of them that stick out."""
    staged = Marks(mark for mark in new if mark.is_stage).spans
    elsewhere = ~staged
    overwritten, remainders = set(), set()
    for mark in stored:
        if not staged or not mark.is_stage or elsewhere.covers(mark.onset_s, mark.end_s):
            continue
        overwritten.add(mark)
        for start_s, end_s in Spans([(mark.onset_s, mark.end_s)]) - staged:
            remainders.add(replace(mark, onset_s=start_s, duration_s=end_s - start_s))
    return overwritten, remainders


def _delete(db: sqlite3.Connection, recording: str, marks: set[Mark]) -> None:
    db.executemany(
        "DELETE FROM marks WHERE recording = ? AND scorer = ? AND onset_s = ? AND duration_s = ? "
        "AND label = ? AND channel IS ?",
        [(recording, m.scorer, m.onset_s, m.duration_s, m.label, m.channel) for m in marks],
    )
