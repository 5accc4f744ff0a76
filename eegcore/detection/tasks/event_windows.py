"""Events as a paper scores them: fixed windows, each positive or not."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from eegcore.data import Mark, Marks, Spans, Windows
from eegcore.data.arrays import Bools
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import ANY, Target, scorings_of, true_events
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, features_of, measure
from eegcore.detection.task import Budget, Json, Outcome, Survey
from eegcore.detection.tasks.events.decision import EventDecision
from eegcore.detection.tasks.events.task import BACKGROUND, EVENT, Events, event_details
from eegcore.features.base import FeatureSet
from eegcore.scoring import ranks
from eegcore.scoring.events import Counts, Matching


class EventWindows(Events):
    """A window is positive in training when all scorers marked it, and in a test when any did."""

    name: ClassVar[str] = "event-windows"
    guard_s: ClassVar[float] = 0.0
    rows_are_independent: ClassVar[bool] = True

    def target(self, survey: Survey, labels: Sequence[str], scorer: str | None) -> Target:
        """The protocol is about all the scorers, so naming one changes nothing."""
        return replace(super().target(survey, labels, scorer or ANY), scorer=ANY)

    def example(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        example = super().example(selection, target, features, budget)
        windows = example.table.windows
        is_held = example.held.covers(windows.onsets_s, windows.ends_s)
        by_all = np.all(_marked(selection, target, windows), axis=0)
        labels = np.where(by_all & is_held, EVENT, BACKGROUND)[is_held]
        return replace(example, table=example.table.take(is_held), labels=labels)

    def decide(
        self,
        detector: Detector,
        examples: Sequence[TrainingRows],
        previous_detector: Detector | None,
    ) -> Json:
        return EventDecision(
            threshold=0, merge_s=0, shortest_s=0, longest_s=60, widen_s=0
        ).model_dump()

    def test(
        self, detector: Detector, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome:
        scored = true_events(selection.opened, target).scored - selection.skip
        windows = self.windows(selection, features_of(detector), scored)
        tested = part.contains(windows.centres_s) & scored.covers(windows.onsets_s, windows.ends_s)
        table = measure(detector, selection, windows).take(tested)
        odds = np.diff(detector.model.log_scores(table.values))[:, 0]
        is_true, claimed = np.any(_marked(selection, target, table.windows), axis=0), odds > 0

        def marks(rows: Bools) -> Marks:
            own = table.windows.take(rows)
            fields = zip(
                own.onsets_s, own.durations_s, np.nan_to_num(expit(odds[rows])), strict=True
            )
            label, channel = detector.labels[0], selection.channel
            return Marks(
                Mark(float(t), float(d), label, channel, score=float(p)) for t, d, p in fields
            )

        hits = marks(is_true & claimed)
        matching = Matching(hits, marks(claimed & ~is_true), hits, marks(is_true & ~claimed))
        shifted = (odds > shift for shift in self.shifts)
        sweep = [
            Counts(*(int(n.sum()) for n in (c & is_true, c & ~is_true, ~c & is_true)))
            for c in shifted
        ]
        record = {
            "counts": astuple(matching.counts),
            "sweep": list(map(astuple, sweep)),
            "windows": ranks.tally(is_true, odds),
        }
        return Outcome(marks(claimed), record, event_details(matching, selection))


def _marked(selection: ChannelSelection, target: Target, windows: Windows) -> list[Bools]:
    """For each scorer, which windows a mark reaches into."""
    scorings = scorings_of(selection.opened, target)
    spans = [scorings[s].marks.spans for s in target.independent if s in scorings] or [Spans()]
    return [~(~own).covers(windows.onsets_s, windows.ends_s) for own in spans]
