"""The measurements that a search may try. Marks set their time scale, and rates their bands."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from eegcore.evolution.genes import Gene, Leaf, pick
from eegcore.evolution.text import significant
from eegcore.features.measurements.definition import QUANTITIES, Measurement, Quantity

STEPS_PER_MARK = 8
# These keep the length of a segment a round number of samples, which is quick to transform.
_STEP_DIGITS = (1, 1.25, 2, 2.5, 4, 5, 8, 10)
# Power is by far the most useful quantity, so it is drawn most often.
_EXTRA_DRAWS: Counter[Quantity] = Counter({"power": 7, "correlation": 2})
_DRAWN_QUANTITIES = (*_EXTRA_DRAWS.elements(), *QUANTITIES)
_WINDOW_STEPS = (1, 3, 5, 7, 9, 11, 13, 15, 19, 25, 31, 41)
MAX_OFFSET_STEPS = 16
_BACKGROUND_STEPS = (40, 100, 300, 300)
_EDGES_PER_OCTAVE = 12
_MIN_OCTAVES, _MAX_OCTAVES = 1 / 3, 5.0
# In cycles for each mark: the slowest rhythm tried, and the fastest whose waves are read singly.
_MIN_CYCLES, _MAX_WAVEFORM_CYCLES = 0.125, 8.0
# A band's upper slope must end below half the sampling rate.
_RATE_OVER_TOP_EDGE = 2.25


class Genes(NamedTuple):
    """A leaf of the search, by the names of its genes. Each runs from 0 to 1."""

    quantity: float
    channel: float
    centre: float
    width: float
    window: float
    side: float
    distance: float
    reference: float
    background: float
    reference_centre: float
    reference_width: float


_MUTATION_STEPS = {
    "centre": 0.02,
    "width": 0.07,
    "window": 0.1,
    "distance": 0.15,
    "reference_centre": 0.04,
    "reference_width": 0.1,
}
GENES = tuple(Gene(name, _MUTATION_STEPS.get(name)) for name in Genes._fields)


def time_step_s(mark_s: float) -> float:
    """Return a round time step, about an eighth of a mark of this length."""
    ideal_s = mark_s / STEPS_PER_MARK
    decade = 10.0 ** math.floor(math.log10(ideal_s))
    digits = min(_STEP_DIGITS, key=lambda digit: abs(math.log(digit * decade / ideal_s)))
    return significant(digits * decade)


@dataclass(frozen=True)
class MeasurementSpace:
    """Turns genes into a measurement, or into two whose difference is a log ratio of bands.

    `rate_hz` is the lowest sampling rate among the recordings. With `microvolts`, a measurement
    may stand without a reference, and then depends on gain.
    """

    step_s: float
    rate_hz: float
    roles: tuple[str, ...]
    microvolts: bool = False

    @property
    def high_hz(self) -> float:
        highest_hz = self.rate_hz / _RATE_OVER_TOP_EDGE
        unit = 10.0 ** (math.floor(math.log10(highest_hz)) - 2)
        return significant(math.floor(highest_hz / unit) * unit)

    @property
    def low_hz(self) -> float:
        return significant(min(_MIN_CYCLES / self._mark_s, self.high_hz / 4), 2)

    @property
    def _mark_s(self) -> float:
        return STEPS_PER_MARK * self.step_s

    def decode(self, leaf: Leaf) -> tuple[Measurement, ...]:
        genes = Genes(*leaf)
        quantity = pick(_DRAWN_QUANTITIES, genes.quantity)
        band_hz = self._band_hz(genes.centre, genes.width)
        if QUANTITIES[quantity].is_waveform and band_hz[1] * self._mark_s > _MAX_WAVEFORM_CYCLES:
            quantity = "power"
        measurement = Measurement(
            quantity=quantity,
            low_hz=band_hz[0],
            high_hz=band_hz[1],
            window_s=self._seconds(pick(_WINDOW_STEPS, genes.window)),
            offset_s=self._seconds(_offset_steps(genes)),
            raw_high_hz=self._raw_high_hz(band_hz) if quantity == "correlation" else None,
            role=pick(self.roles, genes.channel),
        )
        return self._with_reference(measurement, genes)

    def _with_reference(self, measurement: Measurement, genes: Genes) -> tuple[Measurement, ...]:
        if not measurement.info.depends_on_gain or (self.microvolts and genes.reference < 0.2):
            return (measurement,)
        low_hz, high_hz = self._band_hz(genes.reference_centre, genes.reference_width)
        is_other_band = (low_hz, high_hz) != measurement.band_hz
        background_s = self._seconds(pick(_BACKGROUND_STEPS, genes.background))
        if genes.reference >= 0.5 and measurement.quantity == "power" and is_other_band:
            reference = {"low_hz": low_hz, "high_hz": high_hz}
            if genes.reference < 0.65:
                # Against the general level of the EEG, a band comes close to its size in µV.
                reference |= {"window_s": background_s, "offset_s": 0.0}
            return measurement, measurement.model_copy(update=reference)
        return (measurement.model_copy(update={"background_s": background_s}),)

    def _band_hz(self, centre: float, width: float) -> tuple[float, float]:
        """Edges lie on a grid of semitones, so that the search meets a band again."""
        range_octaves = math.log2(self.high_hz / self.low_hz)
        half_octaves = _MIN_OCTAVES * (_MAX_OCTAVES / _MIN_OCTAVES) ** width / 2
        below_top = (1 - centre) * range_octaves
        upper = max(round((below_top - half_octaves) * _EDGES_PER_OCTAVE), 0)
        lower = round(min(below_top + half_octaves, range_octaves) * _EDGES_PER_OCTAVE)
        lower = max(lower, upper + round(_MIN_OCTAVES * _EDGES_PER_OCTAVE))
        return self._edge_hz(lower), self._edge_hz(upper)

    def _raw_high_hz(self, band_hz: tuple[float, float]) -> float:
        """One to two octaves above the band, so that a slow rhythm needs no fast recording."""
        octaves_below_top = math.floor(math.log2(self.high_hz / band_hz[1]))
        return self._edge_hz(max(octaves_below_top - 1, 0) * _EDGES_PER_OCTAVE)

    def _edge_hz(self, below_top: int) -> float:
        edge_hz = self.high_hz * 2 ** (-below_top / _EDGES_PER_OCTAVE)
        has_small_lead = f"{edge_hz:e}"[0] in "12"
        return min(significant(edge_hz, 3 if has_small_lead else 2), self.high_hz)

    def _seconds(self, steps: int) -> float:
        return significant(steps * self.step_s, 6)


def _offset_steps(genes: Genes) -> int:
    side = pick((-1, 0, 0, 0, 0, 1), genes.side)
    return side * (2 + round(genes.distance * (MAX_OFFSET_STEPS - 2)))
