"""Signals saved as arrays by MATLAB or NumPy. No pickled object is ever loaded."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from eegcore.data import EegcoreError
from eegcore.data.errors import listing
from eegcore.formats import limits
from eegcore.formats.signals.columns import Columns, is_time_heading
from eegcore.formats.text import folded

# Names of variables and fields, folded and without spaces.
_RATE_NAMES = (
    "fs sr sf srate sfreq fsample fsamp rate ratehz hz samplerate samplingrate samplingfrequency "
    "samplingfreq samplefrequency samprate"
)
_LABEL_NAMES = "label labels chnames channames channelnames channels channellabels chanlabels names"
_SIGNAL_NAMES = "data eeg signal signals eegdata trial x val"
_UNIT_NAMES = "unit units"
_CURE = "Convert it to EDF."
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_MIN_EPOCH_VALUES = 100

Variables = dict[str, NDArray[np.generic]]


def read_array(path: Path, file_format: str) -> Columns:
    """The signal of a `.mat`, `.npy` or `.npz` file, with any rate, labels and unit beside it."""
    limits.check_size(path, limits.ARRAY_BYTES, _CURE)
    try:
        stored = _matlab(path) if file_format == "MATLAB" else _numpy(path)
        variables = dict(_flattened(stored, "", path.name))
    except EegcoreError:
        raise
    except Exception as error:  # The parsers raise all kinds of error for a damaged file.
        problem = " ".join(str(error).split())[:120].rstrip(".")
        raise EegcoreError(
            f"'{path.name}' cannot be read as {file_format} arrays ({problem}). "
            "Save the signal as one array of numbers."
        ) from error
    header, values = _signal(variables, path.name)
    count = values.shape[1] - sum(map(is_time_heading, header))
    units = _texts(variables, _UNIT_NAMES, count) or _texts(variables, _UNIT_NAMES, 1)
    if units and not header:
        header = _numbered_labels(values.shape[1])
    if units:
        for position, label in enumerate(header):
            if not is_time_heading(label):
                # Counted from the end, since a column of times may have been put first.
                header[position] = f"{label} ({units[(position - len(header)) % len(units)]})"
    limits.check_unpacked_size(path.name, 8 * values.size, limits.ARRAY_BYTES, _CURE)
    samples = np.array(values, dtype=float)
    samples[~np.isfinite(samples)] = np.nan
    return Columns(path.name, header, samples, _rate_hz(variables), format=file_format)


def _numpy(path: Path) -> dict[str, object]:
    if not zipfile.is_zipfile(path):
        # Mapping the file shows a shape that its size cannot hold before any memory is taken.
        return {"data": np.array(np.load(path, mmap_mode="r", allow_pickle=False))}
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked_size(path.name, size, limits.ARRAY_BYTES, _CURE)
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _matlab(path: Path) -> dict[str, object]:
    from pymatreader import read_mat

    check_matlab_size(path, limits.ARRAY_BYTES)
    with warnings.catch_warnings():
        # It warns of each MATLAB object that it cannot convert. A signal is none of those.
        warnings.simplefilter("ignore")
        return dict(read_mat(path))


def check_matlab_size(path: Path, max_bytes: int) -> None:
    """Refuse a MATLAB file whose compressed variables are larger than `max_bytes` in all."""
    import h5py

    sizes = []
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    else:
        with path.open("rb") as file:
            sizes = list(_variable_sizes(file))
    limits.check_unpacked_size(path.name, sum(sizes), max_bytes, _CURE)


def _variable_sizes(file: BinaryIO) -> Iterator[int]:
    """In MATLAB's version 5, each variable begins with its type and its size in bytes."""
    order = {b"IM": "<", b"MI": ">"}.get(file.read(_MAT_HEADER_BYTES)[-2:])
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == _MAT_COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
            size = struct.unpack(f"{order}II", inner_tag)[1]
        yield size
        file.seek(end)


