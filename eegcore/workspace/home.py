"""A workspace: one folder that holds a user's recordings, marks, runs and detectors."""

import os
from pathlib import Path

import platformdirs

from eegcore.workspace.database import Database
from eegcore.workspace.detectors import Detectors
from eegcore.workspace.files import make_folder, plain_os_errors
from eegcore.workspace.imports import Imports
from eegcore.workspace.layers import Layers
from eegcore.workspace.recordings import Recordings
from eegcore.workspace.runs import Runs


class Workspace:
    def __init__(self, folder: str | Path | None = None) -> None:
        chosen = folder or os.environ.get("EEGCORE_WORKSPACE")
        default = Path(platformdirs.user_data_dir("eegcore")) / "workspace"
        self.folder = Path(chosen or default).expanduser().resolve()
        with plain_os_errors():
            self.database = Database(make_folder(self.folder) / "workspace.sqlite")
        self.marks = Layers(self.database)
        self.recordings = Recordings(self.database, self.marks)
        self.imports = Imports(self.database, self.recordings, self.marks)
        self.runs = Runs(self.database, self.recordings)
        self.detectors = Detectors(self.database, self.recordings, self.runs)
