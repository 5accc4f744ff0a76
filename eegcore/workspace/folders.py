"""The files in a folder or a zip archive, within limits."""

import zipfile
import zlib
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.workspace.files import safe_path, write_new

MAX_FILES = 20_000
MAX_UNPACKED_BYTES = 8 << 30
_IGNORED = (".md", ".py", ".pyc", ".pdf", ".png", ".html")


def files_in(folder: Path) -> list[Path]:
    files = []
    for path in folder.rglob("*"):
        is_hidden = any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
        if path.is_file() and not is_hidden and path.suffix.lower() not in _IGNORED:
            files.append(path)
        if len(files) > MAX_FILES:
            raise EegcoreError(f"'{folder}' holds over {MAX_FILES:,} files. Add a part of it.")
    return sorted(files)


def unpacked(path: Path, folder: Path) -> list[Path]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > MAX_FILES or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
                raise EegcoreError(
                    f"'{path.name}' unpacks to over {MAX_FILES:,} files or "
                    f"{MAX_UNPACKED_BYTES >> 30} GB. Split it."
                )
            for target, member in {folder / safe_path(m.filename): m for m in members}.items():
                with archive.open(member) as content:
                    write_new(target, content)
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, EOFError, zlib.error):
        raise EegcoreError(f"'{path.name}' is damaged or has a password. Pack it again.") from None
    return files_in(folder)
