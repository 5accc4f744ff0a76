"""Error messages for failed file operations, which name the cause and the cure."""

import errno
from pathlib import Path

_CURES = {
    errno.ENOENT: "does not exist. Check the name, and that it has not been moved.",
    errno.EACCES: "may not be used by this account. Change its permissions, or choose another.",
    errno.EISDIR: "is a folder. Name a file.",
    errno.ENOTDIR: "has a file where its path needs a folder. Choose another path.",
    errno.EEXIST: "is in the way. Move it, or choose another name.",
    errno.EROFS: "is on a read-only disk. Choose a folder that can be written.",
    errno.ENOSPC: "could not be written, since the disk is full. Free some space and try again.",
    errno.EDQUOT: "could not be written, since the quota is used up. Free some space.",
}


def describe_os_error(error: OSError) -> str:
    """Name the cause and the cure in a sentence or two."""
    subject = f"'{Path(str(error.filename))}'" if error.filename else "A file"
    if error.errno in _CURES:
        return f"{subject} {_CURES[error.errno]}"
    return f"{subject} could not be used: {error.strerror or error}. Check it and try again."
