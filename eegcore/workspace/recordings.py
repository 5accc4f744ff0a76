"""The recordings of a workspace, and studies made from them."""

import json
import math
import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, FeatureTable, Marks, Recording, Study, StudyRow
from eegcore.dataset.entries import OWN_SCORER, ScoredRecording
from eegcore.formats.marks.writing import write_marks
from eegcore.formats.signals.file_types import companions
from eegcore.formats.signals.reading import Source, read_source
from eegcore.formats.study import read_study, write_study
from eegcore.workspace.database import Database
from eegcore.workspace.files import Stamp, make_folder, stored_path
from eegcore.workspace.layers import Layers, read_layer, write_layer
from eegcore.workspace.summaries import FEATURE_TABLE, Summary, summary_of
from eegcore.workspace.uploads import FILES

_JSON_FIELDS = ("summary", "channels", "bad_channels", "groups")
_EDITABLE = ("subject", "label", "rate_hz", "signal_unit", "channels", "bad_channels", "groups")


@dataclass(frozen=True)
class Entry:
    """A stored recording. `rate_hz` and `signal_unit` are what a user gave, if anything."""

    name: str
    path: Path
    stamp: Stamp
    summary: Summary
    folder: str = ""
    subject: str | None = None
    label: str | None = None
    rate_hz: float | None = None
    signal_unit: str | None = None
    channels: Sequence[str] = ()
    bad_channels: Sequence[str] = ()
    groups: Mapping[str, str] = field(default_factory=dict)
    project: int = 1

    @property
    def has_signal(self) -> bool:
        return self.summary["format"] != FEATURE_TABLE

    @property
    def rates_hz(self) -> list[float]:
        rates = (channel["rate_hz"] for channel in self.summary["channels"])
        return sorted({rate for rate in rates if rate})


