"""Why a detector gave what it gave on one recording, for the viewer and the Night page."""

from functools import cached_property

from eegcore.analysis.kinds import KINDS
from eegcore.analysis.reasons import Explanation
from eegcore.data import Mark, Marks
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector
from eegcore.detection.predictor import Prediction


class Explainer:
    """Keeps what is slow to compute, so that paging through a night is quick."""

    def __init__(self, detector: Detector, selection: ChannelSelection) -> None:
        self.detector, self.selection = detector, selection
        self._reasons = KINDS[detector.kind].reasons(detector, selection)

    @property
    def applied(self) -> Prediction:
        return self._reasons.prediction

    @property
    def marks(self) -> Marks:
        return self.applied.marks

    @cached_property
    def review_candidates(self) -> list[tuple[Mark, float]]:
        """Marks with their margins, the least certain first."""
        candidates = self._reasons.predictor.review_candidates(self.detector, self.selection)
        return sorted(candidates, key=lambda candidate: abs(candidate[1]))

    def over(self, start_s: float, end_s: float) -> Explanation:
        """Return the score in a stretch of time, and what the largest terms added to it."""
        return self._reasons.over(start_s, end_s)

    def sentence(self, start_s: float, end_s: float) -> str:
        """Say what raised or lowered the score in a stretch of time."""
        return self._reasons.sentence(start_s, end_s)
