"""Reading a recording of any supported format."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, FeatureTable, Recording
from eegcore.data.errors import listing
from eegcore.formats import limits
from eegcore.formats.files import existing_file
from eegcore.formats.signals import file_types
from eegcore.formats.signals.arrays import read_array
from eegcore.formats.signals.bids_channels import with_bids_channels
from eegcore.formats.signals.brainvision import read_brainvision
from eegcore.formats.signals.column_signals import as_feature_table, as_recording
from eegcore.formats.signals.description import all_warnings, describe
from eegcore.formats.signals.edf import read_edf
from eegcore.formats.signals.file_types import is_binary_recording
from eegcore.formats.signals.gdf import read_gdf
from eegcore.formats.signals.mne_files import read_with_mne
from eegcore.formats.signals.packed import keeping, unpacked
from eegcore.formats.signals.persyst import read_persyst
from eegcore.formats.signals.text_signals import read_columns
from eegcore.formats.signals.units import in_microvolts

__all__ = [
    "Source",
    "all_warnings",
    "describe",
    "is_binary_recording",
    "read_recording",
    "read_source",
]

Source = Recording | FeatureTable
# The formats that need more than one of mne's readers as it stands.
_READERS: dict[str, Callable[[Path], Recording]] = {
    file_types.EDF: read_edf,
    "BrainVision": read_brainvision,
    "GDF": read_gdf,
    "Persyst": read_persyst,
}


def read_recording(
    path: str | Path, *, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open a recording.

    It may be EDF, BDF, GDF, BrainVision, EEGLAB, FIF, Persyst, a MATLAB or NumPy array, text, or
    another format that docs/recordings.md lists. A single file may be packed with gzip. Except
    in text and arrays, samples are read only when they are asked for.

    Parameters
    ----------
    path : str or pathlib.Path
        The file. Where a format has several, name the header, such as the `.vhdr` file.
    rate_hz : float, optional
        The sampling rate in Hz, for text or an array that does not give it.
    unit : {"V", "mV", "uV", "nV"}, optional
        The true unit of the EEG, where the file's is wrong or missing.

    Returns
    -------
    Recording
        With voltages in µV, and times in seconds from the first sample.

    Raises
    ------
    EegcoreError
        If the file cannot be read right. The message names the cause and the cure.

    Examples
    --------
    >>> recording = eegcore.read_recording("sample_data/synthetic-1.edf")
    >>> signal_uv = recording.read("C3-M2")
    """
    source = read_source(path, rate_hz, unit)
    if isinstance(source, FeatureTable):
        raise EegcoreError(
            f"'{source.name}' is a table of features, and holds no signal. Name a recording."
        )
    return source


def read_source(path: str | Path, rate_hz: float | None = None, unit: str | None = None) -> Source:
    """A recording, or a feature table that stands in for one."""
    found = existing_file(path)
    if rate_hz is not None and not 0 < rate_hz <= limits.RATE_HZ:
        raise EegcoreError(f"The sampling rate cannot be {rate_hz:g} Hz. Give one such as 256.")
    source = _read_packed(found, rate_hz) if file_types.is_packed(found) else _read(found, rate_hz)
    if isinstance(source, FeatureTable):
        return source
    limits.check_rate(found.name, max((c.rate_hz for c in source.channels), default=0.0))
    limits.check_length(found.name, source.duration_s)
    recording = replace(source, name=found.name, path=found)
    if rate_hz and all(abs(c.rate_hz / rate_hz - 1) > 1e-3 for c in recording.channels):
        warning = f"The file gives its own sampling rate, so {rate_hz:g} Hz was not used."
        recording = replace(recording, warnings=(*recording.warnings, warning))
    return in_microvolts(with_bids_channels(_with_distinct_labels(recording), found), unit)


def _read_packed(path: Path, rate_hz: float | None) -> Source:
    file_format = file_types.binary_format(path)
    if file_format is None:
        max_bytes = limits.TEXT_SIGNAL_BYTES
    elif file_format in file_types.ARRAY_FORMATS:
        max_bytes = limits.ARRAY_BYTES
    else:
        max_bytes = limits.UNPACKED_BYTES
    copy = unpacked(path, max_bytes)
    if file_format == "FIF":
        # mne looks for the later parts of a split recording beside the first, still packed.
        for part in file_types.companions(path):
            unpacked(part, max_bytes).delete()
            shutil.copy(part, copy.path.parent)
    source = _read(copy.path, rate_hz)
    return keeping(copy, source) if isinstance(source, Recording) else source


def _read(path: Path, rate_hz: float | None) -> Source:
    file_format = file_types.binary_format(path)
    if file_format is None:
        if header := file_types.header_of(path):
            raise EegcoreError(f"'{path.name}' is part of a recording. Open '{header.name}'.")
        columns = read_columns(path)
        if columns.is_feature_table:
            return as_feature_table(columns)
        return as_recording(columns, rate_hz)
    if file_format in file_types.ARRAY_FORMATS:
        return as_recording(read_array(path, file_format), rate_hz)
    if file_format in _READERS:
        return _READERS[file_format](path)
    return read_with_mne(path, file_format)


def _with_distinct_labels(recording: Recording) -> Recording:
    written = set(recording.labels)
    channels, taken, renamed = [], set(), []
    for position, channel in enumerate(recording.channels, 1):
        label, copy = channel.label or f"channel {position}", 1
        while label in taken or (copy > 1 and label in written):
            copy += 1
            label = f"{channel.label} #{copy}"
        taken.add(label)
        if label != channel.label:
            renamed.append(label)
        written_label = channel.written_label or channel.label
        channels.append(replace(channel, label=label, written_label=written_label))
    warning = f"Some labels are empty or used twice. Those channels are named {listing(renamed)}."
    warnings = (*recording.warnings, warning) if renamed else recording.warnings
    return replace(recording, channels=tuple(channels), warnings=warnings)
