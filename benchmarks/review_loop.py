"""The loop of review on DREAMS, with expert 1's marks standing in for the reviewer.

The built-in detector was fitted to these people, so the loop starts from one that was trained on
the synthetic samples. Three people are reviewed, and the other three give the F1; then they swap.
The loop is also run with that detector's threshold set too low.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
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


def counts_on(detector: Detector, people: Sequence[ScoredRecording]) -> Counts:
    scorings = ((opened, opened.scorings["expert1"]) for opened in people)
    return sum((match(apply(detector, o), s.marks, s.scored).counts for o, s in scorings), Counts())


def verdict(shown: Mark, opened: ScoredRecording) -> Marks:
    """A mark that matches the expert's is accepted with the expert's edges."""
    found = match(Marks([shown]), opened.scorings["expert1"].marks).found
    return correction_marks(shown, found[0] if found else None)


def replay(
    start: Detector,
    reviewed: Sequence[StudyEntry],
    others: Sequence[StudyEntry],
    by_doubt: bool,
    seed: int,
) -> list[Counts]:
    people, tested = list(map(open_entry, reviewed)), list(map(open_entry, others))
    layers, detector, done = [Marks()] * len(people), start, 0
    results = [counts_on(start, tested)]
    for total in ROUNDS:
        queue = [
            (abs(margin), position, mark)
            for position, opened in enumerate(people)
            for mark, margin in unreviewed(
                Explainer(detector, select_channels(detector, opened)).review_candidates,
                layers[position],
            )
            if (opened.scorings["expert1"].scored & Spans([(0, np.inf)])).contains(mark.end_s)
        ]
        order = (
            np.argsort([own[0] for own in queue])
            if by_doubt
            else np.random.default_rng(seed).permutation(len(queue))
        )
        for _, position, mark in (queue[i] for i in order[: total - done]):
            layers[position] += verdict(mark, people[position])
        done, detector = total, retrained(start, reviewed, layers, seed)
        results.append(counts_on(detector, tested))
    return results


def retrained(
    start: Detector, cases: Sequence[StudyEntry], layers: Sequence[Marks], seed: int
) -> Detector:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        start.save(folder / "start.json")
        for number, (case, marks) in enumerate(zip(cases, layers, strict=True)):
            eegcore.write_marks(marks, folder / f"{number}.tsv")
            rows += [replace(case.metadata, marks=folder / f"{number}.tsv", scorer=_LAYER)] * bool(
                marks
            )
        settings = {"start_from": str(folder / "start.json")}
        return eegcore.train(
            Study(tuple(rows)), split="none", seed=seed, settings=settings
        ).detector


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
    cases = study_entries(eegcore.read_study(DATA / "dreams-spindles" / "study.csv"))
    halves = ((cases[::2], cases[1::2]), (cases[1::2], cases[::2]))
    print("Reviews:", 0, *ROUNDS)
    eager = start.model_copy(
        update={"decision": start.decision | {"threshold": start.decision["threshold"] - 1.5}}
    )
    starts = {"As trained": start, "Too eager": eager}
    orders = {"least certain first": True, "random order": False}
    with pool() as workers:
        for name, order in product(starts, orders):
            jobs = (partial(replay, starts[name], *half, orders[order], 0) for half in halves)
            rounds = zip(*(result for _, result in workers.as_done(jobs)), strict=True)
            print(
                f"{name}, {order}:", *(f"{sum(own, Counts()).f1:.3f}" for own in rounds), flush=True
            )


if __name__ == "__main__":
    main()
