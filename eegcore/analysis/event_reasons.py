"""Explaining an event detector: its score against its threshold."""

import numpy as np

from eegcore.analysis.reasons import NO_SIGNAL, Explanation, Reasons
from eegcore.detection.pipeline import features_of
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.grid import step_s
from eegcore.detection.tasks.events.predictor import EventPredictor

# A shorter stretch could fall between two windows.
_SHORTEST_S = 0.3


class EventReasons(Reasons):
    predictor: EventPredictor

    def over(self, start_s: float, end_s: float) -> Explanation:
        smooth_s = self.predictor.settings.smooth_s
        inputs = self.inputs(start_s - smooth_s, end_s + smooth_s)
        step = step_s(self.selection, features_of(self.detector))
        trace = self.predictor.trace_of(self.detector, inputs, step)
        return Explanation(
            starts_s=trace.starts_s,
            ends_s=trace.ends_s,
            scores=trace.scores,
            threshold=decision_of(self.detector).threshold,
            terms=self.largest_terms(self.model.contributions(inputs.values, 1, 0)),
        )

    def sentence(self, start_s: float, end_s: float) -> str:
        end_s = max(end_s, start_s + _SHORTEST_S)
        cells = self.over(start_s, end_s)
        inside = (cells.ends_s > start_s) & (cells.starts_s < end_s) & np.isfinite(cells.scores)
        if not inside.any():
            return NO_SIGNAL
        peak = np.flatnonzero(inside)[cells.scores[inside].argmax()]
        near_peak = self.inputs(cells.starts_s[peak], cells.ends_s[peak]).values
        values = near_peak[[len(near_peak) // 2]]
        contributions = self.model.contributions(values, 1, 0)[0]
        score = f"The score reached {cells.scores[peak]:.1f}"
        threshold = f"the threshold of {cells.threshold:.1f}"
        if cells.scores[peak] <= cells.threshold:
            if contributions.min(initial=0) < -0.3:
                why = f"held down {self.because(contributions, values, sign=-1)}"
            else:
                why = f"raised too little, {self.because(contributions, values)}"
            return f"{score}, under {threshold}; it was {why}."
        sentence = f"{score}, above {threshold}, {self.because(contributions, values)}."
        if any(mark.onset_s < end_s and mark.end_s > start_s for mark in self.prediction.marks):
            return sentence
        return f"{sentence} It gave no mark, since its length or stage does not qualify."
