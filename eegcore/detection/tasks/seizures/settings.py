"""The settings of seizure detection."""

from pydantic import Field

from eegcore.detection.tasks.events.settings import EventSettings

CAUTION = "This is an aid to review in research. It is not an alarm, and must never be used as one."


class SeizureSettings(EventSettings):
    false_alarm_cost: float = Field(
        default=0.01,
        gt=0,
        le=1,
        description="The sensitivity that is worth giving up to avoid one false alarm per 24 h. "
        "The default threshold is fitted to this in the training data.",
    )
