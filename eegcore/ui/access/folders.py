"""The server's folders that users may add files from."""

import os
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.data.errors import listing


def permitted_folders() -> tuple[Path, ...] | None:
    """The folders that the operator has named, or None where any may be used."""
    named = [name for name in os.environ.get("EEGCORE_FOLDERS", "").split(os.pathsep) if name]
    if not named:
        return None
    return tuple(Path(name).expanduser().resolve() for name in named)


def permitted_path(path: str | Path) -> Path:
    """Resolve a path that a user gave, links included, and refuse one outside those folders."""
    resolved = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
    folders = permitted_folders()
    if folders is None or any(resolved.is_relative_to(folder) for folder in folders):
        return resolved
    cure = f"Use a file under {listing(folders)}, or upload it." if folders else "Upload it."
    raise EegcoreError(f"'{path}' is outside the folders that this server may read. {cure}")
