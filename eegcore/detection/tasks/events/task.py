"""Events: spindles, K-complexes or any marked waveform."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Spans, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.data.errors import choose, listing
from eegcore.data.marks import UNSCORED
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer, scorings_of, true_events
from eegcore.dataset.training_rows import TrainingRows, thinned
from eegcore.detection.detector import Detector, features_of, measure, model_inputs
from eegcore.detection.task import Budget, Json, Outcome, Survey, Task
from eegcore.detection.tasks.events.agreement import agreement, pooled_agreement
from eegcore.detection.tasks.events.decision import EventDecision, Trace, Truth, fitted_decision
from eegcore.features.base import FeatureSet
from eegcore.scoring import ranks
from eegcore.scoring.events import Counts, Matching, match

# The learner's classes, in its order.
BACKGROUND, EVENT = "background", "event"
_MARGIN_S = 3.0
_BLOCK_S = 60.0
_CHUNK_ROWS = 35_840
_PIECE_S = 7168.0
_NEAR_MISS = 1.0
_SHOWN_MARKS = 2000


class Events(Task):
    name: ClassVar[str] = "events"
    kind: ClassVar[str] = "events"
    headline: ClassVar[str] = "f1"
    guard_s: ClassVar[float] = 2.0
    # The moves of the threshold, in log odds, that a test also counts at.
    shifts: ClassVar[Floats] = np.linspace(-3, 3, 25)

    only_stages: tuple[Literal["W", "N1", "N2", "N3", "R"], ...] = Field(
        (), description="Keep detections in these stages alone. It needs a hypnogram."
    )

    unsure_s: float = Field(
        0.2, ge=0, description="A mark's edges are inexact: rows this near are not trained on."
    )

    smooth_s: float = Field(0.0, ge=0, le=60, description="Average the score over this long.")

    def target(self, survey: Survey, labels: Sequence[str], scorer: str | None) -> Target:
        named = [name for name in survey.events if not Mark(0, 0, name).is_stage]
        choices = [name for name in named if not Mark(0, 0, name).is_artefact] or named
        if not choices:
            raise EegcoreError(
                "The study has no marks of events. Name a file of them in its marks column, "
                "or make some in the viewer."
            )
        if len(labels) > 1 or (not labels and len(choices) > 1):
            raise EegcoreError(f"Choose one label to learn with --label, from {listing(choices)}.")
        label = choose("label of marks named", labels[0], named) if labels else choices[0]
        scorers = tuple(survey.events[label])
        return Target(
            (label,), chosen_scorer(scorer, scorers, f"'{label}'"), scorers, asked=(label,)
        )

    def example(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        truth = true_events(selection.opened, target)
        known = truth.scored - selection.skip
        _check_marks(selection, target)
        probe = self.windows(selection, features, selection.opened.spans).take(slice(1))
        rows = budget.values / len(selection.table(features, probe).inputs)
        held = thinned(known, rows * step_s(selection, features), _BLOCK_S, budget.seed)
        table = selection.table(
            features, self.windows(selection, features, held.widened(_MARGIN_S))
        )
        if known and not table.usable.any():
            raise EegcoreError(
                f"The signal of '{selection.name}' is flat, clipped or too short wherever it was "
                "scored. Name another channel, or leave the recording out."
            )
        centres_s = table.windows.centres_s
        labels = self._labels(truth.marks, centres_s)
        labels[~held.contains(centres_s)] = UNSCORED
        facts = {"agreement": agreement(scorings_of(selection.opened, target), selection)}
        notes = (
            f"'{selection.name}' has no marks of this label, so all of it counts as background.",
        )
        marks = truth.marks.within(held)
        is_bare = bool(known) and not truth.marks and bool(target.independent)
        return TrainingRows(
            selection.name, table, labels, known, held, marks, facts, notes * is_bare
        )

    def _labels(self, marks: Marks, centres_s: Floats) -> Strings:
        trims_s = np.minimum(self.unsure_s / 2, marks.durations_s / 4)
        cores = Spans(zip(marks.onsets_s + trims_s, marks.ends_s - trims_s, strict=True))
        is_near = marks.spans.widened(self.unsure_s).contains(centres_s)
        return np.where(cores.contains(centres_s), EVENT, np.where(is_near, UNSCORED, BACKGROUND))

    def windows(self, selection: ChannelSelection, features: FeatureSet, spans: Spans) -> Windows:
        """The windows of the recording's fixed grid that have their centres in `spans`."""
        if (own := selection.table_windows) is not None:
            return own.take(spans.contains(own.centres_s))
        length_s, step = features.sliding_window()
        inside = spans & selection.opened.spans.widened(-length_s / 2 + 1e-5)
        firsts = [np.arange(*np.ceil((np.array(pair) - length_s / 2) / step)) for pair in inside]
        onsets_s = np.concatenate([[], *firsts]) * step
        return Windows(onsets_s, np.full(len(onsets_s), length_s))

    def correction_rows(self, previous_detector: Detector, example: TrainingRows) -> TrainingRows:
        """One row a verdict, at the score's peak. The rows beside it were not judged singly."""
        table = model_inputs(previous_detector, example.table)
        scores = np.nan_to_num(
            np.diff(previous_detector.model.log_scores(table.values))[:, 0], nan=-np.inf
        )
        labels = np.full(len(table), UNSCORED, dtype=example.labels.dtype)
        for span in example.held:
            first, stop = table.windows.centres_s.searchsorted(span)
            if first < stop:
                is_accepted = bool(example.truth.within(Spans([span])))
                labels[first + scores[first:stop].argmax()] = EVENT if is_accepted else BACKGROUND
        return replace(example, labels=labels)

    def decide(
        self,
        detector: Detector,
        examples: Sequence[TrainingRows],
        previous_detector: Detector | None,
    ) -> Json:
        step = _table_step_s(examples[0].table.windows, detector)
        tables = [model_inputs(detector, example.table) for example in examples]
        traces = [
            Trace.of(t.windows, step, detector.model.log_scores(t.values), self.smooth_s)
            for t in tables
        ]
        truths = [Truth.of(example.truth, example.held) for example in examples]
        return fitted_decision(
            traces, truths, step, decision_of(previous_detector) if previous_detector else None
        ).model_dump()

    def describe(self, detector: Detector) -> list[str]:
        if len(detector.model.classes) != 2:
            raise ValueError("an event detector has two classes")
        limit = [f"Only marks in {', '.join(self.only_stages)} are kept."] * bool(self.only_stages)
        smoothing = [f"The log odds are averaged over {self.smooth_s:g} s."] * bool(self.smooth_s)
        return smoothing + decision_of(detector).describe(detector.labels[0]) + limit

    def trace(self, detector: Detector, selection: ChannelSelection, spans: Spans) -> Trace:
        """Score a chunk at a time, so that a long recording's inputs are never all in memory."""
        features = features_of(detector)
        windows, step = self.windows(selection, features, spans), step_s(selection, features)
        size = _CHUNK_ROWS if features.is_local else max(len(windows), 1)
        scores = []
        for first in range(0, max(len(windows), 1), size):
            table = measure(detector, selection, windows.take(slice(first, first + size)))
            scores.append(detector.model.log_scores(table.values))
        trace = Trace.of(windows, step, np.concatenate(scores), self.smooth_s)
        trace.scores[~self._allowed(selection).contains(windows.centres_s)] = np.nan
        return trace

    def _allowed(self, selection: ChannelSelection) -> Spans:
        if not self.only_stages:
            return selection.opened.spans
        if not selection.opened.hypnogram:
            raise EegcoreError(
                f"The detector keeps to {', '.join(self.only_stages)}, and '{selection.name}' has "
                "no hypnogram. Add one, or use a detector without that limit."
            )
        return selection.opened.hypnogram.spans(*self.only_stages)

    def apply(self, detector: Detector, selection: ChannelSelection) -> Marks:
        return self.applied(detector, selection)[0]

    def applied(self, detector: Detector, selection: ChannelSelection) -> tuple[Marks, Spans]:
        """Only the high parts of the trace are kept, so memory goes by marks and not by hours."""
        threshold = decision_of(detector).threshold
        trace = Trace.joined(
            [
                self.trace(detector, selection, piece.widened(self.smooth_s))
                .within(piece)
                .above(threshold)
                for piece in _pieces(selection, features_of(detector))
            ]
        )
        return self.marks(detector, selection, trace), Spans(zip(*trace.measured(), strict=True))

    def marks(
        self, detector: Detector, selection: ChannelSelection, trace: Trace, shift: float = 0
    ) -> Marks:
        starts, ends, peaks = decision_of(detector).events(trace, shift)
        starts, ends = _kept_to_measured(starts, ends, trace)
        rows = zip(starts.round(4), (ends - starts).round(4), expit(peaks).round(4), strict=True)
        label, channel = detector.labels[0], selection.channel
        return Marks(Mark(float(t), float(d), label, channel, score=float(p)) for t, d, p in rows)

    def rows_near(
        self, detector: Detector, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        features, near = features_of(detector), Spans([(start_s, end_s)])
        windows = self.windows(selection, features, near if features.is_local else ALL_TIME)
        table = measure(detector, selection, windows)
        return table.take(near.contains(table.windows.centres_s))

    def review_candidates(
        self, detector: Detector, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        """Detections and near misses, each with the shift of threshold that would flip it."""
        trace = self.trace(detector, selection, selection.opened.spans)
        found, near = (self.marks(detector, selection, trace, s) for s in (0, -_NEAR_MISS))
        taken = found.spans
        missed = [mark for mark in near if (~taken).covers(mark.onset_s, mark.end_s)]
        marks = Marks([*found, *missed])
        margins = np.full(len(marks), -_NEAR_MISS)
        for shift in np.arange(-_NEAR_MISS, 6, 0.1):
            starts, ends, _ = decision_of(detector).events(trace, shift)
            above = Spans(zip(starts.tolist(), ends.tolist(), strict=True))
            margins[~(~above).covers(marks.onsets_s, marks.ends_s)] = shift + 0.05
        return list(zip(marks, margins.round(2).tolist(), strict=True))

    def test(
        self, detector: Detector, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome:
        truth = true_events(selection.opened, target)
        scored = (truth.scored - selection.skip) & part
        decision = decision_of(detector)
        trace = self.trace(detector, selection, scored.widened(max(decision.longest_s, _MARGIN_S)))
        matching = match(self.marks(detector, selection, trace), truth.marks, scored)
        centres_s = (trace.starts_s + trace.ends_s) / 2
        rows = scored.contains(centres_s)
        exact = Truth.of(truth.marks, scored)
        record = {
            "counts": astuple(matching.counts),
            "sweep": [astuple(decision.counts(trace, exact, shift)) for shift in self.shifts],
            "windows": ranks.tally(
                truth.marks.spans.contains(centres_s[rows]), trace.scores[rows] - decision.threshold
            ),
        }
        marks = matching.hits + matching.false_alarms
        return Outcome(marks, record, event_details(matching, selection))

    def scores(self, records: Sequence[Json]) -> Json:
        counts = sum((Counts(*record["counts"]) for record in records), Counts())
        windows = ranks.figures(ranks.pooled([record["windows"] for record in records]))
        return count_figures(counts) | {f"window_{name}": v for name, v in windows.items()}

    def report(self, records: Sequence[Json], facts: Sequence[Json]) -> Json:
        tally = ranks.pooled([record["windows"] for record in records])
        sweep = np.sum([record["sweep"] for record in records], axis=0).tolist()
        return {
            "confusion": {
                "classes": [BACKGROUND, EVENT],
                "unit": "windows",
                "counts": ranks.confusion(tally),
            },
            "curves": {EVENT: ranks.curves(tally)},
            "thresholds": [
                {"shift": float(shift), **count_figures(Counts(*counts))}
                for shift, counts in zip(self.shifts, sweep, strict=True)
            ],
            "agreement": pooled_agreement(facts),
        }


def decision_of(detector: Detector) -> EventDecision:
    return EventDecision(**detector.decision)


def event_details(matching: Matching, selection: ChannelSelection) -> Json:
    listed = {
        name: [[m.onset_s, m.duration_s, m.score] for m in getattr(matching, name)][:_SHOWN_MARKS]
        for name in ("hits", "false_alarms", "misses")
    }
    return {**listed, "channel": next(iter(selection.channels.values()), None)}


def count_figures(counts: Counts) -> Json:
    shares = {"f1": counts.f1, "precision": counts.precision, "recall": counts.recall}
    return shares | {
        "hits": counts.hits,
        "false_alarms": counts.false_alarms,
        "misses": counts.misses,
    }


def step_s(selection: ChannelSelection, features: FeatureSet) -> float:
    own = selection.table_windows
    return features.sliding_window()[1] if own is None else _usual_step_s(own)


def _pieces(selection: ChannelSelection, features: FeatureSet) -> list[Spans]:
    """Stretches of some hours that can be scored apart. No window has its centre on an edge."""
    spans = selection.opened.spans
    if selection.table_windows is not None or not features.is_local or not spans:
        return [ALL_TIME]
    numbers = {n for a, b in spans for n in range(int(a // _PIECE_S), int(b // _PIECE_S) + 1)}
    return [Spans([(n * _PIECE_S - 1e-3, (n + 1) * _PIECE_S - 1e-3)]) for n in sorted(numbers)]


def _table_step_s(windows: Windows, detector: Detector) -> float:
    return (
        features_of(detector).sliding_window()[1] if detector.channels else _usual_step_s(windows)
    )


def _usual_step_s(windows: Windows) -> float:
    return float(np.median(np.diff(windows.onsets_s))) if len(windows) > 1 else 1.0


def _kept_to_measured(
    starts: np.ndarray, ends: np.ndarray, trace: Trace
) -> tuple[np.ndarray, np.ndarray]:
    """Widening must not carry a mark into a gap, or off the recording."""
    if not len(starts):
        return starts, ends
    lows, highs = trace.measured()
    own = np.searchsorted(lows, (starts + ends) / 2) - 1
    return np.maximum(starts, lows[own]), np.minimum(ends, highs[own])


def _check_marks(selection: ChannelSelection, target: Target) -> None:
    scorings, name = scorings_of(selection.opened, target), selection.name
    marks = Marks(
        m for scorer in target.independent if scorer in scorings for m in scorings[scorer].marks
    )
    if marks and not marks.within(selection.opened.spans):
        raise EegcoreError(
            f"All the marks of '{name}' lie outside the recording. Check the sampling rate, the "
            "unit of their times, and that the files belong together."
        )
    if marks and np.median(marks.durations_s) == 0:
        raise EegcoreError(
            f"The marks of '{name}' have onsets but no durations, so no detection can overlap "
            "them. Give them durations, or classify the time after each with the recipe 'trials'."
        )
