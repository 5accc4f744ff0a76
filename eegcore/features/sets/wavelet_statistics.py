"""Statistics of DWT levels, as Miranda, Aranha and Ladeira (2019) describe them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from eegcore.data import FeatureTable, Input, Recording, Windows
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import electrode
from eegcore.features import wavelets
from eegcore.features.signals import Signals, named_input
from eegcore.features.windowed import WindowedSet, baseline_windows

Statistic = Literal["mean", "sd", "skewness", "power", "energy", "curve_length"]
# The power of the signal's gain that each statistic goes with.
_AMPLITUDE_EXPONENTS = {
    "mean": 1,
    "sd": 1,
    "skewness": 0,
    "power": 2,
    "energy": 2,
    "curve_length": 1,
}
_BASELINE_WINDOWS = 500


class WaveletStatistics(WindowedSet):
    name: ClassVar[str] = "wavelet-statistics"

    rate_hz: float = Field(
        256.0,
        ge=8,
        le=4096,
        description="The sampling rate, in Hz, to which signals are resampled.",
    )
    wavelet: str = Field(
        "db4", description="The name of a discrete wavelet in PyWavelets, such as db4."
    )
    first_level: int = Field(
        1,
        ge=1,
        le=10,
        description="The first detail level that is used. Level 1 has the highest frequencies.",
    )
    depth: int = Field(
        5,
        ge=1,
        le=10,
        description="The last detail level that is used, which has the lowest frequencies.",
    )
    statistics: tuple[Statistic, ...] = Field(
        ("mean", "sd", "skewness", "power", "curve_length"),
        min_length=1,
        description="The statistics that are taken of each level's coefficients.",
    )
    window_s: float = Field(
        2.0, ge=0.1, le=60, description="The length of the sliding window, in seconds."
    )
    step_s: float = Field(
        0.25, ge=0.05, le=60, description="The step from one window to the next, in seconds."
    )
    electrodes: tuple[str, ...] = Field(
        (),
        description="The electrodes to use where a recording has them, unless channels are named.",
    )

    # Off by default, since detectors that were stored without this setting were fitted so.
    scale_by_recording: bool = Field(
        False,
        description="Whether each level's coefficients are divided by their median standard "
        "deviation in the same recording, and each column of a feature table by its median "
        "absolute value. This removes differences of gain.",
    )

    def sliding_window(self) -> tuple[float, float]:
        return self.window_s, self.step_s

    def preferred_channels(self, recording: Recording) -> tuple[str, ...]:
        labels = {electrode(label): label for label in recording.eeg_labels}
        return tuple(labels[name] for name in self.electrodes if name in labels)

    def working_rate_hz(self, recorded_hz: float) -> float:
        return self.rate_hz

    def _levels(self) -> Sequence[wavelets.Level]:
        return wavelets.levels(self.rate_hz, self.depth)[min(self.first_level, self.depth) - 1 : -1]

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        inputs = []
        for level, statistic in product(self._levels(), self.statistics):
            name = f"{level.name}_{statistic}"
            meaning = f"{wavelets.STATISTICS[statistic][0]} of wavelet level {level.label}"
            if self.scale_by_recording and _AMPLITUDE_EXPONENTS[statistic]:
                meaning += ", relative to the recording's median amplitude in that level"
            inputs.append(named_input(role, name, meaning, level.name, statistic))
        return inputs

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        found = wavelets.coefficients(samples, self.wavelet, self.depth)
        return np.hstack(
            [wavelets.statistics(found[level.name], self.statistics) for level in self._levels()]
        )

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        table = super().measure(signals, windows, wanted)
        if not self.scale_by_recording or not len(table):
            return table
        exponents = [_AMPLITUDE_EXPONENTS[statistic] for statistic in self.statistics]
        divisors = np.power.outer(self._median_amplitudes(signals), exponents).ravel()
        return replace(table, values=(table.values / divisors).astype(np.float32))

    def _median_amplitudes(self, signals: Signals) -> Floats:
        """For each channel and level, the median SD of the coefficients; NaN if there is none.

        The windows are fixed by the recording, so a row does not depend on what else is measured.
        """
        unscaled = self.model_copy(update={"statistics": ("sd",), "scale_by_recording": False})
        windows = baseline_windows(signals, self.window_s, _BASELINE_WINDOWS)
        medians = []
        for amplitudes in unscaled.measure(signals, windows).values.T.astype(float):
            present = amplitudes[amplitudes > 0]
            medians.append(np.median(present) if len(present) else np.nan)
        return np.array(medians)

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """Scale a user's feature table. Inputs from signals were scaled as they were measured."""
        is_measured = any(column.channel for column in table.inputs)
        if is_measured or not self.scale_by_recording or not table.usable.any():
            return table
        medians = np.median(np.abs(table.values[table.usable]), axis=0)
        inputs = []
        for column in table.inputs:
            meaning = f"{column.meaning or column.name}, over its median size in the recording"
            inputs.append(replace(column, meaning=meaning))
        values = table.values / np.where(medians > 0, medians, 1)
        return replace(table, inputs=tuple(inputs), values=values)

    def cautions(self, rate_hz: float) -> list[str]:
        return wavelets.empty_level_cautions(self._levels(), rate_hz)
