"""One fit and its test, as a job that any worker can run. Its result is also its checkpoint."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from pydantic import Field, JsonValue

from eegcore.data import Mark, Spans
from eegcore.dataset.entries import ScoredRecording, StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, select_channels
from eegcore.detection.evaluator import AnyDetails, AnyRecord, Record
from eegcore.detection.task import task_of
from eegcore.runtime.journal import Journal
from eegcore.runtime.progress import Generation, unwatched
from eegcore.scoring.results import Result
from eegcore.training import term_values
from eegcore.training.details import Distributions, FrontDetector, TrialPlot
from eegcore.training.fitting import fit
from eegcore.training.plan import Plan
from eegcore.training.predecessor import Predecessor

_KEPT_GENERATIONS = 120


class RecordingTest(Result):
    """`old_and_new` pairs the previous detector's record with this one's, on the same time."""

    marks: list[Mark]
    record: AnyRecord
    details: AnyDetails | None
    old_and_new: list[tuple[AnyRecord, AnyRecord]]


class FitResult(Result):
    """A fold has `tests` by recording. A fit without tests has the front and the charts' data."""

    detector: Detector
    learner_facts: dict[str, JsonValue]
    history: list[Generation]
    was_stopped: bool
    tests: dict[str, RecordingTest]
    front: list[FrontDetector] = Field(default_factory=list)
    distributions: Distributions = Field(default_factory=dict)
    trial_plot: TrialPlot | None = None


def records_of(results: Iterable[FitResult]) -> list[Record]:
    records: list[Record] = []
    for result in results:
        records += [test.record for test in result.tests.values()]
    return records


@dataclass(frozen=True)
class FitJob:
    """`detailed` names the recordings whose details are kept for the pages."""

    plan: Plan
    recordings: Sequence[TrainingRows]
    seed: int
    tests: Sequence[tuple[StudyEntry, Spans]] = ()
    start: Detector | None = None
    predecessor: Predecessor | None = None
    journal: Journal | None = None
    number: int = 0
    detailed: frozenset[str] = field(default_factory=frozenset)

    def __call__(self) -> FitResult | None:
        """Return None for a fit that was stopped, but for the final one, which keeps its best."""
        is_final = self.journal is not None and self.number == 0
        if self._is_stopped and not is_final:
            return None
        history: list[Generation] = []
        monitor = self.journal.monitor(self.number, history) if self.journal else unwatched
        fitted = fit(
            self.plan, self.recordings, self.seed, monitor, self.start, with_front=not self.tests
        )
        if self._is_stopped and not is_final:
            return None
        detector = fitted.detector
        distributions, trial_plot = {}, None
        if not self.tests:
            distributions = term_values.distributions(detector.model, fitted.features)
            if task_of(detector).rows_are_trials:
                trial_plot = term_values.trial_plot(detector.model, fitted.features)
        return FitResult(
            detector=detector,
            learner_facts=dict(fitted.solution.facts),
            history=_thinned(history),
            was_stopped=self._is_stopped,
            tests={entry.name: self._test(detector, entry, part) for entry, part in self.tests},
            front=fitted.front,
            distributions=distributions,
            trial_plot=trial_plot,
        )

    @property
    def _is_stopped(self) -> bool:
        return self.journal is not None and self.journal.is_stopped

    def _test(self, detector: Detector, entry: StudyEntry, part: Spans) -> RecordingTest:
        plan = self.plan
        recording = plan.open(entry)
        evaluator = task_of(detector).evaluator
        outcome = evaluator.test(detector, plan.selection(recording), plan.target, part)
        old_and_new = []
        if self.predecessor:
            for previous, unseen in self.predecessor.unseen(plan.checksums[entry.name]):
                if shared := part & unseen:
                    old = self._record(previous, recording, shared)
                    old_and_new.append((old, self._record(detector, recording, shared)))
        return RecordingTest(
            marks=list(outcome.marks),
            record=outcome.record,
            details=outcome.details if entry.name in self.detailed else None,
            old_and_new=old_and_new,
        )

    def _record(self, detector: Detector, recording: ScoredRecording, part: Spans) -> Record:
        selection = select_channels(detector, recording)
        outcome = task_of(detector).evaluator.test(detector, selection, self.plan.target, part)
        return outcome.record


def _thinned(history: list[Generation]) -> list[Generation]:
    """Keep enough generations for a chart, the last among them, without their formulas."""
    stride = len(history) // _KEPT_GENERATIONS + 1
    return [replace(generation, formula="") for generation in history[:-1:stride] + history[-1:]]
