"""Computing measurements, in overlapping segments that lie on a fixed grid of time steps.

The search and the finished detector both use this code, so they see the same numbers.
"""

from collections.abc import Sequence
from functools import lru_cache

import numba
import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from eegcore.data.arrays import Bools, Floats
from eegcore.features.measurements.definition import Measurement, edge_widths_hz
from eegcore.features.measurements.recent import RecentArrays
from eegcore.features.quality import BLOCK_S, bridged, spoilt_blocks
from eegcore.features.signals import Signals

# Only the core of a segment is used. The margins hold its backgrounds and the filters' ringing.
CORE_STEPS = 2048
MARGIN_STEPS = 256
SEGMENT_STEPS = CORE_STEPS + 2 * MARGIN_STEPS
MAX_REACH_STEPS = 224
RINGING_STEPS = 2
# A waveform is rebuilt with at least this many samples in each cycle of its highest frequency.
SAMPLES_PER_CYCLE = 4
# A peak or slope counts as at least this part of its opposite, so that its logarithm is finite.
MIN_PEAK_RATIO = 0.1
TINY = 1e-30
_CACHED_VALUES = 30_000_000
_CACHED_FILTERS = 32

Band = tuple[float, float]


def reach_steps(measurement: Measurement, step_s: float) -> float:
    """Return how far to one side a measurement reads the filtered signal."""
    half_s = (measurement.window_s + (measurement.background_s or 0.0)) / 2
    return (abs(measurement.offset_s) + half_s) / step_s


class Segment:
    """One segment of one channel: its spectrum up to `top_hz`, and which steps are sound."""

    def __init__(
        self, signals: Signals, role: str, step_s: float, number: int, top_hz: float
    ) -> None:
        rate_hz, length_s = signals.rate_hz(role), SEGMENT_STEPS * step_s
        start_s = (number * CORE_STEPS - MARGIN_STEPS) * step_s
        samples = signals.read(role, start_s, start_s + length_s)
        self.is_sound = _sound_steps(samples, rate_hz, step_s)
        self.spectrum = np.zeros(int(top_hz * length_s) + 2, np.complex64)
        if self.is_sound.any():
            spectrum = _spectrum(bridged(samples))[: len(self.spectrum)]
            self.spectrum[: len(spectrum)] = spectrum


def _sound_steps(samples: Floats, rate_hz: float, step_s: float) -> Bools:
    is_spoilt = spoilt_blocks(samples, rate_hz)
    if not len(is_spoilt):
        is_spoilt = np.array([not np.ptp(samples) > 0])
    if not is_spoilt.any():
        return np.ones(SEGMENT_STEPS, dtype=bool)
    blocks = ((np.arange(SEGMENT_STEPS) + 0.5) * step_s / BLOCK_S).astype(int)
    spoilt_steps = is_spoilt[np.minimum(blocks, len(is_spoilt) - 1)]
    return np.asarray(~maximum_filter1d(spoilt_steps, 2 * RINGING_STEPS + 1))


def _spectrum(samples: Floats) -> np.ndarray:
    return np.asarray(fft.rfft(_levelled(samples), norm="forward", overwrite_x=True))


@numba.njit(cache=True, nogil=True)
def _levelled(samples: Floats) -> Floats:
    """The transform joins the two ends, so the line between them is taken out first."""
    levelled = np.empty(len(samples), np.float32)
    first = samples[0]
    slope = np.float32(samples[-1] - first) / np.float32(len(samples))
    for i in range(len(samples)):
        levelled[i] = np.float32(samples[i] - first) - np.float32(i) * slope
    return levelled


