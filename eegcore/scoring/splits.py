"""Ways to split a study into training and test data. Every part is a set of time spans."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import EegcoreError, Spans
from eegcore.data.arrays import Floats, Ints, Strings
from eegcore.data.spans import ALL_TIME

FOLDS = 10
# Half the width of the span that picks one row out by its centre.
_POINT_S = 1e-4

# The spans of each recording, by its name. A row, mark or detection belongs by its centre.
Part = Mapping[str, Spans]


@dataclass(frozen=True)
class Unit:
    """What a split needs of a recording: its labelled time and its rows, and if those overlap."""

    name: str
    subject: str | None
    scored: Spans
    centres_s: Floats
    labels: Strings
    has_overlaps: bool = False


@dataclass(frozen=True)
class Fold:
    name: str
    train: Part
    test: Part


Splitter = Callable[[Sequence[Unit], int], list[Fold]]


def whole(units: Sequence[Unit]) -> Part:
    return {unit.name: ALL_TIME for unit in units}


def by_subject(units: Sequence[Unit]) -> dict[str, list[Unit]]:
    """Recordings that name no subject are taken as one subject's."""
    subjects: dict[str, list[Unit]] = {}
    for unit in units:
        subjects.setdefault(unit.subject or "", []).append(unit)
    return subjects


def leave_subjects_out(units: Sequence[Unit], seed: int) -> list[Fold]:
    subjects = list(by_subject(units))
    if "" in subjects or len(subjects) < 2:
        raise EegcoreError(
            "Leave-one-subject-out cross-validation needs a subject for every recording, and at "
            "least two subjects. Fill in the study's subject column, or use the split 'kfold'."
        )
    if len(subjects) <= FOLDS:
        left_out = {f"without {subject}": [subject] for subject in subjects}
    else:
        order = np.random.default_rng(seed).permutation(subjects).tolist()
        left_out = {f"fold {i + 1}": order[i::FOLDS] for i in range(FOLDS)}
    folds = []
    for name, tested in left_out.items():
        train = [unit for unit in units if unit.subject not in tested]
        test = [unit for unit in units if unit.subject in tested]
        folds.append(Fold(name, whole(train), whole(test)))
    return folds


def leave_recordings_out(units: Sequence[Unit], seed: int) -> list[Fold]:
    """Within each subject, test on one recording and train on their others."""
    folds = []
    for recordings in _subjects_with_several(units):
        for tested in recordings:
            others = [unit for unit in recordings if unit is not tested]
            folds.append(Fold(f"without {tested.name}", whole(others), whole([tested])))
    return folds


def first_recording_within_subject(units: Sequence[Unit], seed: int) -> list[Fold]:
    """Train on each subject's first recording and test on their others."""
    return [
        Fold(f"from {first.name}", whole([first]), whole(others))
        for first, *others in _subjects_with_several(units)
    ]


def first_recording_against_others(units: Sequence[Unit], seed: int) -> list[Fold]:
    """Train on the study's first recording and test on the other subjects'."""
    first = units[0]
    others = [unit for unit in units[1:] if not unit.subject or unit.subject != first.subject]
    if not others:
        raise EegcoreError("This split needs a second subject. Add one, or use the split 'kfold'.")
    return [Fold(f"from {first.name}", whole([first]), whole(others))]


def stretches_of_time(units: Sequence[Unit], seed: int, count: int = FOLDS) -> list[Fold]:
    """Lay the labelled time end to end, and cut it into equal, unbroken stretches."""
    length_s = sum(unit.scored.total_s for unit in units) / count
    tests: list[dict[str, Spans]] = [{} for _ in range(count)]
    elapsed_s = 0.0
    for unit in units:
        for start_s, end_s in unit.scored:
            for number, test in enumerate(tests):
                cut_s = start_s + number * length_s - elapsed_s
                piece = Spans([(max(start_s, cut_s), min(end_s, cut_s + length_s))])
                if piece:
                    test[unit.name] = test.get(unit.name, Spans()) | piece
            elapsed_s += end_s - start_s
    return [_against_the_rest(f"stretch {i + 1}", test, units) for i, test in enumerate(tests)]


