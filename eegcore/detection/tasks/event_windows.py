"""Events as a paper scores them: fixed windows, each positive or not.

A window is positive in training when all scorers marked it, and in a test when any did.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from eegcore.data import Mark, Marks, Spans, Windows
from eegcore.data.arrays import Bools
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import ANY, Target, scorings_of, true_events
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.evaluator import Outcome
from eegcore.detection.labeller import Budget, StudyLabels
from eegcore.detection.pipeline import Pipeline, features_of, measure
from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.events.decision import EventDecision
from eegcore.detection.tasks.events.evaluator import (
    SHIFTS,
    EventDetails,
    EventEvaluator,
    EventRecord,
)
from eegcore.detection.tasks.events.grid import sliding_windows
from eegcore.detection.tasks.events.labeller import EventLabeller
from eegcore.detection.tasks.events.predictor import EventPredictor
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.features.base import FeatureSet
from eegcore.scoring import ranks
from eegcore.scoring.events import Counts, Matching


class WindowLabeller(EventLabeller):
    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        """The protocol is about all the scorers, so naming one changes nothing."""
        return replace(super().target(offered, labels, scorer or ANY), scorer=ANY)

    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        rows = super().training_rows(selection, target, features, budget)
        windows = rows.table.windows
        table = rows.table.take(rows.sampled.covers(windows.onsets_s, windows.ends_s))
        by_all = np.all(_marked(selection, target, table.windows), axis=0)
        return replace(rows, table=table, labels=np.where(by_all, EVENT, BACKGROUND))


class WindowPredictor(EventPredictor):
    def fit_decision(
        self, pipeline: Pipeline, recordings: Sequence[TrainingRows], previous: Pipeline | None
    ) -> EventDecision:
        return EventDecision(threshold=0, merge_s=0, shortest_s=0, longest_s=60, widen_s=0)


class WindowEvaluator(EventEvaluator):
    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[EventRecord]:
        scored = true_events(selection.recording, target).scored - selection.skip
        windows = sliding_windows(selection, features_of(pipeline), scored)
        tested = part.contains(windows.centres_s) & scored.covers(windows.onsets_s, windows.ends_s)
        table = measure(pipeline, selection, windows).take(tested)
        log_odds = np.diff(pipeline.model.log_scores(table.values))[:, 0]
        is_event = np.any(_marked(selection, target, table.windows), axis=0)
        is_detected = log_odds > 0
        columns = np.column_stack(
            [table.windows.onsets_s, table.windows.durations_s, np.nan_to_num(expit(log_odds))]
        )

        def marks(rows: Bools) -> Marks:
            return Marks(
                Mark(onset_s, duration_s, pipeline.labels[0], selection.channel, score=score)
                for onset_s, duration_s, score in columns[rows].tolist()
            )

        hits = marks(is_event & is_detected)
        matching = Matching(
            hits=hits,
            false_alarms=marks(is_detected & ~is_event),
            found=hits,
            misses=marks(is_event & ~is_detected),
        )
        record = EventRecord(
            counts=matching.counts,
            sweep=[_counts(is_event, log_odds > shift) for shift in SHIFTS],
            windows=ranks.tally(is_event, log_odds),
            chance_hits=float(is_event.sum() * is_detected.sum() / max(len(is_event), 1)),
        )
        return Outcome(marks(is_detected), record, EventDetails.of(matching, selection))


class EventWindows(Events):
    name: ClassVar[str] = "event-windows"
    rows_are_independent: ClassVar[bool] = True

    @property
    def guard_s(self) -> float:
        return 0.0

    @property
    def labeller(self) -> WindowLabeller:
        return WindowLabeller(self)

    @property
    def predictor(self) -> WindowPredictor:
        return WindowPredictor(self)

    @property
    def evaluator(self) -> WindowEvaluator:
        return WindowEvaluator(self.predictor)


def _counts(is_event: Bools, is_detected: Bools) -> Counts:
    return Counts(
        hits=int((is_detected & is_event).sum()),
        false_alarms=int((is_detected & ~is_event).sum()),
        misses=int((~is_detected & is_event).sum()),
    )


def _marked(selection: ChannelSelection, target: Target, windows: Windows) -> list[Bools]:
    """Tell for each scorer which windows a mark reaches into."""
    by_scorer = []
    for scorer, scoring in scorings_of(selection.recording, target).items():
        if scorer in target.independent:
            unmarked = ~scoring.marks.spans
            by_scorer.append(~unmarked.covers(windows.onsets_s, windows.ends_s))
    return by_scorer or [np.zeros(len(windows), dtype=bool)]
