"""Labelling sliding windows as event or background, from a scorer's marks."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import combinations

import numpy as np

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Spans, Windows
from eegcore.data.arrays import Ints
from eegcore.data.errors import choose, listing
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer, scorings_of, true_events
from eegcore.dataset.training_rows import LabelSummary, ScorerPair, TrainingRows, thinned
from eegcore.detection.labeller import Budget, Labeller, StudyLabels
from eegcore.detection.pipeline import Pipeline, model_inputs
from eegcore.detection.tasks.events.grid import MARGIN_S, sliding_windows, step_s
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT, EventSettings
from eegcore.features.base import FeatureSet
from eegcore.scoring.events import match

# A recording that exceeds its budget is sampled in blocks of this length.
_BLOCK_S = 60.0


@dataclass(frozen=True)
class EventLabeller(Labeller):
    settings: EventSettings

    def target(self, offered: StudyLabels, labels: Sequence[str], scorer: str | None) -> Target:
        names = [name for name in offered.scorers_by_event if not Mark(0, 0, name).is_stage]
        choices = [name for name in names if not Mark(0, 0, name).is_artefact] or names
        if not choices:
            raise EegcoreError(
                "The study has no marks of events. Name a file of them in its marks column, "
                "or make some in the viewer."
            )
        if len(labels) > 1 or (not labels and len(choices) > 1):
            raise EegcoreError(f"Choose one label to learn, from {listing(choices)}.")
        label = choose("label of marks named", labels[0], names) if labels else choices[0]
        scorers = tuple(offered.scorers_by_event[label])
        chosen = chosen_scorer(scorer, scorers, f"'{label}'")
        return Target(labels=(label,), scorer=chosen, scorers=scorers, asked=(label,))

    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        scored = true_events(selection.recording, target).scored - selection.skip
        rows = self.unmeasured_rows(selection, target, scored)
        if features.is_evolved:
            is_measurable = selection.signals is not None and bool(selection.signals.live_roles())
        else:
            sampled = _within_budget(scored, selection, features, budget)
            rows = self.measured(selection, features, replace(rows, sampled=sampled))
            rows = replace(rows, marks=rows.marks.within(sampled))
            is_measurable = bool(rows.table.usable.any())
        if scored and not is_measurable:
            raise EegcoreError(
                f"The signal of '{selection.name}' is flat, clipped or too short wherever it was "
                "scored. Name another channel, or leave the recording out."
            )
        return rows

    def unmeasured_rows(
        self, selection: ChannelSelection, target: Target, scored: Spans
    ) -> TrainingRows:
        """Return the marks in the `scored` time, with an empty table."""
        truth = true_events(selection.recording, target)
        _check_marks(selection, target)
        notes = []
        if scored and target.independent and not truth.marks:
            notes.append(
                f"'{selection.name}' has no marks of this label, so all of it counts as background."
            )
        return TrainingRows(
            name=selection.name,
            table=FeatureTable(Windows(np.empty(0), np.empty(0)), (), np.empty((0, 0))),
            labels=np.empty(0, dtype=str),
            scored=scored,
            sampled=scored,
            marks=truth.marks.within(scored),
            summary=LabelSummary(agreement=_agreement(selection, target)),
            notes=tuple(notes),
        )

    def measured(
        self,
        selection: ChannelSelection,
        features: FeatureSet,
        rows: TrainingRows,
        margin_s: float = MARGIN_S,
    ) -> TrainingRows:
        """Measure the sampled time and a margin around it, and label each window by its centre."""
        windows = sliding_windows(selection, features, rows.sampled.widened(margin_s))
        table = selection.table(features, windows)
        centres_s = table.windows.centres_s
        step = step_s(selection, features)
        cores, near = event_cores(rows.marks, self.settings.edge_margin_s, step)
        labels = np.where(near.contains(centres_s), UNSCORED, BACKGROUND)
        labels[cores.contains(centres_s)] = EVENT
        labels[~rows.sampled.contains(centres_s)] = UNSCORED
        return replace(rows, table=table, labels=labels)

    def correction_rows(self, previous: Pipeline, rows: TrainingRows) -> TrainingRows:
        """Label one row a review, at the score's peak. Those beside it were not judged singly."""
        table = model_inputs(previous, rows.table)
        log_odds = np.diff(previous.model.log_scores(table.values))[:, 0]
        log_odds = np.nan_to_num(log_odds, nan=-np.inf)
        labels = np.full(len(table), UNSCORED, dtype=rows.labels.dtype)
        for span in rows.sampled:
            first, stop = table.windows.centres_s.searchsorted(span)
            if first < stop:
                peak = first + log_odds[first:stop].argmax()
                is_accepted = bool(rows.marks.within(Spans([span])))
                labels[peak] = EVENT if is_accepted else BACKGROUND
        return replace(rows, labels=labels)


def event_cores(marks: Marks, edge_margin_s: float | None, step: float) -> tuple[Spans, Spans]:
    """Return the time that is surely event, and the wider time that is not surely background."""
    trims_s, margin_s = marks.durations_s / 4, edge_margin_s
    if margin_s is None:
        margin_s = float(np.median(trims_s)) if marks else 0.0
        # Even a very short mark keeps one window.
        trims_s = np.minimum(trims_s, (marks.durations_s - step) / 2)
    else:
        trims_s = np.minimum(margin_s / 2, trims_s)
    cores = Spans(zip(marks.onsets_s + trims_s, marks.ends_s - trims_s, strict=True))
    return cores, marks.spans.widened(margin_s)


def _within_budget(
    scored: Spans, selection: ChannelSelection, features: FeatureSet, budget: Budget
) -> Spans:
    first_window = sliding_windows(selection, features, selection.recording.spans).take(slice(1))
    max_rows = budget.values / len(selection.table(features, first_window).inputs)
    return thinned(scored, max_rows * step_s(selection, features), _BLOCK_S, budget.seed)


def _agreement(selection: ChannelSelection, target: Target) -> dict[ScorerPair, Ints]:
    """Count hits, false alarms and misses between each two scorers, where both scored."""
    scorings = scorings_of(selection.recording, target)
    scorers = sorted(scorer for scorer in scorings if not is_review(scorer))
    agreement = {}
    for first, second in combinations(scorers, 2):
        scored = scorings[first].scored & scorings[second].scored & selection.recording.spans
        counts = match(scorings[second].marks, scorings[first].marks, scored).counts
        agreement[first, second] = np.array(astuple(counts))
    return agreement


def _check_marks(selection: ChannelSelection, target: Target) -> None:
    marks = Marks()
    for scorer, scoring in scorings_of(selection.recording, target).items():
        if scorer in target.independent:
            marks += scoring.marks
    if not marks:
        return
    if not marks.within(selection.recording.spans):
        raise EegcoreError(
            f"All the marks of '{selection.name}' lie outside the recording. Check the sampling "
            "rate, the unit of their times, and that the files belong together."
        )
    if np.median(marks.durations_s) == 0:
        raise EegcoreError(
            f"The marks of '{selection.name}' have onsets but no durations, so no detection can "
            "overlap them. Give them durations, or classify the time after each with the recipe "
            "'trials'."
        )
