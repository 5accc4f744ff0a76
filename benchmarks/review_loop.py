"""The loop of review on DREAMS, with expert 1's marks standing in for the reviewer.

The built-in detector was fitted to these subjects, so the loop starts from one that was trained on
the synthetic samples, and again from the same with its threshold set too low. Half of the data is
reviewed and the other half gives the F1; then they swap. The halves are either three subjects
each, or the earlier and the later part of every recording.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import mne
import numpy as np

import eegcore
from benchmarks.support import DATA
from eegcore import Detector, Mark, Marks, Study
from eegcore.analysis.explanation import Explainer
from eegcore.data import Spans
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry, study_entries
from eegcore.dataset.reviews import correction_marks, unreviewed
from eegcore.dataset.targets import review_layer
from eegcore.detection.detector import apply, select_channels
from eegcore.resources import SAMPLE_DATA
from eegcore.runtime.parallel import pool
from eegcore.scoring.events import Counts, match

ROUNDS = (20, 40, 80, 160)
_RATE_HZ = 50
_LAYER = review_layer("spindle")
# Expert 1 scored the first 1000 s.
_EARLY = Spans([(0, 500)])


@dataclass(frozen=True)
class Half:
    entries: Sequence[StudyEntry]
    time: Spans = ALL_TIME

    def scored(self, recording: ScoredRecording) -> Spans:
        return recording.scorings["expert1"].scored & self.time


def counts_on(detector: Detector, half: Half) -> Counts:
    counts = Counts()
    for recording in map(open_entry, half.entries):
        truth = recording.scorings["expert1"].marks
        counts += match(apply(detector, recording), truth, half.scored(recording)).counts
    return counts


def decision_on(shown: Mark, recording: ScoredRecording) -> Marks:
    """A mark that matches the expert's is accepted with the expert's edges."""
    found = match(Marks([shown]), recording.scorings["expert1"].marks).found
    return correction_marks(shown, found[0] if found else None)


def review_queue(
    detector: Detector, half: Half, recordings: Sequence[ScoredRecording], layers: Sequence[Marks]
) -> list[tuple[float, int, Mark]]:
    """Each unreviewed candidate, with its certainty and the position of its recording."""
    queue = []
    for position, recording in enumerate(recordings):
        candidates = Explainer(detector, select_channels(detector, recording)).review_candidates
        for mark, margin in unreviewed(candidates, layers[position]):
            if half.scored(recording).contains(mark.end_s):
                queue.append((abs(margin), position, mark))
    return queue


def replay(start: Detector, reviewed: Half, tested: Half, by_certainty: bool) -> list[Counts]:
    recordings = list(map(open_entry, reviewed.entries))
    layers, detector, done = [Marks()] * len(recordings), start, 0
    results = [counts_on(start, tested)]
    for total in ROUNDS:
        queue = review_queue(detector, reviewed, recordings, layers)
        order = np.random.default_rng(0).permutation(len(queue))
        if by_certainty:
            order = np.argsort([certainty for certainty, _, _ in queue])
        for place in order[: total - done]:
            _, position, mark = queue[place]
            layers[position] += decision_on(mark, recordings[position])
        done, detector = total, retrained(start, reviewed.entries, layers)
        results.append(counts_on(detector, tested))
    return results


def retrained(start: Detector, entries: Sequence[StudyEntry], layers: Sequence[Marks]) -> Detector:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        start.save(folder / "start.json")
        for number, (entry, marks) in enumerate(zip(entries, layers, strict=True)):
            if marks:
                eegcore.write_marks(marks, folder / f"{number}.tsv")
                rows.append(replace(entry.metadata, marks=folder / f"{number}.tsv", scorer=_LAYER))
        settings = {"start_from": str(folder / "start.json")}
        return eegcore.train(Study(tuple(rows)), split="none", settings=settings).detector


def trained_on_samples(folder: Path) -> Detector:
    """Train at the lowest rate among the DREAMS excerpts, so that it can run on all of them."""
    rows = ["recording,subject,rate_hz,marks"]
    for entry in study_entries(eegcore.read_study(SAMPLE_DATA / "study.csv")):
        name = entry.metadata.subject
        raw = mne.io.read_raw_edf(entry.metadata.path, preload=True, verbose="error")
        samples = raw.pick([0]).resample(_RATE_HZ, verbose="error").get_data(units="uV")
        np.savetxt(folder / f"{name}.txt", samples[0], fmt="%.3f")
        marks = open_entry(entry).scorings["synthetic"].marks.labelled("spindle")
        eegcore.write_marks(marks, folder / f"{name}.tsv")
        rows.append(f"{name}.txt,{name},{_RATE_HZ},{name}.tsv")
    (folder / "study.csv").write_text("\n".join(rows) + "\n")
    return eegcore.train(folder / "study.csv", label="spindle", split="none").detector


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = trained_on_samples(Path(folder))
    lowered = start.decision | {"threshold": start.decision["threshold"] - 1.5}
    starts = {"as trained": start, "too eager": start.model_copy(update={"decision": lowered})}
    entries = study_entries(eegcore.read_study(DATA / "dreams-spindles" / "study.csv"))
    splits = {
        "Other subjects": (Half(entries[::2]), Half(entries[1::2])),
        "Other time": (Half(entries, _EARLY), Half(entries, ~_EARLY)),
    }
    orders = {"least certain first": True, "random order": False}
    print("Reviews:", 0, *ROUNDS)
    with pool() as workers:
        for split, name, order in product(splits, starts, orders):
            pairs = splits[split], splits[split][::-1]
            jobs = [partial(replay, starts[name], *pair, orders[order]) for pair in pairs]
            rounds = zip(*workers.in_order(jobs), strict=True)
            f1s = [f"{sum(counts, Counts()).f1:.3f}" for counts in rounds]
            print(f"{split}, {name}, {order}:", *f1s, flush=True)


if __name__ == "__main__":
    main()
