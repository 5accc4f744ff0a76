import pytest

from eegcore import Mark, Marks
from eegcore.workspace import reviewing
from eegcore.workspace.edits import EditConflictError, edit
from eegcore.workspace.montages import montages
from tests.builders import edf_bytes, noise

DRAWN, MOVED, MOVED_ELSEWHERE = (Mark(onset_s, 1, "spindle") for onset_s in (5, 8, 12))
REVIEWS = "reviewed spindle detections"


def change(workspace, remove, add):
    return edit(workspace.database, "p1.edf", "me", Marks(remove), Marks(add))


def onsets(workspace, scorer="me"):
    return workspace.marks.by_scorer("p1.edf")[scorer].labelled("spindle").onsets_s.tolist()


@pytest.mark.parametrize("later", [[MOVED_ELSEWHERE], []], ids=["moved", "deleted"])
def test_an_edit_of_a_mark_that_has_moved_is_refused_whole(stocked, later):
    change(stocked, [], [DRAWN])
    change(stocked, [DRAWN], [MOVED])
    with pytest.raises(EditConflictError, match="spindle mark at 5 s has meanwhile been changed"):
        change(stocked, [DRAWN], later)
    assert onsets(stocked) == [8]


def test_the_same_edit_made_twice_is_no_conflict(stocked):
    change(stocked, [], [DRAWN])
    change(stocked, [DRAWN], [MOVED])
    repeat = change(stocked, [DRAWN], [MOVED])
    assert (len(repeat.added), len(repeat.removed), onsets(stocked)) == (0, 0, [8])


def test_a_candidate_is_decided_once_unless_the_decision_is_replaced(stocked):
    first = reviewing.record(stocked, "spindles", "p1.edf", DRAWN, DRAWN)
    with pytest.raises(EditConflictError, match="already been reviewed"):
        reviewing.record(stocked, "spindles", "p1.edf", DRAWN, Mark(5.1, 1, "spindle"))
    assert onsets(stocked, REVIEWS) == [5]
    reviewing.record(stocked, "spindles", "p1.edf", DRAWN, None, replaces=first.added)
    assert stocked.marks.by_scorer("p1.edf")[REVIEWS].labels == ("reviewed_span",)


def test_a_bipolar_recording_keeps_both_chains_that_start_at_one_electrode(workspace, tmp_path):
    labels = ["FP1-F7", "F7-T7", "FP1-F3", "F3-C3", "FZ-CZ"]
    path = tmp_path / "bipolar.edf"
    path.write_bytes(edf_bytes([(label, "uV", noise(seed=i)) for i, label in enumerate(labels)]))
    signal = workspace.recordings.signal(workspace.recordings.add(path))
    assert montages(workspace.database, signal)["Bipolar"] == labels
