"""A workspace: one folder that holds a user's projects, with their recordings, marks and runs."""

import os
import shutil
from pathlib import Path

import platformdirs

from eegcore.data import EegcoreError
from eegcore.workspace.database import Database
from eegcore.workspace.detectors import Detectors
from eegcore.workspace.files import make_folder, plain_os_errors
from eegcore.workspace.imports import Imports
from eegcore.workspace.layers import Layers
from eegcore.workspace.projects import Project, Projects, choices_setting
from eegcore.workspace.recordings import Recordings, delete_rows
from eegcore.workspace.runs import Runs


class Workspace:
    """A workspace, seen from one of its projects.

    Listings such as `recordings.all()` hold that project's items, and new items join it. Look-ups
    by name or number, such as `runs.get(3)`, find an item in any project. Without a `project_id`
    the view follows the present project, which is the one that was opened last.
    """

    def __init__(self, folder: str | Path | None = None, project_id: int | None = None) -> None:
        chosen = folder or os.environ.get("EEGCORE_WORKSPACE")
        default = Path(platformdirs.user_data_dir("eegcore")) / "workspace"
        self.folder = Path(chosen or default).expanduser().resolve()
        with plain_os_errors():
            self.database = Database(make_folder(self.folder) / "workspace.sqlite", project_id)
        self.projects = Projects(self.database)
        self.marks = Layers(self.database)
        self.recordings = Recordings(self.database, self.marks)
        self.imports = Imports(self.database, self.recordings, self.marks)
        self.runs = Runs(self.database, self.recordings)
        self.detectors = Detectors(self.database, self.recordings, self.runs)
        # Views are kept, so that pages and routes share what a view has computed.
        self._views: dict[int, Workspace] = {}

    @property
    def project(self) -> Project:
        return self.projects.get(self.database.project_id)

    def in_project(self, project_id: int) -> "Workspace":
        """Return the view of this workspace from another project."""
        if project_id not in self._views:
            view = Workspace(self.folder, project_id)
            view._views = self._views
            self._views[project_id] = view
        return self._views[project_id]

    def for_recording(self, name: str | None) -> "Workspace":
        """Return the view from the project that holds a recording, or else from this project."""
        return self.in_project(self.projects.owner(recording=name) or self.database.project_id)

    def delete_project(self) -> None:
        """Delete the project and all that it holds. Files that were added in place stay."""
        project = self.project
        view = self.in_project(project.id)
        jobs = view.runs.all(None)
        files = [item.path for item in view.recordings.all()]
        files += [item.path for item in view.imports.waiting()]
        if len(self.projects.all()) == 1:
            raise EegcoreError("This is the only project. Create another before you delete it.")
        if any(job.is_active for job in jobs):
            raise EegcoreError(f"A run of '{project.name}' is under way. Stop it first.")
        with self.database.write() as db:
            saved = db.execute("SELECT path FROM detectors WHERE project = ?", [project.id])
            detector_files = [self.folder / row["path"] for row in saved]
            held = db.execute("SELECT name FROM recordings WHERE project = ?", [project.id])
            delete_rows(db, [row["name"] for row in held])
            db.execute("DELETE FROM settings WHERE name = ?", [choices_setting(project.id)])
            for table in ("waiting", "detectors", "runs"):
                db.execute(f"DELETE FROM {table} WHERE project = ?", [project.id])
            db.execute("DELETE FROM projects WHERE id = ?", [project.id])
        for job in jobs:
            shutil.rmtree(job.folder, ignore_errors=True)
        for path in detector_files:
            path.unlink(missing_ok=True)
        self.imports.uploads.drop_unused(files)
