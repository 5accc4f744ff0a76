"""The workspace's SQLite file: opening it, and transactions that survive a crash."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.workspace.files import make_empty
from eegcore.workspace.schema import FORMAT_VERSION, migrate, stored_version

PRESENT_PROJECT = "present project"
_PATIENCE_S = 60.0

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
    """Each transaction has a connection of its own, so any thread or process may use this.

    Without a `project_id`, it follows the workspace's present project.
    """

    def __init__(self, path: Path, project_id: int | None = None) -> None:
        self.path = path
        self._project_id = project_id
        make_empty(path)
        with self.read() as db:
            version = stored_version(db)
        if version > FORMAT_VERSION:
            raise EegcoreError(
                f"The workspace '{path.parent}' has format {version}, and this eegcore reads up "
                f"to format {FORMAT_VERSION}. Update eegcore, or choose another workspace."
            )
        if version < FORMAT_VERSION:
            with self._connection() as db:
                migrate(db)

    @property
    def project_id(self) -> int:
        """The project whose recordings, runs and detectors are listed, and that new ones join."""
        return self._project_id or self.present_project_id()

    def present_project_id(self) -> int:
        """Return the project that was opened last, or the oldest if that one is gone."""
        with self.read() as db:
            row = db.execute(
                "SELECT id FROM projects "
                "ORDER BY id IS NOT (SELECT value + 0 FROM settings WHERE name = ?), id",
                [PRESENT_PROJECT],
            ).fetchone()
        return int(row["id"])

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
