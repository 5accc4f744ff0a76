"""The recordings of a workspace, and studies made from them."""

import json
import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, FeatureTable, Marks, Recording, Study, StudyRow
from eegcore.dataset.entries import OWN_SCORER, ScoredRecording
from eegcore.formats.marks.writing import write_marks
from eegcore.formats.signals.reading import Source, all_warnings, read_source
from eegcore.formats.study import write_study
from eegcore.workspace.database import Database
from eegcore.workspace.files import Stamp, make_folder, stored_path
from eegcore.workspace.layers import Layers, write_layer

FILES = "files"
_JSON_FIELDS = ("summary", "channels", "bad_channels", "groups")
_EDITABLE = ("subject", "label", "rate_hz", "signal_unit", "channels", "bad_channels", "groups")


@dataclass(frozen=True)
class Entry:
    """`summary` holds what the file was found to be: format, length, channels and warnings."""

    name: str
    path: Path
    stamp: Stamp
    summary: Mapping[str, Any]
    folder: str = ""
    subject: str | None = None
    label: str | None = None
    rate_hz: float | None = None
    signal_unit: str | None = None
    channels: Sequence[str] = ()
    bad_channels: Sequence[str] = ()
    groups: Mapping[str, str] | None = None
    project: int = 1

    @property
    def has_signal(self) -> bool:
        return self.summary["format"] != "feature table"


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
        source, stamp = _opened(path, path.stat().st_mtime_ns, rate_hz, unit), Stamp.of(path)
        summary = json.dumps(_summary(source))
        project_id = self._database.project_id
        with self._database.write() as db:
            alike = db.execute(
                "SELECT name, path FROM recordings WHERE json_extract(files, '$[2]') = ? "
                "AND project = ?",
                [stamp.digest, project_id],
            ).fetchone()
            # A BrainVision or EEGLAB header says too little of its signal to tell copies by.
            is_header = path.suffix.lower() in (".vhdr", ".set")
            if alike and not (is_header and self._home / alike["path"] != path):
                if not _is_unchanged(self._home / alike["path"], stamp):
                    located = [stored_path(self._home, path), json.dumps(stamp), alike["name"]]
                    db.execute("UPDATE recordings SET path = ?, files = ? WHERE name = ?", located)
                return str(alike["name"])
            name = _free_name(db, path)
            db.execute(
                "INSERT INTO recordings "
                "(name, path, files, summary, folder, rate_hz, signal_unit, project) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                [
                    name,
                    stored_path(self._home, path),
                    json.dumps(stamp),
                    summary,
                    folder,
                    rate_hz,
                    unit,
                    project_id,
                ],
            )
            if isinstance(source, Recording) and source.annotations:
                write_layer(db, name, OWN_SCORER, source.annotations, source=path.name)
        return name

    def update(self, name: str, **changes: Any) -> None:
        """Change any of the fields that a study's row has."""
        fields = {key: changes[key] for key in _EDITABLE if key in changes}
        if fields.keys() & {"rate_hz", "signal_unit", "channels"}:
            entry = replace(self.get(name), **fields)
            source = self._source(entry)
            for label in entry.channels if isinstance(source, Recording) else ():
                self.signal_of(source).channel(label)
            fields["summary"] = _summary(source)
        values = [json.dumps(v) if key in _JSON_FIELDS else v for key, v in fields.items()]
        with self._database.write() as db:
            assigned = ", ".join(f"{key} = ?" for key in fields) or "name = name"
            db.execute(f"UPDATE recordings SET {assigned} WHERE name = ?", [*values, name])

    def delete(self, name: str) -> None:
        """A file that was added in place is left where it is."""
        path = self.get(name).path
        with self._database.write() as db:
            db.execute("DELETE FROM recordings WHERE name = ?", [name])
        if path.is_relative_to(self._home / FILES):
            for suffix in (
                path.suffix,
                *((".eeg", ".vmrk", ".fdt") if path.suffix in (".vhdr", ".set") else ()),
            ):
                path.with_suffix(suffix).unlink(missing_ok=True)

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
        source = _opened(
            entry.path, entry.path.stat().st_mtime_ns, entry.rate_hz, entry.signal_unit
        )
        if isinstance(source, Recording):
            source = source.with_bad_channels(entry.bad_channels)
        return replace(source, name=entry.name)

    def opened(self, name: str) -> ScoredRecording:
        """A recording with its marks as they are now."""
        entry = self.get(name)
        opened = ScoredRecording.of(self._source(entry), self._layers.with_spans(name))
        return replace(opened, label=entry.label, channels=tuple(entry.channels))

    def write_study(self, names: Sequence[str], folder: Path) -> Path:
        """Save the marks as they are now, so that later edits cannot change a run."""
        rows = []
        shutil.rmtree(folder / "marks", ignore_errors=True)
        make_folder(folder / "marks")
        for number, entry in enumerate(map(self.get, names), 1):
            _check_unchanged(entry)
            layers = self._layers.with_spans(entry.name)
            marks = Marks(
                m for scorer, own in layers.items() for m in own.with_fields(scorer=scorer)
            )
            path = folder / "marks" / f"{number}.tsv"
            if marks:
                write_marks(marks, path)
            rows.append(_study_row(entry, path if marks else None))
        write_study(Study(tuple(rows)), folder / "study.csv")
        return folder / "study.csv"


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
        groups=entry.groups or {},
    )


@lru_cache(8)
def _opened(path: Path, modified_ns: int, rate_hz: float | None, unit: str | None) -> Source:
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
    names = (path.name if n == 1 else f"{path.stem} ({n}){path.suffix}" for n in range(1, 10**6))
    return next(
        n
        for n in names
        if not db.execute("SELECT 1 FROM recordings WHERE name = ?", [n]).fetchone()
    )


def _summary(source: Source) -> dict[str, Any]:
    if isinstance(source, FeatureTable):
        columns: list[dict[str, Any]] = [
            {"label": name, "rate_hz": None, "unit": ""} for name in source.names
        ]
        spans, kind, warnings = source.windows.spans, "feature table", []
    else:
        columns = [
            {"label": c.label, "rate_hz": c.rate_hz, "unit": c.unit} for c in source.channels
        ]
        spans, kind, warnings = source.spans, source.format, all_warnings(source)
    lengths = {"recorded_s": spans.total_s, "gaps": max(len(spans) - 1, 0)}
    return {"format": kind, **lengths, "channels": columns, "warnings": warnings}