class SegmentStack:
    """Segments of one channel, measured together. Arrays are `[segment, step]`."""

    def __init__(self, segments: Sequence[Segment], step_s: float) -> None:
        self.step_s = step_s
        self.spectra = np.array([segment.spectrum for segment in segments])
        self.is_sound = np.array([segment.is_sound for segment in segments])
        self.frequencies_hz = _frequencies_hz(self.spectra.shape[1], step_s)
        self._cached = RecentArrays(_CACHED_VALUES).get

    def measure(self, measurement: Measurement) -> Floats:
        """Return the measurement in each core step, with NaN where the signal is not sound."""
        if measurement.raw_band_hz:
            values = self._correlation(measurement)
        else:
            values = np.log(np.maximum(self._quantity(measurement), TINY))
        if measurement.background_s is not None:
            values -= self._background(values, self._steps(measurement.background_s))
        first = MARGIN_STEPS + round(measurement.offset_s / self.step_s)
        window = slice(first, first + CORE_STEPS)
        is_sound = self.is_sound[:, window] & self.is_sound[:, MARGIN_STEPS:-MARGIN_STEPS]
        return np.where(is_sound, values[:, window], np.float32(np.nan))

    def _steps(self, length_s: float) -> int:
        return max(round(length_s / self.step_s), 1)

    def _quantity(self, measurement: Measurement) -> Floats:
        band, steps = measurement.band_hz, self._steps(measurement.window_s)
        quantity = measurement.quantity
        if quantity == "power":
            return _mean(self._cached(self._power, band), steps)
        if quantity == "sustained_power":
            return np.asarray(minimum_filter1d(self._cached(self._power, band), steps))
        if quantity == "rhythmicity":
            real, imaginary, power = _mean(self._cached(self._lagged_products, band), steps)
            return np.asarray(np.hypot(real, imaginary) / np.maximum(power, TINY))
        is_slope = quantity in ("rise", "fall", "rise_over_fall")
        extremes = self._cached(self._slope_extremes if is_slope else self._wave_extremes, band)
        up, down = maximum_filter1d(extremes, steps)
        if quantity == "peak_to_peak":
            return np.asarray(up + down)
        up, down = np.maximum(up, MIN_PEAK_RATIO * down), np.maximum(down, MIN_PEAK_RATIO * up)
        if quantity in ("peak", "rise"):
            return np.asarray(up)
        if quantity in ("trough", "fall"):
            return np.asarray(down)
        return np.asarray(up / np.maximum(down, TINY))

    def _correlation(self, measurement: Measurement) -> Floats:
        steps, raw_band = self._steps(measurement.window_s), measurement.raw_band_hz
        bands = measurement.band_hz, raw_band
        mean, square, product = _mean(self._cached(self._moments, bands), steps)
        raw_mean, raw_square, _ = _mean(self._cached(self._moments, (raw_band, raw_band)), steps)
        sd = np.sqrt(np.maximum(square - mean**2, TINY))
        raw_sd = np.sqrt(np.maximum(raw_square - raw_mean**2, TINY))
        return np.asarray(np.clip((product - mean * raw_mean) / (sd * raw_sd), -1, 1))

    def _moments(self, bands: tuple[Band, Band]) -> Floats:
        raw = self._cached(self._raw_wave, bands[1])
        wave = _wave(*self._filtered(bands[0]), raw.shape[1])
        return np.array([_step_means(part) for part in (wave, wave * wave, wave * raw)])

    def _raw_wave(self, band: Band) -> Floats:
        first, spectra = self._filtered(band)
        return _wave(first, spectra, _sample_count(2 * (first + spectra.shape[1])))

    def _background(self, values: Floats, steps: int) -> Floats:
        return _mean(values * self.is_sound, steps) / self._cached(self._sound_fraction, steps)

    def _sound_fraction(self, steps: int) -> Floats:
        return np.maximum(_mean(self.is_sound.astype(np.float32), steps), 1e-4)

    def _filtered(self, band: Band) -> tuple[int, np.ndarray]:
        """Return the band's first frequency bin, and the spectra from there on, filtered."""
        first, gains = _band_gains(band, self.step_s, self.spectra.shape[1])
        return first, self.spectra[:, first : first + len(gains)] * gains

    def _analytic(self, band: Band) -> np.ndarray:
        """The band's analytic signal, moved down to 0 Hz, where few samples can carry it."""
        spectra = self._filtered(band)[1]
        count = _sample_count(spectra.shape[1])
        return np.asarray(fft.ifft(_centred(spectra, count), count, norm="forward"))

    def _power(self, band: Band) -> Floats:
        analytic = self._analytic(band)
        return _step_means(2 * (analytic.real**2 + analytic.imag**2))

    def _lagged_products(self, band: Band) -> Floats:
        """Noise is unlike itself after twice the inverse of its bandwidth, and a rhythm is not."""
        analytic = self._analytic(band)
        rate_hz = analytic.shape[1] / (SEGMENT_STEPS * self.step_s)
        half_lag = max(round(rate_hz / (band[1] - band[0])), 1)
        early, late = np.roll(analytic, half_lag, axis=1), np.roll(analytic, -half_lag, axis=1)
        product = late * early.conj()
        power = (early.real**2 + early.imag**2 + late.real**2 + late.imag**2) / 2
        return np.array([_step_means(part) for part in (product.real, product.imag, power)])

    def _wave_extremes(self, band: Band) -> Floats:
        return _step_extremes(*self._filtered(band))

    def _slope_extremes(self, band: Band) -> Floats:
        first, spectra = self._filtered(band)
        derivative = 2j * np.pi * self.frequencies_hz[first : first + spectra.shape[1]]
        return _step_extremes(first, spectra * derivative.astype(np.complex64))


