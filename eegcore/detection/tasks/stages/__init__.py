"""The task of staging sleep: a hypnogram with one stage for each epoch."""

from typing import ClassVar

from eegcore.detection.task import Task
from eegcore.detection.tasks.stages.evaluator import StageEvaluator
from eegcore.detection.tasks.stages.labeller import StageLabeller
from eegcore.detection.tasks.stages.predictor import StagePredictor
from eegcore.detection.tasks.stages.settings import StageSettings


class Stages(StageSettings, Task):
    name: ClassVar[str] = "stages"
    kind: ClassVar[str] = "stages"

    @property
    def guard_s(self) -> float:
        return self.epoch_s

    @property
    def labeller(self) -> StageLabeller:
        return StageLabeller(self)

    @property
    def predictor(self) -> StagePredictor:
        return StagePredictor(self)

    @property
    def evaluator(self) -> StageEvaluator:
        return StageEvaluator(self)
