"""The workspace's copies of uploaded files, in one folder for each batch."""

import re
import secrets
import shutil
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from eegcore.data import EegcoreError
from eegcore.workspace.database import Database
from eegcore.workspace.files import make_folder, plain_os_errors, safe_path

FILES = "files"
_TOKEN = re.compile(r"[0-9a-f]{12}")
_NAMESAKE_FOLDER = re.compile(r"same-name-\d+")


class Uploads:
    """Files arrive under their position in the batch, and get their names once all are whole."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._home = database.path.parent
        self.folder = self._home / FILES

    def holds(self, path: Path) -> bool:
        return path.is_relative_to(self.folder)

    def new_batch(self) -> Path:
        with plain_os_errors():
            return make_folder(self.folder / new_token())

    def arriving_path(self, token: str, position: int) -> Path:
        """Return where to write the file at this position in a batch that is still arriving."""
        return self._arriving_folder(token) / str(position)

    def _arriving_folder(self, token: str) -> Path:
        if not _TOKEN.fullmatch(token):
            raise EegcoreError("The upload was not understood. Reload the page and try again.")
        return self.folder / f"arriving-{token}"

    def complete(self, token: str, names: Sequence[str]) -> Path:
        """Give the arrived files their names, which may hold folders, and return their batch."""
        batch = self.new_batch()
        try:
            with plain_os_errors():
                for position, relative in enumerate(distinct_paths(names)):
                    arrived = self.arriving_path(token, position)
                    if not arrived.is_file():
                        raise EegcoreError(f"'{relative}' did not arrive. Upload the files again.")
                    make_folder((batch / relative).parent)
                    arrived.rename(batch / relative)
        except BaseException:
            shutil.rmtree(batch, ignore_errors=True)
            raise
        finally:
            self.abandon(token)
        return batch

    def abandon(self, token: str) -> None:
        shutil.rmtree(self._arriving_folder(token), ignore_errors=True)

    def shown_name(self, path: Path) -> str:
        """Return an upload's path as the user sent it, or another file's name with its folder."""
        if self.holds(path):
            return "/".join(path.relative_to(self.folder).parts[1:])
        return "/".join(path.parts[1:][-2:])

    def folder_name(self, path: Path) -> str:
        """Return the name of the user's folder that a file was in, if it was in one."""
        folders = [part for part in self.shown_name(path).split("/")[:-1] if not is_generated(part)]
        return folders[-1] if folders else ""

    def tidy(self, older_than_s: float) -> None:
        """Delete what uploads that were cut off have left behind."""
        now = time.time()
        batches = self.folder.glob("*")
        self.drop_unused(batch for batch in batches if now - batch.stat().st_mtime >= older_than_s)

    def drop_unused(self, paths: Iterable[Path]) -> None:
        """Delete the batches of these paths, unless a recording or a waiting file is in them."""
        with self._database.read() as db:
            rows = db.execute("SELECT path FROM recordings UNION SELECT path FROM waiting")
            used = self._batches_of(self._home / row["path"] for row in rows)
        for batch in self._batches_of(paths) - used:
            shutil.rmtree(batch, ignore_errors=True)

    def _batches_of(self, paths: Iterable[Path]) -> set[Path]:
        uploads = (path for path in paths if self.holds(path))
        return {self.folder / path.relative_to(self.folder).parts[0] for path in uploads}


def new_token() -> str:
    return secrets.token_hex(6)


def distinct_paths(names: Sequence[str]) -> list[PurePosixPath]:
    """Return a safe relative path for each name, so that no file takes the place of another.

    Files with one name each get a folder that holds nothing else. The order in which they came
    then cannot pass for evidence of which belong together.
    """
    paths = [safe_path(name) for name in names]
    counts = Counter(str(path).casefold() for path in paths)
    distinct = []
    for number, path in enumerate(paths, 1):
        is_shared = counts[str(path).casefold()] > 1
        distinct.append(path.parent / f"same-name-{number}" / path.name if is_shared else path)
    return distinct


def had_namesake(path: Path) -> bool:
    """Return whether a file came with another of its name, and no folder to tell them apart."""
    return _NAMESAKE_FOLDER.fullmatch(path.parent.name) is not None


def is_generated(folder_name: str) -> bool:
    """Return whether eegcore made this folder's name up, so that it says nothing of its files."""
    return bool(_TOKEN.fullmatch(folder_name) or _NAMESAKE_FOLDER.fullmatch(folder_name))
