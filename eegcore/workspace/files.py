"""Files in a workspace: safe names, owner-only modes, locks, and telling when one has changed."""

import hashlib
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_NAME_BYTES = 200
_DEEPEST_FOLDER = 8
_BLOCK_BYTES = 1 << 20
_MAX_BLOCKS = 64


class Stamp(NamedTuple):
    """What a file was like when it was added."""

    size: int
    modified_ns: int
    digest: str

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        """A large file is sampled, so that adding a whole night takes no time."""
        status = path.stat()
        digest = hashlib.sha256()
        step = max(_BLOCK_BYTES, status.st_size // _MAX_BLOCKS)
        with path.open("rb") as file:
            for position in range(0, status.st_size, step):
                file.seek(position)
                digest.update(file.read(_BLOCK_BYTES))
        return cls(status.st_size, status.st_mtime_ns, digest.hexdigest())

    @property
    def is_sampled(self) -> bool:
        return self.size // _MAX_BLOCKS > _BLOCK_BYTES

    def has_content_of(self, other: "Stamp") -> bool:
        return (self.size, self.digest) == (other.size, other.digest)


def safe_path(name: str) -> PurePosixPath:
    """Turn any name into a relative path that stays below the folder that it is joined to."""
    parts = [part for part in re.split(r"[/\\]", name) if part.strip(". ")]
    return PurePosixPath(*map(_safe_part, parts[-_DEEPEST_FOLDER:] or ["file"]))


def _safe_part(name: str) -> str:
    # Cutting from the front keeps the extension.
    cut = _UNSAFE.sub("_", name).rstrip(". ").encode()[-_LONGEST_NAME_BYTES:]
    part = cut.decode(errors="ignore")
    return f"_{part}" if _WINDOWS_DEVICE.fullmatch(part) else part


def stored_path(folder: Path, path: Path) -> str:
    """Paths in the workspace are kept relative to it, so that it can be moved."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)


def make_folder(path: Path) -> Path:
    """Make a folder and its parents, for the owner alone."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)
    return path


def make_empty(path: Path) -> None:
    """Make a file for SQLite, which would let all read it.

    One that is there is not opened, since closing it would drop this process's locks on it.
    """
    if not path.exists():
        path.touch(mode=0o600)


def open_new(path: Path) -> IO[bytes]:
    """Create a file and its folders, for the owner alone. An existing file is never replaced."""
    make_folder(path.parent)
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def write_new(path: Path, content: IO[bytes]) -> None:
    """Copy a stream to a new file, in bounded memory, and wait until it is on disk."""
    with open_new(path) as file:
        shutil.copyfileobj(content, file, _BLOCK_BYTES)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def plain_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EegcoreError(describe_os_error(error)) from error


@contextmanager
def lock(path: Path) -> Iterator[bool]:
    """Try for a lock that ends with the block or the process, and tell whether it was won.

    SQLite's locks hold between threads and processes alike, on every system.
    """
    make_empty(path)
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as db:
        try:
            db.execute("PRAGMA journal_mode = OFF")
            db.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            won = False
        else:
            won = True
        yield won
