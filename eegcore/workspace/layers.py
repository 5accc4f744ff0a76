"""Each scorer's marks on each recording. Events and stages are kept alike."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SCORED_SPAN, UNSCORED, stage_of
from eegcore.dataset.entries import is_review
from eegcore.workspace.database import Database


@dataclass(frozen=True)
class Layer:
    """`source` is the imported file's name. `revision` rises with every change to the marks."""

    recording: str
    scorer: str
    scored_until_s: float | None
    source: str
    revision: int
    counts: Mapping[str, int]

    @property
    def has_stages(self) -> bool:
        return any(stage_of(label) not in (None, UNSCORED) for label in self.counts)


class Layers:
    """Reads and writes the marks of a workspace, by recording and scorer."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def layers(self, name: str | None = None) -> list[Layer]:
        """The layers of one recording, or of all in the project, oldest first."""
        values: list[str | int]
        if name is None:
            where = "WHERE recording IN (SELECT name FROM recordings WHERE project = ?)"
            values = [self._database.project_id]
        else:
            where, values = "WHERE recording = ?", [name]
        counts: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        with self._database.read() as db:
            rows = db.execute(f"SELECT * FROM layers {where} ORDER BY rowid", values).fetchall()
            for recording, scorer, label, count in db.execute(
                f"SELECT recording, scorer, label, count(*) FROM marks {where} GROUP BY 1, 2, 3",
                values,
            ):
                counts[recording, scorer][label] = count
        return [Layer(**row, counts=counts[row["recording"], row["scorer"]]) for row in rows]

    def by_scorer(self, name: str) -> dict[str, Marks]:
        """A recording's marks as they are now, edits included."""
        with self._database.read() as db:
            scorers = db.execute(
                "SELECT scorer FROM layers WHERE recording = ? ORDER BY rowid", [name]
            ).fetchall()
            return {scorer: read_layer(db, name, scorer) for (scorer,) in scorers}

    def with_spans(self, name: str) -> dict[str, Marks]:
        """As `by_scorer`, with a `scored_span` row wherever a scorer did only part."""
        marks = self.by_scorer(name)
        for layer in self.layers(name):
            if span := _scored_span(layer, marks[layer.scorer]):
                marks[layer.scorer] += Marks([Mark(span[0], span[1] - span[0], SCORED_SPAN)])
        return {scorer: layer_marks for scorer, layer_marks in marks.items() if layer_marks}

    def add(
        self, name: str, scorer: str, marks: Marks, *, source: str = "", replace: bool = False
    ) -> None:
        """Add marks to a scorer's layer. Those that it already holds are not doubled."""
        with self._database.write() as db:
            write_layer(db, name, scorer, marks, source=source, replace=replace)

    def set_scored_until(self, name: str, scorer: str, seconds: float | None) -> None:
        """Say where a scorer stopped; None is the end of the recording."""
        with self._database.write() as db:
            write_scored_until(db, name, scorer, seconds)

    def rename(self, name: str, scorer: str, new: str) -> None:
        with self._database.write() as db:
            rename_layer(db, name, scorer, new)

    def delete(self, name: str, scorer: str) -> None:
        with self._database.write() as db:
            db.execute("DELETE FROM layers WHERE recording = ? AND scorer = ?", [name, scorer])


def _scored_span(layer: Layer, marks: Marks) -> tuple[float, float] | None:
    """Marks made in the viewer cover the epochs from the first to the last, unless told more."""
    events = marks.where(lambda mark: mark.is_event and not mark.is_artefact)
    if layer.scored_until_s is not None:
        return 0.0, layer.scored_until_s
    if layer.source or is_review(layer.scorer) or not events or marks.labelled(SCORED_SPAN):
        return None
    first_epoch = math.floor(events[0].onset_s / EPOCH_S)
    stop_epoch = math.ceil(events.ends_s.max() / EPOCH_S)
    return first_epoch * EPOCH_S, stop_epoch * EPOCH_S


def read_layer(db: sqlite3.Connection, name: str, scorer: str) -> Marks:
    rows = db.execute(
        "SELECT onset_s, duration_s, label, channel, scorer, score FROM marks "
        "WHERE recording = ? AND scorer = ? ORDER BY id",
        [name, scorer],
    )
    return Marks(Mark(*row) for row in rows)


def write_layer(
    db: sqlite3.Connection,
    name: str,
    scorer: str,
    marks: Marks,
    *,
    source: str = "",
    replace: bool = False,
) -> None:
    scorer = checked_scorer(scorer)
    if not db.execute("SELECT 1 FROM recordings WHERE name = ?", [name]).fetchone():
        raise EegcoreError(f"There is no recording '{name}'. Add it before its marks.")
    if replace:
        db.execute("DELETE FROM marks WHERE recording = ? AND scorer = ?", [name, scorer])
    stored = read_layer(db, name, scorer)
    known = set(map(_identity, stored))
    new = marks.where(lambda mark: _identity(mark) not in known)
    if Hypnogram(stored).marks.spans & Hypnogram(new).marks.spans:
        raise EegcoreError(
            f"'{scorer}' has already given other stages to that part of '{name}'. "
            "Import these under another scorer's name, or replace the old ones."
        )
    db.execute(
        "INSERT INTO layers (recording, scorer, source) VALUES (?, ?, ?) "
        "ON CONFLICT (recording, scorer) DO UPDATE SET source = excluded.source "
        "WHERE excluded.source != ''",
        [name, scorer, source],
    )
    db.executemany(
        "INSERT INTO marks (recording, scorer, onset_s, duration_s, label, channel, score) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        [(name, scorer, *_identity(mark), mark.score) for mark in new],
    )


def write_scored_until(
    db: sqlite3.Connection, name: str, scorer: str, seconds: float | None
) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise EegcoreError(
            f"Scoring cannot have stopped at {seconds:g} s. "
            "Give a time above 0, or leave it empty for the whole recording."
        )
    db.execute(
        "UPDATE layers SET scored_until_s = ? WHERE recording = ? AND scorer = ?",
        [seconds, name, scorer],
    )


def rename_layer(db: sqlite3.Connection, name: str, scorer: str, new: str) -> None:
    new = checked_scorer(new)
    if is_review(scorer) and not is_review(new):
        raise EegcoreError(
            f"'{scorer}' began as a detector's marks, and must not pass for independent scoring. "
            "Keep 'reviewed' at the start of its name."
        )
    try:
        db.execute(
            "UPDATE layers SET scorer = ? WHERE recording = ? AND scorer = ?", [new, name, scorer]
        )
    except sqlite3.IntegrityError:
        raise EegcoreError(f"'{name}' already has marks by '{new}'. Choose another name.") from None


def _identity(mark: Mark) -> tuple[float, float, str, str | None]:
    return float(mark.onset_s), float(mark.duration_s), mark.label, mark.channel


def checked_scorer(scorer: str) -> str:
    name = " ".join(scorer.split())
    if name.casefold() in ("", "any", "all"):
        raise EegcoreError(
            f"A scorer cannot be named '{name}'. Give a name other than 'any' and 'all', "
            "which choose among scorers."
        )
    return name
