"""The AM and FM bandwidths of intrinsic modes (Bhardwaj et al., 2014)."""

from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from eegcore.data import EegcoreError, FeatureTable, Input
from eegcore.data.arrays import Floats, Strings
from eegcore.evolution.text import significant
from eegcore.features.emd import bandwidths, intrinsic_modes
from eegcore.features.signals import named_input
from eegcore.features.windowed import WindowedSet

_MIN_HZ = 0.01


class Scaling(BaseModel):
    """What `fit` stores: the median and the spread of each input in the training trials."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    medians: list[float]
    spreads: list[PositiveFloat]


class ModeBandwidths(WindowedSet):
    """A mode that a signal is too plain to have counts as having the smallest bandwidth."""

    name: ClassVar[str] = "mode-bandwidths"
    max_spoilt: ClassVar[float] = 0.5

    modes: int = Field(
        4, ge=1, le=10, description="The number of intrinsic modes that are measured."
    )

    def working_rate_hz(self, recorded_hz: float) -> float:
        return recorded_hz

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        inputs = []
        for mode, kind in product(range(1, self.modes + 1), ("am", "fm")):
            name = f"mode{mode}_log_{kind}_bandwidth"
            meaning = f"ln of the {kind.upper()} bandwidth in Hz of intrinsic mode {mode}"
            inputs.append(named_input(role, name, meaning, f"mode {mode}", f"{kind}_bandwidth"))
        return inputs

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        """A tree claims by its sign, so inputs are centred, and brought to one spread."""
        low, middle, high = np.percentile(table.values, [16, 50, 84], axis=0)
        spreads = np.where(high > low, (high - low) / 2, 1.0)
        scaling = Scaling(
            medians=list(map(significant, middle)), spreads=list(map(significant, spreads))
        )
        return scaling.model_dump()

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        scaling = Scaling(**fitted)
        if len(scaling.medians) != len(scaling.spreads):
            raise ValueError("the scaling of the bandwidths is not sound")

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        """A median and a spread for each input that the formulas use."""
        return 2 * len(inputs)

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        return True

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        scaling = Scaling(**fitted)
        if len(table.inputs) != len(scaling.medians):
            raise EegcoreError(
                f"'{table.name}' has other columns than the training data. Use the same."
            )
        inputs = []
        for column, median, spread in zip(
            table.inputs, scaling.medians, scaling.spreads, strict=True
        ):
            inputs.append(replace(column, meaning=f"({column.meaning} − {median:g}) ÷ {spread:g}"))
        values = (table.values - scaling.medians) / scaling.spreads
        return replace(table, inputs=tuple(inputs), values=values)

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        values = np.zeros((len(samples), self.modes, 2))
        for row, signal in zip(values, samples, strict=True):
            for position, mode in enumerate(intrinsic_modes(signal, self.modes)[0]):
                row[position] = bandwidths(mode, recorded_hz)[:2]
        return np.log(np.maximum(values, _MIN_HZ)).reshape(len(samples), -1)
