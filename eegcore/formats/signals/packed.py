"""Temporary copies of files, such as an unpacked `.gz`, which last as long as they are in use."""

import gzip
import os
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from eegcore.data import EegcoreError, Recording
from eegcore.data.arrays import Floats
from eegcore.formats import limits
from eegcore.formats.signals.file_types import unpacked_name

_CHUNK_BYTES = 1 << 20


class TemporaryCopy:
    """A path in a private folder. The folder is deleted when nothing refers to this object."""

    def __init__(self, name: str) -> None:
        folder = tempfile.mkdtemp(prefix="eegcore-")
        self.path = Path(folder) / name
        self.delete = weakref.finalize(self, _delete, folder, os.getpid())


def _delete(folder: str, maker_pid: int) -> None:
    # A forked worker inherits the object, and must not delete what its parent still reads.
    if os.getpid() == maker_pid:
        shutil.rmtree(folder, ignore_errors=True)


def unpacked(path: Path, max_bytes: int) -> TemporaryCopy:
    """Unpack a gzip file. Its bytes are counted as they come, since its stated size may lie."""
    copy = TemporaryCopy(unpacked_name(path))
    try:
        with gzip.open(path) as source, copy.path.open("wb") as target:
            while chunk := source.read(_CHUNK_BYTES):
                size = target.tell() + len(chunk)
                limits.check_unpacked_size(path.name, size, max_bytes, "Unpack it first.")
                target.write(chunk)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        copy.delete()
        raise EegcoreError(
            f"'{path.name}' cannot be unpacked, since it is damaged or cut short. Copy it again."
        ) from None
    except BaseException:
        copy.delete()
        raise
    return copy


@dataclass(frozen=True)
class _ReadFromCopy:
    read: Callable[[int, int], Floats]
    copy: TemporaryCopy

    def __call__(self, first: int, stop: int) -> Floats:
        return self.read(first, stop)


def keeping(copy: TemporaryCopy, recording: Recording) -> Recording:
    """The recording, changed so that the copy it reads lasts as long as any of its channels."""
    # Annotations are otherwise read on first use, which may be after the channels have gone.
    len(recording.annotations)
    channels = tuple(replace(c, read=_ReadFromCopy(c.read, copy)) for c in recording.channels)
    return replace(recording, channels=channels)