class Recordings:
    def __init__(self, database: Database, layers: Layers) -> None:
        self._database, self._layers, self._home = database, layers, database.path.parent

    def all(self) -> list[Entry]:
        """Return the project's recordings, oldest first."""
        project_id = self._database.project_id
        with self._database.read() as db:
            rows = db.execute(
                "SELECT * FROM recordings WHERE project = ? ORDER BY rowid", [project_id]
            ).fetchall()
        return [self._entry(row) for row in rows]

    def get(self, name: str) -> Entry:
        """Return a recording of any project."""
        with self._database.read() as db:
            row = db.execute("SELECT * FROM recordings WHERE name = ?", [name]).fetchone()
        if row is None:
            raise EegcoreError(f"There is no recording '{name}'. Add it on the Recordings page.")
        return self._entry(row)

    def _entry(self, row: sqlite3.Row) -> Entry:
        fields = dict(row) | {name: json.loads(row[name]) for name in _JSON_FIELDS}
        fields["stamp"] = Stamp(*json.loads(fields.pop("files")))
        fields["path"] = self._home / row["path"]
        return Entry(**fields)

    def add(
        self, path: Path, rate_hz: float | None = None, unit: str | None = None, folder: str = ""
    ) -> str:
        """Add a file where it lies, and return its name. The same content is added only once."""
        source = _read(path, path.stat().st_mtime_ns, rate_hz, unit)
        stamp, project_id = Stamp.of(path), self._database.project_id
        fields = {
            "path": stored_path(self._home, path),
            "files": json.dumps(stamp),
            "summary": json.dumps(summary_of(source)),
            "folder": folder,
            "rate_hz": rate_hz,
            "signal_unit": unit,
            "project": project_id,
        }
        with self._database.write() as db:
            if copy := self._same_content(db, path, stamp, project_id):
                if not _is_unchanged(copy.path, stamp):
                    # Its file has gone or changed, and this one takes its place.
                    _write_fields(db, copy.name, {key: fields[key] for key in ("path", "files")})
                return copy.name
            name = _free_name(db, path)
            db.execute(
                "INSERT INTO recordings "
                "(name, path, files, summary, folder, rate_hz, signal_unit, project) VALUES "
                "(:name, :path, :files, :summary, :folder, :rate_hz, :signal_unit, :project)",
                fields | {"name": name},
            )
            if isinstance(source, Recording) and source.annotations:
                write_layer(db, name, OWN_SCORER, source.annotations, source=path.name)
        return name

    def _same_content(
        self, db: sqlite3.Connection, path: Path, stamp: Stamp, project_id: int
    ) -> Entry | None:
        rows = db.execute(
            "SELECT * FROM recordings WHERE json_extract(files, '$[2]') = ? AND project = ?",
            [stamp.digest, project_id],
        )
        for entry in map(self._entry, rows.fetchall()):
            # Two headers may be identical though the signal files beside them differ.
            if entry.path == path or not companions(path):
                return entry
        return None

    def update(self, name: str, **changes: Any) -> None:
        """Change any of the fields that a study's row has."""
        fields = {key: changes[key] for key in _EDITABLE if key in changes}
        if fields.keys() & {"rate_hz", "signal_unit", "channels"}:
            entry = replace(self.get(name), **fields)
            source = self._source(entry)
            if isinstance(source, Recording):
                for label in entry.channels:
                    source.channel(label)  # Refuses a channel that is not there.
            fields["summary"] = summary_of(source)
        with self._database.write() as db:
            _write_fields(db, name, fields)

    def correct_rate(self, name: str, rate_hz: float) -> None:
        """Give a new sampling rate to a file that states none.

        Marks keep their times in seconds. The file's own annotations, such as those of a trigger
        column, are read again at the new rate unless they have been edited.
        """
        entry = replace(self.get(name), rate_hz=rate_hz)
        before, after = self.signal(name), self.signal_of(self._source(entry))
        if not any(math.isclose(c.rate_hz, rate_hz, rel_tol=1e-6) for c in after.channels):
            raise EegcoreError(
                f"'{name}' states its own sampling rate, so it cannot be given another. "
                "If that rate is wrong, export the file again."
            )
        summary = summary_of(after)
        with self._database.write() as db:
            _write_fields(db, name, {"rate_hz": rate_hz, "summary": summary})
            stored = read_layer(db, name, OWN_SCORER)
            if stored and stored == before.annotations.with_fields(scorer=OWN_SCORER):
                write_layer(db, name, OWN_SCORER, after.annotations, replace=True)

    def move(self, names: Sequence[str], project_id: int) -> None:
        """Move recordings, with their marks, to another project. Runs stay where they are."""
        with self._database.write() as db:
            if not db.execute("SELECT 1 FROM projects WHERE id = ?", [project_id]).fetchone():
                raise EegcoreError("That project has been deleted. Choose another.")
            for name in names:
                _write_fields(db, name, {"project": project_id})

    def delete(self, *names: str) -> None:
        """Delete recordings and their marks. A file that was added in place stays where it is."""
        paths = {self.get(name).path for name in names}
        with self._database.write() as db:
            delete_rows(db, names)
            in_use = {self._home / row[0] for row in db.execute("SELECT path FROM recordings")}
        for path in paths - in_use:
            if path.is_relative_to(self._home / FILES) and path.is_file():
                for file in [*companions(path), path]:
                    file.unlink(missing_ok=True)

    def checked_path(self, name: str) -> Path:
        entry = self.get(name)
        _check_unchanged(entry)
        return entry.path

    def source(self, name: str) -> Source:
        return self._source(self.get(name))

    def signal(self, name: str) -> Recording:
        return self.signal_of(self.source(name))

    @staticmethod
    def signal_of(source: Source) -> Recording:
        if isinstance(source, FeatureTable):
            raise EegcoreError(
                f"'{source.name}' is a table of features, so it has no signal to show."
            )
        return source

    def _source(self, entry: Entry) -> Source:
        _check_unchanged(entry)
        source = _read(entry.path, entry.path.stat().st_mtime_ns, entry.rate_hz, entry.signal_unit)
        if isinstance(source, Recording):
            source = source.with_bad_channels(entry.bad_channels)
        return replace(source, name=entry.name)

    def opened(self, name: str) -> ScoredRecording:
        """A recording with its marks as they are now."""
        entry = self.get(name)
        scored = ScoredRecording.of(self._source(entry), self._layers.with_spans(name))
        return replace(scored, label=entry.label, channels=tuple(entry.channels))

    def write_study(self, names: Sequence[str], folder: Path) -> Path:
        """Save the marks as they are now, so that later edits cannot change a run."""
        rows = []
        shutil.rmtree(folder / "marks", ignore_errors=True)
        make_folder(folder / "marks")
        for number, entry in enumerate(map(self.get, names), 1):
            _check_unchanged(entry)
            layers = self._layers.with_spans(entry.name)
            marks = Marks()
            for scorer, scorer_marks in layers.items():
                marks += scorer_marks.with_fields(scorer=scorer)
            path = folder / "marks" / f"{number}.tsv"
            if marks:
                write_marks(marks, path)
            rows.append(_study_row(entry, path if marks else None))
        write_study(Study(tuple(rows)), folder / "study.csv")
        return folder / "study.csv"

    def read_study(self, names: Sequence[str], path: Path) -> Study:
        """Read what `write_study` saved, with each recording under its name and at its place."""
        study = read_study(path)
        rows = []
        for row, name in zip(study.rows, names, strict=True):
            rows.append(replace(row, recording=name, path=self.checked_path(name)))
        return replace(study, rows=tuple(rows))


