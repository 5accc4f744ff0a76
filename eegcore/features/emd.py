"""Empirical mode decomposition, and the bandwidths of an intrinsic mode."""

from typing import NamedTuple

import numpy as np

from eegcore.data.arrays import Floats, true_runs

# Each mode is sifted a fixed number of times. The library's tests of convergence depend on
# the signal's unit, and on some signals run for a thousand rounds.
_SIFTINGS = 4
# Fewer samples cannot hold the three turning points that a mode needs.
_MIN_SAMPLES = 5


class Bandwidths(NamedTuple):
    """How a mode's spread about its centre frequency divides between two causes.

    `am_hz` comes from changes of amplitude, and `fm_hz` from changes of frequency.
    """

    am_hz: float
    fm_hz: float
    centre_hz: float

    @property
    def total_hz(self) -> float:
        return float(np.hypot(self.am_hz, self.fm_hz))


def intrinsic_modes(signal: Floats, max_modes: int = 4) -> tuple[Floats, Floats]:
    """Return `modes[mode, sample]`, fastest first, and the residue. They sum to the signal.

    A plain signal has fewer than `max_modes`, and a flat one has none. NaN marks a gap: each
    unbroken stretch is decomposed by itself, and the gap is NaN in every result.
    """
    values = np.asarray(signal, dtype=np.float64)
    present = np.isfinite(values)
    modes = np.tile(np.where(present, 0.0, np.nan), (max_modes, 1))
    found = 0
    for first, stop in zip(*true_runs(present), strict=True):
        stretch_modes = _sifted(values[first:stop], max_modes)
        modes[: len(stretch_modes), first:stop] = stretch_modes
        found = max(found, len(stretch_modes))
    return modes[:found], values - modes[:found].sum(axis=0)


def bandwidths(mode: Floats, rate_hz: float) -> Bandwidths:
    """Measure a mode through its analytic signal, with amplitude A, phase φ and E = ∫A².

    ⟨ω⟩ = ∫φ′A² / E, B_am² = ∫(A′)² / E and B_fm² = ∫(φ′ − ⟨ω⟩)²A² / E, each given in Hz, that
    is, over 2π. A mode with no energy gives zeros.
    """
    frequencies_hz = np.fft.rfftfreq(len(mode), 1 / rate_hz)
    spectrum = np.fft.rfft(mode)
    spectrum[1 : (len(mode) + 1) // 2] *= 2
    analytic = np.fft.ifft(spectrum, len(mode))
    amplitude = np.abs(analytic)
    energy = float(amplitude @ amplitude)
    if energy == 0:
        return Bandwidths(0.0, 0.0, 0.0)
    # The slope is taken in the spectrum, which is exact, where differences of samples would
    # shrink fast changes. Turned back by the phase it is A′ + iφ′A, so no phase is unwrapped.
    slope = np.fft.ifft(1j * frequencies_hz * spectrum, len(mode))
    turned = slope * np.exp(-1j * np.angle(analytic))
    centre_hz = float(turned.imag @ amplitude) / energy
    am_hz = np.sqrt(np.sum(turned.real**2) / energy)
    fm_hz = np.sqrt(np.sum((turned.imag - centre_hz * amplitude) ** 2) / energy)
    return Bandwidths(float(am_hz), float(fm_hz), centre_hz)


def _sifted(values: Floats, max_modes: int) -> Floats:
    from PyEMD import EMD

    if len(values) < _MIN_SAMPLES or np.ptp(values) == 0:
        return np.empty((0, len(values)))
    # The library stops at a residue of a fixed size, so it gets a signal of a fixed size.
    scale = values.std()
    sifter = EMD(FIXE=_SIFTINGS)
    sifter.emd((values - values.mean()) / scale, max_imf=max_modes)
    return np.asarray(sifter.imfs * scale)
