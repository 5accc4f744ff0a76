"""The detector that a run starts from, and the data that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from eegcore.data import EegcoreError, Spans
from eegcore.data.spans import ALL_TIME
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import load_detector
from eegcore.training.plan import Plan
from eegcore.training.run import Run


@dataclass(frozen=True)
class Predecessor:
    """`folds` are its run's fold detectors, each with the time that it never saw, by checksum."""

    detector: Detector
    folds: Sequence[tuple[Detector, Mapping[str, Spans]]] = ()

    def has_seen(self, checksum: str) -> bool:
        return checksum in self._seen

    @cached_property
    def _seen(self) -> set[str]:
        return self.detector.training_info.seen

    def unseen(self, checksum: str) -> list[tuple[Detector, Spans]]:
        """Return the detectors that can be tested on a signal, each with the time to test."""
        if not self.has_seen(checksum):
            return [(self.detector, ALL_TIME)]
        return [(detector, test[checksum]) for detector, test in self.folds if checksum in test]


def predecessor_of(plan: Plan) -> Predecessor | None:
    name = plan.recipe.run_settings.start_from
    if not name:
        return None
    detector = load_detector(name)
    if detector.kind != plan.recipe.kind:
        raise EegcoreError(
            f"'{name}' finds {detector.kind}, and this recipe {plan.recipe.kind}. "
            "Start from a detector of the same task."
        )
    if not (Path(name) / "report.json").is_file():
        return Predecessor(detector)
    run = Run.load(name)
    checksums = run.summary.provenance.signals
    folds = []
    for fold in run.details.folds:
        test = {checksums[recording]: spans for recording, spans in fold.test_spans.items()}
        folds.append((fold.detector, test))
    return Predecessor(detector, folds)


def start_for(
    predecessor: Predecessor | None, plan: Plan, test: Mapping[str, Spans]
) -> Detector | None:
    """Return a detector to start a fold from. One that saw its test data would leak it."""
    if predecessor is None or predecessor.detector.features.name != plan.recipe.features:
        return None
    tested = {plan.checksums[name]: spans for name, spans in test.items()}
    seen = {checksum: spans for checksum, spans in tested.items() if predecessor.has_seen(checksum)}
    if not seen:
        return predecessor.detector
    for detector, held_out in predecessor.folds:
        if not any(spans - held_out.get(checksum, Spans()) for checksum, spans in seen.items()):
            return detector
    return None
