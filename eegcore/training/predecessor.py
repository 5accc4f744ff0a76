"""The detector that a run starts from, and the data that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
        training = self.detector.training
        return checksum in (*training.get("checksums", ()), *training.get("inherited", ()))

    def unseen(self, checksum: str) -> list[tuple[Detector, Spans]]:
        if not self.has_seen(checksum):
            return [(self.detector, ALL_TIME)]
        return [(detector, own[checksum]) for detector, own in self.folds if checksum in own]


def predecessor_of(plan: Plan) -> Predecessor | None:
    name = plan.recipe.values["start_from"]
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
    checksums = run.report["provenance"]["signals"]
    return Predecessor(
        detector,
        [(d, {checksums[r]: spans for r, spans in test.items()}) for d, test in run.fold_detectors],
    )


def start_for(old: Predecessor | None, plan: Plan, test: Mapping[str, Spans]) -> Detector | None:
    """A detector that saw a fold's test data would leak it into that fold."""
    if old is None or old.detector.features.name != plan.recipe.features:
        return None
    tested = {plan.checksums[name]: spans for name, spans in test.items()}
    seen = {checksum: spans for checksum, spans in tested.items() if old.has_seen(checksum)}
    if not seen:
        return old.detector
    return next(
        (d for d, own in old.folds if not any(s - own.get(c, Spans()) for c, s in seen.items())),
        None,
    )
