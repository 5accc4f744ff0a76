"""Named projects, to which recordings, runs and detectors belong."""

import sqlite3
from dataclasses import dataclass

from eegcore.data import EegcoreError
from eegcore.workspace.database import PRESENT_PROJECT, Database

_MAX_NAME_LENGTH = 80


@dataclass(frozen=True)
class Project:
    id: int
    name: str


class Projects:
    """The list of a workspace's projects. There is always at least one."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Project]:
        """Return the projects, oldest first."""
        with self._database.read() as db:
            return [Project(**row) for row in db.execute("SELECT * FROM projects ORDER BY id")]

    def get(self, project_id: int) -> Project:
        for project in self.all():
            if project.id == project_id:
                return project
        raise EegcoreError("That project has been deleted. Choose another.")

    def named(self, name: str) -> Project:
        """Return the project of this name, and create it if there is none."""
        for project in self.all():
            if project.name.casefold() == _checked(name).casefold():
                return project
        return self.create(name)

    def create(self, name: str) -> Project:
        name = _checked(name)
        with self._database.write() as db:
            _check_unused(db, name, by_other_than=None)
            cursor = db.execute("INSERT INTO projects (name) VALUES (?)", [name])
        return Project(int(cursor.lastrowid or 0), name)

    def rename(self, project_id: int, name: str) -> None:
        name = _checked(name)
        with self._database.write() as db:
            _check_unused(db, name, by_other_than=project_id)
            db.execute("UPDATE projects SET name = ? WHERE id = ?", [name, project_id])

    def make_present(self, project_id: int) -> None:
        """Make this the project that a new tab opens on, and that files are added to."""
        if self._database.present_project_id() != project_id:
            self._database.set_setting(PRESENT_PROJECT, str(self.get(project_id).id))

    def owner(
        self, *, recording: str | None = None, run: str | None = None, detector: str | None = None
    ) -> int | None:
        """Return the project of the first of these that exists, as a page's address names them."""
        origin, _, rest = (detector or "").partition("-")
        number = rest.partition("-")[0]
        lookups = [("recordings", "name", recording), ("runs", "id", run)]
        if origin in ("run", "saved"):
            lookups.append(("runs" if origin == "run" else "detectors", "id", number))
        with self._database.read() as db:
            for table, column, value in lookups:
                query = f"SELECT project FROM {table} WHERE {column} = ?"
                if value and (row := db.execute(query, [value]).fetchone()):
                    return int(row["project"])
        return None


def choices_setting(project_id: int) -> str:
    """Return the name of the setting that holds a project's choices on the Train page."""
    return f"train choices of project {project_id}"


def _checked(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= _MAX_NAME_LENGTH:
        raise EegcoreError(f"A project needs a name of 1 to {_MAX_NAME_LENGTH} characters.")
    return name


def _check_unused(db: sqlite3.Connection, name: str, by_other_than: int | None) -> None:
    for row in db.execute("SELECT name FROM projects WHERE id IS NOT ?", [by_other_than]):
        if row["name"].casefold() == name.casefold():
            raise EegcoreError(f"There is already a project '{row['name']}'. Choose another name.")