def equal_blocks(spans: Spans, count: int) -> list[Spans]:
    """Cut time into consecutive blocks, each of which holds an equal part of `spans`."""
    unit = Unit("", None, spans, np.empty(0), np.empty(0, dtype=str))
    return [fold.test[""] for fold in stretches_of_time([unit], 0, count) if fold.test]


def stratified_rows(units: Sequence[Unit], seed: int) -> list[Fold]:
    """Deal each class's rows out over the folds in turn. A rare class misses some folds."""
    count = min(FOLDS, sum(len(unit.labels) for unit in units))
    tests: list[Ints]
    if any(unit.has_overlaps for unit in units):
        places = (_places_in_time(units, seed) * count).astype(int)
        tests = [np.flatnonzero(places == i) for i in range(count)]
    else:
        order = _shuffled_within_class(units, seed)
        tests = [order[i::count] for i in range(count)]
    return [
        _fold_of_rows(f"fold {i + 1}", rows, units) for i, rows in enumerate(tests) if len(rows)
    ]


def random_rows(test_fraction: float) -> Splitter:
    """One random split of the rows, in which each class keeps its proportion."""

    def split(units: Sequence[Unit], seed: int) -> list[Fold]:
        if any(unit.has_overlaps for unit in units):
            rows = np.flatnonzero(_places_in_time(units, seed) < test_fraction)
            return [_fold_of_rows("random split", rows, units)]
        order = _shuffled_within_class(units, seed)
        is_test = np.diff(np.floor(np.arange(len(order) + 1) * test_fraction + 1e-9)) > 0
        return [_fold_of_rows("random split", order[is_test], units)]

    return split


SPLITTERS: dict[str, Splitter] = {
    "subject": leave_subjects_out,
    "recording": leave_recordings_out,
    "stretches": stretches_of_time,
    "stratified": stratified_rows,
    "random-70-30": random_rows(0.3),
    "random-90-10": random_rows(0.1),
    "first-recording-within-person": first_recording_within_subject,
    "first-recording-against-others": first_recording_against_others,
}


def _subjects_with_several(units: Sequence[Unit]) -> list[list[Unit]]:
    subjects = [recordings for recordings in by_subject(units).values() if len(recordings) > 1]
    if not subjects:
        raise EegcoreError(
            "This split needs a subject with at least two recordings. "
            "Add a second one, or use the split 'subject' or 'kfold'."
        )
    return subjects


def _shuffled_within_class(units: Sequence[Unit], seed: int) -> Ints:
    labels = np.concatenate([unit.labels for unit in units])
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    return shuffled[np.argsort(labels[shuffled], kind="stable")]


def _places_in_time(units: Sequence[Unit], seed: int) -> Floats:
    """Place each row from 0 to 1 among those of its class, in order of time from a random start.

    Overlapping rows are tested in unbroken runs. Scattered ones would overlap nearly all the
    others, and leave nothing to train on.
    """
    labels = np.concatenate([unit.labels for unit in units])
    start, places = np.random.default_rng(seed).random(), np.zeros(len(labels))
    for name in np.unique(labels):
        count = int((labels == name).sum())
        places[labels == name] = ((np.arange(count) + 0.5) / count + start) % 1
    return places


def _fold_of_rows(name: str, rows: Ints, units: Sequence[Unit]) -> Fold:
    ends = np.cumsum([len(unit.labels) for unit in units])
    is_test = np.zeros(ends[-1], dtype=bool)
    is_test[rows] = True
    test = {
        unit.name: Spans((t - _POINT_S, t + _POINT_S) for t in unit.centres_s[chosen])
        for unit, chosen in zip(units, np.split(is_test, ends[:-1]), strict=True)
        if chosen.any()
    }
    return _against_the_rest(name, test, units)


def _against_the_rest(name: str, test: Part, units: Sequence[Unit]) -> Fold:
    return Fold(name, {unit.name: ~test.get(unit.name, Spans()) for unit in units}, test)
