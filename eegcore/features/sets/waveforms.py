"""What a scorer looks at in a waveform: its bands, its background and its shape."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from eegcore.data import EegcoreError, FeatureTable, Input, Windows
from eegcore.data.arrays import Floats, Ints
from eegcore.data.bands import V1_WAVEFORM_BANDS
from eegcore.features.base import FeatureSet
from eegcore.features.signals import Signals, named_input
from eegcore.features.stretch import LENGTH_S, RATE_HZ, STEP_S, WAVELET_LEVELS, Stretch
from eegcore.features.wavelets import levels

# Stretches lie on a fixed grid and overlap, so a row does not depend on what else is measured.
_MARGIN_S = 64
_CORE_STEPS = round((LENGTH_S - 2 * _MARGIN_S) / STEP_S)
_SCALES_S = (0.3, 0.7, 1.5)
_BACKGROUND_S, _WIDE_BACKGROUND_S = 30.0, 120.0


@dataclass(frozen=True)
class _Measure:
    name: str
    meaning: str
    level: str
    statistic: str
    compute: Callable[[Stretch], Floats]


def _amplitude(stretch: Stretch, band: str, length_s: float) -> Floats:
    return np.asarray(0.5 * np.log(stretch.power(band, length_s)))


def _background_amplitude(stretch: Stretch) -> Floats:
    return stretch.around(_amplitude(stretch, "total", 1.5), _BACKGROUND_S)


def _envelope(stretch: Stretch, band: str, length_s: float) -> Floats:
    return _amplitude(stretch, band, length_s) - _background_amplitude(stretch)


def _relative_power(stretch: Stretch, band: str, length_s: float) -> Floats:
    whole = "total" if band in ("slow", "delta") else "fast"
    return np.asarray(np.log(stretch.power(band, length_s) / stretch.power(whole, length_s)))


def _against(stretch: Stretch, values: Floats, background_s: float) -> Floats:
    return values - stretch.around(values, background_s)


def _vs_background(stretch: Stretch, band: str, length_s: float) -> Floats:
    return _against(stretch, np.log(stretch.power(band, length_s)), _BACKGROUND_S)


def _prominence(stretch: Stretch, band: str, length_s: float) -> Floats:
    raised = _against(stretch, np.log(stretch.power(band, length_s)), _WIDE_BACKGROUND_S)
    return np.asarray(
        raised / np.sqrt(np.maximum(stretch.around(raised**2, 2 * _BACKGROUND_S), 1e-3))
    )


def _correlation(stretch: Stretch, band: str, length_s: float) -> Floats:
    level = stretch.mean(stretch.level("total"), length_s)
    band_level = stretch.mean(stretch.level(band), length_s)
    shared = stretch.product(band, "total", length_s) - level * band_level
    spread = stretch.product("total", "total", length_s) - level**2
    band_spread = stretch.product(band, band, length_s) - band_level**2
    scale = np.sqrt(np.maximum(spread, 0)) * np.sqrt(np.maximum(band_spread, 0))
    return np.asarray(np.clip(shared / np.maximum(scale, 1e-30), -1, 1))


def _peak_to_peak(stretch: Stretch, length_s: float) -> Floats:
    low, high = stretch.extremes(stretch.wave("total"), length_s)
    return np.asarray(np.log(np.maximum(high - low, 1e-15)))


def _peak_sign(stretch: Stretch, length_s: float) -> Floats:
    low, high = stretch.extremes(stretch.wave("shape"), length_s)
    return np.asarray((high + low) / np.maximum(np.abs(high) + np.abs(low), 1e-15))


def _slope(stretch: Stretch, length_s: float, sign: int) -> Floats:
    slopes = sign * np.gradient(stretch.wave("shape")) * RATE_HZ
    return _relative_to_background(stretch, stretch.extremes(slopes, length_s)[1]) / 10


def _swing(stretch: Stretch, length_s: float) -> Floats:
    """The largest rise from one half wave to the next, less the largest fall."""
    level = stretch.mean(stretch.level("shape"), 0.3)
    rise = np.roll(level, -2) - np.roll(level, 2)
    return _relative_to_background(stretch, stretch.mean(rise**3, length_s), cubed=True)


def _relative_to_background(stretch: Stretch, values: Floats, *, cubed: bool = False) -> Floats:
    background = np.exp(_background_amplitude(stretch))
    return np.asarray((np.cbrt(values) if cubed else values) / background)


def _band_measures(band: str) -> Iterator[_Measure]:
    words = f"{band} ({V1_WAVEFORM_BANDS[band].text})"
    whole = "all power" if band in ("slow", "delta") else "the power above 4.5 Hz"
    kinds = (
        ("microvolts", f"log amplitude of {words} in µV", _amplitude, _SCALES_S),
        (
            "envelope",
            f"log amplitude of {words}, relative to the background amplitude",
            _envelope,
            _SCALES_S,
        ),
        ("share", f"log power of {words} relative to {whole}", _relative_power, _SCALES_S),
        ("vs_background", f"log {words} power against the 30 s around", _vs_background, _SCALES_S),
        ("prominence", f"{words} power in SDs of the 2 min around", _prominence, (0.7,)),
        ("correlation", f"correlation of {words} with the raw signal", _correlation, (0.3, 0.7)),
    )
    for kind, meaning, compute, scales_s in kinds:
        for length_s in scales_s:
            yield _Measure(
                name=f"{band}_{kind}_{length_s * 1000:.0f}ms",
                meaning=f"{meaning}, over {length_s} s",
                level=band,
                statistic=kind,
                compute=partial(compute, band=band, length_s=length_s),
            )


def _shape_measures(window_s: float) -> Iterator[_Measure]:
    def raised(stretch: Stretch, length_s: float) -> Floats:
        return _against(stretch, _peak_to_peak(stretch, length_s), _BACKGROUND_S)

    kinds: dict[str, tuple[str, Callable[..., Floats]]] = {
        "peak_to_peak_microvolts": ("log peak-to-peak amplitude in µV", _peak_to_peak),
        "peak_to_peak_vs_background": (
            "log peak-to-peak amplitude against the 30 s around",
            raised,
        ),
        "peak_sign": ("sign of the peak, from −1 (negative) to 1", _peak_sign),
        "rising_slope": (
            "steepest rise, relative to the background amplitude",
            partial(_slope, sign=1),
        ),
        "falling_slope": (
            "steepest fall, relative to the background amplitude",
            partial(_slope, sign=-1),
        ),
        "upward_swing": ("swing from a negative to a positive half wave", _swing),
    }
    for kind, (meaning, compute) in kinds.items():
        yield _Measure(
            name=f"{kind}_{window_s * 1000:.0f}ms",
            meaning=f"{meaning}, over {window_s} s",
            level="shape",
            statistic=kind,
            compute=partial(compute, length_s=window_s),
        )


def _wavelet_measures() -> Iterator[_Measure]:
    for level in levels(RATE_HZ, len(WAVELET_LEVELS))[:-1]:
        yield _Measure(
            name=f"{level.input_name}_vs_background",
            meaning=f"log power of wavelet level {level.label} against the 30 s around, over 0.7 s",
            level=level.name,
            statistic="vs_background",
            compute=partial(_vs_background, band=level.name, length_s=0.7),
        )


@cache
def _measures() -> tuple[_Measure, ...]:
    measures: list[_Measure] = []
    for band in V1_WAVEFORM_BANDS:
        measures += _band_measures(band)
    return (*measures, *_wavelet_measures(), *_shape_measures(0.7), *_shape_measures(1.5))


class Waveforms(FeatureSet):
    name: ClassVar[str] = "waveforms"
    cheap: ClassVar[bool] = True

    microvolts: bool = Field(
        False,
        description="Whether absolute amplitudes in µV are inputs too. "
        "They differ between subjects and devices, so the detector may transfer less well.",
    )

    def sliding_window(self) -> tuple[float, float]:
        return STEP_S, STEP_S

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """A window of several steps gets their mean."""
        counts = np.maximum(np.round(windows.durations_s / STEP_S), 1).astype(int)
        begins = np.cumsum(counts) - counts
        firsts = np.round(windows.onsets_s / STEP_S).astype(int)
        steps = np.repeat(firsts - begins, counts) + np.arange(counts.sum())
        inputs: list[Input] = []
        columns = [np.empty((0, len(steps)), np.float32)]
        measures = [m for m in _measures() if self.microvolts or "microvolts" not in m.name]
        for role in signals.roles:
            needed = []
            for m in measures:
                column = named_input(role, m.name, m.meaning, m.level, m.statistic)
                if wanted is None or column.name in wanted:
                    inputs.append(column)
                    needed.append(m)
            if needed:
                columns.append(_measured(signals, role, needed, steps))
        values = np.concatenate(columns)
        if len(steps) > len(windows):
            values = _window_means(values, begins)
        return FeatureTable(windows, tuple(inputs), values.T)


def _window_means(values: Floats, begins: Ints) -> Floats:
    present = np.add.reduceat(np.isfinite(values), begins, axis=1, dtype=np.float32)
    return np.asarray(
        np.add.reduceat(np.nan_to_num(values), begins, axis=1) / np.where(present, present, np.nan)
    )


def _measured(signals: Signals, role: str, measures: list[_Measure], steps: Ints) -> Floats:
    rate_hz = signals.rate_hz(role)
    if rate_hz < RATE_HZ * 0.99:
        raise EegcoreError(
            f"'{signals.channels[role]}' is sampled at {rate_hz:g} Hz, and these features need "
            f"{RATE_HZ} Hz or more. Check the rate, or choose another channel."
        )
    values = np.full((len(measures), len(steps)), np.nan, np.float32)
    if not len(steps):
        return values
    stretch_numbers = steps // _CORE_STEPS
    for number in range(stretch_numbers.min(), stretch_numbers.max() + 1):
        rows = np.flatnonzero(stretch_numbers == number)
        if not len(rows):
            continue
        start_s = round(number * _CORE_STEPS * STEP_S) - _MARGIN_S
        stretch = Stretch(signals.read(role, start_s, start_s + LENGTH_S), rate_hz)
        positions = steps[rows] - round(start_s / STEP_S)
        is_sound = stretch.sound[positions]
        rows, positions = rows[is_sound], positions[is_sound]
        for column, measure in zip(values, measures, strict=True):
            column[rows] = measure.compute(stretch)[positions]
    return values
