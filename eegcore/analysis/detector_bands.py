"""The frequency bands that a detector reads, and a recording's signal as the detector sees it."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegcore.analysis.reasons import Reasons
from eegcore.data import Input, Mark, Recording
from eegcore.data.arrays import Floats
from eegcore.detection.evolved import main_band_hz
from eegcore.detection.pipeline import features_of
from eegcore.features import display
from eegcore.features.base import FeatureSet
from eegcore.features.sets.wavelet_statistics import WaveletStatistics

_BAND = re.compile(r"(\d+\.?\d*)–(\d+\.?\d*) Hz")
_FILTER_ORDER = 4
_EXAMPLE_MARKS = 7
# A mark is compared with this many times its length on either side.
_SURROUNDINGS = 3
# Of a longer mark, the middle tells enough about its amplitude.
_MAX_EXAMPLE_S = 30.0


@dataclass(frozen=True)
class DetectorBand:
    """`title` always gives the range in Hz. `transform` is set for a level of that transform."""

    title: str
    low_hz: float
    high_hz: float
    transform: WaveletStatistics | None = None

    def is_much_like(self, other: "DetectorBand") -> bool:
        """Whether the two share over half of their joint range, and so would look alike."""
        shared_hz = min(self.high_hz, other.high_hz) - max(self.low_hz, other.low_hz)
        joint_hz = max(self.high_hz, other.high_hz) - min(self.low_hz, other.low_hz)
        return shared_hz > joint_hz / 2

    def signal(
        self, recording: Recording, label: str, start_s: float, end_s: float
    ) -> tuple[Floats, float]:
        """Return a channel in this band, and its sampling rate."""
        stretch = recording, label, start_s, end_s
        if self.transform is None:
            filters = display.Filters(self.low_hz, self.high_hz, order=_FILTER_ORDER)
            return display.filtered(*stretch, filters), recording.channel(label).rate_hz
        # A wavelet level has wide skirts, so a band-pass would hide what the detector responds to.
        wavelet, depth, rate_hz = (
            self.transform.wavelet,
            self.transform.depth,
            self.transform.rate_hz,
        )
        return display.wavelet_levels(*stretch, wavelet, depth, rate_hz)[self.title], rate_hz


def band_of(column: Input, features: FeatureSet) -> DetectorBand | None:
    """Return the band that an input measures, which its meaning names first."""
    match = _BAND.search(column.meaning)
    if match is None:
        return None
    named = f"{column.level} ({match[0]})"
    is_named = named in column.meaning
    return DetectorBand(
        title=named if is_named else match[0],
        low_hz=float(match[1]),
        high_hz=float(match[2]),
        transform=features if is_named and isinstance(features, WaveletStatistics) else None,
    )


class DetectorBands:
    """A detector's bands on one recording, ranked by what they add to its marks there."""

    def __init__(self, reasons: Reasons) -> None:
        self._reasons = reasons
        self._signals = reasons.selection.signals
        features = features_of(reasons.detector)
        self._input_bands = [band_of(column, features) for column in reasons.detector.inputs]
        self._amplitudes: dict[tuple[str, str], float] = {}

    @cached_property
    def ranked(self) -> list[DetectorBand]:
        """The distinct bands that the sampling rate can hold, the most important first."""
        if self._signals is None:
            return []
        nyquist_hz = max(map(self._signals.rate_hz, self._signals.roles)) / 2
        uses = Counter(band for band in self._input_bands if band and band.low_hz < nyquist_hz)
        bands = [band for band, _ in uses.most_common()]
        effects = np.zeros(len(bands))
        if self._reasons.has_score_trace:
            for mark in self._examples:
                effects += self._effects(mark, bands)
        ranked = [bands[index] for index in np.argsort(-effects, kind="stable")]
        # Evolved measurements state the band that they look for, on any recording.
        main_hz = main_band_hz(self._reasons.detector)
        distinct: list[DetectorBand] = []
        for band in sorted(ranked, key=lambda band: (band.low_hz, band.high_hz) != main_hz):
            if not any(band.is_much_like(other) for other in distinct):
                distinct.append(band)
        return distinct

    def amplitude(self, band: DetectorBand, label: str) -> float:
        """Return the band's usual peak-to-peak amplitude in the detector's marks; 0 if unknown."""
        if self._signals is None:
            return 0.0
        if (band.title, label) not in self._amplitudes:
            amplitudes = []
            for mark in self._examples:
                half_s = min(mark.duration_s, _MAX_EXAMPLE_S) / 2
                stretch = mark.centre_s - half_s, mark.centre_s + half_s
                values, _ = band.signal(self._signals.recording, label, *stretch)
                amplitudes.append(display.peak_to_peak(values))
            # Events are alike, but epochs and trials of different classes are not.
            summary = np.median if self._reasons.has_score_trace else np.max
            self._amplitudes[band.title, label] = float(summary(amplitudes or [0.0]))
        return self._amplitudes[band.title, label]

    @cached_property
    def _examples(self) -> list[Mark]:
        """Marks spread evenly over the more confident half."""
        marks = sorted(self._reasons.prediction.marks, key=lambda mark: -(mark.score or 0.0))
        confident = marks[: (len(marks) + 1) // 2]
        return confident[:: max(len(confident) // _EXAMPLE_MARKS, 1)][:_EXAMPLE_MARKS]

    def _effects(self, mark: Mark, bands: list[DetectorBand]) -> Floats:
        """How far the mark's peak score would fall if each band were as in the surroundings."""
        reach_s = _SURROUNDINGS * mark.duration_s
        inputs = self._reasons.inputs(mark.onset_s - reach_s, mark.end_s + reach_s)
        inputs = inputs.take(inputs.usable)
        centres_s = inputs.windows.centres_s
        inside = inputs.values[(centres_s >= mark.onset_s) & (centres_s <= mark.end_s)]
        if not len(inside):
            return np.zeros(len(bands))
        scores = self._log_odds(inside)
        usual = np.median(inputs.values, axis=0)
        without = np.tile(inside[scores.argmax()], (len(bands), 1))
        for row, band in enumerate(bands):
            columns = [input_band == band for input_band in self._input_bands]
            without[row, columns] = usual[columns]
        return np.asarray(scores.max() - self._log_odds(without))

    def _log_odds(self, values: Floats) -> Floats:
        scores = self._reasons.model.log_scores(values)
        return np.asarray(scores[:, 1] - scores[:, 0])
