"""The base of a feature set that measures each window of each channel by itself."""

import math
from collections.abc import Collection
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Floats
from eegcore.features.base import FeatureSet
from eegcore.features.measures import Column
from eegcore.features.resampling import window_samples
from eegcore.features.signals import Signals, named_input


class WindowedSet(FeatureSet):
    """A subclass gives `working_rate_hz`, `inputs` and `of_windows`."""

    # The fraction of a window that may be missing or flat.
    max_spoilt: ClassVar[float] = 0.0

    def working_rate_hz(self, recorded_hz: float) -> float:
        raise NotImplementedError

    def stops_mains(self) -> bool:
        """Whether 50 and 60 Hz are filtered out before anything is measured."""
        return False

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        raise NotImplementedError

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        """From `samples[window, time]` at the working rate, `values[window, input]`."""
        raise NotImplementedError

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        inputs: list[Input] = []
        parts = []
        for role in signals.roles:
            recorded_hz = signals.rate_hz(role)
            channel_inputs = self.inputs(role, recorded_hz)
            values = np.full((len(windows), len(channel_inputs)), np.nan, np.float32)
            rate_hz = self.working_rate_hz(recorded_hz)
            batches = window_samples(
                signals, role, windows, rate_hz, self.max_spoilt, stop_mains=self.stops_mains()
            )
            for rows, samples in batches:
                values[rows] = self.of_windows(samples, role, recorded_hz).clip(-1e30, 1e30)
            inputs += channel_inputs
            parts.append(values)
        return FeatureTable(windows, tuple(inputs), np.hstack(parts))


def baseline_windows(signals: Signals, length_s: float, at_most: int) -> Windows:
    """Windows that do not overlap, spread evenly over all that was recorded without artefact."""
    onsets_s = np.empty(0)
    for start_s, end_s in signals.spans:
        count = int((end_s - start_s) // length_s)
        onsets_s = np.append(onsets_s, np.arange(count) * length_s + start_s)
    stride = max(math.ceil(len(onsets_s) / at_most), 1)
    onsets_s = onsets_s[::stride]
    return Windows(onsets_s, np.full(len(onsets_s), length_s))


class ColumnSet(WindowedSet):
    """A windowed set that names and computes each input in one place, `columns`."""

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        raise NotImplementedError

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        rate_hz = self.working_rate_hz(recorded_hz)
        probe = np.sin(np.arange(round(10 * rate_hz) + 8) ** 1.5)[None]
        described = self.columns(probe, role, rate_hz)
        return [named_input(role, c.name, c.meaning, c.level, c.statistic) for c in described]

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        columns = self.columns(samples, role, self.working_rate_hz(recorded_hz))
        return np.column_stack([column.values for column in columns])
