"""The AM and FM bandwidths of intrinsic modes (Bhardwaj et al., 2014)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from eegcore.data import Input
from eegcore.data.arrays import Floats
from eegcore.features.emd import bandwidths, intrinsic_modes
from eegcore.features.signals import named_input
from eegcore.features.windowed import WindowedSet


class ModeBandwidths(WindowedSet):
    """A mode that a signal is too plain to have counts as having no bandwidth."""

    name: ClassVar[str] = "mode-bandwidths"
    most_spoilt: ClassVar[float] = 0.5

    modes: int = Field(4, ge=1, le=10, description="How many intrinsic modes are measured.")

    def working_rate_hz(self, recorded_hz: float) -> float:
        return recorded_hz

    def inputs(self, role: str, recorded_hz: float) -> list[Input]:
        return [
            named_input(
                role,
                f"mode{mode}_{kind}_bandwidth",
                f"{kind.upper()} bandwidth of intrinsic mode {mode}, in Hz",
                f"mode {mode}",
                f"{kind}_bandwidth",
            )
            for mode in range(1, self.modes + 1)
            for kind in ("am", "fm")
        ]

    def of_windows(self, samples: Floats, role: str, recorded_hz: float) -> Floats:
        values = np.zeros((len(samples), self.modes, 2))
        for own, signal in zip(values, samples, strict=True):
            for position, mode in enumerate(intrinsic_modes(signal, self.modes)[0]):
                own[position] = bandwidths(mode, recorded_hz)[:2]
        return values.reshape(len(samples), -1)
