"""The training rows of a seizure search: strips of one channel each, with their history.

A mark says when a seizure was, and not on which channels or in which seconds it shows. So the
rows that stand for a seizure are those where the present formula scores highest.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats, Ints, true_runs
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.detection.tasks.seizures.channels import spectra_in
from eegcore.evolution.genes import Gene, Leaf
from eegcore.features.measurements.recent import RecentArrays
from eegcore.features.measurements.spectral_space import SPECTRAL_GENES, decode_spectral
from eegcore.features.measurements.spectrogram import (
    HISTORY_S,
    MIN_HISTORY_S,
    SpectralMeasurement,
    Spectrogram,
)
from eegcore.learners.logistic_sum import WeightedRows
from eegcore.learners.measurement_search import Sum

_STRIP_S = 40
_SEIZURE_ROWS, _SEIZURE_CHANNELS = 15, 2
# Seconds in one window say nearly the same, so they share the weight of one observation.
_ROW_WEIGHT, _SEIZURE_WEIGHT = 0.25, 4.0
_MIN_SUBJECTS = 4
_CACHED_VALUES = 10_000_000
# Before there is a formula, a seizure's rows are those where the EEG has grown loudest.
_LOUDNESS = SpectralMeasurement(
    quantity="power", low_hz=2, high_hz=20, window_s=8, against_quiet=True
)


class ChannelRows:
    """Some seconds of a spectrogram, as rows. It gives the search its inputs."""

    genes: Sequence[Gene] = SPECTRAL_GENES

    def __init__(self, spectrogram: Spectrogram, places: Ints | slice) -> None:
        self._spectrogram, self._places = spectrogram, places
        self._recent = RecentArrays(_CACHED_VALUES)

    def decode(self, leaf: Leaf) -> Sequence[Hashable]:
        return decode_spectral(leaf)

    def values(self, measurement: Hashable) -> Floats:
        return self._recent.get(self._values, measurement)

    def _values(self, measurement: SpectralMeasurement) -> Floats:
        return self._spectrogram.measure(measurement).ravel()[self._places]


@dataclass(frozen=True)
class _Strip:
    """`weights` has a value for each second from `first` on, which is 0 where there is no row."""

    recording: int
    channel: int
    first: int
    is_seizure: bool
    weights: Floats


class SeizureStrips:
    """Draws samples of strips, in which the background that scores highest is the likeliest."""

    def __init__(self, recordings: Sequence[TrainingRows], seed: int) -> None:
        self._recordings = [rows for rows in recordings if len(rows.table)]
        self._random = np.random.default_rng(seed)
        self._subjects = [rows.subject or rows.name for rows in self._recordings]

    def sample(self, max_rows: int, best: Sum | None) -> tuple[ChannelRows, WeightedRows]:
        scores = [self._scores(rows, best) for rows in self._recordings]
        seizures = []
        for position, channel_scores in enumerate(scores):
            seizures += self._seizure_strips(position, channel_scores)
        background = self._background_strips(scores, max_rows // _STRIP_S, best is not None)
        if not seizures or not background:
            raise EegcoreError(
                f"The training data holds no {'background' if seizures else 'seizure'} with "
                f"{MIN_HISTORY_S} s of usable EEG before it. Each fold needs both, so give "
                "seizures in two or more subjects or recordings; the split 'none' needs only one."
            )
        return self._rows(sorted(seizures + background, key=lambda s: self._subjects[s.recording]))

    def _scores(self, rows: TrainingRows, best: Sum | None) -> Floats:
        """Return `scores[channel, second]`, which are −inf where nothing can be measured."""
        power = spectra_in(rows.table)
        whole = ChannelRows(Spectrogram(power), slice(None))
        loudness = whole.values(_LOUDNESS)
        scores = best.log_odds(whole) if best else loudness
        return np.where(np.isnan(loudness), -np.inf, scores).reshape(power.shape[1:])

    def _seizure_strips(self, position: int, scores: Floats) -> list[_Strip]:
        strips = []
        for first, stop in zip(*true_runs(self._recordings[position].labels == EVENT), strict=True):
            inside = scores[:, first:stop]
            peaks = np.sort(inside)[:, -_SEIZURE_ROWS:]
            strengths = np.where(np.isfinite(peaks), peaks, -1e3).mean(axis=1)
            # Of just two channels, one may well lie outside the focus.
            count = min(_SEIZURE_CHANNELS, -(-len(scores) // 4))
            for channel in np.argsort(-strengths, kind="stable")[:count].tolist():
                start = max(int(inside[channel].argmax()) - _STRIP_S // 2, 0)
                strip = inside[channel, start : start + _STRIP_S]
                is_row = np.isfinite(strip) & (strip >= np.sort(strip)[-_SEIZURE_ROWS:][0])
                if is_row.any():
                    weights = is_row * (_SEIZURE_WEIGHT / count / is_row.sum())
                    strips.append(_Strip(position, channel, int(first + start), True, weights))
        return strips

    def _background_strips(
        self, scores: Sequence[Floats], count: int, is_scored: bool
    ) -> list[_Strip]:
        """Draw strips with chances that rise with their scores, and weigh them to match."""
        places, risks = [], []
        weights = self._background_weights()
        for position, channel_scores in enumerate(scores):
            is_row = np.isfinite(channel_scores) & (self._recordings[position].labels == BACKGROUND)
            firsts = np.arange(0, is_row.shape[1], _STRIP_S)
            odds = np.exp(np.minimum(channel_scores if is_scored else channel_scores - 5, 0))
            sums = np.add.reduceat((odds + 1e-3) * is_row, firsts, axis=1) * weights[position]
            channels, strips = np.nonzero(sums)
            places += [(position, c, f) for c, f in zip(channels, firsts[strips], strict=True)]
            risks.append(sums[channels, strips])
        chances = _chances(np.concatenate([[], *risks]), count)
        drawn = []
        for index in np.flatnonzero(self._random.random(len(chances)) < chances):
            position, channel, first = places[index]
            seconds = slice(first, first + _STRIP_S)
            is_row = self._recordings[position].labels[seconds] == BACKGROUND
            is_row &= np.isfinite(scores[position][channel, seconds])
            row_weights = is_row * weights[position] / chances[index]
            drawn.append(_Strip(position, int(channel), int(first), False, row_weights))
        return drawn

    def _background_weights(self) -> list[float]:
        """Return the weight of a second of one channel, in each recording.

        A subject with little background counts for more than their time. Otherwise a formula could
        gain by recognising the devices or patients that the seizures came from.
        """
        seconds: dict[str, int] = dict.fromkeys(self._subjects, 0)
        for subject, rows in zip(self._subjects, self._recordings, strict=True):
            seconds[subject] += int((rows.labels == BACKGROUND).sum())
        longest = max(max(seconds.values()), 1)
        weights = []
        for subject, rows in zip(self._subjects, self._recordings, strict=True):
            boost = np.sqrt(longest / max(seconds[subject], _STRIP_S))
            weights.append(_ROW_WEIGHT * boost / spectra_in(rows.table).shape[1])
        return weights

    def _rows(self, strips: Sequence[_Strip]) -> tuple[ChannelRows, WeightedRows]:
        bins = len(spectra_in(self._recordings[0].table))
        power = np.full((bins, len(strips), HISTORY_S + _STRIP_S), np.nan, np.float32)
        weights = np.zeros((len(strips), _STRIP_S), np.float32)
        for number, strip in enumerate(strips):
            lead, stop = min(strip.first, HISTORY_S), strip.first + len(strip.weights)
            source = spectra_in(self._recordings[strip.recording].table)[:, strip.channel]
            seconds = slice(HISTORY_S - lead, HISTORY_S + len(strip.weights))
            power[:, number, seconds] = source[:, strip.first - lead : stop]
            weights[number, : len(strip.weights)] = strip.weights
        places = np.flatnonzero(weights)
        owners = places // _STRIP_S
        is_seizure = np.array([strip.is_seizure for strip in strips], np.float32)[owners]
        subjects = np.unique([self._subjects[s.recording] for s in strips], return_inverse=True)[1]
        groups = subjects[owners] if subjects.max() + 1 >= _MIN_SUBJECTS else owners
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        rows = ChannelRows(Spectrogram(power, HISTORY_S), places)
        return rows, WeightedRows(is_seizure, weights.ravel()[places], starts)


def _chances(risks: Floats, count: int) -> Floats:
    """Return chances that are proportional to the risks, at most 1, and add up to about `count`."""
    chances = risks.copy()
    for _ in range(8 if len(risks) else 0):
        chances = np.minimum(chances * count / chances.sum(), 1)
    return chances
