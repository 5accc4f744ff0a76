"""The pieces that synthetic EEG is built from. Amplitudes are in µV."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from eegcore.data.arrays import Floats

# Noise is made in frames that overlap by half, so its spectrum can change at each step.
STEP_S = 1.0


def frequencies_hz(rate_hz: int) -> Floats:
    """The frequencies at which the spectra below are given."""
    return fft.rfftfreq(round(2 * STEP_S * rate_hz), 1 / rate_hz)


def peak(rate_hz: int, centre_hz: float, width_hz: float) -> Floats:
    """The spectrum of a rhythm, with a total power of 1."""
    return _unit_power(np.exp(-0.5 * ((frequencies_hz(rate_hz) - centre_hz) / width_hz) ** 2))


def slope(rate_hz: int, exponent: float) -> Floats:
    """The spectrum of the background, falling as 1/f to this power, with a total power of 1."""
    return _unit_power(1 / (1 + frequencies_hz(rate_hz) ** exponent))


def noise(rng: np.random.Generator, spectra: Sequence[Floats], rms_uv: Floats) -> Floats:
    """Noise in which `spectra[k]` has the size `rms_uv[frame, k]`. Frame n peaks at n steps."""
    power = np.square(rms_uv, dtype=np.float32) @ np.array(spectra, dtype=np.float32)
    real_and_imaginary = rng.standard_normal((*power.shape, 2), dtype=np.float32)
    draws = real_and_imaginary.view(np.complex64)[..., 0]
    step = power.shape[1] - 1
    frames = fft.irfft(draws * np.sqrt(power))
    # A sine window keeps the power constant where two frames overlap.
    frames *= step * np.sin(np.pi * (np.arange(2 * step) + 0.5) / (2 * step))
    return np.asarray(frames[:-1, step:] + frames[1:, :step]).ravel()


def burst(rate_hz: int, duration_s: float, frequency_hz: float, slowing_hz: float = 0.0) -> Floats:
    """An oscillation that waxes and wanes, with a peak of 1."""
    progress = np.linspace(0, 1, round(duration_s * rate_hz))
    cycles = duration_s * progress * (frequency_hz + slowing_hz * (1 - progress) / 2)
    return np.asarray(np.sin(np.pi * progress) * np.sin(2 * np.pi * cycles))


def biphasic(rate_hz: int, duration_s: float) -> Floats:
    """A sharp negative wave with a trough near −1, then a slower positive one."""
    progress = np.linspace(0, 1, round(duration_s * rate_hz))
    return 0.65 * _bump(progress, 0.6, 0.14) - 1.05 * _bump(progress, 0.25, 0.09)


def deflection(rate_hz: int, duration_s: float) -> Floats:
    """A quick rise to about 1 and a slow return, as an eye movement gives."""
    progress = np.linspace(0, 1, round(duration_s * rate_hz))
    return np.asarray(1.5 * (1 - np.exp(-progress / 0.06)) * (1 - progress) ** 2)


def add(signal: Floats, rate_hz: int, onset_s: float, wave: Floats) -> None:
    """Add a wave to the signal in place. Any part of it beyond the signal's end is dropped."""
    first = round(onset_s * rate_hz)
    target = signal[first : first + len(wave)]
    target += wave[: len(target)]


def _bump(progress: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((progress - centre) / width) ** 2))


def _unit_power(power: Floats) -> Floats:
    power[0] = 0
    return np.asarray(power / power.sum())
