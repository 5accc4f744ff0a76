"""The task of finding marked waveforms: spindles, K-complexes or any other."""

from typing import ClassVar

from eegcore.detection.task import Task
from eegcore.detection.tasks.events.by_channel import ByChannelEvaluator, ByChannelLabeller
from eegcore.detection.tasks.events.evaluator import EventEvaluator
from eegcore.detection.tasks.events.labeller import EventLabeller
from eegcore.detection.tasks.events.predictor import EventPredictor
from eegcore.detection.tasks.events.settings import EventSettings


class Events(EventSettings, Task):
    name: ClassVar[str] = "events"
    kind: ClassVar[str] = "events"

    @property
    def guard_s(self) -> float:
        return 2.0

    @property
    def labeller(self) -> EventLabeller:
        return ByChannelLabeller(self)

    @property
    def predictor(self) -> EventPredictor:
        return EventPredictor(self)

    @property
    def evaluator(self) -> EventEvaluator:
        return ByChannelEvaluator(self.predictor)
