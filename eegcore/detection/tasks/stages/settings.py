"""The settings of sleep staging, and the classes that follow from them."""

from typing import Literal

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Strings
from eegcore.data.marks import SIX_STAGES, STAGES, UNSCORED
from eegcore.learners.model import Stored

STAGE_SETS = {"five": STAGES, "six": SIX_STAGES, "four": ("W", "N2", "N3", "R")}


class StageSettings(Stored):
    stage_set: Literal["five", "six", "four"] = Field(
        "five",
        description="The stages to tell apart. Five are the AASM's, six keeps N4 apart from N3, "
        "and four counts N1 as N2.",
    )
    keep_stages: tuple[Literal["W", "N1", "N2", "N3", "N4", "R"], ...] = Field(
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

    @property
    def classes(self) -> tuple[str, ...]:
        kept = self.keep_stages or SIX_STAGES
        return tuple(stage for stage in STAGE_SETS[self.stage_set] if stage in kept)

    @property
    def has_six_stages(self) -> bool:
        return self.stage_set == "six"

    def as_classes(self, stages: Strings) -> Strings:
        """Merge stages as the stage set does, and give `?` for those that are not kept."""
        if self.stage_set == "four":
            stages = np.where(stages == "N1", "N2", stages)
        return np.where(np.isin(stages, self.classes), stages, UNSCORED)
