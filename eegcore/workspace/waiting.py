"""Files that wait for the user: text signals without a rate, and files of marks to be checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from eegcore.formats.marks.options import TimeUnit
from eegcore.workspace.database import Database
from eegcore.workspace.files import stored_path
from eegcore.workspace.uploads import Uploads

WaitingKind = Literal["signal", "marks"]


class Format(BaseModel, frozen=True):
    """How to read a file of marks. Files in one layout can share it.

    `given` is a study's choice of columns, and `choices` holds the answers to the reader's
    questions, in order. `columns` maps roles such as `onset` to a position counted from 1, or to
    `none`. `labels` maps old labels to new ones.
    """

    epoch_s: float | None = None
    codes: str | None = None
    time_unit: TimeUnit | None = None
    is_hypnogram: bool = False
    given: str = ""
    choices: tuple[str, ...] = ()
    columns: dict[str, str] = {}
    labels: dict[str, str] = {}

    def changed(self, **changes: object) -> "Format":
        return self.model_copy(update=changes)


class Answers(BaseModel, frozen=True):
    """All that has been found out or chosen about a waiting file of marks.

    `match_doubt` says why `recordings` is empty or needs checking. An empty `scorer` stands for
    the one that the file names.
    """

    recordings: tuple[str, ...] = ()
    match_doubt: str = ""
    scorer: str = ""
    scored_until_s: float | None = None
    offset_s: float = 0.0
    format: Format = Format()

    @property
    def is_matched(self) -> bool:
        return bool(self.recordings) and not self.match_doubt

    def changed(self, **changes: object) -> "Answers":
        return self.model_copy(update=changes)

    def with_recordings(self, names: Iterable[str]) -> "Answers":
        """Return the answers with the user's own choice of recordings, which settles any doubt."""
        chosen = tuple(dict.fromkeys(filter(None, names)))
        doubt = "" if chosen else "No recording is chosen for it."
        return self.changed(recordings=chosen, match_doubt=doubt)


@dataclass(frozen=True)
class Waiting:
    """A waiting file. `shown_name` includes the folders that it came in."""

    id: int
    path: Path
    name: str
    shown_name: str
    folder: str
    kind: WaitingKind
    answers: Answers


class WaitingFiles:
    """A project's waiting files. They are stored, so closing the tab loses no answer."""

    def __init__(self, database: Database, uploads: Uploads) -> None:
        self._database = database
        self._uploads = uploads
        self._home = database.path.parent

    def all(self, kind: WaitingKind | None = None) -> list[Waiting]:
        values = [kind, self._database.project_id]
        with self._database.read() as db:
            rows = db.execute(
                "SELECT * FROM waiting WHERE kind = coalesce(?, kind) AND project = ? ORDER BY id",
                values,
            ).fetchall()
        files = []
        for row in rows:
            path = self._home / row["path"]
            file = Waiting(
                id=row["id"],
                path=path,
                name=row["name"],
                shown_name=self._uploads.shown_name(path),
                folder=row["folder"],
                kind=row["kind"],
                answers=Answers.model_validate_json(row["answers"]),
            )
            files.append(file)
        return files

    def add(self, path: Path, kind: WaitingKind, answers: Answers | None = None) -> None:
        """Add a file. If it is waiting already, it keeps its answers unless new ones are given."""
        values = {
            "path": stored_path(self._home, path),
            "name": path.name,
            "folder": self._uploads.folder_name(path),
            "kind": kind,
            "project": self._database.project_id,
            "answers": answers and answers.model_dump_json(),
        }
        with self._database.write() as db:
            db.execute(
                "INSERT INTO waiting (path, name, folder, kind, project, answers) "
                "VALUES (:path, :name, :folder, :kind, :project, coalesce(:answers, '{}')) "
                "ON CONFLICT (path, project) "
                "DO UPDATE SET kind = :kind, answers = coalesce(:answers, answers)",
                values,
            )

    def answer(self, answers: dict[int, Answers]) -> None:
        """Store new answers for the files with these ids."""
        rows = [(given.model_dump_json(), file_id) for file_id, given in answers.items()]
        with self._database.write() as db:
            db.executemany("UPDATE waiting SET answers = ? WHERE id = ?", rows)

    def remove(self, *paths: Path) -> None:
        project_id = self._database.project_id
        rows = [(stored_path(self._home, path), project_id) for path in paths]
        with self._database.write() as db:
            db.executemany("DELETE FROM waiting WHERE path = ? AND project = ?", rows)
