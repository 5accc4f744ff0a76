"""All the fits of a run: the final one, each fold of each repeat, and each subject's."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from eegcore.data.spans import ALL_TIME, Spans
from eegcore.dataset.entries import StudyEntry
from eegcore.dataset.training_rows import LabelSummary, TrainingRows
from eegcore.detection.evaluator import Evaluator
from eegcore.detection.recipe import Recipe
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool
from eegcore.scoring.intervals import MIN_CLUSTERS
from eegcore.scoring.results import TaskScores
from eegcore.scoring.splits import Fold, equal_blocks
from eegcore.training.jobs import FitJob, FitResult, RecordingTest, records_of
from eegcore.training.plan import Plan, training_rows_of
from eegcore.training.predecessor import Predecessor, start_for
from eegcore.training.splitting import Split, folds_of, training_part

FINAL = "all the data"
# Pages show single events and epochs for this many recordings, which bounds a cohort's memory.
_DETAILED_RECORDINGS = 100


@dataclass(frozen=True)
class Fit:
    """`repeat` is None for a fit that is not tested."""

    fold: Fold
    seed: int
    repeat: int | None = None
    subject: str | None = None

    @property
    def title(self) -> str:
        return f"{self.fold.name}, repeat {self.repeat + 1}" if self.repeat else self.fold.name


class Finished(NamedTuple):
    fit: Fit
    result: FitResult


@dataclass(kw_only=True)
class Experiment:
    """`entries` and `recordings` are those with something to learn from, in the same order."""

    plan: Plan
    entries: Sequence[StudyEntry]
    recordings: Sequence[TrainingRows]
    split: Split
    pool: Pool
    journal: Journal
    predecessor: Predecessor | None = None
    # Of every recording, also those that had nothing to learn from.
    summaries: Sequence[LabelSummary] = ()
    fits: list[Fit] = field(default_factory=list)
    results: dict[int, FitResult] = field(default_factory=dict)

    def run(self) -> None:
        """Fit all that has no checkpoint yet."""
        self.fits = list(self._planned())
        for number in range(len(self.fits)):
            self._load_checkpoint(number)
        names = [fit.title for fit in self.fits]
        self.journal.begin("Searching", len(self.fits), len(self.results), names)
        left = [number for number in range(len(self.fits)) if number not in self.results]
        for position, result in self.pool.as_done(map(self._job, left)):
            if result is not None:
                self.journal.save(left[position], result.model_dump(mode="json"))
                # What is read back is exactly what a resumed run would have.
                self._load_checkpoint(left[position])
                self.journal.advance()

    @cached_property
    def evaluator(self) -> Evaluator[Any]:
        return self.plan.recipe.make_task().evaluator

    @property
    def final(self) -> FitResult:
        """The fit to all the data."""
        return self.results[0]

    @property
    def finished(self) -> list[Finished]:
        return [Finished(self.fits[n], self.results[n]) for n in sorted(self.results)]

    def tested(self, repeat: int | None = None) -> list[Finished]:
        """Return the finished folds of one repeat, or of all."""
        folds = [done for done in self.finished if done.fit.repeat is not None]
        return [fold for fold in folds if repeat in (None, fold.fit.repeat)]

    def held_out(self) -> list[tuple[str, RecordingTest]]:
        """Return the tests of the first repeat, each with its recording's name."""
        tests: list[tuple[str, RecordingTest]] = []
        for fold in self.tested(0):
            tests += fold.result.tests.items()
        return tests

    def scores(self, folds: Sequence[Finished]) -> TaskScores:
        return self.evaluator.scores(records_of(fold.result for fold in folds))

    def rescored(
        self, changes: Mapping[str, Any], *, from_folds: bool = False, only_role: str | None = None
    ) -> TaskScores:
        """Score other settings on the same folds, perhaps starting from each fold's detector."""
        recipe = self.plan.recipe.changed(changes)
        return self.rescored_with(recipe, from_folds=from_folds, only_role=only_role)

    def rescored_with(
        self, recipe: Recipe, *, from_folds: bool = False, only_role: str | None = None
    ) -> TaskScores:
        plan = replace(self.plan, recipe=recipe, only_role=only_role)
        recordings = self.recordings
        if only_role or recipe.make_features() != self.plan.recipe.make_features():
            recordings = measured_rows(self.entries, plan, self.pool)

        def job_for(fold: Finished) -> FitJob:
            job = self._fit_job(fold.fit, plan, recordings)
            return replace(job, start=fold.result.detector) if from_folds else job

        results = self.pool.in_order(map(job_for, self.tested()))
        return recipe.make_task().evaluator.scores(records_of(filter(None, results)))

    def _load_checkpoint(self, number: int) -> None:
        if stored := self.journal.saved(number):
            self.results[number] = FitResult.model_validate(stored, context=self.evaluator)

    def _planned(self) -> Iterator[Fit]:
        everything = {rows.name: ALL_TIME for rows in self.recordings}
        yield Fit(Fold(FINAL, everything, {}), self._seed(0, 0))
        for repeat in range(self.plan.recipe.run_settings.repeats):
            folds = folds_of(self.split, self.recordings, self._seed(repeat + 1, 0))
            for position, fold in enumerate(folds, 1):
                yield Fit(fold, self._seed(repeat + 1, position), repeat)
        if self.split.name != "recording":
            return
        subjects = dict.fromkeys(rows.subject for rows in self.recordings if rows.subject)
        for position, subject in enumerate(subjects, 1):
            train = {rows.name: ALL_TIME for rows in self.recordings if rows.subject == subject}
            fold = Fold(f"all of {subject}", train, {})
            yield Fit(fold, self._seed(0, position), subject=subject)

    def _seed(self, repeat: int, position: int) -> int:
        return int(np.random.SeedSequence([self.plan.seed, repeat, position]).generate_state(1)[0])

    def _job(self, number: int) -> FitJob:
        fit = self.fits[number]
        job = replace(
            self._fit_job(fit, self.plan, self.recordings),
            start=start_for(self.predecessor, self.plan, fit.fold.test),
            journal=self.journal,
            number=number,
        )
        if fit.repeat != 0:
            return job
        names = [rows.name for rows in self.recordings]
        if not self.plan.recipe.make_task().rows_are_trials:
            names = names[:_DETAILED_RECORDINGS]
        return replace(
            job, predecessor=self.predecessor, detailed=frozenset(names), blocks=self._blocks(fit)
        )

    def _blocks(self, fit: Fit) -> dict[str, list[Spans]]:
        """Cut the tested time into blocks, where the interval has too little else to resample."""
        test_count = sum(len(other.fold.test) for other in self.fits if other.repeat == 0)
        if test_count >= MIN_CLUSTERS or self.plan.recipe.make_task().rows_are_trials:
            return {}
        blocks = {}
        for rows in self.recordings:
            if rows.name in fit.fold.test:
                cut = equal_blocks(rows.scored, math.ceil(2 * MIN_CLUSTERS / test_count))
                blocks[rows.name] = [block & fit.fold.test[rows.name] for block in cut]
        return blocks

    def _fit_job(self, fit: Fit, plan: Plan, recordings: Sequence[TrainingRows]) -> FitJob:
        test = fit.fold.test
        train = training_part(recordings, fit.fold.train, test, plan.recipe)
        tests = [(entry, test[entry.name]) for entry in self.entries if entry.name in test]
        return FitJob(plan, train, fit.seed, tests)


def measured_rows(
    entries: Sequence[StudyEntry], plan: Plan, pool: Pool, journal: Journal | None = None
) -> list[TrainingRows]:
    return pool.in_batches(training_rows_of, entries, plan, journal.advance if journal else None)
