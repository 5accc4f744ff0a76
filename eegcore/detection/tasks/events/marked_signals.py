"""Training signals with their marks, cut into segments in which any measurement can be tried."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from eegcore.data import EegcoreError, Marks, Spans
from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.detection.tasks.events.labeller import event_cores
from eegcore.evolution.genes import Gene, Leaf
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.recent import RecentArrays
from eegcore.features.measurements.segments import (
    CORE_STEPS,
    MARGIN_STEPS,
    SEGMENT_STEPS,
    Segment,
    SegmentStack,
)
from eegcore.features.measurements.space import (
    GENES,
    MAX_OFFSET_STEPS,
    STEPS_PER_MARK,
    MeasurementSpace,
)
from eegcore.features.signals import Signals
from eegcore.learners.logistic_sum import WeightedRows, row_losses
from eegcore.learners.measurement_search import Sum

# Neighbouring steps of background are alike, so only one in this many is a row.
_BACKGROUND_STRIDE = 2
# The core of a mark is its middle half, so this makes a usual mark count once.
_ROW_WEIGHT = 2 / STEPS_PER_MARK
_MIN_SUBJECTS, _STRETCHES = 4, 8
_MIN_SEGMENTS, _SEGMENTS_AT_ONCE = 6, 32
# Filtering this many frequency bins takes about as long as all else that is done for a row.
_BINS_PER_ROW = 16
_CACHED_VALUES = 20_000_000


@dataclass(frozen=True)
class MarkedSignal:
    """One recording's channels, and its marks within the `scored` time that may be trained on."""

    signals: Signals
    marks: Marks
    scored: Spans
    subject: str | None = None


@dataclass(frozen=True)
class _MarkedSegment:
    """`is_event` and `is_row` have a value for each core step."""

    recording: int
    number: int
    by_role: dict[str, Segment]
    is_event: Bools
    is_row: Bools


class SegmentRows:
    """The rows of some segments. It gives the search its inputs."""

    genes: Sequence[Gene] = GENES

    def __init__(self, segments: Sequence[_MarkedSegment], space: MeasurementSpace) -> None:
        self._space = space
        self._stacks = {
            role: SegmentStack([segment.by_role[role] for segment in segments], space.step_s)
            for role in space.roles
        }
        self.places = np.flatnonzero([segment.is_row for segment in segments])
        is_event = np.ravel([segment.is_event for segment in segments])[self.places]
        self.is_event = is_event.astype(np.float32)
        self.weights = np.where(is_event, 1, _BACKGROUND_STRIDE).astype(np.float32) * _ROW_WEIGHT
        self._recent = RecentArrays(_CACHED_VALUES)

    def decode(self, leaf: Leaf) -> Sequence[Hashable]:
        return self._space.decode(leaf)

    def values(self, measurement: Hashable) -> Floats:
        return self._recent.get(self._values, measurement)

    def _values(self, measurement: Measurement) -> Floats:
        values = self._stacks[measurement.role].measure(measurement).ravel()[self.places]
        # Only a user's own term can look further to the side than the rows allow for.
        return values if abs(measurement.offset_s) <= self._max_offset_s else _filled(values)

    @property
    def _max_offset_s(self) -> float:
        return (MAX_OFFSET_STEPS + 0.5) * self._space.step_s


