"""One fit and its test, as a job that any worker can run. Its result is plain JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field

from eegcore.data import Spans
from eegcore.dataset.entries import ScoredRecording, StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, select_channels, task_of
from eegcore.detection.task import Json
from eegcore.runtime.journal import Journal
from eegcore.runtime.progress import Generation, unwatched
from eegcore.training.fitting import fit
from eegcore.training.plan import Plan
from eegcore.training.predecessor import Predecessor

_KEPT_GENERATIONS = 120


@dataclass(frozen=True)
class FitJob:
    """`detailed` names the recordings whose details are kept for the pages."""

    plan: Plan
    examples: Sequence[TrainingRows]
    seed: int
    tests: Sequence[tuple[StudyEntry, Spans]] = ()
    start: Detector | None = None
    old: Predecessor | None = None
    journal: Journal | None = None
    number: int = 0
    detailed: frozenset[str] = field(default_factory=frozenset)

    def __call__(self) -> Json | None:
        """None for a fit that was stopped, unless it is the final one, which keeps its best."""
        is_final = self.journal is not None and self.number == 0
        if self._is_stopped and not is_final:
            return None
        history: list[Generation] = []
        monitor = self.journal.monitor(self.number, history) if self.journal else unwatched
        fitted = fit(self.plan, self.examples, self.seed, monitor, self.start, not self.tests)
        if self._is_stopped and not is_final:
            return None
        kept = history[: -1 : len(history) // _KEPT_GENERATIONS + 1] + history[-1:]
        return {
            "detector": fitted.detector.model_dump(mode="json"),
            "front": fitted.front,
            "facts": fitted.facts,
            "shown": fitted.shown,
            "history": [asdict(generation) | {"formula": ""} for generation in kept],
            "cut_short": self._is_stopped,
            "tests": {c.name: self._test(fitted.detector, c, part) for c, part in self.tests},
        }

    @property
    def _is_stopped(self) -> bool:
        return self.journal is not None and self.journal.is_stopped

    def _test(self, detector: Detector, entry: StudyEntry, part: Spans) -> Json:
        opened = self.plan.open(entry)
        outcome = task_of(detector).test(
            detector, self.plan.selection(opened), self.plan.target, part
        )
        pieces = self.old.unseen(self.plan.checksums[entry.name]) if self.old else []
        return {
            "marks": [astuple(mark) for mark in outcome.marks],
            "record": outcome.record,
            "details": outcome.details if entry.name in self.detailed else None,
            "old_and_new": [
                [self._record(one, opened, part & unseen) for one in (old, detector)]
                for old, unseen in pieces
                if part & unseen
            ],
        }

    def _record(self, detector: Detector, opened: ScoredRecording, part: Spans) -> Json:
        selection = select_channels(detector, opened)
        return task_of(detector).test(detector, selection, self.plan.target, part).record


def records_of(results: Sequence[Mapping[str, Json]]) -> list[Json]:
    return [test["record"] for result in results for test in result["tests"].values()]
