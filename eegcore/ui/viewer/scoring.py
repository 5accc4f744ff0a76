"""The viewer's routes for scorers' marks: reading, editing and comparing them."""

from eegcore.analysis.scorer_comparison import compare_scorers
from eegcore.charts.style import GREY, scorer_colours
from eegcore.data import Marks
from eegcore.dataset.entries import is_review
from eegcore.ui.viewer.messages import ChangeMessage, MarkMessage, Message, mark_messages, to_marks
from eegcore.workspace import Workspace, edits


class Layer(Message):
    scorer: str
    colour: str
    is_review: bool
    marks: list[MarkMessage]


class Layers(Message):
    """`layers` is None if the browser already has this revision."""

    revision: str
    layers: list[Layer] | None = None


class Comparison(Message):
    what: str
    measure: str
    value: float | None
    differences: list[MarkMessage]


def layers(workspace: Workspace, recording: str, known: str = "") -> Layers:
    """Each scorer's marks, unless `known` is their present revision."""
    stored = workspace.marks.layers(recording)
    revision = repr([(layer.scorer, layer.revision, layer.scored_until_s) for layer in stored])
    if revision == known:
        return Layers(revision=revision)
    colours = scorer_colours(layer.scorer for layer in stored)
    messages = []
    for scorer, marks in workspace.marks.with_spans(recording).items():
        layer = Layer(
            scorer=scorer,
            colour=colours.get(scorer, GREY),
            is_review=is_review(scorer),
            marks=mark_messages(marks),
        )
        messages.append(layer)
    return Layers(revision=revision, layers=messages)


def edit(
    workspace: Workspace,
    recording: str,
    scorer: str,
    remove: list[MarkMessage],
    add: list[MarkMessage],
) -> ChangeMessage:
    change = edits.edit(workspace.database, recording, scorer, to_marks(remove), to_marks(add))
    return ChangeMessage.of(change)


def set_scored_until(
    workspace: Workspace, recording: str, scorer: str, seconds: float | None
) -> None:
    # A scorer who found nothing has no layer yet.
    workspace.marks.add(recording, scorer, Marks())
    workspace.marks.set_scored_until(recording, scorer, seconds)


def compare(workspace: Workspace, recording: str, first: str, second: str) -> list[Comparison]:
    comparisons = compare_scorers(workspace.recordings.opened(recording), first, second)
    return [
        Comparison(
            what=comparison.what,
            measure=comparison.measure,
            value=comparison.value,
            differences=mark_messages(comparison.differences),
        )
        for comparison in comparisons
    ]