class MarkedSignals:
    """All the training signal, or as much of it as fits in `max_values`, drawn at random."""

    def __init__(
        self,
        recordings: Sequence[MarkedSignal],
        space: MeasurementSpace,
        edge_margin_s: float | None,
        max_values: int,
        seed: int,
    ) -> None:
        self.recordings, self.space = recordings, space
        self._random = np.random.default_rng(seed)
        self._bins = round(space.rate_hz / 2 * SEGMENT_STEPS * space.step_s) * len(space.roles)
        self._segments: list[_MarkedSegment] = []
        self._numbers = self._numbers_within(max_values)
        for position, numbers in enumerate(self._numbers):
            self._segments += self._marked_segments(position, numbers, edge_margin_s)
        self._has_event = np.array([(s.is_event & s.is_row).any() for s in self._segments])
        self._check_classes()

    def sampled(self, position: int) -> Spans:
        """Return the scored time of one recording that was kept."""
        length_s = CORE_STEPS * self.space.step_s
        kept = Spans((n * length_s, (n + 1) * length_s) for n in self._numbers[position])
        return self.recordings[position].scored & kept

    def sample(self, max_rows: int, best: Sum | None) -> tuple[SegmentRows, WeightedRows] | None:
        """Return the rows to search: segments with marks, and those where `best` errs most."""
        cost = max(CORE_STEPS / _BACKGROUND_STRIDE, self._bins / _BINS_PER_ROW)
        count = max(int(max_rows / cost), _MIN_SEGMENTS)
        if best and count >= len(self._segments):
            return None
        shuffled = self._random.permutation(len(self._segments))
        with_events = shuffled[self._has_event[shuffled]][: count // 2]
        others = np.argsort(-self._losses(best), kind="stable") if best else shuffled
        others = others[~np.isin(others, with_events)][: count - len(with_events)]
        segments = [self._segments[position] for position in sorted([*with_events, *others])]
        rows = self.last_sample = SegmentRows(segments, self.space)
        groups = self._groups(segments)[rows.places // CORE_STEPS]
        return rows, WeightedRows(rows.is_event, rows.weights, _group_starts(groups, rows))

    def measured(self, measurements: Sequence[Measurement]) -> tuple[Floats, WeightedRows]:
        """Return `values[measurement, row]` in all the rows, and those rows."""
        values, is_event, weights = [], [], []
        for rows in self._batches():
            values.append([rows.values(measurement) for measurement in measurements])
            is_event.append(rows.is_event)
            weights.append(rows.weights)
        weighted = WeightedRows(np.concatenate(is_event), np.concatenate(weights), np.array([0]))
        return np.concatenate(values, axis=1), weighted

    def _batches(self) -> Iterator[SegmentRows]:
        for first in range(0, len(self._segments), _SEGMENTS_AT_ONCE):
            yield SegmentRows(self._segments[first : first + _SEGMENTS_AT_ONCE], self.space)

    def _losses(self, best: Sum) -> Floats:
        """Return each segment's loss."""
        losses = []
        for rows in self._batches():
            weighted = row_losses(best.log_odds(rows), rows.is_event) * rows.weights
            losses.append(np.bincount(rows.places // CORE_STEPS, weighted))
        return np.concatenate(losses)

    def _groups(self, segments: Sequence[_MarkedSegment]) -> Ints:
        subjects = [self.recordings[segment.recording].subject or "" for segment in segments]
        return np.asarray(np.unique(subjects, return_inverse=True)[1])

    def _numbers_within(self, max_values: int) -> list[list[int]]:
        """Return the numbers of the segments to keep, for each recording."""
        length_s = CORE_STEPS * self.space.step_s
        pairs: set[tuple[int, int]] = set()
        for position, recording in enumerate(self.recordings):
            for start_s, end_s in recording.scored:
                numbers = range(int(start_s // length_s), int(np.ceil(end_s / length_s)))
                pairs.update((position, number) for number in numbers)
        count = max(max_values // max(self._bins, 8 * CORE_STEPS), _MIN_SEGMENTS)
        kept: list[list[int]] = [[] for _ in self.recordings]
        for position, number in sorted(self._random.permutation(sorted(pairs))[:count].tolist()):
            kept[position].append(number)
        return kept

    def _marked_segments(
        self, position: int, numbers: Sequence[int], edge_margin_s: float | None
    ) -> list[_MarkedSegment]:
        recording, space = self.recordings[position], self.space
        steps = np.add.outer(np.array(numbers, dtype=int) * CORE_STEPS, np.arange(CORE_STEPS))
        centres_s = (steps + 0.5) * space.step_s
        cores, near = event_cores(recording.marks, edge_margin_s, space.step_s)
        is_event = cores.contains(centres_s)
        is_background = ~near.contains(centres_s) & (steps % _BACKGROUND_STRIDE == 0)
        is_labelled = (is_event | is_background) & recording.scored.contains(centres_s)
        segments = []
        for number, events, labelled in zip(numbers, is_event, is_labelled, strict=True):
            by_role = {
                role: Segment(recording.signals, role, space.step_s, number, space.rate_hz / 2)
                for role in space.roles
            }
            is_sound = np.all([segment.is_sound for segment in by_role.values()], axis=0)
            # A row must have a value for every offset that the search may try.
            is_sound = minimum_filter1d(is_sound, 2 * MAX_OFFSET_STEPS + 1)
            is_row = labelled & is_sound[MARGIN_STEPS:-MARGIN_STEPS]
            if is_row.any():
                segments.append(_MarkedSegment(position, number, by_role, events, is_row))
        return segments

    def _check_classes(self) -> None:
        if not self._segments:
            raise EegcoreError(
                "The training signal is flat, clipped or too short wherever it was scored. "
                "Name another channel, or add recordings."
            )
        if not self._has_event.any():
            raise EegcoreError(
                "No mark in the training data lies in usable signal, with two marks' lengths to "
                "spare on each side. Add marks, or name another channel."
            )
        if all(segment.is_event[segment.is_row].all() for segment in self._segments):
            raise EegcoreError(
                "The marks cover all the training signal, so there is no background to tell "
                "them from. Add time without marks, or use the recipe 'trials'."
            )


def _group_starts(subjects: Ints, rows: SegmentRows) -> Ints:
    """Group the rows by subject, or with few subjects by stretch of time."""
    if subjects.max() + 1 >= _MIN_SUBJECTS:
        return np.flatnonzero(np.diff(subjects, prepend=-1))
    return np.unique(np.arange(_STRETCHES) * len(rows.places) // _STRETCHES)


def _filled(values: Floats) -> Floats:
    is_known = np.isfinite(values)
    return np.where(is_known, values, values[is_known].mean() if is_known.any() else np.float32(0))
