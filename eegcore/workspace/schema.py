"""The tables of a workspace, as the steps that lead from each stored format to the next.

A new workspace takes every step, so the migrations are exercised all the time. A step that has
been released is never changed.
"""

import sqlite3
from collections.abc import Iterator

# The triggers let any code that changes marks do so in plain SQL.
_FORMAT_1 = """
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

# Format 2 adds projects, and puts all that was stored into the first. The names of recordings and
# the numbers of runs and detectors stay unique in the whole workspace, so that an address means
# the same whichever project is open.
_FORMAT_2 = """
CREATE TABLE projects (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE COLLATE NOCASE
);
INSERT INTO projects (id, name) VALUES (1, 'My project');
ALTER TABLE recordings ADD COLUMN project INTEGER NOT NULL DEFAULT 1 REFERENCES projects (id);
ALTER TABLE runs ADD COLUMN project INTEGER NOT NULL DEFAULT 1 REFERENCES projects (id);
ALTER TABLE detectors ADD COLUMN project INTEGER NOT NULL DEFAULT 1 REFERENCES projects (id);
ALTER TABLE waiting RENAME TO waiting_before;
CREATE TABLE waiting (
    id INTEGER PRIMARY KEY AUTOINCREMENT, path TEXT NOT NULL, name TEXT NOT NULL,
    folder TEXT NOT NULL, kind TEXT NOT NULL, answers TEXT NOT NULL DEFAULT '{}',
    project INTEGER NOT NULL DEFAULT 1 REFERENCES projects (id), UNIQUE (path, project)
);
INSERT INTO waiting (id, path, name, folder, kind) SELECT * FROM waiting_before;
DROP TABLE waiting_before;
"""

_STEPS = (_FORMAT_1, _FORMAT_2)
FORMAT_VERSION = len(_STEPS)


def stored_version(db: sqlite3.Connection) -> int:
    """Return the format of a database, which is 0 for an empty file."""
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def migrate(db: sqlite3.Connection) -> None:
    """Bring a database to the present format in one transaction, which a crash undoes whole."""
    # SQLite adds a column that has both a reference and a default only while this is off.
    db.execute("PRAGMA foreign_keys = OFF")
    db.execute("BEGIN IMMEDIATE")
    # The version is read under the lock, since another process may have just migrated.
    for version in range(stored_version(db), FORMAT_VERSION):
        for statement in _statements(_STEPS[version]):
            db.execute(statement)
        db.execute(f"PRAGMA user_version = {version + 1}")
    db.commit()


def _statements(script: str) -> Iterator[str]:
    """Split a script, since `executescript` would commit the open transaction first."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
