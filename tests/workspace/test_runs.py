import pytest

from eegcore import EegcoreError, Mark, Marks
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.dataset.targets import Target, true_events
from eegcore.detection.tasks.events.predictor import usual_score
from eegcore.formats.study import read_study
from eegcore.training.train import Request
from eegcore.workspace import reviewing
from eegcore.workspace.edits import edit
from tests.builders import QUICK, wait_until

NAMES = ["p1.edf", "p2.edf", "p3.edf"]
REVIEWS = "reviewed spindle detections"


def request(**settings):
    return Request("events", ["spindle"], "ann", settings=QUICK | settings)


def finished(workspace, number):
    workspace.runs.wait()
    job = workspace.runs.get(number)
    assert job.error == ""
    return job.result()


def test_runs_queue_and_a_stopped_one_keeps_its_best(stocked):
    first = stocked.runs.train(NAMES, request(generations=100_000))
    second = stocked.runs.train(NAMES, request())
    failing = stocked.runs.train(NAMES, request(channels="Oz"))
    wait_until(lambda: stocked.runs.get(first).journal.progress().running)
    assert stocked.runs.get(second).state == "queued"
    stocked.runs.stop(first)
    stopped = finished(stocked, first)
    assert (stopped.report["stopped"], dict(stopped.scores)) == (True, {})
    assert len(stopped.detector.detect(stocked.recordings.signal("p1.edf"))) > 5
    assert finished(stocked, second).scores.f1 > 0.7
    assert "no channel 'Oz'" in stocked.runs.get(failing).error
    assert [job.id for job in stocked.runs.using("p2.edf")] == [failing, second, first]


def test_a_new_stage_cuts_the_old_and_undoing_restores_it(stocked):
    def change(remove, add):
        return edit(stocked.database, "p1.edf", "me", Marks(remove), Marks(add))

    def stages():
        return [(m.onset_s, m.duration_s, m.label) for m in stocked.marks.by_scorer("p1.edf")["me"]]

    change([], [Mark(0, 90, "W")])
    done = change([], [Mark(30, 30, "N1")])
    assert stages() == [(0, 30, "W"), (30, 30, "N1"), (60, 30, "W")]
    change(done.added, done.removed)
    assert stages() == [(0, 90, "W")]
    with pytest.raises(EegcoreError, match="needs a label"):
        change([Mark(0, 90, "W")], [Mark(1, 1, " ")])
    assert stages() == [(0, 90, "W")]


def known(workspace, folder, scorer):
    (entry,) = study_entries(read_study(workspace.recordings.write_study(["p1.edf"], folder)))
    return true_events(open_entry(entry), Target(("spindle",), scorer, (scorer,)))


def test_marks_made_in_the_viewer_claim_only_the_epochs_that_they_span(stocked, tmp_path):
    edit(
        stocked.database,
        "p1.edf",
        "me",
        Marks(),
        Marks([Mark(65, 1, "spindle"), Mark(130, 1, "spindle")]),
    )
    assert known(stocked, tmp_path, "me").scored.pairs == ((60, 150),)
    stocked.marks.set_scored_until("p1.edf", "me", 300)
    assert known(stocked, tmp_path, "me").scored.pairs == ((0, 300),)


def test_a_rejected_mark_is_a_negative_and_the_rest_stays_unknown(stocked, tmp_path):
    (accepted, _), (rejected, _), *others = reviewing.waiting(stocked, "spindles", "p1.edf")
    reviewing.record(stocked, "spindles", "p1.edf", accepted, accepted)
    reviewing.record(stocked, "spindles", "p1.edf", rejected, None)
    truth = known(stocked, tmp_path, REVIEWS)
    assert truth.marks.onsets_s.tolist() == [accepted.onset_s]
    assert truth.scored.contains([rejected.centre_s, others[0][0].centre_s]).tolist() == [
        True,
        False,
    ]
    assert reviewing.waiting(stocked, "spindles", "p1.edf") == others
    with pytest.raises(EegcoreError, match="must not pass for independent scoring"):
        stocked.marks.rename("p1.edf", REVIEWS, "bo")