def delete_rows(db: sqlite3.Connection, names: Sequence[str]) -> None:
    """Delete recordings with their marks, and their settings, which are named "topic: name"."""
    rows = [[name] for name in names]
    db.executemany("DELETE FROM recordings WHERE name = ?", rows)
    db.executemany("DELETE FROM settings WHERE substr(name, instr(name, ': ') + 2) = ?", rows)


def _write_fields(db: sqlite3.Connection, name: str, fields: Mapping[str, object]) -> None:
    for column, value in fields.items():
        stored = json.dumps(value) if column in _JSON_FIELDS else value
        db.execute(f"UPDATE recordings SET {column} = ? WHERE name = ?", [stored, name])


def _study_row(entry: Entry, marks: Path | None) -> StudyRow:
    return StudyRow(
        recording=entry.name,
        path=entry.path,
        subject=entry.subject,
        rate_hz=entry.rate_hz,
        channels=tuple(entry.channels),
        marks=marks,
        label=entry.label,
        signal_unit=entry.signal_unit,
        bad_channels=tuple(entry.bad_channels),
        groups=entry.groups,
    )


@lru_cache(8)
def _read(path: Path, modified_ns: int, rate_hz: float | None, unit: str | None) -> Source:
    return read_source(path, rate_hz, unit)


@lru_cache(4096)
def _stamp(path: Path, size: int, modified_ns: int) -> Stamp:
    return Stamp.of(path)


def _is_unchanged(path: Path, stamp: Stamp) -> bool:
    if not path.is_file():
        return False
    status = path.stat()
    now = status.st_size, status.st_mtime_ns
    return now == stamp[:2] or _stamp(path, *now).has_content_of(stamp)


def _check_unchanged(entry: Entry) -> None:
    if not entry.path.is_file():
        raise EegcoreError(
            f"The file of '{entry.name}' is no longer at '{entry.path}'. Put it back, or add it "
            "again from its new place; its marks are kept."
        )
    if not _is_unchanged(entry.path, entry.stamp):
        raise EegcoreError(
            f"The file of '{entry.name}' has changed since it was added, so its marks may not "
            "fit. Restore it, or add it again as a new recording."
        )


def _free_name(db: sqlite3.Connection, path: Path) -> str:
    """Names are unique in the whole workspace, so that an address always means one recording."""
    name, numbers = path.name, count(2)
    while db.execute("SELECT 1 FROM recordings WHERE name = ?", [name]).fetchone():
        name = f"{path.stem} ({next(numbers)}){path.suffix}"
    return name
