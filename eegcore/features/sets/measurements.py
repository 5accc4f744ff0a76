"""The feature set whose inputs are evolved: any quantity, band, window and reference."""

from collections.abc import Collection, Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from eegcore.data import EegcoreError, FeatureTable, Windows
from eegcore.data.arrays import Floats, Ints
from eegcore.features.base import FITTED, FeatureSet
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.segments import (
    CORE_STEPS,
    MAX_REACH_STEPS,
    Segment,
    SegmentStack,
    reach_steps,
)
from eegcore.features.signals import Signals

# Segments are measured a few at a time, which keeps them in the processor's cache.
_BINS_AT_ONCE = 50_000


class Measurements(FeatureSet):
    """A recipe's set holds no measurements. Each fit evolves some, and its detector stores them."""

    name: ClassVar[str] = "measurements"
    cheap: ClassVar[bool] = True
    is_evolved: ClassVar[bool] = True

    microvolts: bool = Field(
        default=False,
        description="Allow amplitudes in µV, with no reference. These differ between subjects and "
        "devices, so the detector then depends on gain.",
    )
    step_s: float = Field(default=1.0, ge=1e-4, le=3600, json_schema_extra=FITTED)
    measurements: tuple[Measurement, ...] = Field(default=(), json_schema_extra=FITTED)

    @model_validator(mode="after")
    def _check_reach(self) -> Self:
        if any(reach_steps(m, self.step_s) > MAX_REACH_STEPS for m in self.measurements):
            raise ValueError("a measurement reaches too far for the time step")
        return self

    def sliding_window(self) -> tuple[float, float]:
        return self.step_s, self.step_s

    def named(self) -> dict[str, Measurement]:
        """Return the measurements by the names of their inputs."""
        return {measurement.as_input().name: measurement for measurement in self.measurements}

    def for_inputs(self, names: Collection[str]) -> Self:
        kept = tuple(measurement for name, measurement in self.named().items() if name in names)
        return self.model_copy(update={"measurements": kept})

    def remarks(self) -> list[str]:
        if not self.measurements:
            return []
        remarks = [f"It needs a sampling rate of {_rounded_up(self.measurements)} Hz or more."]
        if any(measurement.info.depends_on_polarity for measurement in self.measurements):
            remarks.append(
                "It depends on polarity, so apply it only to channels that have the same polarity "
                "as those that it was trained on."
            )
        if self.microvolts:
            remarks.append("It may depend on gain, so apply it only to signals in µV.")
        return remarks

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """A window gets the values of the time step at its centre."""
        measurements = (self if wanted is None else self.for_inputs(wanted)).measurements
        steps = np.floor(windows.centres_s / self.step_s).astype(int)
        values = np.full((len(measurements), len(steps)), np.nan, np.float32)
        for role in dict.fromkeys(measurement.role for measurement in measurements):
            columns = [i for i, measurement in enumerate(measurements) if measurement.role == role]
            values[columns] = self._measured(signals, [measurements[i] for i in columns], steps)
        inputs = tuple(measurement.as_input() for measurement in measurements)
        return FeatureTable(windows, inputs, values.T)

    def _measured(self, signals: Signals, measurements: list[Measurement], steps: Ints) -> Floats:
        """Measure one channel, in steps that are in rising order."""
        role, needed_hz = measurements[0].role, min_rate_hz(measurements)
        check_rate(signals, role, needed_hz)
        values = np.empty((len(measurements), len(steps)), np.float32)
        owners = steps // CORE_STEPS
        numbers = owners[np.flatnonzero(np.diff(owners, prepend=owners[:1] - 1))]
        count = max(int(_BINS_AT_ONCE / max(needed_hz / 2 * self.step_s, 1) / CORE_STEPS), 1)
        for first in range(0, len(numbers), count):
            batch = numbers[first : first + count]
            segments = [Segment(signals, role, self.step_s, n, needed_hz / 2) for n in batch]
            stack = SegmentStack(segments, self.step_s)
            rows = slice(*np.searchsorted(owners, [batch[0], batch[-1] + 1]))
            places = np.searchsorted(batch, owners[rows]) * CORE_STEPS + steps[rows] % CORE_STEPS
            for column, measurement in zip(values, measurements, strict=True):
                column[rows] = stack.measure(measurement).ravel()[places]
        return values


def min_rate_hz(measurements: Sequence[Measurement]) -> float:
    """Return the lowest sampling rate that holds all these bands, rounded up to be shown."""
    rate_hz = max(measurement.min_rate_hz for measurement in measurements)
    return float(np.ceil(round(rate_hz * 100, 6)) / 100)


def _rounded_up(measurements: Sequence[Measurement]) -> str:
    rate_hz = min_rate_hz(measurements)
    return f"{np.ceil(rate_hz) if rate_hz >= 20 else rate_hz:g}"


def check_rate(signals: Signals, role: str, needed_hz: float) -> None:
    rate_hz = signals.rate_hz(role)
    if rate_hz < needed_hz - 0.01:
        raise EegcoreError(
            f"'{signals.channels[role]}' of '{signals.recording.name}' is sampled at {rate_hz:g} "
            f"Hz, and the detector's bands need {needed_hz:g} Hz or more. Check the rate, or train "
            "a detector on recordings as slow as this one."
        )
