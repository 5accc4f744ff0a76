"""The task of classifying trials: whole labelled recordings, or the stretches after cues."""

from typing import ClassVar

from eegcore.detection.task import Task
from eegcore.detection.tasks.trials.evaluator import TrialEvaluator
from eegcore.detection.tasks.trials.labeller import TrialLabeller
from eegcore.detection.tasks.trials.predictor import TrialPredictor
from eegcore.detection.tasks.trials.settings import TrialSettings


class TrialTask(TrialSettings, Task):
    name: ClassVar[str] = "trials"
    kind: ClassVar[str] = "trials"
    kfold: ClassVar[str] = "stratified"
    rows_are_independent: ClassVar[bool] = True
    rows_are_trials: ClassVar[bool] = True

    @property
    def labeller(self) -> TrialLabeller:
        return TrialLabeller(self)

    @property
    def predictor(self) -> TrialPredictor:
        return TrialPredictor(self)

    @property
    def evaluator(self) -> TrialEvaluator:
        return TrialEvaluator(self)
