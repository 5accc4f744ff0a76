"""Explaining an event detector: its score against its threshold."""

import math
from functools import cached_property

import numpy as np

from eegcore.analysis.reasons import NO_SIGNAL, Explanation, Reasons
from eegcore.data import Spans
from eegcore.data.arrays import Floats, Ints
from eegcore.detection.pipeline import features_of
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.grid import step_s
from eegcore.detection.tasks.events.predictor import EventPredictor
from eegcore.detection.tasks.events.trace import Trace

# A whole recording is scored this many time steps at a time, so that memory stays flat.
_PIECE_STEPS = 200_000
# A term that lowers the log odds by this much is worth blaming for a miss.
_MIN_HOLDING_DOWN = 0.3


class EventReasons(Reasons):
    """Nothing here assumes a time scale: the detector's own time step sets it."""

    predictor: EventPredictor
    has_score_trace = True

    @cached_property
    def _step_s(self) -> float:
        return step_s(self.selection, features_of(self.detector))

    def over(self, start_s: float, end_s: float, max_cells: int | None = None) -> Explanation:
        margin_s = self.predictor.settings.smooth_s + self._step_s
        reach_s = self.predictor.reach_s(self._step_s) + self._step_s
        inputs = self.inputs(start_s - reach_s, end_s + reach_s)
        shown = Spans([(start_s - margin_s, end_s + margin_s)])
        trace = self.predictor.trace_of(self.detector, inputs, self._step_s).within(shown)
        inputs = inputs.take(shown.contains(inputs.windows.centres_s))
        trace, rows = _thinned(trace, (end_s - start_s) / (max_cells or math.inf))
        values = inputs.values[rows]
        contributions = self.model.contributions(values, 1, 0)
        return Explanation(
            starts_s=trace.starts_s,
            ends_s=trace.ends_s,
            scores=trace.scores,
            threshold=decision_of(self.detector).threshold,
            terms=self.largest_terms(contributions),
            measurements=self.main_measurements(contributions, values),
            is_stepped=False,
        )

    def peak_scores(self, edges_s: Floats, spans: Spans) -> tuple[Floats, float]:
        peaks = np.full(len(edges_s) - 1, np.nan)
        is_local = features_of(self.detector).is_local
        piece_s = _PIECE_STEPS * self._step_s if is_local else edges_s[-1] - edges_s[0]
        for start_s in np.arange(edges_s[0], edges_s[-1], piece_s):
            piece = Spans([(start_s, start_s + piece_s)]) & spans & self.selection.recording.spans
            if not piece:
                continue
            trace = self.predictor.trace(self.detector, self.selection, piece)
            # A cell may be wider than a column, so it counts in each column that it reaches.
            firsts = trace.ends_s.searchsorted(edges_s[:-1], side="right")
            stops = trace.starts_s.searchsorted(edges_s[1:])
            for column in np.flatnonzero(stops > firsts):
                peak = np.fmax.reduce(trace.scores[firsts[column] : stops[column]])
                peaks[column] = np.fmax(peaks[column], peak)
        return peaks, decision_of(self.detector).threshold

    def sentence(self, start_s: float, end_s: float) -> str:
        # A mark with no duration still lies in one cell.
        end_s = max(end_s, start_s + self._step_s / 2)
        cells = self.over(start_s, end_s)
        inside = (cells.ends_s > start_s) & (cells.starts_s < end_s) & np.isfinite(cells.scores)
        if not inside.any():
            return NO_SIGNAL
        peak = np.flatnonzero(inside)[cells.scores[inside].argmax()]
        near_peak = self.inputs(cells.starts_s[peak], cells.ends_s[peak]).values
        values = near_peak[[len(near_peak) // 2]]
        contributions = self.model.contributions(values, 1, 0)[0]
        decimals = 2 if abs(cells.scores[peak] - cells.threshold) < 0.1 else 1
        score = f"The score reached {cells.scores[peak]:.{decimals}f}"
        threshold = f"the threshold of {cells.threshold:.{decimals}f}"
        if cells.scores[peak] <= cells.threshold:
            if contributions.min(initial=0) < -_MIN_HOLDING_DOWN:
                why = f"held down {self.because(contributions, values, sign=-1)}"
            else:
                why = f"raised too little, {self.because(contributions, values)}"
            return f"{score}, under {threshold}; it was {why}."
        sentence = f"{score}, above {threshold}, {self.because(contributions, values)}."
        if any(mark.onset_s < end_s and mark.end_s > start_s for mark in self.prediction.marks):
            return sentence
        return f"{sentence} It gave no mark, since its length or stage does not qualify."


def _thinned(trace: Trace, cell_s: float) -> tuple[Trace, Ints]:
    """Join the time steps in each `cell_s`, keeping their peak. Also return the peaks' rows."""
    rows = np.arange(len(trace.scores))
    if not cell_s or not len(rows):
        return trace, rows
    cells = np.floor(trace.starts_s / cell_s)
    firsts = np.flatnonzero(np.diff(cells, prepend=-np.inf))
    lasts = np.append(firsts[1:], len(rows)) - 1
    by_score_in_cell = np.lexsort((np.nan_to_num(trace.scores, nan=-np.inf), cells))
    peaks = by_score_in_cell[lasts]
    return Trace(trace.starts_s[firsts], trace.ends_s[lasts], trace.scores[peaks]), peaks
