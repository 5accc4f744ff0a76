"""Checks on files that come from outside."""

import hashlib
import json
import re
from pathlib import Path, PureWindowsPath
from typing import Any

from eegcore.data import EegcoreError
from eegcore.formats import limits

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')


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


def recording_key(name: str) -> str:
    """Return a recording's name without folder, extension or letter case, for matching."""
    file_name = PureWindowsPath(name).name.casefold().removesuffix(".gz")
    return re.sub(r"\.[a-z][a-z0-9]{1,3}$", "", file_name)


def existing_file(path: str | Path) -> Path:
    found = Path(path).expanduser()
    if found.is_dir():
        raise EegcoreError(f"'{path}' is a folder. Name a file.")
    if not found.is_file():
        raise EegcoreError(f"'{path}' does not exist. Check the name, and that it has not moved.")
    return found
