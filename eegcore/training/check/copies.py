"""Finding recordings that hold the same samples, so that a test on one is a test on the other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegcore.data import Channel, FeatureTable
from eegcore.dataset.entries import StudyEntry
from eegcore.dataset.fingerprints import (
    PIECE_S,
    Fingerprint,
    columns_by_name,
    phase_agreement,
    phases_of,
)
from eegcore.formats.signals.reading import Source, read_source
from eegcore.training.plan import RecordingInfo
from eegcore.training.problems import LEAVE_OUT, Problem, error

_MIN_SHARED_KEYS = 2
_MIN_SKETCH_AGREEMENT = 0.7
# Neighbouring electrodes of one subject agree at up to 0.96, and are no copies. The signals of two
# subjects agree only by chance, so between those a filtered or coarsely stored copy is found too.
_MIN_AGREEMENT, _MIN_AGREEMENT_OF_TWO_SUBJECTS = 0.98, 0.8
_COMPARED_PIECES = 9
_MIN_TABLE_CORRELATION = 0.9999
_WHOLE_FRACTION = 0.9
_SKETCHES_AT_ONCE = 512


class _Suspicion(NamedTuple):
    """Two recordings that may be alike, by their positions in the study.

    Landmarks give the first's `samples` in question, which lie `offset` later in the second.
    Sketches give none: the recordings then begin together, and may differ in rate.
    """

    first: int
    second: int
    labels: tuple[str, str]
    samples: range | None = None
    offset: int = 0


def copy_problems(
    entries: Sequence[StudyEntry], infos: Sequence[RecordingInfo], split: str
) -> list[Problem]:
    """A copy is always refused, and an excerpt unless both stay on one side of every fold."""
    problems: dict[int, Problem] = {}
    by_checksum: dict[str, StudyEntry] = {}
    for position, (entry, info) in enumerate(zip(entries, infos, strict=True)):
        original = by_checksum.setdefault(info.signal_checksum, entry)
        if original is not entry:
            problems[position] = _problem(original, entry, "are copies of one file")
    fingerprints = [info.fingerprint for info in infos]
    for suspicion in (*_by_landmarks(fingerprints), *_by_sketches(fingerprints)):
        if suspicion.second in problems:
            continue
        first, second = entries[suspicion.first], entries[suspicion.second]
        subjects = {first.metadata.subject, second.metadata.subject}
        is_one_subject = len(subjects) == 1
        needed = _MIN_AGREEMENT_OF_TWO_SUBJECTS if len(subjects - {None}) == 2 else _MIN_AGREEMENT
        shared = _shared_fraction(_source(first), _source(second), suspicion, needed)
        if shared >= _WHOLE_FRACTION:
            problems[suspicion.second] = _problem(first, second, "are copies of one signal")
        elif shared and split != "none" and not (split == "subject" and is_one_subject):
            problems[suspicion.second] = _problem(
                first,
                second,
                "share some of their samples",
                ", or give both the same name in the subject column and split by subject",
            )
    return [problems[position] for position in sorted(problems)]


def _problem(first: StudyEntry, second: StudyEntry, fault: str, other_cure: str = "") -> Problem:
    message = (
        f"'{first.name}' and '{second.name}' {fault}, so a test on one would be a test on "
        f"training data. Leave one out of the recording column{other_cure}."
    )
    return error("copy", second.name, message, LEAVE_OUT)


def _source(entry: StudyEntry) -> Source:
    return read_source(entry.metadata.path, entry.metadata.rate_hz)


def _by_landmarks(fingerprints: Sequence[Fingerprint]) -> Iterator[_Suspicion]:
    if len(fingerprints) < 2:
        return
    keys = np.concatenate([one.keys for one in fingerprints])
    positions = np.concatenate([one.positions for one in fingerprints])
    owners = np.repeat(np.arange(len(fingerprints)), [len(one.keys) for one in fingerprints])
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    shared: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for earlier, later in zip(order[repeats].tolist(), order[repeats + 1].tolist(), strict=True):
        offset = int(positions[later] - positions[earlier])
        shared[int(owners[earlier]), int(owners[later]), offset].append(int(positions[earlier]))
    for (first, second, offset), starts in sorted(shared.items(), key=lambda item: -len(item[1])):
        if len(starts) >= _MIN_SHARED_KEYS:
            labels = (fingerprints[first].label, fingerprints[second].label)
            yield _Suspicion(first, second, labels, range(min(starts), max(starts) + 1), offset)


def _by_sketches(fingerprints: Sequence[Fingerprint]) -> Iterator[_Suspicion]:
    """Pair each sketch with the most alike of an earlier recording, at the same time."""
    owned = [(i, sketch) for i, one in enumerate(fingerprints) for sketch in one.sketches]
    if not owned:
        return
    owners = np.array([owner for owner, _ in owned])
    times_s = np.array([sketch.time_s for _, sketch in owned])
    vectors = np.array([sketch.phases for _, sketch in owned]).view(np.float32)
    for start in range(0, len(owned), _SKETCHES_AT_ONCE):
        block = slice(start, start + _SKETCHES_AT_ONCE)
        agreement = np.abs(vectors[block] @ vectors.T)
        agreement *= (owners < owners[block, None]) & (times_s == times_s[block, None])
        for row in np.flatnonzero(agreement.max(axis=1) > _MIN_SKETCH_AGREEMENT).tolist():
            (first, earlier), (second, later) = owned[agreement[row].argmax()], owned[start + row]
            yield _Suspicion(first, second, (earlier.label, later.label))


def _shared_fraction(first: Source, second: Source, suspicion: _Suspicion, needed: float) -> float:
    """Compare the samples. Return how much of the longer recording is shared, or 0."""
    if isinstance(first, FeatureTable) and isinstance(second, FeatureTable):
        return _shared_rows(first, second, suspicion)
    if isinstance(first, FeatureTable) or isinstance(second, FeatureTable):
        return 0.0
    one, other = first.channel(suspicion.labels[0]), second.channel(suspicion.labels[1])
    # Landmarks are counted in samples, so they match even where one rate is stated wrongly.
    scale = 1.0 if suspicion.samples else other.rate_hz / one.rate_hz
    stop = min(one.samples, int((other.samples - suspicion.offset) / scale))
    overlap = range(max(-suspicion.offset, 0), stop)
    if _agreement(one, other, overlap, suspicion.offset, scale) > needed:
        return len(overlap) / max(one.samples, other.samples / scale)
    samples = suspicion.samples
    if samples and _agreement(one, other, samples, suspicion.offset, scale) > needed:
        return len(samples) / max(one.samples, other.samples)
    return 0.0


def _agreement(one: Channel, other: Channel, samples: range, offset: int, scale: float) -> float:
    """Return the median phase agreement of pieces of these samples, or 0 if it may be chance."""
    length = max(round(PIECE_S * one.rate_hz), 16)
    count = min(length, len(samples))
    starts = samples[: len(samples) - count + 1 : length]
    agreements = []
    for start in starts[:: max(len(starts) // _COMPARED_PIECES, 1)]:
        other_start = round(start * scale) + offset
        other_stop = min(other_start + round(count * scale), other.samples)
        phases = phases_of(one.read(start, start + count), length)
        other_phases = phases_of(other.read(other_start, other_stop), round(length * scale))
        if phases.any() and other_phases.any():
            agreements.append(phase_agreement(phases, other_phases))
    # A second or two of signal can agree fairly well by chance.
    by_chance = 1 - 0.03 * len(agreements) * PIECE_S * count / length
    median = float(np.median(agreements)) if agreements else 0.0
    return median if median > by_chance else 0.0


def _shared_rows(first: FeatureTable, second: FeatureTable, suspicion: _Suspicion) -> float:
    if len(first.names) != len(second.names):
        return 0.0
    start, stop = max(-suspicion.offset, 0), min(len(first), len(second) - suspicion.offset)
    steps = np.diff(columns_by_name(first)[start:stop], axis=0)
    other_rows = columns_by_name(second)[start + suspicion.offset : stop + suspicion.offset]
    other_steps = np.diff(other_rows, axis=0)
    sizes = np.linalg.norm(steps, axis=0) * np.linalg.norm(other_steps, axis=0)
    correlations = (steps * other_steps).sum(axis=0)[sizes > 0] / sizes[sizes > 0]
    if not len(correlations) or np.percentile(correlations, 25) < _MIN_TABLE_CORRELATION:
        return 0.0
    return (stop - start) / max(len(first), len(second))
