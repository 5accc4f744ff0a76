"""Processor time of one workbench edit on DREAMS, beside that of reading the study once.

Run it with `python -m benchmarks.workbench`. An edit refits and cross-validates the weights and the
threshold, and ranks the terms. The first edit also loads the compiled code, and is not counted.
"""

import statistics
import time
from collections.abc import Callable

import eegcore
from benchmarks.support import DATA
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.training.workbench import Workbench

_REPEATS = 2


def processor_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def main() -> None:
    study = eegcore.read_study(DATA / "dreams-spindles" / "study.csv")
    bench = Workbench(eegcore.load_detector("spindles")).change(1, low_hz=11, high_hz=16)
    edits_s = [processor_s(lambda: bench.fit(study, scorer="expert1")) for _ in range(_REPEATS + 1)]
    edit_s = statistics.median(edits_s[1:])
    reading_s = processor_s(lambda: [open_entry(entry) for entry in study_entries(study)])
    print(f"An edit takes {edit_s:.1f} s, and the first {edits_s[0]:.1f} s.")
    print(f"That is {edit_s / reading_s:.1f} times the {reading_s:.2f} s of reading the study.")


if __name__ == "__main__":
    main()
