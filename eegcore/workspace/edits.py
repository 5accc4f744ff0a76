"""Edits of a scorer's layer. Each names marks by value, so edits from two tabs do not collide."""

import math
import sqlite3
from dataclasses import dataclass, replace

from eegcore.data import EegcoreError, Mark, Marks, Spans
from eegcore.workspace.database import Database
from eegcore.workspace.layers import checked_scorer, read_layer, write_layer

_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Change:
    """What an edit really did. Swap the two to undo it."""

    removed: Marks
    added: Marks


def edit(database: Database, recording: str, scorer: str, remove: Marks, add: Marks) -> Change:
    """All of it is on disk when this returns. A new stage cuts away the stages under it."""
    scorer = checked_scorer(scorer)
    remove, add = (marks.with_fields(scorer=scorer, score=None) for marks in (remove, add))
    for mark in add:
        _check(mark)
    staged = add.where(lambda mark: mark.is_stage).spans
    with database.write() as db:
        held = {replace(mark, score=None) for mark in read_layer(db, recording, scorer)}
        under = {
            m for m in held - set(remove) if m.is_stage and not (~staged).covers(m.onset_s, m.end_s)
        }
        removed = (held & set(remove)) | under
        rests = [
            _cut(mark, start, end)
            for mark in under
            for start, end in Spans([(mark.onset_s, mark.end_s)]) - staged
        ]
        added = {*add, *rests} - (held - removed)
        _delete(db, recording, removed)
        write_layer(db, recording, scorer, Marks(added))
    return Change(Marks(removed), Marks(added))


def _cut(mark: Mark, start_s: float, end_s: float) -> Mark:
    return replace(mark, onset_s=start_s, duration_s=end_s - start_s)


def _check(mark: Mark) -> None:
    if not (math.isfinite(mark.end_s) and mark.duration_s >= 0):
        raise EegcoreError("A mark cannot end before it begins. Draw it again.")
    if not 0 < len(mark.label.strip()) <= _LONGEST_LABEL:
        raise EegcoreError(
            f"A mark needs a label of 1 to {_LONGEST_LABEL} letters. Type one first."
        )


def _delete(db: sqlite3.Connection, recording: str, marks: set[Mark]) -> None:
    db.executemany(
        "DELETE FROM marks WHERE recording = ? AND scorer = ? AND onset_s = ? AND duration_s = ? "
        "AND label = ? AND channel IS ?",
        [(recording, m.scorer, m.onset_s, m.duration_s, m.label, m.channel) for m in marks],
    )
