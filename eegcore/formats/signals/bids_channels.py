"""The names of BIDS files, and the channel types and bad channels in `_channels.tsv`."""

import re
from dataclasses import replace
from pathlib import Path

from eegcore.data import Recording
from eegcore.data.electrodes import Kind
from eegcore.formats.signals.mne_bridge import typed_label
from eegcore.formats.tables import read_table

_RECORDING_NAME = re.compile(r"sub-[^_]+(_[a-zA-Z0-9]+-[^_]+)*_i?eeg\..+")
_KINDS: dict[str, Kind | None] = {"EEG": "eeg", "EMG": "emg", "ECG": "ecg", "EKG": "ecg"}
_KINDS |= {"EOG": "eog", "HEOG": "eog", "VEOG": "eog"}
_KINDS |= dict.fromkeys(("SEEG", "ECOG", "DBS", "N/A", ""))


def is_bids_recording_name(path: Path) -> bool:
    """Whether a file is named as in `sub-01_task-rest_eeg.edf`."""
    return _RECORDING_NAME.fullmatch(path.name) is not None


def entities(path: Path) -> dict[str, str]:
    """The parts of a BIDS name: `sub-01_task-rest_eeg.edf` gives `sub` and `task`."""
    parts = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, _, value in parts}


def sidecar(recording: Path, ending: str) -> Path | None:
    """The file such as `events.tsv` that applies to a recording, by BIDS's rule of inheritance.

    It is the nearest one, up to the top of the data set, whose name has no part that the
    recording's lacks.
    """
    wanted = entities(recording).items()
    folder = recording.absolute().parent
    while True:
        files = [*folder.glob(f"*_{ending}"), *folder.glob(ending)]
        fitting = [file for file in files if entities(file).items() <= wanted]
        if fitting:
            return max(fitting, key=lambda file: len(entities(file)))
        if not re.fullmatch(r"i?eeg|(ses|sub)-.+", folder.name):
            return None
        folder = folder.parent


def bids_rows(path: Path, first_heading: str) -> dict[str, dict[str, str]]:
    """Each row of a BIDS table as its cells by heading, under its cell in one column."""
    table = read_table(path, lambda cells: first_heading in map(str.casefold, cells))
    if not table.header:
        return {}
    key = [heading.casefold() for heading in table.header].index(first_heading)
    return {cells[key]: dict(zip(table.header, cells, strict=True)) for _, cells in table.rows}


def channel_rows(recording: Path) -> dict[str, dict[str, str]]:
    """The rows of a recording's `_channels.tsv` by name, or none if it has no such file."""
    file = sidecar(recording, "channels.tsv") if is_bids_recording_name(recording) else None
    return bids_rows(file, "name") if file else {}


def is_bad_row(row: dict[str, str]) -> bool:
    """Whether a row of `_channels.tsv` has the status `bad`."""
    return row.get("status", "").casefold() == "bad"


def with_bids_channels(recording: Recording, path: Path) -> Recording:
    """The recording with the types, bad channels and missing units that `_channels.tsv` gives."""
    rows = channel_rows(path)
    if not rows:
        return recording
    channels, bad = [], list(recording.bad_in_file)
    for channel in recording.channels:
        row = rows.get(channel.written_label) or rows.get(channel.label)
        if row is not None:
            kind = _KINDS.get(row.get("type", "").upper(), "other")
            unit = channel.unit or row.get("units", "").replace("n/a", "")
            label = typed_label(channel.label, kind or "")
            channel = replace(channel, label=label, unit=unit, stated_kind=kind)
            if is_bad_row(row) and label not in bad:
                bad.append(label)
        channels.append(channel)
    return replace(
        recording, channels=tuple(channels), bad_channels=tuple(bad), bad_in_file=tuple(bad)
    )
