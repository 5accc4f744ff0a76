"""One stretch of one channel, at a common rate, with its bands made on demand.

Only what lies under 25 Hz is kept, so every sampling rate from 50 Hz up gives the same numbers.
"""

from functools import cache, cached_property

import numpy as np
import pywt
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from eegcore.data.arrays import Bools, Floats
from eegcore.data.bands import V1_WAVEFORM_BANDS, Band
from eegcore.features.quality import BLOCK_S, bridged, spoilt_blocks

RATE_HZ = 50
STEP_S = 0.1
LENGTH_S = 1024
_SAMPLES = RATE_HZ * LENGTH_S
_PER_STEP = round(RATE_HZ * STEP_S)
_STEPS_A_BLOCK = round(BLOCK_S / STEP_S)
# Filters ring for about this many steps beside a spoilt block.
_RINGING_STEPS = 3
_FREQUENCIES_HZ = fft.rfftfreq(_SAMPLES, 1 / RATE_HZ)

# Wide bands that the narrow ones are compared with, or that a waveform's shape is read from.
_BANDS = {
    **V1_WAVEFORM_BANDS,
    "total": Band(0.4, 23.0),
    "fast": Band(4.5, 23.0),
    "shape": Band(0.4, 8.0),
}
# The width over which each band's edges fall off.
_TRANSITIONS_HZ = {
    "slow": 0.5,
    "delta": 1.0,
    "theta": 1.5,
    "alpha": 1.5,
    "sigma": 1.5,
    "beta": 2.0,
    "total": 0.5,
    "fast": 1.5,
    "shape": 0.5,
}
WAVELET_LEVELS = ("D1", "D2", "D3", "D4", "D5")


@cache
def _response(band: str) -> Floats:
    if band in WAVELET_LEVELS:
        return _wavelet_response(int(band[1:])) * _response("total")
    low, high = _BANDS[band]
    width = _TRANSITIONS_HZ[band]
    rising = np.clip((_FREQUENCIES_HZ - low) / width + 0.5, 0, 1)
    falling = np.clip((high - _FREQUENCIES_HZ) / max(width, high / 12) + 0.5, 0, 1)
    return (np.sin(np.pi / 2 * rising) * np.sin(np.pi / 2 * falling)).astype(np.float32) ** 2


def _wavelet_response(level: int) -> Floats:
    """The gain of an undecimated db4 level, which unlike the DWT does not depend on alignment."""
    wavelet = pywt.Wavelet("db4")
    gain = np.ones(len(_FREQUENCIES_HZ))
    for depth in range(level):
        taps = wavelet.dec_hi if depth == level - 1 else wavelet.dec_lo
        turns = np.exp(-2j * np.pi * _FREQUENCIES_HZ / RATE_HZ * 2**depth)
        gain *= np.abs(np.polyval(taps, turns)) / np.sqrt(2)
    return gain.astype(np.float32)


class Stretch:
    """`LENGTH_S` of signal, with NaN where it is missing. Results have a value a step."""

    def __init__(self, values: Floats, rate_hz: float) -> None:
        spoilt = np.repeat(spoilt_blocks(values, rate_hz), _STEPS_A_BLOCK)
        self.sound: Bools = ~maximum_filter1d(spoilt, 2 * _RINGING_STEPS + 1)
        filled = bridged(values)
        spectrum = fft.rfft((filled - filled.mean()).astype(np.float32))[: len(_FREQUENCIES_HZ)]
        self._spectrum = np.zeros(len(_FREQUENCIES_HZ), np.complex64)
        self._spectrum[: len(spectrum)] = spectrum * np.float32(_SAMPLES / len(values))
        self._waves: dict[str, Floats] = {}
        self._powers: dict[str, Floats] = {}

    def wave(self, band: str) -> Floats:
        """The band as a signal at `RATE_HZ`."""
        if band not in self._waves:
            self._waves[band] = fft.irfft(self._spectrum * _response(band), _SAMPLES)
        return self._waves[band]

    def power(self, band: str, length_s: float) -> Floats:
        """The mean square in a window, kept above 0 so that its logarithm is finite."""
        if band not in self._powers:
            self._powers[band] = _by_step(self._squared_envelope(band))
        return np.maximum(self.mean(self._powers[band], length_s), self._min_power)

    def _squared_envelope(self, band: str) -> Floats:
        analytic = fft.ifft(self._spectrum * _response(band), _SAMPLES)
        return np.asarray(2 * (analytic.real**2 + analytic.imag**2))

    @cached_property
    def _min_power(self) -> float:
        typical = np.median(np.abs(self._spectrum[::50])) ** 2 / _SAMPLES
        return max(float(typical) * 1e-6, 1e-30)

    def product(self, first: str, second: str, length_s: float) -> Floats:
        return self.mean(_by_step(self.wave(first) * self.wave(second)), length_s)

    def level(self, band: str) -> Floats:
        return _by_step(self.wave(band))

    def extremes(self, samples: Floats, length_s: float) -> tuple[Floats, Floats]:
        """The lowest and highest of the samples within a window."""
        phases = [samples[i::_PER_STEP] for i in range(_PER_STEP)]
        size = _steps(length_s)
        lowest = minimum_filter1d(np.minimum.reduce(phases), size)
        return lowest, maximum_filter1d(np.maximum.reduce(phases), size)

    @staticmethod
    def mean(values: Floats, length_s: float) -> Floats:
        return np.asarray(uniform_filter1d(values, _steps(length_s)))

    def around(self, values: Floats, length_s: float) -> Floats:
        """The mean of the sound values within a long window."""
        weights = self.mean(self.sound.astype(np.float32), length_s)
        return self.mean(values * self.sound, length_s) / np.maximum(weights, 1e-4)


def _steps(length_s: float) -> int:
    return round(length_s / STEP_S) | 1


def _by_step(samples: Floats) -> Floats:
    return samples.reshape(-1, _PER_STEP) @ np.full(_PER_STEP, 1 / _PER_STEP, np.float32)
