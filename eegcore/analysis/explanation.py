"""Why a detector gave what it gave: its score, and what each term added to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegcore.data import FeatureTable, Input, Mark, Marks, Spans
from eegcore.data.arrays import Floats
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector, features_of, task_of
from eegcore.detection.tasks.events.decision import Trace
from eegcore.detection.tasks.events.task import Events, decision_of, step_s
from eegcore.learners.model import Term

_SHOWN_TERMS = 6
_NAMED_KINDS = 3
_NO_SIGNAL = "Nothing was measured here: the signal is missing, flat, clipped or skipped."


@dataclass(frozen=True)
class Explanation:
    """Log odds in cells of time: of an event, or of the class given against the next best.

    `terms` holds what the largest terms add, by being off their typical values.
    """

    starts_s: Floats
    ends_s: Floats
    scores: Floats
    threshold: float
    terms: dict[str, Floats]


class Explainer:
    """Keeps what is dear to compute, so that paging through a night is quick."""

    def __init__(self, detector: Detector, selection: ChannelSelection) -> None:
        self.detector, self.selection, self._task = detector, selection, task_of(detector)

    @cached_property
    def applied(self) -> tuple[Marks, Spans]:
        return self._task.applied(self.detector, self.selection)

    @property
    def marks(self) -> Marks:
        return self.applied[0]

    @cached_property
    def review_candidates(self) -> list[tuple[Mark, float]]:
        """Least certain first."""
        return sorted(
            self._task.review_candidates(self.detector, self.selection), key=lambda own: abs(own[1])
        )

    @cached_property
    def _whole(self) -> FeatureTable:
        return self._task.rows_near(self.detector, self.selection, -np.inf, np.inf)

    def _rows(self, start_s: float, end_s: float) -> FeatureTable:
        if features_of(self.detector).is_local and self._task.kind != "stages":
            return self._task.rows_near(self.detector, self.selection, start_s, end_s)
        windows = self._whole.windows
        return self._whole.take(
            (windows.ends_s > start_s + 1e-3) & (windows.onsets_s < end_s - 1e-3)
        )

    def over(self, start_s: float, end_s: float) -> Explanation:
        model, task = self.detector.model, self._task
        if isinstance(task, Events):
            table = self._rows(start_s - task.smooth_s, end_s + task.smooth_s)
            step = step_s(self.selection, features_of(self.detector))
            trace = Trace.of(table.windows, step, model.log_scores(table.values), task.smooth_s)
            added = model.contributions(table.values, 1, 0)
            cells = trace.starts_s, trace.ends_s, trace.scores, decision_of(self.detector).threshold
            return Explanation(*cells, self._largest(added))
        table = self._rows(start_s, end_s)
        scores = model.log_scores(table.values)
        ranks = np.argsort(-np.nan_to_num(scores), axis=1, kind="stable")[:, :2]
        added = np.full((len(table), len(model.terms)), np.nan)
        for best, next_best in np.unique(ranks, axis=0).tolist():
            rows = (ranks == (best, next_best)).all(axis=1)
            added[rows] = model.contributions(table.values[rows], best, next_best)
        margins = -np.diff(np.take_along_axis(scores, ranks, axis=1))[:, 0]
        return Explanation(
            table.windows.onsets_s, table.windows.ends_s, margins, 0.0, self._largest(added)
        )

    def _largest(self, added: Floats) -> dict[str, Floats]:
        sizes = np.abs(np.nan_to_num(added)).max(axis=0, initial=0)
        kept = sorted(np.argsort(-sizes, kind="stable")[:_SHOWN_TERMS].tolist())
        return {self.detector.model.terms[position].name: added[:, position] for position in kept}

    def sentence(self, start_s: float, end_s: float) -> str:
        """What carried, or held back, a stretch of time."""
        if isinstance(self._task, Events):
            return self._of_event(start_s, max(end_s, start_s + 0.3))
        table = self._rows(start_s, end_s)
        values = table.values[table.usable]
        if not len(values):
            return _NO_SIGNAL
        model, centre_s = self.detector.model, (start_s + end_s) / 2
        probabilities = model.probabilities(values).mean(axis=0)
        best, other = np.argsort(-probabilities, kind="stable")[:2].tolist()
        added = model.contributions(values, best, other).mean(axis=0)
        first, second = (f"{model.classes[i]} ({probabilities[i]:.0%})" for i in (best, other))
        said = f"The formulas favour {first} over {second}, {self._because(added, values, 1)}."
        given = next((m.label for m in self.marks if m.onset_s <= centre_s < m.end_s), None)
        is_overruled = self._task.kind == "stages" and given not in (None, model.classes[best])
        return said + (
            f" With its neighbours or votes counted, it was given {given}." if is_overruled else ""
        )

    def _of_event(self, start_s: float, end_s: float) -> str:
        found = self.over(start_s, end_s)
        inside = (found.ends_s > start_s) & (found.starts_s < end_s) & np.isfinite(found.scores)
        if not inside.any():
            return _NO_SIGNAL
        peak = np.flatnonzero(inside)[found.scores[inside].argmax()]
        values = self._rows(found.starts_s[peak], found.ends_s[peak]).values
        values = values[len(values) // 2 :][:1]
        added = self.detector.model.contributions(values, 1, 0)[0]
        score = f"The score reached {found.scores[peak]:.1f}"
        threshold = f"the threshold of {found.threshold:.1f}"
        if found.scores[peak] <= found.threshold:
            sign = -1 if added.min(initial=0) < -0.3 else 1
            lead = "held down" if sign < 0 else "raised too little,"
            return (
                f"{score}, under {threshold}; it was {lead} {self._because(added, values, sign)}."
            )
        is_marked = any(m.onset_s < end_s and m.end_s > start_s for m in self.marks)
        but = "" if is_marked else " It gave no mark, since its length or stage does not qualify."
        return f"{score}, above {threshold}, {self._because(added, values, 1)}.{but}"

    def _because(self, added: Floats, values: Floats, sign: int) -> str:
        model = self.detector.model
        actual = model.term_values(values).mean(axis=0)
        reasons = [
            self._reason(model.terms[i], actual[i], added[i])
            for i in np.argsort(-sign * added, kind="stable")[:2]
            if sign * added[i] > 0.05
        ]
        return f"mostly by {' and '.join(reasons)}" if reasons else "with no one term standing out"

    def _reason(self, term: Term, value: float, added: float) -> str:
        inputs = {column.name: column for column in self.detector.inputs}
        own = [inputs[name] for name in term.inputs]
        if term.is_input:
            side = "high" if value > term.typical else "low"
            return f"a {side} {own[0].meaning or own[0].name} ({added:+.1f})"
        kinds = list(dict.fromkeys(map(_kind, own)))
        read = ", ".join(kinds[:_NAMED_KINDS]) + (" and more" if kinds[_NAMED_KINDS:] else "")
        return f"{term.name} ({added:+.1f}, from {read})"


def _kind(column: Input) -> str:
    """As in "sigma share": what is measured, whatever the time scale."""
    words = f"{column.level} {column.statistic}" if column.level else column.name
    return words.replace("_", " ").replace(" vs ", " against the ")
