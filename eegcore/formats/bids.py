"""A BIDS-EEG folder as a study, with its subjects, events, bad channels and groups."""

from collections.abc import Iterable
from pathlib import Path

from eegcore.data import EegcoreError, Study, StudyRow
from eegcore.formats import limits
from eegcore.formats.signals.bids_channels import (
    bids_rows,
    channel_rows,
    entities,
    is_bad_row,
    is_bids_recording_name,
    sidecar,
)

# BIDS allows the first four. Data sets in the wild also use the others.
_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf", ".edf.gz")
_LAYOUTS = ("sub-*/eeg/*", "sub-*/ses-*/eeg/*", "sub-*/ieeg/*", "sub-*/ses-*/ieeg/*")
_GROUPS_IN_NAME = {"ses": "session", "task": "task", "acq": "acquisition"}
# A column of participants.tsv with one of these names would pass for the study's own.
_STUDY_COLUMNS = ("recording", "subject", "scorer", "label", "codes", "marks", "hypnogram")


def is_bids(folder: Path) -> bool:
    """Whether a folder is the top of a BIDS data set with EEG recordings."""
    return folder.is_dir() and bool(_recordings(folder))


def find_bids_roots(files: Iterable[Path]) -> list[Path]:
    """The top folder of each BIDS data set that any of these files is a recording of."""
    roots = set()
    for file in filter(_is_recording, files):
        for layout in _LAYOUTS:
            if file.match(layout):
                roots.add(file.parents[layout.count("/")])
    # What lies in a data set's `derivatives` or `sourcedata` is the same recordings again.
    return sorted(root for root in roots if not roots & set(root.parents))


def read_bids(folder: Path) -> Study:
    """A row for each recording. The recordings themselves are not opened."""
    root = folder.expanduser().absolute()
    recordings = _recordings(root)
    if not recordings:
        raise EegcoreError(
            f"'{folder}' is a folder, and not a BIDS-EEG data set: it has no recording such as "
            "sub-01/eeg/sub-01_task-rest_eeg.edf. Name the data set's top folder, or a study file."
        )
    limits.check_count(root.name, len(recordings), limits.MARKS, "recordings")
    participants = _participants(root)
    return Study(tuple(_row(path, root, participants) for path in recordings), root)


def _is_recording(path: Path) -> bool:
    return is_bids_recording_name(path) and path.name.lower().endswith(_SUFFIXES)


def _recordings(root: Path) -> list[Path]:
    """One file for each recording, where a data set has it in several formats or parts."""
    by_name: dict[Path, Path] = {}
    for path in sorted(path for layout in _LAYOUTS for path in root.glob(layout)):
        is_later_part = entities(path).get("split", "1").lstrip("0") != "1"
        if _is_recording(path) and not is_later_part:
            by_name.setdefault(path.with_name(path.name.rpartition("_")[0]), path)
    return list(by_name.values())


def _participants(root: Path) -> dict[str, dict[str, str]]:
    """The columns of participants.tsv, by the subject's label without `sub-`."""
    file = root / "participants.tsv"
    if not file.is_file():
        return {}
    rows = bids_rows(file, "participant_id")
    return {name.removeprefix("sub-").casefold(): row for name, row in rows.items()}


def _row(path: Path, root: Path, participants: dict[str, dict[str, str]]) -> StudyRow:
    named = entities(path)
    groups = {}
    for heading, cell in participants.get(named["sub"].casefold(), {}).items():
        if heading.casefold() != "participant_id" and cell.casefold() not in ("", "n/a"):
            is_taken = heading.casefold() in _STUDY_COLUMNS
            groups[f"participant_{heading}" if is_taken else heading] = cell
    for key, group in _GROUPS_IN_NAME.items():
        if key in named:
            groups.setdefault(group, named[key])
    return StudyRow(
        recording=path.relative_to(root).as_posix(),
        path=path,
        subject=f"sub-{named['sub']}",
        marks=sidecar(path, "events.tsv"),
        bad_channels=tuple(name for name, row in channel_rows(path).items() if is_bad_row(row)),
        groups=groups,
    )
