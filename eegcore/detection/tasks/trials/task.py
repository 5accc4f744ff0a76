"""Trials: whole labelled recordings, or the stretches after cues."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Recording, Spans, Windows
from eegcore.data.arrays import Floats
from eegcore.data.errors import choose, listing
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import ALL, ANY, Target, chosen_scorer
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, measure
from eegcore.detection.task import Budget, Json, Outcome, Survey, Task
from eegcore.features.base import FeatureSet
from eegcore.learners.model import Stored
from eegcore.scoring import ranks
from eegcore.scoring.classes import chance, class_scores, confusion, interval

_SHORTEST_S = 0.25
_CHUNK_ROWS = 400


class TrialDecision(Stored):
    """`window_s` is the usual length of a training trial."""

    is_cued: bool
    window_s: PositiveFloat


@dataclass(frozen=True)
class Trials:
    """Each trial's row in a marks table, and the window that is measured for it."""

    marks: Marks
    windows: Windows

    def take(self, kept: np.ndarray) -> "Trials":
        return Trials(
            Marks(m for m, keep in zip(self.marks, kept, strict=True) if keep),
            self.windows.take(kept),
        )


class TrialTask(Task):
    name: ClassVar[str] = "trials"
    kind: ClassVar[str] = "trials"
    kfold: ClassVar[str] = "stratified"
    headline: ClassVar[str] = "accuracy"
    rows_are_independent: ClassVar[bool] = True

    window_start_s: float = Field(
        0.5, ge=-3600, le=3600, description="Where a trial begins, after its cue."
    )
    window_end_s: float = Field(
        3.5, ge=-3600, le=3600, description="Where a trial ends, after its cue."
    )
    slide: bool = Field(False, description="Always slide along a recording when applied.")

    def target(self, survey: Survey, labels: Sequence[str], scorer: str | None) -> Target:
        if self.window_end_s - self.window_start_s < _SHORTEST_S:
            raise EegcoreError(f"A trial must last {_SHORTEST_S} s or more. Raise window_end_s.")
        classes = {name.casefold() for name in survey.classes}
        if survey.classes and all(label.casefold() in classes for label in labels):
            names = [choose("class", label, survey.classes) for label in labels] or survey.classes
            return Target(_two_or_more(names), asked=tuple(labels))
        if not labels:
            raise EegcoreError(
                "Give each recording its class in the study's label column, or name two or more "
                f"cues with --label. The recordings have the cues {listing(survey.events)}."
            )
        cues = _two_or_more([choose("cue", label, survey.events) for label in labels])
        scorers = tuple(dict.fromkeys(s for cue in cues for s in survey.events[cue]))
        return Target(cues, chosen_scorer(scorer, scorers, "these cues"), scorers, asked=cues)

    def default_channels(self, recording: Recording) -> tuple[str, ...]:
        return recording.eeg_labels or (recording.central_label(),)

    def trials(self, selection: ChannelSelection, target: Target) -> Trials:
        opened = selection.opened
        if target.scorers:
            named = target.scorers if target.scorer in (ANY, ALL) else [target.scorer]
            marks = Marks(
                m
                for s in named
                if s in opened.scorings
                for m in opened.scorings[s].marks.within(opened.scorings[s].scored)
            )
            return self._after(_cues(marks, target.labels), selection)
        spelt = {label.casefold(): label for label in target.labels}
        label = spelt.get((opened.label or "").casefold())
        return (
            _whole(selection, label)
            if label
            else Trials(Marks(), Windows(np.empty(0), np.empty(0)))
        )

    def _after(self, cues: Marks, selection: ChannelSelection) -> Trials:
        if (own := selection.table_windows) is not None:
            # A table has a row for each trial already: the one that the cue's window lies in.
            middles_s = cues.onsets_s + np.minimum(cues.durations_s / 2, 1e-3) + 1e-6
            rows = np.maximum(own.onsets_s.searchsorted(middles_s) - 1, 0)
            return Trials(cues, own.take(rows)).take(own.ends_s[rows] > middles_s)
        length_s = self.window_end_s - self.window_start_s
        return Trials(
            cues, Windows(cues.onsets_s + self.window_start_s, np.full(len(cues), length_s))
        )

    def _measurable(self, trials: Trials, selection: ChannelSelection, is_cued: bool) -> Trials:
        windows, free = trials.windows, selection.opened.spans - selection.skip
        is_whole = free.covers(windows.onsets_s, windows.ends_s) | (not is_cued)
        return trials.take(is_whole & (windows.durations_s >= _SHORTEST_S))

    def example(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        every = self.trials(selection, target)
        trials = self._measurable(every, selection, bool(target.scorers))
        table = selection.table(features, trials.windows)
        trials, table = trials.take(table.usable), table.take(table.usable)
        labels = np.array([mark.label for mark in trials.marks], dtype=str)
        dropped, known = len(every.marks) - len(labels), trials.windows.spans
        note = (
            f"{dropped} trials of '{selection.name}' were dropped: they reach past its end, into a "
            "gap or an artefact, or are flat."
        )
        facts = {
            "dropped": dropped,
            "is_cued": bool(target.scorers),
            "sizes": dict(Counter(labels.tolist())),
        }
        return TrainingRows(
            selection.name,
            table,
            labels,
            known,
            known,
            trials.marks,
            facts,
            (note,) * bool(dropped),
        )

    def decide(
        self,
        detector: Detector,
        examples: Sequence[TrainingRows],
        previous_detector: Detector | None,
    ) -> Json:
        lengths_s = np.concatenate([example.table.windows.durations_s for example in examples])
        return {
            "is_cued": examples[0].facts["is_cued"],
            "window_s": round(float(np.median(lengths_s)), 3),
        }

    def describe(self, detector: Detector) -> list[str]:
        decision = TrialDecision(**detector.decision)
        after = f"from {self.window_start_s:g} to {self.window_end_s:g} s after its cue"
        return [
            f"A trial runs {after}."
            if decision.is_cued
            else f"A trial is a recording of about {decision.window_s:g} s."
        ]

    def unlabelled(self, detector: Detector, selection: ChannelSelection) -> tuple[Trials, bool]:
        """The cues, the whole of a short recording, or else windows slid along; and if slid."""
        decision, opened = TrialDecision(**detector.decision), selection.opened
        cues = _cues(opened.events, detector.labels) if decision.is_cued else Marks()
        if cues and not self.slide:
            return self._measurable(self._after(cues, selection), selection, True), False
        if selection.table_windows is not None or (
            opened.spans.total_s < 2 * decision.window_s and not self.slide
        ):
            return self._measurable(_whole(selection, ""), selection, False), False
        step_s = max(decision.window_s, _SHORTEST_S) / 2
        onsets_s = np.concatenate(
            [
                [],
                *(
                    np.arange(a, b - 2 * step_s + 1e-6, step_s)
                    for a, b in opened.spans - selection.skip
                ),
            ]
        )
        marks = Marks(Mark(t + step_s / 2, step_s, "") for t in onsets_s.tolist())
        return Trials(marks, Windows(onsets_s, np.full(len(onsets_s), 2 * step_s))), True

    def apply(self, detector: Detector, selection: ChannelSelection) -> Marks:
        trials, is_slid = self.unlabelled(detector, selection)
        batches = [
            trials.take(np.arange(len(trials.marks)) // _CHUNK_ROWS == i)
            for i in range(len(trials.marks) // _CHUNK_ROWS + 1)
        ]
        marks = Marks(
            m
            for own in batches
            for m in _classified(detector, own, measure(detector, selection, own.windows))
        )
        return _joined(marks) if is_slid else marks

    def rows_near(
        self, detector: Detector, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        windows = self.unlabelled(detector, selection)[0].windows
        return measure(
            detector,
            selection,
            windows.take((windows.ends_s > start_s) & (windows.onsets_s < end_s)),
        )

    def test(
        self, detector: Detector, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome:
        trials = self._measurable(self.trials(selection, target), selection, bool(target.scorers))
        table = measure(detector, selection, trials.windows)
        kept = table.usable & part.contains(trials.windows.centres_s)
        trials, table, model = trials.take(kept), table.take(kept), detector.model
        marks, terms = _classified(detector, trials, table), model.term_values(table.values)
        truth, predicted = (
            np.array([m.label for m in own], dtype=str) for own in (trials.marks, marks)
        )
        probabilities = model.probabilities(table.values)
        is_class = truth[:, None] == np.array(model.classes)
        record = {
            "classes": list(target.labels),
            "counts": confusion(truth, predicted, target.labels).tolist(),
            "ranks": {
                c: ranks.tally_probabilities(is_class[:, i], probabilities[:, i])
                for i, c in enumerate(model.classes)
            },
            "sums": model.head.sums(terms, is_class) if len(terms) else {},
        }
        details = {
            "trials": [
                [m.onset_s, m.duration_s, t, m.label, m.score]
                for m, t in zip(marks, truth.tolist(), strict=True)
            ]
        }
        return Outcome(marks, record, details)

    def scores(self, records: Sequence[Json]) -> Json:
        classes, counts = records[0]["classes"], np.sum([r["counts"] for r in records], axis=0)
        found = class_scores(counts, classes)
        areas = [
            ranks.figures(ranks.pooled([r["ranks"].get(c, []) for r in records]))["auc"]
            for c in classes
        ]
        defined = [area for area in areas if area is not None]
        level, bound = chance(counts.sum(axis=1).tolist())
        found |= {
            "auc": float(np.mean(defined)) if defined else None,
            "chance": level,
            "chance_bound": bound,
        }
        return (
            found
            | {"interval": interval(int(np.trace(counts)), int(counts.sum()))}
            | _from_sums(records, counts)
        )

    def report(self, records: Sequence[Json], facts: Sequence[Json]) -> Json:
        classes = records[0]["classes"]
        counts = np.sum([record["counts"] for record in records], axis=0).tolist()
        sizes = sum((Counter(own.get("sizes", {})) for own in facts), Counter[str]())
        return {
            "confusion": {"classes": classes, "unit": "trials", "counts": counts},
            "curves": ranks.curves_by_class([record["ranks"] for record in records], classes),
            "dropped_trials": sum(own["dropped"] for own in facts),
            "notes": [
                f"The class '{c}' has only {sizes[c]} trials, so some folds test none of it."
                for c in classes
                if sizes[c] < 10
            ],
        }


def _from_sums(records: Sequence[Json], counts: np.ndarray) -> Json:
    """Figures that only some heads have."""
    sums = {
        name: sum(r["sums"].get(name, 0) for r in records) for r in records for name in r["sums"]
    }
    sizes, total = counts.sum(axis=1), max(counts.sum(), 1)
    spread = float((sizes * (1 - sizes / total)).sum())
    error = sums.pop("squared_error", None)
    shares = {f"{name}_share": float(value / total) for name, value in sums.items()}
    return shares | ({"r2": 1 - error / spread} if error is not None and spread else {})


def _two_or_more(names: Sequence[str]) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(names))
    if len(distinct) < 2:
        raise EegcoreError(f"There is only one class, {listing(distinct)}. Give at least two.")
    return distinct


def _cues(marks: Marks, labels: Sequence[str]) -> Marks:
    """One cue at each time, spelt as in `labels`."""
    spelt = {label.casefold(): label for label in labels}
    cues = {
        m.onset_s: Mark(m.onset_s, m.duration_s, spelt[m.label.casefold()])
        for m in marks.labelled(*labels)
    }
    return Marks(cues.values())


def _whole(selection: ChannelSelection, label: str) -> Trials:
    windows = selection.table_windows
    if windows is None:
        end_s = selection.opened.spans.pairs[-1][1] if selection.opened.spans else 0.0
        windows = Windows(np.zeros(1), np.array([end_s]))
    rows = zip(windows.onsets_s.tolist(), windows.durations_s.tolist(), strict=True)
    return Trials(Marks(Mark(onset_s, duration_s, label) for onset_s, duration_s in rows), windows)


def _classified(detector: Detector, trials: Trials, table: FeatureTable) -> Marks:
    scores, classes = detector.model.log_scores(table.values), detector.model.classes
    probabilities: Floats = detector.model.probabilities(table.values)
    return Marks(
        replace(mark, label=classes[int(own.argmax())], score=round(float(chances.max()), 4))
        for mark, own, chances in zip(trials.marks, scores, probabilities, strict=True)
        if not np.isnan(own[0])
    )


def _joined(marks: Marks) -> Marks:
    """One mark for each run of windows in the same class, with their mean score."""
    runs: list[list[Mark]] = []
    for mark in marks:
        last = runs[-1][-1] if runs else None
        if last and last.label == mark.label and abs(last.end_s - mark.onset_s) < 1e-4:
            runs[-1].append(mark)
        else:
            runs.append([mark])
    return Marks(
        replace(
            run[0],
            duration_s=run[-1].end_s - run[0].onset_s,
            score=round(float(np.mean([m.score or 0 for m in run])), 4),
        )
        for run in runs
    )
