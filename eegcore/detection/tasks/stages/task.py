"""Stages: a hypnogram of 30 s epochs."""

from collections.abc import Sequence
from itertools import combinations
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from eegcore.data import EegcoreError, FeatureTable, Mark, Marks, Spans, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.data.errors import choose
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SIX_STAGES, STAGES, UNSCORED
from eegcore.dataset.entries import is_review
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, chosen_scorer, staged_by, true_stages
from eegcore.dataset.training_rows import TrainingRows, thinned
from eegcore.detection.detector import Detector, measure, model_inputs
from eegcore.detection.task import Budget, Json, Outcome, Survey, Task
from eegcore.detection.tasks.stages.smoothing import Smoothing, fitted_smoothing
from eegcore.features.base import FeatureSet
from eegcore.features.context import unbroken_runs
from eegcore.formats.marks.reading import doubly_staged_s
from eegcore.scoring import ranks
from eegcore.scoring.classes import class_scores, confusion

_SETS = {"five": STAGES, "six": SIX_STAGES, "four": ("W", "N2", "N3", "R")}
_BLOCK_S = 600.0


class Stages(Task):
    name: ClassVar[str] = "stages"
    kind: ClassVar[str] = "stages"
    headline: ClassVar[str] = "kappa"
    guard_s: ClassVar[float] = EPOCH_S

    stage_set: Literal["five", "six", "four"] = Field(
        "five", description="Six keeps N4 apart; four counts N1 as N2, for shallow sleep."
    )
    keep_stages: tuple[Literal["W", "N1", "N2", "N3", "N4", "R"], ...] = Field(
        (), description="Train and score on these stages alone."
    )
    segments: int = Field(1, ge=1, le=30, description="Parts of an epoch that vote on it.")
    smooth: bool = Field(True, description="Smooth with the chances of each change of stage.")

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(s for s in _SETS[self.stage_set] if s in (self.keep_stages or SIX_STAGES))

    def target(self, survey: Survey, labels: Sequence[str], scorer: str | None) -> Target:
        if not survey.stagers:
            raise EegcoreError(
                "The study has no sleep stages. Name a file of them in its hypnogram column, "
                "or score some epochs in the viewer."
            )
        if labels:
            raise EegcoreError("Stages take no --label. Use --set keep_stages=W,N2,R for a subset.")
        for stage in self.keep_stages:
            choose(f"stage among the {self.stage_set} named", stage, _SETS[self.stage_set])
        return Target(
            self.classes, chosen_scorer(scorer, survey.stagers, "stages"), tuple(survey.stagers)
        )

    def example(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        notes = _checked_hypnograms(selection)
        epochs = self.epochs(selection)
        truth = self._truth(selection, target, epochs)
        windows = self._segments(selection, epochs)
        table, labels = (
            selection.table(features, windows),
            np.repeat(truth, len(windows) // len(epochs)),
        )
        known = windows.take((labels != UNSCORED) & table.usable).spans
        if (labels != UNSCORED).any() and not known:
            raise EegcoreError(
                f"The signal of '{selection.name}' is flat or missing in every scored epoch. "
                "Name another channel, or leave the recording out."
            )
        max_s = max(budget.values // len(table.inputs), 1) * float(windows.durations_s[0])
        held = thinned(known, max_s, _BLOCK_S, budget.seed)
        facts = {
            "agreement": self._agreement(selection, epochs),
            "stages": sorted(set(truth.tolist())),
        }
        return TrainingRows(
            selection.name, table, labels, known, known, facts=facts, notes=notes
        ).within(held)

    def epochs(self, selection: ChannelSelection) -> Windows:
        """The grid lies on the hypnogram's, where there is one, so that no label is shifted."""
        if (own := selection.table_windows) is not None:
            return own
        opened = selection.opened
        first_s = round(opened.hypnogram.start_s % EPOCH_S, 3) % EPOCH_S
        onsets_s = np.arange(
            first_s, opened.spans.pairs[-1][1] - EPOCH_S + 0.05 if opened.spans else 0, EPOCH_S
        )
        if not len(onsets_s):
            raise EegcoreError(f"'{selection.name}' is shorter than one epoch. Use 30 s or more.")
        return Windows(onsets_s, np.full(len(onsets_s), EPOCH_S))

    def _segments(self, selection: ChannelSelection, epochs: Windows) -> Windows:
        if selection.table_windows is not None:
            return epochs
        length_s = EPOCH_S / self.segments
        onsets_s = (epochs.onsets_s[:, None] + np.arange(self.segments) * length_s).ravel()
        return Windows(onsets_s, np.full(len(onsets_s), length_s))

    def _truth(self, selection: ChannelSelection, target: Target, epochs: Windows) -> Strings:
        return self._in_classes(
            true_stages(selection.opened, target, epochs, self.stage_set == "six")
        )

    def _in_classes(self, stages: Strings) -> Strings:
        merged = np.where(stages == "N1", "N2", stages) if self.stage_set == "four" else stages
        return np.where(np.isin(merged, self.classes), merged, UNSCORED)

    def _agreement(self, selection: ChannelSelection, epochs: Windows) -> list[Json]:
        given = {s: h for s, h in selection.opened.hypnograms.items() if not is_review(s)}
        staged = sorted(
            staged_by(given, epochs, self.stage_set == "six").items(), key=lambda own: own[0]
        )
        return [
            {
                "scorers": [first, second],
                "counts": confusion(
                    self._in_classes(a), self._in_classes(b), self.classes
                ).tolist(),
            }
            for (first, a), (second, b) in combinations(staged, 2)
            if given[first].spans()
            and given[first].marks.with_fields(scorer=None)
            != given[second].marks.with_fields(scorer=None)
        ]

    def decide(
        self,
        detector: Detector,
        examples: Sequence[TrainingRows],
        previous_detector: Detector | None,
    ) -> Json:
        if previous_detector or not self.smooth or self.segments > 1:
            return (
                dict(previous_detector.decision)
                if previous_detector and previous_detector.model.classes == detector.model.classes
                else {}
            )
        classes, runs = detector.model.classes, []
        for example in examples:
            table = model_inputs(detector, example.table)
            probabilities = detector.model.probabilities(table.values)
            truth = np.array(
                [classes.index(s) if s in classes else -1 for s in example.labels], dtype=int
            )
            runs += [
                (probabilities[run], truth[run])
                for run in unbroken_runs(table.windows, table.usable)
            ]
        return fitted_smoothing(runs, len(classes)).model_dump(mode="json")

    def describe(self, detector: Detector) -> list[str]:
        if not set(detector.model.classes) <= set(SIX_STAGES):
            raise ValueError("a stager's classes are stages")
        lines = ["N2 stands for shallow sleep, stages 1 and 2."] * (self.stage_set == "four")
        lines += [f"{self.segments} segments vote on each epoch."] * (
            self.segments > 1 and bool(detector.channels)
        )
        if unseen := [stage for stage in self.classes if stage not in detector.model.classes]:
            lines.append(f"It never gives {', '.join(unseen)}, which its training data lacked.")
        return lines + (
            Smoothing(**detector.decision).describe(detector.model.classes)
            if detector.decision
            else []
        )

    def probabilities(
        self, detector: Detector, selection: ChannelSelection
    ) -> tuple[Windows, Floats]:
        """The epochs, and `probabilities[epoch, class of the model]`; NaN where not measured."""
        epochs = self.epochs(selection)
        table = measure(detector, selection, self._segments(selection, epochs))
        found = detector.model.probabilities(table.values)
        if len(table) > len(epochs):
            found = _voted(found.reshape(len(epochs), self.segments, -1))
        for run in unbroken_runs(epochs, ~np.isnan(found[:, 0])) if detector.decision else ():
            found[run] = Smoothing(**detector.decision).applied(found[run])
        return epochs, found

    def apply(self, detector: Detector, selection: ChannelSelection) -> Marks:
        return _epoch_marks(*self.probabilities(detector, selection), detector.model.classes)

    def rows_near(
        self, detector: Detector, selection: ChannelSelection, start_s: float, end_s: float
    ) -> FeatureTable:
        table = measure(detector, selection, self._segments(selection, self.epochs(selection)))
        return table.take((table.windows.ends_s > start_s) & (table.windows.onsets_s < end_s))

    def review_candidates(
        self, detector: Detector, selection: ChannelSelection
    ) -> list[tuple[Mark, float]]:
        epochs, found = self.probabilities(detector, selection)
        margins = np.diff(np.sort(found)[:, -2:])[:, 0].tolist()
        marks = _epoch_marks(epochs, found, detector.model.classes)
        return [(mark, margin) for mark, margin in zip(marks, margins, strict=True) if mark.score]

    def test(
        self, detector: Detector, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome:
        epochs, found = self.probabilities(detector, selection)
        truth = self._truth(selection, target, epochs)
        tested = part.contains(epochs.centres_s)
        epochs, found, truth = epochs.take(tested), found[tested], truth[tested]
        classes = detector.model.classes
        marks = _epoch_marks(epochs, found, classes)
        predicted = self._in_classes(np.array([mark.label for mark in marks], dtype="<U2"))
        scored = (truth != UNSCORED) & ~np.isnan(found[:, 0])
        record = {
            "counts": confusion(truth, predicted, self.classes).tolist(),
            "unmeasured": int(((truth != UNSCORED) & ~scored).sum()),
            "ranks": {
                name: ranks.tally_probabilities(truth[scored] == name, found[scored, i])
                for i, name in enumerate(classes)
            },
        }
        details = {
            "onsets_s": epochs.onsets_s.tolist(),
            "durations_s": epochs.durations_s.tolist(),
            "truth": truth.tolist(),
            "predicted": predicted.tolist(),
            "probabilities": dict(
                zip(classes, np.nan_to_num(found.T).round(2).tolist(), strict=True)
            ),
        }
        return Outcome(marks, record, details)

    def scores(self, records: Sequence[Json]) -> Json:
        unmeasured = sum(record["unmeasured"] for record in records)
        counts = np.sum([record["counts"] for record in records], axis=0)
        return class_scores(counts, self.classes) | {"unmeasured": unmeasured}

    def report(self, records: Sequence[Json], facts: Sequence[Json]) -> Json:
        counts = np.sum([record["counts"] for record in records], axis=0).tolist()
        pairs: dict[tuple[str, ...], list[Json]] = {}
        for pair in (pair for own in facts for pair in own["agreement"]):
            pairs.setdefault(tuple(pair["scorers"]), []).append(pair | {"unmeasured": 0})
        absent = [s for s in self.classes if not any(s in own["stages"] for own in facts)]
        unmeasured = self.scores(records)["unmeasured"]
        return {
            "confusion": {"classes": list(self.classes), "unit": "epochs", "counts": counts},
            "curves": ranks.curves_by_class([record["ranks"] for record in records], self.classes),
            "agreement": [
                {"scorers": list(s), "kappa": self.scores(own)["kappa"]} for s, own in pairs.items()
            ],
            "notes": [f"No epoch is in {', '.join(absent)}, so the detector never gives that."]
            * bool(absent)
            + [f"{unmeasured} scored epochs have no usable signal, and are not counted."]
            * bool(unmeasured),
        }


def _voted(probabilities: Floats) -> Floats:
    """From `[epoch, segment, class]`, shares of the votes. Probabilities only break ties."""
    present = ~np.isnan(probabilities[:, :, :1])
    own = np.nan_to_num(probabilities)
    votes = (own.argmax(axis=2)[:, :, None] == np.arange(own.shape[2])) * present
    totals = (votes + own / (own.shape[1] + 1)).sum(axis=1)
    return np.asarray(
        totals / np.where(present.any(axis=1), totals.sum(axis=1, keepdims=True), np.nan)
    )


def _epoch_marks(epochs: Windows, probabilities: Floats, classes: Sequence[str]) -> Marks:
    own = np.nan_to_num(probabilities)
    rows = zip(
        epochs.onsets_s.tolist(),
        epochs.durations_s.tolist(),
        own.argmax(axis=1),
        own.max(axis=1).round(4).tolist(),
        strict=True,
    )
    return Marks(
        Mark(t, d, classes[best] if p else UNSCORED, score=p or None) for t, d, best, p in rows
    )


def _checked_hypnograms(selection: ChannelSelection) -> tuple[str, ...]:
    opened, notes = selection.opened, []
    end_s = opened.spans.pairs[-1][1] if opened.spans else 0.0
    for hypnogram in opened.hypnograms.values():
        staged_s = hypnogram.spans().pairs[-1][1]
        if selection.table_windows is None and staged_s > 1.25 * end_s + 4 * EPOCH_S:
            raise EegcoreError(
                f"The stages of '{opened.name}' run to {staged_s:g} s, and its signal ends at "
                f"{end_s:g} s. "
                "Check the epoch length and the sampling rate, or cut the stages short."
            )
        if doubly_staged_s(hypnogram.marks):
            raise EegcoreError(f"One scorer gives '{opened.name}' two stages at once. Keep one.")
        shortest_s = float(np.percentile(hypnogram.marks.durations_s, 10))
        if abs((shortest_s + 1) % EPOCH_S - 1) > 0.01:
            notes.append(
                "Some stages are not in 30 s epochs. "
                "Each epoch took the stage that fills over half of it."
            )
    return tuple(notes)
