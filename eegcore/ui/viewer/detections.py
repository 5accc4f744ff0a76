"""What the viewer asks of a detector: its marks, its reasons, and the loop of review."""

from typing import Any

import numpy as np

from eegcore.data import Marks
from eegcore.data.arrays import Floats
from eegcore.ui.viewer.scoring import Drawn, drawn, told
from eegcore.workspace import Workspace, reviewing

_QUEUE_LENGTH = 500


def explanation_of(
    workspace: Workspace, recording: str, key: str, start_s: float, end_s: float
) -> dict[str, Any]:
    explainer = workspace.detectors.explainer(key, recording, (start_s + end_s) / 2)
    found = explainer.over(start_s, end_s)
    return {
        "isStepped": explainer.detector.kind != "events",
        "starts": _listed(found.starts_s),
        "ends": _listed(found.ends_s),
        "scores": _listed(found.scores),
        "threshold": found.threshold,
        "terms": {name: _listed(values) for name, values in found.terms.items()},
    }


def _listed(values: Floats) -> list[float | None]:
    return [
        value if value == value else None for value in np.round(values.clip(-1e9, 1e9), 3).tolist()
    ]


def detect(workspace: Workspace, recording: str, detector: str) -> dict[str, Any]:
    marks = workspace.detectors.marks(detector, recording)
    return {"kind": workspace.detectors.load(detector).kind, "marks": drawn(marks)}


def why(workspace: Workspace, recording: str, detector: str, start: float, end: float) -> str:
    return workspace.detectors.explainer(detector, recording, (start + end) / 2).sentence(
        start, end
    )


def review_queue(workspace: Workspace, recording: str, detector: str) -> dict[str, Any]:
    waiting = reviewing.waiting(workspace, detector, recording)
    items = [
        drawn(Marks([mark]))[0] | {"isNearMiss": margin < 0}
        for mark, margin in waiting[:_QUEUE_LENGTH]
    ]
    return {
        "scorer": reviewing.layer_for(workspace, detector),
        "left": len(waiting),
        "items": items,
    }


def verdict(
    workspace: Workspace, recording: str, detector: str, shown: Drawn, accepted: Drawn | None
) -> dict[str, Any]:
    return told(
        reviewing.record(
            workspace, detector, recording, shown.mark, accepted.mark if accepted else None
        )
    )


def retrain(workspace: Workspace, detector: str) -> int:
    return reviewing.retrain(workspace, detector)


ANSWERS = (detect, why, review_queue, verdict, retrain)
