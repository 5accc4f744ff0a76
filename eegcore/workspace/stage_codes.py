"""The code table that a recording's stages were imported with, and changing it afterwards."""

import sqlite3
from dataclasses import replace

from pydantic import BaseModel

from eegcore.data import EegcoreError, Marks
from eegcore.data.marks import UNSCORED
from eegcore.formats.stage_names import CODE_TABLES
from eegcore.workspace.database import Database
from eegcore.workspace.layers import read_layer, write_layer


class ImportedCodes(BaseModel):
    """`table` is a key of `CODE_TABLES`, and `source` the name of the file that it decoded."""

    table: str
    source: str


def note_codes(db: sqlite3.Connection, recording: str, codes: str, source: str) -> None:
    """Note a named table. One that a user wrote out may not be reversible, so it is not noted."""
    table = codes.strip().casefold()
    if table in CODE_TABLES:
        value = ImportedCodes(table=table, source=source).model_dump_json()
        db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [_key(recording), value])


def imported_codes(database: Database, recording: str) -> ImportedCodes | None:
    stored = database.setting(_key(recording))
    return ImportedCodes.model_validate_json(stored) if stored else None


def change_codes(database: Database, recording: str, table: str) -> None:
    """Give imported stages the meaning that their numbers have in another named table."""
    imported = imported_codes(database, recording)
    if imported is None or table not in CODE_TABLES:
        raise EegcoreError(
            f"The stage codes of '{recording}' cannot be changed here. "
            "Delete its stages, and import them again with the right codes."
        )
    new_stages = {UNSCORED: UNSCORED}
    for code, stage in CODE_TABLES[imported.table].items():
        if stage != UNSCORED:
            new_stages[stage] = CODE_TABLES[table].get(code, UNSCORED)
    with database.write() as db:
        scorers = db.execute(
            "SELECT scorer FROM layers WHERE recording = ? AND source = ?",
            [recording, imported.source],
        ).fetchall()
        for (scorer,) in scorers:
            marks = read_layer(db, recording, scorer)
            recoded = Marks(replace(m, label=new_stages.get(m.label, m.label)) for m in marks)
            write_layer(db, recording, scorer, recoded, replace=True)
        note_codes(db, recording, table, imported.source)


def _key(recording: str) -> str:
    return f"stage codes: {recording}"
