"""The AM and FM bandwidths of intrinsic modes (Bhardwaj et al., 2014)."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data import EegcoreError, FeatureTable, Input
from eegcore.data.arrays import Floats, Strings
from eegcore.evolution.text import significant
from eegcore.features.emd import bandwidths, intrinsic_modes
from eegcore.features.signals import named_input
from eegcore.features.windowed import WindowedSet

_MIN_HZ = 0.01


class ModeBandwidths(WindowedSet):
    """A mode that a signal is too plain to have counts as having the least bandwidth."""

    name: ClassVar[str] = "mode-bandwidths"
    max_spoilt: ClassVar[float] = 0.5

    modes: int = Field(4, ge=1, le=10, description="How many intrinsic modes are measured.")

    def working_rate_hz(self, recorded_hz: float) -> float:
        return recorded_hz

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        return [
            named_input(
                role,
                f"mode{mode}_log_{kind}_bandwidth",
                f"ln of the {kind.upper()} bandwidth in Hz of intrinsic mode {mode}",
                f"mode {mode}",
                f"{kind}_bandwidth",
            )
            for mode in range(1, self.modes + 1)
            for kind in ("am", "fm")
        ]

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        """A tree claims by its sign, so inputs are centred, and brought to one spread."""
        low, middle, high = np.percentile(table.values, [16, 50, 84], axis=0)
        spreads = np.where(high > low, (high - low) / 2, 1.0)
        return {
            "medians": list(map(significant, middle)),
            "spreads": list(map(significant, spreads)),
        }

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        numbers = np.array([fitted["medians"], fitted["spreads"]], dtype=float)
        if numbers.ndim != 2 or not (numbers[1] > 0).all():
            raise ValueError("the scaling of the bandwidths is not sound")

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        """A median and a spread for each input that the formulas use."""
        return 2 * len(inputs)

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        return True

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        if len(table.inputs) != len(fitted["medians"]):
            raise EegcoreError(
                f"'{table.name}' has other columns than the training data. Use the same."
            )
        scales = list(zip(fitted["medians"], fitted["spreads"], strict=True))
        inputs = tuple(
            replace(column, meaning=f"({column.meaning} − {median:g}) ÷ {spread:g}")
            for column, (median, spread) in zip(table.inputs, scales, strict=True)
        )
        return replace(
            table, inputs=inputs, values=(table.values - fitted["medians"]) / fitted["spreads"]
        )

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        values = np.zeros((len(samples), self.modes, 2))
        for own, signal in zip(values, samples, strict=True):
            for position, mode in enumerate(intrinsic_modes(signal, self.modes)[0]):
                own[position] = bandwidths(mode, recorded_hz)[:2]
        return np.log(np.maximum(values, _MIN_HZ)).reshape(len(samples), -1)
