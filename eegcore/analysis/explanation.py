"""Why a detector gave what it gave on one recording, for the viewer and the Night page."""

from functools import cached_property

import numpy as np

from eegcore.analysis.detector_bands import DetectorBands
from eegcore.analysis.kinds import KINDS
from eegcore.analysis.reasons import Explanation
from eegcore.data import Mark, Marks, Spans
from eegcore.data.arrays import Floats
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector
from eegcore.detection.predictor import Prediction
from eegcore.detection.tasks.seizures.settings import CAUTION


class Explainer:
    """Keeps what is slow to compute, so that paging through a night is quick."""

    def __init__(self, detector: Detector, selection: ChannelSelection) -> None:
        self.detector, self.selection = detector, selection
        self._reasons = KINDS[detector.kind].reasons(detector, selection)
        self._overviews: dict[tuple[int, Spans], tuple[Floats, float]] = {}

    @property
    def applied(self) -> Prediction:
        return self._reasons.prediction

    @property
    def marks(self) -> Marks:
        return self.applied.marks

    @property
    def has_score_trace(self) -> bool:
        """Whether the marks are events: the high stretches of one score over time."""
        return self._reasons.has_score_trace

    @property
    def caution(self) -> str | None:
        """The warning on its use that the detector's description carries, if any."""
        return CAUTION if CAUTION in self._reasons.predictor.describe(self.detector) else None

    @cached_property
    def bands(self) -> DetectorBands:
        return DetectorBands(self._reasons)

    @cached_property
    def review_candidates(self) -> list[tuple[Mark, float]]:
        """Marks with their margins, the least certain first."""
        candidates = self._reasons.predictor.review_candidates(self.detector, self.selection)
        return sorted(candidates, key=lambda candidate: abs(candidate[1]))

    def over(self, start_s: float, end_s: float, max_cells: int | None = None) -> Explanation:
        """Return the score in a stretch of time, and what the largest terms added to it."""
        return self._reasons.over(start_s, end_s, max_cells)

    def score_overview(self, columns: int, spans: Spans = ALL_TIME) -> tuple[Floats, float]:
        """Return the peak score in equal columns of the whole recording, and the threshold.

        Only the time in `spans` is scored. A column where nothing was measured holds NaN.
        """
        if (columns, spans) not in self._overviews:
            end_s = max((end_s for _, end_s in self.selection.recording.spans), default=1.0)
            edges_s = np.linspace(0, end_s, columns + 1)
            self._overviews[columns, spans] = self._reasons.peak_scores(edges_s, spans)
        return self._overviews[columns, spans]

    def sentence(self, start_s: float, end_s: float) -> str:
        """Say what raised or lowered the score in a stretch of time."""
        return self._reasons.sentence(start_s, end_s)
