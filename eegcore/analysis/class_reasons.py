"""Explaining a stager or a classifier of trials: the likeliest class against the next."""

import numpy as np

from eegcore.analysis.reasons import NO_SIGNAL, Explanation, Reasons
from eegcore.data import FeatureTable


class ClassReasons(Reasons):
    def over(self, start_s: float, end_s: float, max_cells: int | None = None) -> Explanation:
        inputs = self.inputs(start_s, end_s)
        scores = self.model.log_scores(inputs.values)
        top_two = np.argsort(-np.nan_to_num(scores), axis=1, kind="stable")[:, :2]
        contributions = np.full((len(inputs), len(self.model.terms)), np.nan)
        for best, second in np.unique(top_two, axis=0).tolist():
            rows = (top_two == (best, second)).all(axis=1)
            contributions[rows] = self.model.contributions(inputs.values[rows], best, second)
        top_scores = np.take_along_axis(scores, top_two, axis=1)
        return Explanation(
            starts_s=inputs.windows.onsets_s,
            ends_s=inputs.windows.ends_s,
            scores=top_scores[:, 0] - top_scores[:, 1],
            threshold=0.0,
            terms=self.largest_terms(contributions),
            measurements=self.main_measurements(contributions, inputs.values),
            is_stepped=True,
        )

    def sentence(self, start_s: float, end_s: float) -> str:
        inputs = self.inputs(start_s, end_s)
        if not len(inputs):
            return "The detector has no epoch or trial to classify here."
        values = inputs.values[inputs.usable]
        if not len(values):
            return NO_SIGNAL
        classes, probabilities = self.model.classes, self.model.probabilities(values).mean(axis=0)
        best, second = np.argsort(-probabilities, kind="stable")[:2].tolist()
        contributions = self.model.contributions(values, best, second).mean(axis=0)
        return (
            f"The formulas favour {classes[best]} ({probabilities[best]:.0%}) over "
            f"{classes[second]} ({probabilities[second]:.0%}), "
            f"{self.because(contributions, values)}."
            f"{self._overruled(classes[best], (start_s + end_s) / 2)}"
        )

    def _overruled(self, favoured: str, time_s: float) -> str:
        """Return a further sentence if the mark at this time is not of the favoured class."""
        return ""


class StageReasons(ClassReasons):
    def inputs(self, start_s: float, end_s: float) -> FeatureTable:
        # A stager measures the whole night for any stretch, so that is done only once.
        return self.inputs_from_whole(start_s, end_s)

    def _overruled(self, favoured: str, time_s: float) -> str:
        for mark in self.prediction.marks:
            if mark.onset_s <= time_s < mark.end_s and mark.stage != favoured:
                return f" With its neighbours or votes counted, it was given {mark.stage}."
        return ""
