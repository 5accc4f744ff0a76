"""What the viewer asks and tells about scorers' marks."""

from typing import Any

from pydantic import BaseModel

from eegcore.analysis.scorer_comparison import compare_scorers
from eegcore.charts.style import scorer_colours
from eegcore.data import Mark, Marks
from eegcore.dataset.entries import is_review
from eegcore.workspace import Workspace, edits


class Drawn(BaseModel):
    """A mark as the browser has it."""

    onset: float
    duration: float
    label: str
    channel: str | None = None

    @property
    def mark(self) -> Mark:
        return Mark(self.onset, self.duration, self.label, self.channel)


def drawn(marks: Marks) -> list[dict[str, Any]]:
    return [
        {
            "onset": m.onset_s,
            "duration": m.duration_s,
            "label": m.label,
            "channel": m.channel,
            "score": m.score,
        }
        for m in marks
    ]


def layers(workspace: Workspace, recording: str, known: str = "") -> dict[str, Any]:
    """The marks are left out if `known` is their present revision."""
    listed = workspace.marks.layers(recording)
    revision = repr([(layer.scorer, layer.revision, layer.scored_until_s) for layer in listed])
    if revision == known:
        return {"revision": revision}
    colours = scorer_colours(layer.scorer for layer in listed)
    own = [
        {
            "scorer": scorer,
            "colour": colours.get(scorer, "#888888"),
            "isReview": is_review(scorer),
            "marks": drawn(marks),
        }
        for scorer, marks in workspace.marks.with_spans(recording).items()
    ]
    return {"revision": revision, "layers": own}


def edit(
    workspace: Workspace, recording: str, scorer: str, remove: list[Drawn], add: list[Drawn]
) -> dict[str, Any]:
    removed, added = (Marks(own.mark for own in marks) for marks in (remove, add))
    return told(edits.edit(workspace.database, recording, scorer, removed, added))


def told(change: edits.Change) -> dict[str, Any]:
    return {"removed": drawn(change.removed), "added": drawn(change.added)}


def scored_until(workspace: Workspace, recording: str, scorer: str, seconds: float | None) -> None:
    workspace.marks.add(recording, scorer, Marks())
    workspace.marks.set_scored_until(recording, scorer, seconds)


def compare(workspace: Workspace, recording: str, first: str, second: str) -> list[dict[str, Any]]:
    found = compare_scorers(workspace.recordings.opened(recording), first, second)
    return [
        {
            "what": c.what,
            "measure": c.measure,
            "value": c.value,
            "differences": drawn(c.differences),
        }
        for c in found
    ]


ANSWERS = (layers, edit, scored_until, compare)
