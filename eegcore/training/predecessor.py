"""The detector that a run starts from, and the data that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegcore.data import EegcoreError, Spans
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.fingerprints import SignalIdentity
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import load_detector
from eegcore.detection.training_info import TrainingInfo
from eegcore.training.plan import Plan
from eegcore.training.run import Run

# One shared hash could be chance.
_MIN_SHARED_LANDMARKS = 2


@dataclass(frozen=True)
class Predecessor:
    """`seen` names the study's recordings that shaped the detector.

    `folds` are its run's fold detectors, each with the time that it never saw, by recording.
    """

    detector: Detector
    seen: frozenset[str]
    folds: Sequence[tuple[Detector, Mapping[str, Spans]]] = ()

    def unseen(self, recording: str) -> list[tuple[Detector, Spans]]:
        """Return the detectors that can be tested on a recording, each with the time to test."""
        if recording not in self.seen:
            return [(self.detector, ALL_TIME)]
        return [(detector, test[recording]) for detector, test in self.folds if recording in test]


def predecessor_of(plan: Plan, identities: Mapping[str, SignalIdentity]) -> Predecessor | None:
    name = plan.recipe.run_settings.start_from
    if not name:
        return None
    detector = load_detector(name)
    if detector.kind != plan.recipe.kind:
        raise EegcoreError(
            f"'{name}' finds {detector.kind}, and this recipe {plan.recipe.kind}. "
            "Start from a detector of the same task."
        )
    seen = _seen_by(detector.training_info, identities)
    if not (Path(name) / "report.json").is_file():
        return Predecessor(detector, seen)
    run = Run.load(name)
    earlier = run.summary.provenance.signals
    recordings = {identity.checksum: recording for recording, identity in identities.items()}
    folds = []
    for fold in run.details.folds:
        test = {}
        for earlier_name, spans in fold.test_spans.items():
            if recording := recordings.get(earlier[earlier_name]):
                test[recording] = spans
        folds.append((fold.detector, test))
    return Predecessor(detector, seen, folds)


def _seen_by(training: TrainingInfo, identities: Mapping[str, SignalIdentity]) -> frozenset[str]:
    checksums, seen = training.seen, set()
    for recording, identity in identities.items():
        shared = np.isin(identity.fingerprint.keys, training.landmarks).sum()
        known = {identity.checksum, *identity.released_checksums}
        if shared >= _MIN_SHARED_LANDMARKS or known & checksums:
            seen.add(recording)
    return frozenset(seen)


def start_for(
    predecessor: Predecessor | None, plan: Plan, test: Mapping[str, Spans]
) -> Detector | None:
    """Return a detector to start a fold from. One that saw its test data would leak it."""
    if predecessor is None or predecessor.detector.features.name != plan.recipe.features:
        return None
    seen = {name: spans for name, spans in test.items() if name in predecessor.seen}
    if not seen:
        return predecessor.detector
    for detector, held_out in predecessor.folds:
        if not any(spans - held_out.get(name, Spans()) for name, spans in seen.items()):
            return detector
    return None