@lru_cache(4)
def _frequencies_hz(bins: int, step_s: float) -> Floats:
    return np.arange(bins) / (SEGMENT_STEPS * step_s)


@lru_cache(_CACHED_FILTERS)
def _band_gains(band: Band, step_s: float, bins: int) -> tuple[int, Floats]:
    """Return a band's first frequency bin, and its raised-cosine gains from there on."""
    (low_hz, high_hz), (low_width, high_width) = band, edge_widths_hz(*band)
    frequencies_hz = _frequencies_hz(bins, step_s)
    first, stop = frequencies_hz.searchsorted((low_hz - low_width / 2, high_hz + high_width / 2))
    rising = np.clip((frequencies_hz[first:stop] - low_hz) / low_width + 0.5, 0, 1)
    falling = np.clip((high_hz - frequencies_hz[first:stop]) / high_width + 0.5, 0, 1)
    gains = (np.sin(np.pi / 2 * rising) * np.sin(np.pi / 2 * falling)) ** 2
    return int(first), gains.astype(np.float32)


def _mean(values: Floats, steps: int) -> Floats:
    return np.asarray(uniform_filter1d(values, steps))


def _sample_count(at_least: int) -> int:
    """A whole number of samples in each step."""
    return SEGMENT_STEPS * int(fft.next_fast_len(max(-(-at_least // SEGMENT_STEPS), 1), True))


def _centred(spectra: np.ndarray, count: int) -> np.ndarray:
    """Advance by half a sample, so that a step's samples lie evenly around its centre."""
    return np.asarray(spectra * _half_sample_turns(spectra.shape[1], count))


@lru_cache(_CACHED_FILTERS)
def _half_sample_turns(bins: int, count: int) -> np.ndarray:
    angles = np.arange(bins, dtype=np.float32) * np.float32(np.pi / count)
    return np.asarray(np.cos(angles) + 1j * np.sin(angles))


def _wave(first_bin: int, spectra: np.ndarray, count: int) -> Floats:
    stop = min(first_bin + spectra.shape[1], count // 2 + 1)
    padded = np.zeros((len(spectra), count // 2 + 1), spectra.dtype)
    turns = _half_sample_turns(stop, count)[first_bin:]
    padded[:, first_bin:stop] = spectra[:, : len(turns)] * turns
    return np.asarray(fft.irfft(padded, count, norm="forward", overwrite_x=True))


def _step_means(samples: Floats) -> Floats:
    per_step = samples.shape[1] // SEGMENT_STEPS
    if per_step == 1:
        return samples
    weights = np.full(per_step, 1 / per_step, np.float32)
    return (samples.reshape(-1, per_step) @ weights).reshape(-1, SEGMENT_STEPS)


def _step_extremes(first_bin: int, spectra: np.ndarray) -> Floats:
    """Return each step's highest value, and its lowest with the sign turned."""
    count = _sample_count(SAMPLES_PER_CYCLE * (first_bin + spectra.shape[1]))
    wave = _wave(first_bin, spectra, count)
    by_phase = wave.reshape(len(wave), SEGMENT_STEPS, -1).transpose(2, 0, 1).copy()
    return np.array([by_phase.max(axis=0), -by_phase.min(axis=0)])
