"""The settings and classes of event detection."""

from typing import Literal

from pydantic import AliasChoices, Field

from eegcore.learners.model import Stored

# The learner's classes, in its order.
BACKGROUND, EVENT = "background", "event"
# The score adapts to its mean within this many time steps to either side.
ADAPTATION_STEPS = 150


class EventSettings(Stored):
    only_stages: tuple[Literal["W", "N1", "N2", "N3", "R"], ...] = Field(
        (), description="Keep only the detections in these sleep stages. This needs a hypnogram."
    )
    # Detector files hold this setting under its released name.
    edge_margin_s: float | None = Field(
        0.2,
        ge=0,
        le=3600,
        description="Windows within this many seconds of a mark's edge are left out of training, "
        "because scorers place edges inexactly. With none, it is a quarter of a mark's length.",
        validation_alias=AliasChoices("edge_margin_s", "unsure_s"),
        serialization_alias="unsure_s",
    )
    smooth_s: float = Field(
        0.0,
        ge=0,
        le=60,
        description="The score is averaged over this many seconds before it meets the threshold.",
    )
    # These two are off by default, since that is what detector files without them did.
    adaptation: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The fraction of any rise in the surrounding background's score that is taken "
        "off the score. It keeps a sustained rhythm from passing as a train of events.",
    )
    skip_bad_signal: bool = Field(
        False,
        description="Give no detections where the electrode is off, or where noise or mains hum "
        "drowns the EEG.",
    )
