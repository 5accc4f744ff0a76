"""Seizure detection: `python -m benchmarks.seizures [accuracy] [speed]`."""

import sys
import tempfile
import time
from pathlib import Path

from scipy.signal import butter, sosfiltfilt

import eegcore
from benchmarks.support import DATA, eeg_labels, measured, timed, write_long_edf
from eegcore.data import StudyRow
from eegcore.resources import SAMPLE_DATA

_CHANNELS, _RATE_HZ = 19, 256
_DETECT = """
import sys, time, eegcore
detector, recording = eegcore.load_detector(sys.argv[1]), eegcore.read_recording(sys.argv[2])
began_s = time.process_time()
detector.detect(recording)
print(time.process_time() - began_s)
"""


def accuracy() -> None:
    run, seconds = timed(lambda: eegcore.train(DATA / "seizures.csv", "seizures"))
    print(f"{run.scores}, interval {run.scores.get('interval')}")
    print(f"{run.detector.nodes} nodes, {seconds:.0f} s\n{run.detector}")
    for source, scores in {"all": run.report["scores"], **run.report["by_group"]["source"]}.items():
        counts = ", ".join(f"{scores[key]} {key}" for key in ("hits", "misses", "false_alarms"))
        print(f"{source}: {counts} in {scores['scored_h']:.2f} h")
    early = sum(_is_found_early(run, row) for row in eegcore.read_study(DATA / "seizures.csv").rows)
    print(f"In {early} recordings, the only detections end before the seizure begins.")
    for row in run.summary.analyses[0].rows:
        print(row)


def _is_found_early(run: eegcore.Run, row: StudyRow) -> bool:
    """The rules count a detection in the 30 s before a seizure, which may be luck."""
    seizures = eegcore.read_marks(row.marks) if row.marks else eegcore.Marks()
    found = run.predictions.where(lambda mark: mark.recording == row.recording)
    return bool(found and seizures) and found.ends_s.max() <= seizures.onsets_s.min()


def speed() -> None:
    """Synthetic recordings, and a detector that is made to use all the nodes that it may."""
    longest = {"parsimony": 0, "min_gain": 0, "shrinkage": 1, "generations": 5}
    study = SAMPLE_DATA / "seizures" / "seizures.csv"
    detector = eegcore.train(study, "seizures", split="none", settings=longest).detector
    with tempfile.TemporaryDirectory() as scratch:
        detector.save(Path(scratch) / "detector.json")
        for hours in (24, 240):
            path = write_long_edf(Path(scratch) / "long.edf", hours, eeg_labels(_CHANNELS))
            _, megabytes, printed = measured([sys.executable, "-c", _DETECT, scratch, path])
            print(f"{hours} h, {detector.nodes} nodes: {float(printed):.1f} s, {megabytes:.0f} MB")
            if hours == 24:
                print(f"That is {float(printed) / _band_pass_s(path):.2f} times the band-pass.")


def _band_pass_s(path: Path) -> float:
    """The processor time of filtering alone, with each channel in memory already."""
    recording, total_s = eegcore.read_recording(path), 0.0
    sections = butter(4, (1, 30), "bandpass", fs=_RATE_HZ, output="sos")
    for label in recording.labels:
        samples = recording.read(label)
        began_s = time.process_time()
        sosfiltfilt(sections, samples)
        total_s += time.process_time() - began_s
    return total_s


if __name__ == "__main__":
    for name in sys.argv[1:] or ("accuracy", "speed"):
        {"accuracy": accuracy, "speed": speed}[name]()
