"""The recipe `events` on other scales and waveforms: `python -m benchmarks.waveforms [NAME]...`.

Every run has the default settings, and leaves one subject out at a time.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import eegcore
from benchmarks.planted import PLANTINGS, dreams_backgrounds, synthetic_background, write_study
from benchmarks.support import DATA, timed
from eegcore import Mark, Marks
from eegcore.dataset.entries import open_entry, study_entries

_DREAMS = DATA / "dreams-spindles"
_RIPPLE_SUBJECTS, _RIPPLE_LENGTH_S = 4, 300


def rescaled_dreams(factor: float, folder: Path) -> Path:
    """The same samples, declared `factor` times as fast, with expert 1's marks scaled to match."""
    rows = ["recording,subject,rate_hz,marks,scored_until_s"]
    for entry in study_entries(eegcore.read_study(_DREAMS / "study.csv")):
        scoring, row = open_entry(entry).scorings["expert1"], entry.metadata
        marks = Marks(Mark(m.onset_s / factor, m.duration_s / factor, "x") for m in scoring.marks)
        eegcore.write_marks(marks, folder / f"{row.subject}.tsv")
        rate_hz, until_s = (row.rate_hz or 0) * factor, scoring.scored.pairs[-1][1] / factor
        rows.append(f"{row.path},{row.subject},{rate_hz},{row.subject}.tsv,{until_s}")
    (folder / "study.csv").write_text("\n".join(rows) + "\n")
    return folder / "study.csv"


def planted_study(name: str, folder: Path) -> Path:
    planting = PLANTINGS[name]
    if name != "ripples":
        return write_study(folder, dreams_backgrounds(_DREAMS, planting.rate_hz), planting)
    backgrounds = [
        synthetic_background(_RIPPLE_LENGTH_S, planting.rate_hz, np.random.default_rng(subject))
        for subject in range(_RIPPLE_SUBJECTS)
    ]
    return write_study(folder, backgrounds, planting)


STUDIES: dict[str, Callable[[Path], Path]] = {
    **{f"dreams-x{factor:g}": partial(rescaled_dreams, factor) for factor in (0.25, 3, 8)},
    **{name: partial(planted_study, name) for name in PLANTINGS},
    "k-complexes": lambda folder: DATA / "dreams-kcomplexes" / "study.csv",
}


def show(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run, seconds = timed(partial(eegcore.train, STUDIES[name](Path(folder))))
    print(f"{name}: {run.scores}, {run.detector.nodes} nodes, {seconds:.0f} s")
    print("   ", {key: value for key, value in run.scores.items() if "interval" in key})
    for recording, scores in run.report["by_recording"].items():
        counts = ", ".join(f"{scores[key]} {key}" for key in ("hits", "false_alarms", "misses"))
        print(f"    {Path(recording).name}: {counts}")
    for table in run.summary.analyses:
        print("    " + "; ".join(f"{row['detector']} {row['f1']:.3f}" for row in table.rows))
    sys.stdout.flush()


if __name__ == "__main__":
    for chosen in sys.argv[1:] or STUDIES:
        show(chosen)
