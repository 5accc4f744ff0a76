"""The workspace's SQLite file: its tables, its version, and transactions that survive a crash."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.workspace.files import make_empty

FORMAT_VERSION = 1
_PATIENCE_S = 60.0

# The triggers let any code that changes marks do so in plain SQL.
_SCHEMA = """
CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS recordings (
    name TEXT PRIMARY KEY, path TEXT NOT NULL, files TEXT NOT NULL, summary TEXT NOT NULL,
    folder TEXT NOT NULL DEFAULT '', subject TEXT, label TEXT, rate_hz REAL, signal_unit TEXT,
    channels TEXT NOT NULL DEFAULT '[]', bad_channels TEXT NOT NULL DEFAULT '[]',
    groups TEXT NOT NULL DEFAULT '{}'
);
CREATE TABLE IF NOT EXISTS layers (
    recording TEXT NOT NULL REFERENCES recordings (name) ON DELETE CASCADE,
    scorer TEXT NOT NULL, scored_until_s REAL, source TEXT NOT NULL DEFAULT '',
    revision INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (recording, scorer)
);
CREATE TABLE IF NOT EXISTS marks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, recording TEXT NOT NULL, scorer TEXT NOT NULL,
    onset_s REAL NOT NULL, duration_s REAL NOT NULL, label TEXT NOT NULL, channel TEXT, score REAL,
    FOREIGN KEY (recording, scorer) REFERENCES layers ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX IF NOT EXISTS marks_by_layer ON marks (recording, scorer, label);
CREATE TRIGGER IF NOT EXISTS mark_added BEFORE INSERT ON marks BEGIN
    INSERT INTO layers (recording, scorer, revision) VALUES (new.recording, new.scorer, 1)
    ON CONFLICT (recording, scorer) DO UPDATE SET revision = revision + 1;
END;
CREATE TRIGGER IF NOT EXISTS mark_changed AFTER UPDATE ON marks BEGIN
    UPDATE layers SET revision = revision + 1
    WHERE recording = new.recording AND scorer IN (old.scorer, new.scorer);
END;
CREATE TRIGGER IF NOT EXISTS mark_deleted AFTER DELETE ON marks BEGIN
    UPDATE layers SET revision = revision + 1
    WHERE recording = old.recording AND scorer = old.scorer;
END;
CREATE TABLE IF NOT EXISTS waiting (
    id INTEGER PRIMARY KEY AUTOINCREMENT, path TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
    folder TEXT NOT NULL, kind TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, folder TEXT NOT NULL, title TEXT NOT NULL,
    state TEXT NOT NULL, error TEXT NOT NULL DEFAULT '', created TEXT NOT NULL,
    request TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, kind TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS detectors (
    id INTEGER PRIMARY KEY AUTOINCREMENT, path TEXT NOT NULL, title TEXT NOT NULL,
    kind TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS montages (name TEXT PRIMARY KEY, channels TEXT NOT NULL);
"""

_READ_ONLY = "cannot be written. Change its permissions, or choose another workspace."
_DAMAGED = "is damaged. Restore it from a backup, or choose another workspace."
_CURES = {
    sqlite3.SQLITE_FULL: "could not be saved, since the disk is full. Free some space and retry.",
    sqlite3.SQLITE_IOERR: "could not be saved or read. Check that the disk is there and not full.",
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: _READ_ONLY,
    sqlite3.SQLITE_BUSY: "is kept busy by another program. Close that, and try again.",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}


class Database:
    """Each transaction has a connection of its own, so any thread or process may use this."""

    def __init__(self, path: Path) -> None:
        self.path = path
        make_empty(path)
        with self.read() as db:
            version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise EegcoreError(
                f"The workspace '{path.parent}' has format {version}, and this eegcore reads up "
                f"to format {FORMAT_VERSION}. Update eegcore, or choose another workspace."
            )
        if version == 0:
            with self._connection() as db:
                stamp = f"PRAGMA user_version = {FORMAT_VERSION};"
                db.executescript(f"BEGIN IMMEDIATE; {_SCHEMA} {stamp} COMMIT;")

    def read(self) -> AbstractContextManager[sqlite3.Connection]:
        """One consistent view of the tables."""
        return self._transaction("BEGIN")

    def write(self) -> AbstractContextManager[sqlite3.Connection]:
        """Changes that are all on disk when the block ends, or else not made at all."""
        return self._transaction("BEGIN IMMEDIATE")

    def setting(self, name: str) -> str | None:
        with self.read() as db:
            row = db.execute("SELECT value FROM settings WHERE name = ?", [name]).fetchone()
        return row[0] if row else None

    def set_setting(self, name: str, value: str | None) -> None:
        with self.write() as db:
            db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [name, value])

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        with self._connection() as db:
            db.execute(begin)
            yield db
            db.commit()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        # mode=rw: a workspace that has gone must not come back as an empty one.
        address = f"{self.path.as_uri()}?mode=rw"
        try:
            with closing(
                sqlite3.connect(address, _PATIENCE_S, isolation_level=None, uri=True)
            ) as db:
                db.row_factory = sqlite3.Row
                db.execute("PRAGMA foreign_keys = ON")
                db.execute("PRAGMA synchronous = EXTRA")
                db.execute("PRAGMA secure_delete = ON")
                yield db
        except sqlite3.Error as error:
            cure = _CURES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
            if cure is None:
                raise
            raise EegcoreError(f"The workspace '{self.path.parent}' {cure}") from error
