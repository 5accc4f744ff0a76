"""Telling a recording's format from its name and first bytes, and which files belong to it."""

import gzip
import re
import zlib
from pathlib import Path

from eegcore.formats.signals.edf_header import BLOCK, is_edf
from eegcore.formats.text import decode

EDF = "EDF"
ARRAY_FORMATS = ("MATLAB", "NumPy")
_BY_SUFFIX = {
    ".edf": EDF,
    ".bdf": EDF,
    ".gdf": "GDF",
    ".vhdr": "BrainVision",
    ".ahdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".lay": "Persyst",
    ".cnt": "Neuroscan",
    ".nedf": "NEDF",
    ".mat": "MATLAB",
    ".npy": "NumPy",
    ".npz": "NumPy",
}
# Other tools use these suffixes too, so the file must also begin as the format does.
_BY_SUFFIX_AND_START = {
    ".eeg": ("Nihon Kohden", re.compile(rb"EEG-\d{4}|QI-403|DAE-2100")),
    ".raw": ("EGI", re.compile(rb"\0\0\0[\x02-\x07]")),
}
RECORDING_SUFFIXES = (*_BY_SUFFIX, *_BY_SUFFIX_AND_START, ".rec", ".data", ".gz")

# The suffixes of the files that may lie beside a recording, by the recording's own.
_COMPANION_SUFFIXES = {
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".ahdr": (".eeg", ".dat", ".amrk"),
    ".set": (".fdt", ".dat"),
    ".lay": (".dat",),
    ".data": (".head",),
    ".eeg": (".21e", ".pnt", ".log"),
}
COMPANIONS = tuple(sorted({end for ends in _COMPANION_SUFFIXES.values() for end in ends}))
_NAMING_HEADERS = (".vhdr", ".ahdr", ".lay")
_NAMED_FILE = re.compile(r"^[ \t]*(?:data|marker)?file[ \t]*[=:](.*)", re.I | re.M)
_FIF_PART = re.compile(r"(.+)-\d+(\.fif|\.gz)")
_HEADER_BYTES = 1 << 16


def is_packed(path: Path) -> bool:
    """Whether the file is compressed with gzip."""
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def unpacked_name(path: Path) -> str:
    """The file's name without `.gz`."""
    return path.stem if path.suffix.lower() == ".gz" else path.name


def binary_format(path: Path) -> str | None:
    """The name of a recording's format, packed or not. It is None for text and other files."""
    start = _first_bytes(path)
    suffix = Path(unpacked_name(path)).suffix.lower()
    if is_edf(start):
        return EDF
    if suffix in _BY_SUFFIX_AND_START:
        name, signature = _BY_SUFFIX_AND_START[suffix]
        is_brainvision_data = path.with_suffix(".vhdr").is_file()
        return name if signature.match(start) and not is_brainvision_data else None
    if suffix == ".data" and path.with_suffix(".head").is_file():
        return "Nicolet"
    return _BY_SUFFIX.get(suffix)


def _first_bytes(path: Path) -> bytes:
    try:
        with gzip.open(path) if is_packed(path) else path.open("rb") as file:
            return file.read(BLOCK)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        # Unpacking the whole file reports the damage.
        return b""


def is_binary_recording(path: Path) -> bool:
    """Whether the file is a recording in any format but text."""
    return path.is_file() and binary_format(path) is not None


def needs_rate(path: Path) -> bool:
    """Whether this is an array file, which may not give its sampling rate."""
    return binary_format(path) in ARRAY_FORMATS


def named_files(header: Path) -> list[str]:
    """The data and marker files that a BrainVision or Persyst header names, as it writes them."""
    with header.open("rb") as file:
        text = decode(file.read(_HEADER_BYTES))
    names = [name.strip() for name in _NAMED_FILE.findall(text)]
    return [name for name in names if name]


def companions(recording: Path) -> list[Path]:
    """The existing files that must stay beside a recording, under their present names."""
    suffix = recording.suffix.lower()
    wanted = {recording.stem.casefold() + end for end in _COMPANION_SUFFIXES.get(suffix, ())}
    if suffix in _NAMING_HEADERS:
        wanted |= {re.split(r"[\\/]", name)[-1].casefold() for name in named_files(recording)}
    if not wanted and ".fif" not in recording.suffixes:
        return []
    found = []
    for other in sorted(recording.parent.iterdir()):
        is_named = other.name.casefold() in wanted and other != recording
        if (is_named or _first_fif_part(other) == recording) and other.is_file():
            found.append(other)
    return found


def header_of(path: Path) -> Path | None:
    """The recording that a companion file belongs to, or None if the file stands alone."""
    if first := _first_fif_part(path):
        return first
    if path.suffix.lower() not in COMPANIONS:
        return None
    headers = [x for x in path.parent.iterdir() if x.suffix.lower() in _COMPANION_SUFFIXES]
    headers.sort(key=lambda header: (header.stem != path.stem, header.name))
    for header in headers:
        may_fit = header.stem == path.stem or header.suffix.lower() in _NAMING_HEADERS
        if may_fit and is_binary_recording(header) and path in companions(header):
            return header
    return None


def _first_fif_part(path: Path) -> Path | None:
    """mne saves a long recording as `x_raw.fif`, `x_raw-1.fif` and so on."""
    part = _FIF_PART.fullmatch(path.name)
    if not part:
        return None
    first = path.with_name(part[1] + part[2])
    if ".fif" not in first.suffixes or not first.is_file():
        return None
    # A later part names the first one near its start. `night-2.fif` may be another night.
    with gzip.open(path) if is_packed(path) else path.open("rb") as file:
        return first if part[1].encode() in file.read(4 << 20) else None
