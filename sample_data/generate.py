"""Write the sample studies: `python -m sample_data.generate [FOLDER]`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from eegcore.data import Recording
from sample_data.epilepsy import (
    GENERALISED,
    LEFT_TEMPORAL,
    RIGHT_TEMPORAL,
    Seizure,
    seizure_recording,
)
from sample_data.nights import CHANNELS, night
from sample_data.trials import SEGMENT_RATE_HZ, SEGMENT_RHYTHMS_UV, cued_run, segment

_RANGE_UV = 800
_SEGMENTS_PER_CLASS = 20
# By subject and session. Seizures are over 90 s apart, so that SzCORE's rules do not merge them.
_SEIZURES = {
    (1, 1): [Seizure(LEFT_TEMPORAL, 124, 32), Seizure(LEFT_TEMPORAL, 291, 44)],
    (1, 2): [],
    (2, 1): [Seizure(GENERALISED, 203, 58)],
    (3, 1): [Seizure(RIGHT_TEMPORAL, 236, 47)],
    (4, 1): [Seizure(GENERALISED, 141, 22), Seizure(GENERALISED, 302, 35)],
}


def write_synthetic_edf(recording: Recording, path: Path) -> None:
    """Write EDF+ with a header that says the signal is synthetic."""
    signals = [
        edfio.EdfSignal(
            recording.read(channel.label).clip(-_RANGE_UV, _RANGE_UV),
            channel.rate_hz,
            label=channel.label,
            transducer_type="synthetic",
            physical_dimension="uV",
            physical_range=(-_RANGE_UV, _RANGE_UV),
        )
        for channel in recording.channels
    ]
    start_date, start_time = None, None
    if recording.start is not None:
        start_date, start_time = recording.start.date(), recording.start.time()
    edfio.Edf(
        signals,
        patient=edfio.Patient(name="Synthetic"),
        recording=edfio.Recording(startdate=start_date, equipment_code="synthetic"),
        starttime=start_time,
        annotations=[
            edfio.EdfAnnotation(mark.onset_s, mark.duration_s, _annotation_text(mark.label))
            for mark in recording.annotations
        ],
    ).write(path)


def write_nights(
    folder: Path,
    people: int = 4,
    minutes: float = 20,
    rate_hz: int = 100,
    channels: Sequence[str] = CHANNELS,
) -> Path:
    """Write one sleep recording for each subject, and return the path of their study."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["recording,subject,scorer,site"]
    for subject in range(1, people + 1):
        name = f"synthetic-{subject}.edf"
        write_synthetic_edf(night(subject, minutes, rate_hz, channels), folder / name)
        site = "north" if subject % 2 else "south"
        rows.append(f"{name},S{subject},synthetic,{site}")
    return _write_rows(folder / "study.csv", rows)


def write_segments(folder: Path) -> Path:
    """Write text segments of three classes, a folder each, and return the path of their study."""
    rows = ["recording,rate_hz,label"]
    for label in SEGMENT_RHYTHMS_UV:
        (folder / label).mkdir(parents=True, exist_ok=True)
        for number in range(1, _SEGMENTS_PER_CLASS + 1):
            name = f"{label}/synthetic-{label}-{number:02}.txt"
            signal_uv = segment(seed=len(rows), label=label)
            np.savetxt(folder / name, signal_uv.round().astype(int), fmt="%d")
            rows.append(f"{name},{SEGMENT_RATE_HZ},{label}")
    return _write_rows(folder / "segments.csv", rows)


def write_cued(folder: Path, people: int = 3, runs: int = 3) -> Path:
    """Write runs of cued trials, and return the path of their study."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["recording,subject"]
    for subject in range(1, people + 1):
        for run in range(1, runs + 1):
            name = f"synthetic-imagery-{subject}-run-{run}.edf"
            write_synthetic_edf(cued_run(subject, run), folder / name)
            rows.append(f"{name},M{subject}")
    return _write_rows(folder / "cued.csv", rows)


def write_seizures(folder: Path) -> Path:
    """Write recordings with and without seizures, and return the path of their study."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["recording,subject,scorer"]
    for (subject, session), seizures in _SEIZURES.items():
        name = f"synthetic-epilepsy-{subject}-session-{session}.edf"
        write_synthetic_edf(seizure_recording(subject, session, seizures), folder / name)
        rows.append(f"{name},P{subject},synthetic")
    return _write_rows(folder / "seizures.csv", rows)


def write_samples(folder: Path) -> None:
    """Write all four sample studies."""
    write_nights(folder)
    write_segments(folder / "segments")
    write_cued(folder / "cued")
    write_seizures(folder / "seizures")


def _annotation_text(label: str) -> str:
    return f"Sleep stage {label}" if label in ("W", "N1", "N2", "N3", "R") else label


def _write_rows(path: Path, rows: Sequence[str]) -> Path:
    path.write_text("\n".join(rows) + "\n", encoding="utf-8", newline="\n")
    return path


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
