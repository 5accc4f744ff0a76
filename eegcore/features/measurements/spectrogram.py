"""Measurements at the time scale of seizures, taken from each channel's spectrum once a second.

Time runs over the recorded seconds alone, and every window looks back. So a measurement can
tell neither where a gap lies nor where the recording ends.
"""

from typing import Literal, Self

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import fft

from eegcore.data import Input, Spans
from eegcore.data.arrays import Floats, Ints, true_runs
from eegcore.features.measurements.recent import RecentArrays
from eegcore.features.signals import EEG, Signals

# Devices differ in their filters outside this range, which must not tell the classes apart.
FREQUENCIES_HZ = np.arange(1.5, 22.25, 0.5)
MIN_RATE_HZ = 48.0
SPECTRUM_S = 2
MAX_WINDOW_S = 16
# The quiet level is the lower quartile of the measurement at these times before.
QUIET_STEP_S, QUIET_S = 10, 120
MIN_HISTORY_S = 2 * QUIET_STEP_S
HISTORY_S = QUIET_S + 2 * MAX_WINDOW_S
# EEG power falls about this steeply with frequency.
_WHITENING = FREQUENCIES_HZ.astype(np.float32) ** 1.5
_READ_AT_ONCE_S = 600
_CACHED_VALUES = 20_000_000

SpectralQuantity = Literal[
    "power", "sustained_power", "fluctuation", "rhythmicity", "frequency", "frequency_change"
]
_WORDS: dict[SpectralQuantity, str] = {
    "power": "log power",
    "sustained_power": "sustained (lowest) log power",
    "fluctuation": "SD of log power",
    "rhythmicity": "rhythmicity (log spectral concentration)",
    "frequency": "log mean frequency",
    "frequency_change": "change of log mean frequency",
}