def review(workspace, key, name, count):
    truth = workspace.marks.by_scorer(name)["ann"].spans
    for mark, _ in reviewing.waiting(workspace, key, name)[:count]:
        reviewing.record(
            workspace, key, name, mark, mark if truth.contains(mark.centre_s) else None
        )


def test_a_user_with_no_marks_retrains_the_built_in_detector(stocked):
    with pytest.raises(EegcoreError, match="Nothing has been reviewed"):
        reviewing.retrain(stocked, "spindles")
    for name in NAMES:
        review(stocked, "spindles", name, 25)
    report = finished(stocked, reviewing.retrain(stocked, "spindles")).report
    assert "against reviewed detections" in report["notes"][0]
    old, new = report["old_and_new"]["old"], report["old_and_new"]["new"]
    assert old["hits"] + old["misses"] == new["hits"] + new["misses"] > 20
    assert min(old["f1"], new["f1"]) > 0.7


def test_a_few_reviews_leave_the_marks_on_other_recordings_much_as_they_were(stocked):
    review(stocked, "spindles", NAMES[0], 12)
    number = reviewing.retrain(stocked, "spindles")
    old, new = stocked.detectors.load("spindles"), finished(stocked, number).detector
    assert usual_score(new) == pytest.approx(usual_score(old), abs=1.5)
    counts = [len(stocked.detectors.marks(key, NAMES[1])) for key in ("spindles", f"run-{number}")]
    assert counts[1] == pytest.approx(counts[0], rel=0.25)


def test_a_lone_rejection_in_a_second_subject_does_not_stop_retraining(stocked):
    review(stocked, "spindles", NAMES[0], 25)
    mark, _ = reviewing.waiting(stocked, "spindles", NAMES[1])[0]
    reviewing.record(stocked, "spindles", NAMES[1], mark, None)
    report = finished(stocked, reviewing.retrain(stocked, "spindles")).report
    new = report["old_and_new"]["new"]
    assert new["hits"] > new["misses"]


def test_old_and_new_are_compared_on_data_that_neither_saw(stocked):
    number = stocked.runs.train(NAMES, request())
    old = finished(stocked, number)
    mark = old.predictions.where(lambda own: own.recording == "p1.edf")[0]
    is_true = stocked.marks.by_scorer("p1.edf")["ann"].spans.contains(mark.centre_s)
    reviewing.record(stocked, f"run-{number}", "p1.edf", mark, None if is_true else mark)
    new = finished(stocked, reviewing.retrain(stocked, f"run-{number}"))
    before, after = new.report["old_and_new"]["old"], new.report["old_and_new"]["new"]
    # The old side is the old run's held-out predictions, against marks with one verdict changed.
    assert before["hits"] == old.scores.hits + (-1 if is_true else 1)
    # Only the headline score has an interval.
    assert after | {"interval": new.scores.interval} == dict(new.scores)


def test_stages_are_reviewed_and_retrained_too(stocked):
    truth = stocked.recordings.opened("p1.edf").hypnogram
    for name in NAMES:
        for mark, _ in reviewing.waiting(stocked, "stages", name)[:10]:
            right = Mark(mark.onset_s, 30, str(truth.stages_at([mark.centre_s])[0]))
            reviewing.record(stocked, "stages", name, mark, right)
    assert (
        finished(stocked, reviewing.retrain(stocked, "stages")).report["old_and_new"]["new"][
            "count"
        ]
        == 30
    )


def test_a_detector_is_saved_once_and_can_be_deleted(stocked):
    detector = stocked.detectors.load("spindles")
    key = stocked.detectors.save(detector, "Mine")
    assert stocked.detectors.save(detector, "Mine") == key
    stocked.detectors.delete(key)
    assert [choice.key for choice in stocked.detectors.choices()] == ["spindles", "stages"]
    assert list((stocked.folder / "detectors").iterdir()) == []
