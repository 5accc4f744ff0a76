"""The coupling of spindles to slow oscillations.

A spindle's phase is that of the slow oscillation at the peak of the spindle's envelope. It is 0°
at the positive peak (the up-state), ±180° at the trough, and negative while the wave rises.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegcore.data import Marks, Recording, Spans
from eegcore.data.arrays import Bools, Floats
from eegcore.data.bands import Band

SLOW_OSCILLATION = Band(0.3, 1.5)
# A slow oscillation is a cycle of this length whose amplitude is in the top quarter of such cycles.
_CYCLE_S = (0.8, 2.0)
_AMPLITUDE_PERCENTILE = 75
# A night is filtered in blocks, whose margins are long enough for the filter to settle.
_BLOCK_S, _MARGIN_S = 600.0, 20.0
_GRID_HZ = 100.0
# This near to missing signal, the phase would depend on what was filled in.
_CLEARANCE_S = 2.0


@dataclass(frozen=True)
class Coupling:
    """For each spindle: its phase, or NaN, and whether its peak lies in a slow oscillation."""

    phases_deg: Floats
    on_slow_oscillation: Bools


@dataclass(frozen=True)
class MeanVector:
    """`length` runs from 0, for phases spread evenly, to 1, for phases that are all alike."""

    count: int
    phase_deg: float
    length: float

    @classmethod
    def of(cls, phases_deg: Floats) -> "MeanVector":
        mean = np.exp(1j * np.radians(phases_deg)).mean()
        return cls(len(phases_deg), float(np.degrees(np.angle(mean))), float(abs(mean)))

    @property
    def rayleigh_p(self) -> float:
        """The chance of so long a vector from uniform phases, by Zar's approximation."""
        count, resultant = self.count, self.count * self.length
        return math.exp(math.sqrt(1 + 4 * count + 4 * (count**2 - resultant**2)) - 1 - 2 * count)


@dataclass(frozen=True)
class _Block:
    """A stretch of signal: its slow wave as an analytic signal, and its spindle-band envelope."""

    times_s: Floats
    slow: np.ndarray
    envelope: Floats
    missing_s: Floats

    def peak(self, onset_s: float, end_s: float) -> int | None:
        """The index of the envelope's peak in this time, unless signal is missing near it."""
        first, stop = np.searchsorted(self.times_s, [onset_s, end_s])
        if stop <= first:
            return None
        peak = int(first + self.envelope[first:stop].argmax())
        around_s = self.times_s[peak] + np.array([-_CLEARANCE_S, _CLEARANCE_S])
        before, after = np.searchsorted(self.missing_s, around_s)
        return peak if before == after else None

    def cycles(self) -> tuple[Floats, Floats]:
        """The times of the downward zero crossings, and the amplitude from each to the next.

        A cycle that is too short or too long for a slow oscillation has NaN.
        """
        wave = self.slow.real
        crossings = np.flatnonzero((wave[:-1] > 0) & (wave[1:] <= 0))
        starts_s = self.times_s[crossings]
        amplitudes = np.maximum.reduceat(wave, crossings) - np.minimum.reduceat(wave, crossings)
        lengths_s = np.diff(starts_s, append=np.inf)
        amplitudes[(lengths_s < _CYCLE_S[0]) | (lengths_s > _CYCLE_S[1])] = np.nan
        return starts_s, amplitudes


def coupling(
    spindles: Marks, recording: Recording, label: str, band: Band, sleep: Spans
) -> Coupling:
    """Measure spindles on one channel. The cycles in `sleep` set the size of a slow oscillation."""
    phases_deg, amplitudes = np.full((2, len(spindles)), np.nan)
    onsets_s, ends_s = spindles.onsets_s, spindles.ends_s
    block_numbers = onsets_s // _BLOCK_S
    numbers = set(block_numbers.tolist())
    for start_s, end_s in sleep if spindles else ():
        numbers.update(range(int(start_s // _BLOCK_S), int(end_s // _BLOCK_S) + 1))
    usual: list[float] = []
    for number in sorted(numbers):
        block = _filtered(recording, label, number * _BLOCK_S, band)
        if block is None:
            continue
        starts_s, cycle_amplitudes = block.cycles()
        counts = (starts_s // _BLOCK_S == number) & sleep.contains(starts_s)
        usual += cycle_amplitudes[counts & np.isfinite(cycle_amplitudes)].tolist()
        for position in np.flatnonzero(block_numbers == number):
            peak = block.peak(onsets_s[position], ends_s[position])
            if peak is None:
                continue
            phases_deg[position] = np.degrees(np.angle(block.slow[peak]))
            cycle = np.searchsorted(starts_s, block.times_s[peak]) - 1
            if cycle >= 0:
                amplitudes[position] = cycle_amplitudes[cycle]
    threshold = np.percentile(usual, _AMPLITUDE_PERCENTILE) if usual else np.inf
    return Coupling(phases_deg, amplitudes >= threshold)


def _filtered(recording: Recording, label: str, start_s: float, band: Band) -> _Block | None:
    rate_hz = recording.channel(label).rate_hz
    first = round((start_s - _MARGIN_S) * rate_hz)
    size = fft.next_fast_len(round((_BLOCK_S + 2 * _MARGIN_S) * rate_hz), real=True)
    values = recording.read(label, first / rate_hz, (first + size) / rate_hz)
    present, missing = np.flatnonzero(np.isfinite(values)), np.flatnonzero(~np.isfinite(values))
    if len(present) < 2:
        return None
    values[missing] = np.interp(missing, present, values[present])
    spectrum, length_s = fft.rfft(values), size / rate_hz
    grid_size = fft.next_fast_len(round(length_s * _GRID_HZ))
    return _Block(
        times_s=first / rate_hz + np.arange(grid_size) * length_s / grid_size,
        slow=_analytic(spectrum, length_s, SLOW_OSCILLATION, 0.2, grid_size),
        envelope=np.abs(_analytic(spectrum, length_s, band, 1.5, grid_size)),
        missing_s=(first + missing) / rate_hz,
    )


def _analytic(
    spectrum: np.ndarray, length_s: float, band: Band, transition_hz: float, size: int
) -> np.ndarray:
    """A band's analytic signal at `size` even times, up to a constant gain.

    The filter has no phase shift. It is flat in the band, and falls to 0 along a cosine outside.
    """
    kept = spectrum[: math.ceil((band.high_hz + transition_hz) * length_s)]
    frequencies_hz = np.arange(len(kept)) / length_s
    outside_hz = np.maximum(band.low_hz - frequencies_hz, frequencies_hz - band.high_hz)
    gain = np.cos(np.pi / 2 * np.clip(outside_hz / transition_hz, 0, 1)) ** 2
    return np.asarray(fft.ifft(kept * gain, size))
