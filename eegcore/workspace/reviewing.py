"""Reviewing a detector's marks: what to show next, recording corrections, and retraining."""

from typing import TYPE_CHECKING

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.data.marks import REVIEWED_SPAN
from eegcore.dataset.reviews import unreviewed
from eegcore.workspace.detectors import HELD_OUT, run_number
from eegcore.workspace.edits import Change, EditConflictError, edit
from eegcore.workspace.home import Workspace
from eegcore.workspace.kinds import kind_of

if TYPE_CHECKING:
    from eegcore.detection.detector import Detector


def layer_for(workspace: Workspace, key: str) -> str:
    """The name of the layer that holds the corrections of this detector's marks."""
    detector = workspace.detectors.load(key)
    layer = kind_of(detector).review_layer(detector)
    if layer is None:
        raise EegcoreError(
            "Review is for events and stages. Relabel trials on the Recordings page."
        )
    return layer


def waiting(workspace: Workspace, key: str, recording: str) -> list[tuple[Mark, float]]:
    """The candidates that nobody has reviewed yet, least certain first, each with its margin."""
    reviewed = workspace.marks.by_scorer(recording).get(layer_for(workspace, key), Marks())
    return unreviewed(workspace.detectors.explainer(key, recording).review_candidates, reviewed)


def record(
    workspace: Workspace,
    key: str,
    recording: str,
    shown: Mark,
    accepted: Mark | None,
    replaces: Marks | None = None,
) -> Change:
    """Save a decision on the mark `shown`. `accepted` is None for a rejection.

    A mark is decided once. To change a decision, give the marks that recorded it as `replaces`.
    """

    def check_undecided(corrections: Marks) -> None:
        for span in corrections.labelled(REVIEWED_SPAN):
            if span.onset_s <= shown.onset_s and shown.end_s <= span.end_s:
                raise EditConflictError(
                    f"The candidate at {shown.onset_s:g} s has already been reviewed, perhaps "
                    "in another tab. That decision stands."
                )

    layer = layer_for(workspace, key)
    correction = kind_of(workspace.detectors.load(key)).correction(shown, accepted)
    earlier = replaces or Marks()
    return edit(workspace.database, recording, layer, earlier, correction, check_undecided)


def retrain(workspace: Workspace, key: str) -> int:
    """Train again as before, with the corrections laid over the marks. Return the run's number."""
    from eegcore.detection.task import task_of
    from eegcore.training.train import Request

    key = key.removesuffix(HELD_OUT)
    detector, layer = workspace.detectors.load(key), layer_for(workspace, key)
    reviewed = _reviewed_recordings(workspace, layer)
    settings = {"corrections": True, "start_from": workspace.detectors.location(key)}
    labels = kind_of(detector).training_labels(detector)

    number = run_number(key)
    if number is None:
        # Without a run, the corrections are all the marks that there are to learn from.
        request = Request(
            recipe=detector.recipe,
            labels=labels,
            scorer=layer,
            split=_review_split(workspace, layer)
            if task_of(detector).can_score_reviews
            else "none",
            settings={**_settings_of(detector), **settings},
        )
        return workspace.runs.train(reviewed, request)

    job = workspace.runs.get(number)
    present = {entry.name for entry in workspace.recordings.all()}
    names = dict.fromkeys([*job.request["recordings"], *reviewed])
    # The same seed and split give the same folds, so no old fold detector has seen its test data.
    request = Request(
        recipe=detector.recipe,
        labels=labels,
        scorer=job.result().summary.scorer,
        seed=job.request["seed"],
        split=job.request["split"],
        settings={**job.request["settings"], **settings},
    )
    return workspace.runs.train([name for name in names if name in present], request)


def _review_split(workspace: Workspace, scorer: str) -> str | None:
    """Leaving out the only subject with an accepted mark would leave nothing to learn from."""
    accepted_in = {
        layer.recording
        for layer in workspace.marks.layers()
        if layer.scorer == scorer and set(layer.counts) - {REVIEWED_SPAN}
    }
    entries = workspace.recordings.all()
    subjects = {entry.subject for entry in entries if entry.name in accepted_in}
    return None if len(subjects - {None}) > 1 else "kfold"


def _settings_of(detector: "Detector") -> dict[str, object]:
    """The settings that its features and task were made with, without what was fitted to data."""
    from eegcore.detection.recipe import load_recipe
    from eegcore.detection.settings import with_current_names

    settings: dict[str, object] = {"features": detector.features.name}
    accepted = load_recipe(detector.recipe).changed(settings).settings
    stored = with_current_names({**detector.features.settings, **detector.task.settings})
    return settings | {name: value for name, value in stored.items() if name in accepted}


def _reviewed_recordings(workspace: Workspace, scorer: str) -> list[str]:
    layers = workspace.marks.layers()
    names = [layer.recording for layer in layers if layer.scorer == scorer and layer.counts]
    if not names:
        raise EegcoreError("Nothing has been reviewed yet. Accept or reject some marks first.")
    return names
