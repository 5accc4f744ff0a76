"""Writing files so that a crash leaves the old or the new, and telling their contents apart."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError
from eegcore.formats import limits

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch file, for its owner alone, that takes the place of `path` when complete."""
    scratch = None
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=".part-", suffix=path.suffix)
        os.close(handle)
        scratch = Path(name)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        if scratch:
            scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    """Read a file that `write_json` wrote."""
    return json.loads(path.read_bytes())


def parse_json(text: str, name: str) -> Any:
    """Parse JSON from outside, within the limit on nesting."""
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _JSON_STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        limits.check_count(name, depth, limits.NESTING, "levels of nesting")
    try:
        return json.loads(text)
    except ValueError as error:
        raise EegcoreError(f"'{name}' is not valid JSON ({error}). Export it again.") from None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def existing_file(path: str | Path) -> Path:
    found = Path(path).expanduser()
    if found.is_dir():
        raise EegcoreError(f"'{path}' is a folder. Name a file.")
    if not found.is_file():
        raise EegcoreError(f"'{path}' does not exist. Check the name, and that it has not moved.")
    return found
