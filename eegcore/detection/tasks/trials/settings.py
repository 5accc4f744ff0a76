"""The settings of trial classification."""

from pydantic import Field

from eegcore.learners.model import Stored

SHORTEST_TRIAL_S = 0.25


class TrialSettings(Stored):
    window_start_s: float = Field(
        0.5, ge=-3600, le=3600, description="A trial begins this many seconds after its cue."
    )
    window_end_s: float = Field(
        3.5, ge=-3600, le=3600, description="A trial ends this many seconds after its cue."
    )
    slide: bool = Field(
        False,
        description="When the detector is applied, slide a window along the recording even if it "
        "has cues.",
    )
