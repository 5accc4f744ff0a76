import numpy as np
import pytest
from scipy import stats

import eegcore
from eegcore.data import Mark, Marks
from eegcore.detection.recipe import load_recipe
from eegcore.scoring.events import chance_hits, match
from eegcore.scoring.intervals import confidence_intervals
from tests.training.studies import LINEAR, edit, marks_text, write_events_study

FIXED = {"recipe": "fixed-inputs", "settings": LINEAR}


def pooled_accuracy(records):
    return {"accuracy": sum(records) / (100 * len(records))}


def test_the_interval_of_a_mean_is_students():
    correct = [55, 90, 71, 64, 83, 77]
    found = confidence_intervals(
        [[one] for one in correct], pooled_accuracy, pooled_accuracy(correct), 600
    )
    expected = stats.ttest_1samp(np.array(correct) / 100, 0).confidence_interval()
    assert found["accuracy"] == pytest.approx(list(expected))


@pytest.mark.parametrize("subjects", [5, 80])
def test_the_interval_holds_the_truth_19_times_in_20(subjects):
    random, held = np.random.default_rng(0), 0
    for _ in range(150):
        correct = random.binomial(100, random.beta(7, 3, subjects)).tolist()
        low, high = confidence_intervals(
            [[one] for one in correct], pooled_accuracy, pooled_accuracy(correct), 100 * subjects
        )["accuracy"]
        held += low < 0.7 < high
    assert 0.9 <= held / 150 <= 0.99


def test_a_perfect_score_on_few_examples_is_not_certain():
    low, high = confidence_intervals([[1]] * 5, lambda _: {"f1": 1.0}, {"f1": 1.0}, 5)["f1"]
    assert (round(low, 2), high) == (0.57, 1)


def test_chance_hits_are_those_of_detections_placed_at_random():
    random = np.random.default_rng(0)

    def scattered(count, duration_s):
        return Marks(Mark(onset_s, duration_s, "x") for onset_s in random.uniform(0, 1000, count))

    marks = scattered(80, 1.0)
    simulated = np.mean([match(scattered(120, 1.5), marks).counts.hits for _ in range(100)])
    assert chance_hits(scattered(120, 1.5), marks, 1000) == pytest.approx(simulated, rel=0.12)


def test_marks_on_noise_are_flagged_and_subjects_are_resampled(write):
    report = eegcore.train(write_events_study(write, count=5, seconds=100), **FIXED).report
    low, high = report["scores"]["interval"]
    assert low <= report["scores"]["f1"] <= high
    assert "5 subjects" in report["interval_method"]
    assert report["is_above_chance"] is False
    assert "no better than chance" in report["notes"][0]


def test_a_real_effect_is_not_flagged_and_few_subjects_are_cut_into_parts(people):
    run = eegcore.train(people, **FIXED)
    report = run.summary
    assert report.chance < 0.2 < report.scores.interval[0] < report.scores.f1
    assert "12 held-out parts" in report.interval_method
    assert (report.is_above_chance, report.left_out, report.few_examples) == (True, None, {})
    assert report.channels["p1.edf"] == ["EEG C3-M2"]
    assert run.detector.training["held_out"]["interval"] == report.scores.interval


def test_what_another_scorers_artefact_marks_take_away_is_reported(write):
    study = write_events_study(write, count=2, seconds=100)
    write("bad.tsv", marks_text([0], 50, "artefact"))
    edit(study, ",100", ",ann")
    edit(study, "rate_hz", "scorer")
    study.write_text(f"{study.read_text()}\nr0.edf,S0,bad.tsv,bo")
    report = eegcore.train(study, **FIXED).report
    expected = {"time_s": 50, "of_time_s": 200, "marks": 10, "of_marks": 40, "unit": "marks"}
    assert report["left_out"] == expected
    assert report["scores"]["hits"] + report["scores"]["misses"] == 30
    assert any("10 of the 40 marks" in note for note in report["notes"])
    assert [problem["kind"] for problem in report["problems"]] == ["artefacts"]


def test_each_detector_carries_only_its_own_score(sample_data):
    study = sample_data / "cued" / "cued.csv"
    run = eegcore.train(study, "trials", label=["T1", "T2"], split="recording", settings=LINEAR)
    assert run.detector.training_info.held_out.metrics() == {}
    assert "not tested" in run.detector.training_info.held_out.meaning
    assert len(run.details.people) == 3
    for subject, detector in run.details.people.items():
        accuracy = run.report["by_subject"][subject]["accuracy"]
        assert detector.training["held_out"]["accuracy"] == accuracy
    (used,) = {mark.channel for mark in run.predictions}
    assert used.split("+") == next(iter(run.report["channels"].values()))


def test_a_rare_class_is_flagged(sample_data, write):
    rows = (sample_data / "segments" / "segments.csv").read_text().splitlines()
    kept = [f"{sample_data}/segments/{row}" for row in rows[1:25]]
    study = write("study.csv", "\n".join([rows[0], *kept]))
    report = eegcore.train(study, "trials", settings=LINEAR).report
    assert list(report["few_examples"].values()) == [4]
    assert any("only 4 trials" in note for note in report["notes"])


def test_a_published_split_without_subjects_claims_no_new_ones(sample_data, write):
    rows = "\n".join(f"{sample_data}/synthetic-{number}.edf" for number in (1, 2))
    study = write("study.csv", f"recording\n{rows}")
    run = eegcore.train(study, "wavelet-tree", split="paper", settings={"analyses": ""})
    assert run.report["meaning"] != load_recipe("wavelet-tree").protocol.note
    assert "may be of the same subject" in run.report["meaning"]
    low, high = run.scores.interval
    assert -1 <= low < run.scores.kappa < high <= 1


def test_other_numbers_count_what_the_formulas_leave_out(sample_data):
    stored = sample_data.parent / "tests" / "fixtures" / "v1" / "detectors"
    # A threshold, a pause to bridge, two limits on length and a widening.
    assert eegcore.load_detector(stored / "events.json").other_numbers == 5
    # Five by five transitions, five priors and a strength.
    assert eegcore.load_detector(stored / "stages.json").other_numbers == 31
    bayes = eegcore.load_detector(stored / "wavelet-gp.json")
    assert bayes.other_numbers >= 5 + 4 * len(bayes.model.terms)
