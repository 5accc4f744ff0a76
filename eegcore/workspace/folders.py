"""The files in a folder or a zip archive, within limits."""

import re
import zipfile
import zlib
from pathlib import Path

from eegcore.data import EegcoreError
from eegcore.workspace.files import write_new
from eegcore.workspace.uploads import distinct_paths

MAX_FILES = 20_000
MAX_UNPACKED_BYTES = 8 << 30
_IGNORED = (".md", ".py", ".pyc", ".pdf", ".png", ".html")
_DOCUMENT = re.compile(r"(^|[_ -])(readme|licen[cs]e|sha256sums)$", re.IGNORECASE)


def files_in(folder: Path) -> list[Path]:
    """Return the files at any depth, apart from hidden ones, documents and code."""
    files = []
    for path in folder.rglob("*"):
        is_hidden = any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
        is_document = path.suffix.lower() in _IGNORED or _DOCUMENT.search(path.stem)
        if path.is_file() and not is_hidden and not is_document:
            files.append(path)
        if len(files) > MAX_FILES:
            raise EegcoreError(f"'{folder}' holds over {MAX_FILES:,} files. Add a part of it.")
    return sorted(files)


def unpacked(path: Path, folder: Path) -> list[Path]:
    """Unpack a zip archive into a folder, and return its files."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > MAX_FILES or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
                raise EegcoreError(
                    f"'{path.name}' unpacks to over {MAX_FILES:,} files or "
                    f"{MAX_UNPACKED_BYTES >> 30} GB. Split it."
                )
            targets = distinct_paths([member.filename for member in members])
            for member, target in zip(members, targets, strict=True):
                with archive.open(member) as content:
                    write_new(folder / target, content)
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, EOFError, zlib.error):
        raise EegcoreError(f"'{path.name}' is damaged or has a password. Pack it again.") from None
    return files_in(folder)
