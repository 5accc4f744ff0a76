"""The task of finding seizures in long recordings of any number of channels."""

from typing import ClassVar

from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.seizures.evaluator import SeizureEvaluator
from eegcore.detection.tasks.seizures.labeller import SeizureLabeller
from eegcore.detection.tasks.seizures.predictor import SeizurePredictor
from eegcore.detection.tasks.seizures.settings import SeizureSettings
from eegcore.features.measurements.spectrogram import MAX_WINDOW_S, SPECTRUM_S


class Seizures(SeizureSettings, Events):
    name: ClassVar[str] = "seizures"
    # A few reviewed minutes give no rate of false alarms.
    can_score_reviews: ClassVar[bool] = False

    @property
    def guard_s(self) -> float:
        return 2 * MAX_WINDOW_S + SPECTRUM_S

    @property
    def labeller(self) -> SeizureLabeller:
        return SeizureLabeller(self)

    @property
    def predictor(self) -> SeizurePredictor:
        return SeizurePredictor(self)

    @property
    def evaluator(self) -> SeizureEvaluator:
        return SeizureEvaluator(self.predictor)
