"""All the fits of a run: the final one, each fold of each repeat, and each person's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from eegcore.data.spans import ALL_TIME
from eegcore.dataset.entries import StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector
from eegcore.detection.task import Json
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool
from eegcore.scoring.splits import Fold
from eegcore.training.jobs import FitJob, records_of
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
    person: str | None = None


@dataclass
class Experiment:
    plan: Plan
    entries: Sequence[StudyEntry]
    examples: Sequence[TrainingRows]
    split: Split
    pool: Pool
    journal: Journal
    old: Predecessor | None = None
    # Of every recording, also those that had nothing to learn from.
    facts: Sequence[Json] = ()
    fits: list[Fit] = field(default_factory=list)
    results: dict[int, Json] = field(default_factory=dict)

    def run(self) -> None:
        """Fit all that has no checkpoint yet."""
        self.fits = list(self._planned())
        saved = {number: self.journal.saved(number) for number in range(len(self.fits))}
        self.results = {number: result for number, result in saved.items() if result}
        names = [self.title(fit) for fit in self.fits]
        self.journal.begin("Searching", len(self.fits), len(self.results), names)
        left = [number for number, result in saved.items() if not result]
        for position, result in self.pool.as_done(map(self._job, left)):
            if result:
                self.journal.save(left[position], result)
                # What is read back is what a resumed run would have, to the last tuple.
                self.results[left[position]] = self.journal.saved(left[position]) or {}
                self.journal.advance()

    def title(self, fit: Fit) -> str:
        return fit.fold.name + (f", repeat {fit.repeat + 1}" if fit.repeat else "")

    def tested(self, repeat: int | None = None) -> list[tuple[Fit, Json]]:
        """The finished folds of one repeat, or of all."""
        done = [(self.fits[number], self.results[number]) for number in sorted(self.results)]
        return [(f, r) for f, r in done if f.repeat is not None and repeat in (None, f.repeat)]

    def rescored(
        self, changes: Mapping[str, Any], *, from_folds: bool = False, only_role: str | None = None
    ) -> Json:
        """Score other settings on the same folds, perhaps starting from each fold's detector."""
        recipe = self.plan.recipe.changed(changes)
        plan, examples = replace(self.plan, recipe=recipe, only_role=only_role), self.examples
        if only_role or recipe.make_features() != self.plan.recipe.make_features():
            examples = measured_rows(self.entries, plan, self.pool)
        jobs = (
            replace(
                self._fit_job(fit, plan, examples),
                start=Detector(**result["detector"]) if from_folds else None,
            )
            for fit, result in self.tested()
        )
        results = [
            result for _, result in sorted(self.pool.as_done(jobs), key=itemgetter(0)) if result
        ]
        return recipe.make_task().scores(records_of(results))

    def _planned(self) -> Iterator[Fit]:
        whole = Fold(FINAL, {e.name: ALL_TIME for e in self.examples}, {})
        yield Fit(whole, self._seed(0, 0))
        for repeat in range(self.plan.recipe.values["repeats"]):
            folds = folds_of(self.split, self.examples, self._seed(repeat + 1, 0))
            for position, fold in enumerate(folds, 1):
                yield Fit(fold, self._seed(repeat + 1, position), repeat)
        people = dict.fromkeys(example.subject for example in self.examples if example.subject)
        for position, person in enumerate(people if self.split.name == "recording" else (), 1):
            own = {e.name: whole.train[e.name] for e in self.examples if e.subject == person}
            yield Fit(Fold(f"all of {person}", own, {}), self._seed(0, position), person=person)

    def _seed(self, repeat: int, position: int) -> int:
        return int(np.random.SeedSequence([self.plan.seed, repeat, position]).generate_state(1)[0])

    def _job(self, number: int) -> FitJob:
        fit = self.fits[number]
        most = None if self.plan.recipe.kind == "trials" else _DETAILED_RECORDINGS
        return replace(
            self._fit_job(fit, self.plan, self.examples),
            start=start_for(self.old, self.plan, fit.fold.test),
            old=self.old if fit.repeat == 0 else None,
            journal=self.journal,
            number=number,
            detailed=frozenset(e.name for e in self.examples[:most] if fit.repeat == 0),
        )

    def _fit_job(self, fit: Fit, plan: Plan, examples: Sequence[TrainingRows]) -> FitJob:
        fold = fit.fold
        train = training_part(examples, fold.train, fold.test, plan.recipe.make_task().guard_s)
        tests = [
            (entry, fold.test[entry.name]) for entry in self.entries if entry.name in fold.test
        ]
        return FitJob(plan, train, fit.seed, tests)


def measured_rows(
    entries: Sequence[StudyEntry], plan: Plan, pool: Pool, journal: Journal | None = None
) -> list[TrainingRows]:
    return pool.in_batches(training_rows_of, entries, plan, journal.advance if journal else None)
