"""How each kind of detector is treated in a workspace. No other module here asks for the kind."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.reviews import correction_marks
from eegcore.dataset.targets import REVIEWED_STAGES, review_layer

if TYPE_CHECKING:
    from eegcore.detection.detector import Detector


class DetectorKind:
    """The rules for detectors of events, which the other kinds override."""

    def review_layer(self, detector: "Detector") -> str | None:
        """The layer that holds corrections of the detector's marks, if they can be reviewed."""
        return review_layer(detector.labels[0])

    def correction(self, shown: Mark, accepted: Mark | None) -> Marks:
        """The marks that record a reviewer's decision. `accepted` is None for a rejection."""
        return correction_marks(shown, accepted)

    def training_labels(self, detector: "Detector") -> tuple[str, ...]:
        """The labels to ask for when the detector is trained again."""
        return detector.labels

    def marks_read(self, detector: "Detector", scored: ScoredRecording) -> Hashable:
        """The scorers' marks that detection depends on, apart from artefacts."""
        return scored.hypnogram.marks if detector.task.settings.get("only_stages") else None


class _Stages(DetectorKind):
    def review_layer(self, detector: "Detector") -> str:
        return REVIEWED_STAGES

    def correction(self, shown: Mark, accepted: Mark | None) -> Marks:
        if accepted is None:
            raise EegcoreError("An epoch cannot be rejected. Press the key of the right stage.")
        return Marks([accepted])

    def training_labels(self, detector: "Detector") -> tuple[str, ...]:
        return ()

    def marks_read(self, detector: "Detector", scored: ScoredRecording) -> Hashable:
        # A stager lays its epochs on the hypnogram's grid.
        return scored.hypnogram.start_s


class _Trials(DetectorKind):
    def review_layer(self, detector: "Detector") -> None:
        return None

    def marks_read(self, detector: "Detector", scored: ScoredRecording) -> Hashable:
        return scored.events.labelled(*detector.labels)


_KINDS = {"stages": _Stages(), "trials": _Trials()}


def kind_of(detector: "Detector") -> DetectorKind:
    return _KINDS.get(detector.kind, DetectorKind())