class SpectralMeasurement(BaseModel):
    """One quantity in one band, over the last `window_s`. Its stored meaning is fixed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    quantity: SpectralQuantity
    low_hz: float = Field(ge=FREQUENCIES_HZ[0])
    high_hz: float = Field(le=FREQUENCIES_HZ[-1])
    window_s: int = Field(ge=1, le=MAX_WINDOW_S)
    against_quiet: bool = False

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.high_hz < self.low_hz + 1:
            raise ValueError("a band must be at least 1 Hz wide")
        return self

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.low_hz, self.high_hz

    def as_input(self) -> Input:
        band = f"{self.low_hz:g}–{self.high_hz:g} Hz"
        name = f"{self.quantity}_{self.low_hz:g}to{self.high_hz:g}Hz_{self.window_s}s"
        meaning = f"{_WORDS[self.quantity]} in {band} over the last {self.window_s} s"
        if self.against_quiet:
            name += "_vs_quiet"
            meaning += f", above the channel's quiet level of the last {QUIET_S} s"
        return Input(name, meaning, "", band, self.quantity.replace("_", " "))


def recorded_seconds(spans: Spans) -> Ints:
    """Return the start of each whole second that ends a recorded stretch of `SPECTRUM_S`."""
    ranges = [
        np.arange(np.ceil(start_s - 1e-6) + SPECTRUM_S - 1, np.floor(end_s + 1e-6))
        for start_s, end_s in spans
    ]
    return np.concatenate([[], *ranges]).astype(int)


def spectra_of(signals: Signals, seconds: Ints) -> Floats:
    """Return `power[frequency, second]` of one channel, with NaN where it is missing or flat."""
    rate_hz = signals.rate_hz(EEG)
    length = int(SPECTRUM_S * rate_hz)
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    bins = np.round(FREQUENCIES_HZ * length / rate_hz).astype(int)
    power = np.empty((len(bins), len(seconds)), np.float32)
    pieces = seconds // _READ_AT_ONCE_S
    for rows in np.split(np.arange(len(seconds)), np.flatnonzero(np.diff(pieces)) + 1):
        if not len(rows):
            continue
        starts_s = seconds[rows] + 1 - SPECTRUM_S
        samples = signals.read(EEG, starts_s[0], starts_s[-1] + SPECTRUM_S + 1).astype(np.float32)
        firsts = np.round(starts_s * rate_hz).astype(int) - round(starts_s[0] * rate_hz)
        windows = sliding_window_view(samples, length)[firsts]
        windows -= windows[:, :1].copy()
        is_flat = ~windows.any(axis=1)
        windows -= windows.mean(axis=1, keepdims=True)
        windows *= taper
        spectrum = fft.rfft(windows, norm="forward", overwrite_x=True)[:, bins]
        spectrum[is_flat] = np.nan
        power[:, rows] = (spectrum.real**2 + spectrum.imag**2).T
    return power


class Spectrogram:
    """`power[frequency, series, second]`, whose first `lead` seconds serve as history alone."""

    def __init__(self, power: Floats, lead: int = 0) -> None:
        self._power, self._lead = power, lead
        self._recent = RecentArrays(_CACHED_VALUES)

    def measure(self, measurement: SpectralMeasurement) -> Floats:
        """Return `values[series, second]`, with NaN where there is no signal or history yet."""
        quantity, window = measurement.quantity, measurement.window_s
        if quantity == "rhythmicity":
            values = _trailing_mean(self._per_second("concentration", measurement.band_hz), window)
        elif quantity in ("frequency", "frequency_change"):
            values = _trailing_mean(self._per_second("frequency", measurement.band_hz), window)
            if quantity == "frequency_change":
                values = _change(values, window)
        else:
            values = _power_statistic(
                quantity, self._per_second("power", measurement.band_hz), window
            )
        span = 2 * window if quantity == "frequency_change" else window
        return np.asarray(_with_history(values, self._lead, span, measurement.against_quiet))

    def _per_second(self, what: str, band_hz: tuple[float, float]) -> Floats:
        return self._recent.get(self._compute, what, band_hz)

    def _compute(self, what: str, band_hz: tuple[float, float]) -> Floats:
        (first,), (stop,) = true_runs(
            (band_hz[0] <= FREQUENCIES_HZ) & (band_hz[1] >= FREQUENCIES_HZ)
        )
        power = self._power[first:stop]
        if what == "power":
            return np.asarray(np.log(power.sum(axis=0) + 1e-35))
        weights = _WHITENING[first:stop, None, None]
        shares = power * weights
        shares /= shares.sum(axis=0) + 1e-35
        if what == "concentration":
            return np.asarray(np.log(np.einsum("fst,fst->st", shares, shares) + 1e-6))
        frequencies_hz = FREQUENCIES_HZ[first:stop].astype(np.float32)
        return np.asarray(np.log(np.einsum("f,fst->st", frequencies_hz, shares) + 1e-6))


def _power_statistic(quantity: SpectralQuantity, logs: Floats, window: int) -> Floats:
    if quantity == "sustained_power":
        lowest = logs.copy()
        for lag in range(1, window):
            np.fmin(lowest[:, lag:], logs[:, :-lag], out=lowest[:, lag:])
        return np.where(np.isnan(logs), logs, lowest)
    means = _trailing_mean(logs, window)
    if quantity == "power":
        return np.asarray(means)
    return np.asarray(np.sqrt(np.maximum(_trailing_mean(logs * logs, window) - means**2, 0)))


def _change(values: Floats, lag: int) -> Floats:
    """How far each value lies from the one a window earlier, or 0 where there is none."""
    change = np.zeros_like(values)
    change[:, lag:] = np.nan_to_num(np.abs(values[:, lag:] - values[:, :-lag]))
    return np.where(np.isnan(values), values, change)


@numba.njit(cache=True, nogil=True)
def _trailing_mean(values: Floats, window: int) -> Floats:
    """The mean of the known values in each window that ends on a known value."""
    means = np.full_like(values, np.nan)
    for series in range(len(values)):
        total, count = 0.0, 0
        for second in range(values.shape[1]):
            if second >= window and not np.isnan(values[series, second - window]):
                total, count = total - values[series, second - window], count - 1
            if not np.isnan(values[series, second]):
                total, count = total + values[series, second], count + 1
                means[series, second] = total / count
    return means


@numba.njit(cache=True, nogil=True)
def _with_history(values: Floats, lead: int, span: int, against_quiet: bool) -> Floats:
    """Keep the seconds after `lead` that have enough history, less their quiet level if asked.

    The first `span` values come from windows that are not yet full. In a quiet level they would
    betray that the recording has only just begun, so the first full one stands in for them.
    """
    result = np.full((len(values), values.shape[1] - lead), np.nan, np.float32)
    earlier = np.empty(QUIET_S // QUIET_STEP_S, np.float32)
    needed = MIN_HISTORY_S // QUIET_STEP_S
    if not result.size:
        return result
    for series in range(len(values)):
        full = int(np.argmin(np.isnan(values[series]))) + span
        for second in range(lead, values.shape[1]):
            count, earliest = 0, min(full, second)
            for lag in range(QUIET_STEP_S, min(second, QUIET_S) + 1, QUIET_STEP_S):
                value = values[series, second - lag]
                if np.isnan(value):
                    continue
                if second - lag < earliest and not np.isnan(values[series, earliest]):
                    value = values[series, earliest]
                place = count
                while place and earlier[place - 1] > value:
                    earlier[place] = earlier[place - 1]
                    place -= 1
                earlier[place] = value
                count += 1
                if count == needed and not against_quiet:
                    break
            if count >= needed:
                quiet = earlier[count // 4] if against_quiet else 0.0
                result[series, second - lead] = values[series, second] - quiet
    return result
