"""One fit and its test, as a job that any worker can run. Its result is also its checkpoint."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pydantic import Field, JsonValue

from eegcore.data import Mark, Spans
from eegcore.dataset.entries import ScoredRecording, StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, select_channels
from eegcore.detection.evaluator import AnyDetails, AnyRecord, Record
from eegcore.detection.task import task_of
from eegcore.detection.training_info import TrainingInfo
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
    """`old_and_new` pairs the previous detector's record with this one's, on the same time.

    `blocks` holds a record for each block of the tested time, where the interval needs them.
    """

    marks: list[Mark]
    record: AnyRecord
    details: AnyDetails | None
    old_and_new: list[tuple[AnyRecord, AnyRecord]]
    blocks: list[AnyRecord] = Field(default_factory=list)


class FitResult(Result):
    """A fold has `tests` by recording. A fit without tests has the front and the charts' data."""

    detector: Detector
    search_summary: dict[str, JsonValue]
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
    """`detailed` names the recordings whose details are kept for the pages.

    `blocks` cuts the tested time of some recordings into parts, which are also counted singly.
    """

    plan: Plan
    recordings: Sequence[TrainingRows]
    seed: int
    tests: Sequence[tuple[StudyEntry, Spans]] = ()
    start: Detector | None = None
    predecessor: Predecessor | None = None
    journal: Journal | None = None
    number: int = 0
    detailed: frozenset[str] = field(default_factory=frozenset)
    blocks: Mapping[str, Sequence[Spans]] = field(default_factory=dict)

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
        detector = self._with_ignored_columns(fitted.detector)
        distributions, trial_plot = {}, None
        if not self.tests:
            distributions = term_values.distributions(detector.model, fitted.features)
            if task_of(detector).rows_are_trials:
                trial_plot = term_values.trial_plot(detector.model, fitted.features)
        return FitResult(
            detector=detector,
            search_summary=dict(fitted.solution.facts),
            history=_thinned(history),
            was_stopped=self._is_stopped,
            tests={entry.name: self._test(detector, entry, part) for entry, part in self.tests},
            front=[
                point.model_copy(update={"detector": self._with_ignored_columns(point.detector)})
                for point in fitted.front
            ],
            distributions=distributions,
            trial_plot=trial_plot,
        )

    def _with_ignored_columns(self, detector: Detector) -> Detector:
        ignored = list(self.plan.ignored_columns)
        return (
            detector.with_training(TrainingInfo(ignored_columns=ignored)) if ignored else detector
        )

    @property
    def _is_stopped(self) -> bool:
        return self.journal is not None and self.journal.is_stopped

    def _test(self, detector: Detector, entry: StudyEntry, part: Spans) -> RecordingTest:
        plan = self.plan
        recording = plan.open(entry)
        evaluator = task_of(detector).evaluator
        selection = plan.selection(recording)
        outcome = evaluator.test(detector, selection, plan.target, part)
        blocks = []
        for block in self.blocks.get(entry.name, ()):
            blocks.append(evaluator.test(detector, selection, plan.target, block).record)
        old_and_new = []
        if self.predecessor:
            for previous, unseen in self.predecessor.unseen(entry.name):
                if shared := part & unseen:
                    old = self._record(previous, recording, shared)
                    old_and_new.append((old, self._record(detector, recording, shared)))
        return RecordingTest(
            marks=list(outcome.marks),
            record=outcome.record,
            details=outcome.details if entry.name in self.detailed else None,
            old_and_new=old_and_new,
            blocks=blocks,
        )

    def _record(self, detector: Detector, recording: ScoredRecording, part: Spans) -> Record:
        selection = select_channels(detector, recording)
        outcome = task_of(detector).evaluator.test(detector, selection, self.plan.target, part)
        return outcome.record


def _thinned(history: list[Generation]) -> list[Generation]:
    """Keep enough generations for a chart, the last among them, without their formulas."""
    stride = len(history) // _KEPT_GENERATIONS + 1
    return [replace(generation, formula="") for generation in history[:-1:stride] + history[-1:]]
