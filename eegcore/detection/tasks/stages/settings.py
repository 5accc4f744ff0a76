"""The settings of sleep staging, and the classes that follow from them."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Strings
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import NREM, SIX_STAGES, STAGES, UNSCORED, in_stage_order
from eegcore.learners.model import Stored

STAGE_SETS = {"five": STAGES, "six": SIX_STAGES, "four": ("W", "N2", "N3", "R")}
_NREM_STAGES = ("N1", "N2", "N3", "N4")


class StageSettings(Stored):
    epoch_s: float = Field(
        EPOCH_S,
        ge=1,
        le=60,
        description="The length of an epoch in seconds, such as 4 or 10 for rodents.",
    )
    stage_set: Literal["five", "six", "four"] = Field(
        "five",
        description="The stages to tell apart. Five are the AASM's, six keeps N4 apart from N3, "
        "and four counts N1 as N2. Hypnograms with other states, such as NREM, keep theirs.",
    )
    keep_stages: tuple[str, ...] = Field(
        (), description="Train and score on these stages only. By default all are used."
    )
    segments: int = Field(
        1,
        ge=1,
        le=30,
        description="Each epoch is cut into this many segments, which vote on its stage.",
    )
    smooth: bool = Field(
        True, description="Smooth the hypnogram with the probabilities of stage transitions."
    )
    # Detectors of format 1 do not name the next two settings, and were trained without them.
    long_wake: bool = Field(
        False,
        description="Inside a long stretch of wake, give sleep only where the evidence for it "
        "lasts some minutes.",
    )
    skip_bad_signal: bool = Field(
        False,
        description="Give ? to epochs that are flat, clipped, disconnected, or full of mains hum "
        "or noise, and keep them out of scaling and context.",
    )

    @property
    def has_six_stages(self) -> bool:
        return self.stage_set == "six"

    def stages_for(self, states: Collection[str]) -> tuple[str, ...]:
        """The stages that can be learnt from hypnograms with these states."""
        if set(states) <= set(SIX_STAGES):
            return STAGE_SETS[self.stage_set]
        stages = np.array(list(states))
        if not self.has_six_stages:
            stages = np.where(stages == "N4", "N3", stages)
        return in_stage_order(self._merged(stages, states).tolist())

    def as_classes(self, stages: Strings, classes: Sequence[str]) -> Strings:
        """Merge stages as the classes do, and give `?` for those that are not among them."""
        stages = self._merged(stages, classes)
        return np.where(np.isin(stages, classes), stages, UNSCORED)

    def _merged(self, stages: Strings, classes: Collection[str]) -> Strings:
        if NREM in classes:
            return np.where(np.isin(stages, _NREM_STAGES), NREM, stages)
        if self.stage_set == "four":
            return np.where(stages == "N1", "N2", stages)
        return stages