def _flattened(
    fields: Mapping[str, object], prefix: str, name: str
) -> Iterator[tuple[str, NDArray[np.generic]]]:
    """Every array, with the fields of a struct named as in `EEG.chanlocs.labels`."""
    limits.check_count(name, prefix.count("."), limits.NESTING, "levels of nesting")
    for key, value in fields.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.", name)
        elif isinstance(value, np.ndarray) and value.dtype.names:
            yield from _flattened({x: value[x] for x in value.dtype.names}, f"{prefix}{key}.", name)
        elif isinstance(value, list) and _holds_epochs(value):
            raise EegcoreError(
                f"'{prefix}{key}' in '{name}' is a cell array of several signals, so it may hold "
                "epochs. Save one unbroken array of channels by samples, or a file for each epoch."
            )
        elif not key.startswith("__"):
            try:
                yield prefix + key, np.squeeze(np.asarray(value))
            except ValueError:  # A cell array of unequal parts, such as notes, is no signal.
                continue


def _holds_epochs(cells: list[object]) -> bool:
    sizes = [cell.size for cell in cells if isinstance(cell, np.ndarray)]
    return len(sizes) > 1 and max(sizes) >= _MIN_EPOCH_VALUES


def _named(variables: Variables, names: str) -> Variables:
    wanted = names.split()
    return {
        name: value
        for name, value in variables.items()
        if folded(name.rpartition(".")[2]).replace(" ", "") in wanted
    }


def _rate_hz(variables: Variables) -> float | None:
    named = _named(variables, _RATE_NAMES).values()
    rates = {float(value.item()) for value in named if value.size == 1 and _is_numeric(value)}
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def _texts(variables: Variables, names: str, count: int) -> list[str]:
    for value in _named(variables, names).values():
        if value.dtype.kind in "US" and value.size == count:
            return [str(text).strip() for text in value.astype(str).ravel()]
    return []


def _is_numeric(value: NDArray[np.generic]) -> bool:
    return value.dtype.kind in "fiu"


def _signal(variables: Variables, name: str) -> tuple[list[str], NDArray[np.generic]]:
    """The headings, if the file has any, and the values with a column for each channel."""
    arrays = _longest_arrays(variables, name)
    signals = [key for key in arrays if not is_time_heading(key.rpartition(".")[2])]
    if len(arrays) > 1 and all(array.ndim == 1 for array in arrays.values()):
        limits.check_count(name, len(arrays), limits.CHANNELS, "channels")
        return [key.rpartition(".")[2] for key in arrays], np.column_stack(list(arrays.values()))
    matrices = [key for key in signals if arrays[key].ndim > 1] or signals or list(arrays)
    if len(matrices) > 1:
        matrices = [key for key in matrices if key in _named(arrays, _SIGNAL_NAMES)] or matrices
    if len(matrices) > 1:
        raise EegcoreError(
            f"'{name}' holds several arrays that could be the signal: {listing(matrices)}. "
            "Save the signal alone, or name it 'data'."
        )
    values = arrays[matrices[0]]
    if values.ndim > 2:
        raise EegcoreError(
            f"The array in '{name}' has {values.ndim} dimensions, so it may hold epochs. "
            "Save one unbroken array of channels by samples, or a file for each epoch."
        )
    values = np.atleast_2d(values)
    if values.shape[0] < values.shape[1]:
        values = values.T
    limits.check_count(name, values.shape[1], limits.CHANNELS, "channels")
    header = _texts(variables, _LABEL_NAMES, values.shape[1])
    times = [key for key, array in arrays.items() if key not in signals and array.ndim == 1]
    if len(times) == 1 and signals and _rate_hz(variables) is None:
        labels = header or _numbered_labels(values.shape[1])
        return [times[0].rpartition(".")[2], *labels], np.column_stack([arrays[times[0]], values])
    return header, values


def _numbered_labels(count: int) -> list[str]:
    return [f"EEG {number}" for number in range(1, count + 1)]


def _longest_arrays(variables: Variables, name: str) -> Variables:
    """The numeric arrays that have as many samples as the largest one."""
    numeric = {key: x for key, x in variables.items() if _is_numeric(x) and x.size > 1}
    if not numeric:
        raise EegcoreError(
            f"'{name}' holds no array of numbers that could be a signal. "
            "Save one unbroken array of channels by samples."
        )
    largest = max(numeric.values(), key=lambda array: array.size)
    longest = {}
    for key, array in numeric.items():
        # Another large matrix is a rival, even where its length differs.
        is_rival = array.ndim > 1 and array.size > largest.size / 4
        if max(array.shape) == max(largest.shape) or is_rival:
            longest[key] = array
    return longest
