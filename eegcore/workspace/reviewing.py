"""The loop of review: what to show next, recording verdicts, and retraining on them."""

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.dataset.reviews import correction_marks, unreviewed
from eegcore.dataset.targets import REVIEWED_STAGES, review_layer
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.edits import Change, edit
from eegcore.workspace.home import Workspace


def layer_for(workspace: Workspace, key: str) -> str:
    detector = workspace.detectors.load(key)
    if detector.kind == "trials":
        raise EegcoreError(
            "Review is for events and stages. Relabel trials on the Recordings page."
        )
    return REVIEWED_STAGES if detector.kind == "stages" else review_layer(detector.labels[0])


def waiting(workspace: Workspace, key: str, recording: str) -> list[tuple[Mark, float]]:
    """What nobody has judged yet, least certain first."""
    reviewed = workspace.marks.by_scorer(recording).get(layer_for(workspace, key), Marks())
    return unreviewed(workspace.detectors.explainer(key, recording).review_candidates, reviewed)


def record(
    workspace: Workspace, key: str, recording: str, shown: Mark, accepted: Mark | None
) -> Change:
    layer = layer_for(workspace, key)
    stages = Marks([accepted] if accepted else [])
    marks = stages if layer == REVIEWED_STAGES else correction_marks(shown, accepted)
    return edit(workspace.database, recording, layer, Marks(), marks)


def retrain(workspace: Workspace, key: str) -> int:
    """Train again as before, with the reviews laid over whatever marks were trained on."""
    from eegcore.training.train import Request

    key = key.removesuffix(HELD_OUT)
    detector, layer = workspace.detectors.load(key), layer_for(workspace, key)
    reviewed = [
        own.recording for own in workspace.marks.layers() if own.scorer == layer and own.counts
    ]
    if not reviewed:
        raise EegcoreError("Nothing has been reviewed yet. Accept or reject some marks first.")
    settings = {"corrections": True, "start_from": workspace.detectors.location(key)}
    labels = detector.labels if detector.kind == "events" else ()
    if not key.startswith("run-"):
        parts = {
            "features": detector.features.name,
            **detector.features.settings,
            **detector.task.settings,
        }
        return workspace.runs.train(
            reviewed, Request(detector.recipe, labels, layer, settings=parts | settings)
        )
    job = workspace.runs.get(key.removeprefix("run-"))
    present = {entry.name for entry in workspace.recordings.all()}
    names = [
        name for name in dict.fromkeys([*job.request["recordings"], *reviewed]) if name in present
    ]
    # The same seed and split give the same folds, in which the old fold detectors are blind too.
    same = job.request["seed"], job.request["split"], job.request["settings"] | settings
    return workspace.runs.train(
        names, Request(detector.recipe, labels, job.result().report["scorer"], *same)
    )
