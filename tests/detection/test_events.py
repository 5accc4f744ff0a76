import json
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

import eegcore
from eegcore import EegcoreError, Mark, Marks, Recording
from eegcore.analysis.cohort import applied
from eegcore.analysis.explanation import Explainer
from eegcore.data import Hypnogram, Spans
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.detector import select_channels
from eegcore.detection.predictor import Prediction
from eegcore.detection.tasks.events import Events, predictor
from eegcore.detection.tasks.events.decision import EventDecision
from eegcore.detection.tasks.events.trace import Trace
from eegcore.scoring.events import Counts, match
from sample_data.nights import night
from tests.builders import QUICK, write_people


@pytest.fixture(scope="module")
def run(people):
    return eegcore.train(people, settings=QUICK)


@pytest.fixture(scope="module")
def stranger():
    return night(9, 10, 500, ["Cz"])


def marks_of(marks, recording):
    return marks.where(lambda mark: mark.recording == recording)


def test_the_score_is_that_of_the_predictions(run, people):
    counts = Counts()
    for person in "123":
        truth = eegcore.read_marks(people.with_name(f"p{person}.tsv"))
        counts += match(marks_of(run.predictions, f"p{person}.edf"), truth).counts
    assert run.scores.f1 == counts.f1 > 0.7
    assert run.report["nodes"] == run.detector.nodes <= 40
    assert (list(run.report["by_subject"]), list(run.report["by_group"]["sex"])) == (
        ["P1", "P2", "P3"],
        ["f", "m"],
    )


def test_changing_one_persons_marks_leaves_their_held_out_detections_alone(run, people, tmp_path):
    folder = shutil.copytree(people.parent, tmp_path / "changed")
    marks = eegcore.read_marks(folder / "p2.tsv")
    eegcore.write_marks(
        Marks(replace(m, onset_s=m.onset_s + 3) for m in list(marks)[::2]), folder / "p2.tsv"
    )
    changed = eegcore.train(folder / "study.csv", settings=QUICK).predictions
    assert marks_of(changed, "p2.edf") == marks_of(run.predictions, "p2.edf")
    assert marks_of(changed, "p1.edf") != marks_of(run.predictions, "p1.edf")


def test_a_seed_gives_the_same_while_another_run_is_going(run, people):
    with ThreadPoolExecutor(2) as threads:
        same, other = threads.map(
            lambda seed: eegcore.train(people, seed=seed, settings=QUICK), [0, 1]
        )
    assert (same.detector, same.predictions, same.report) == (
        run.detector,
        run.predictions,
        run.report,
    )
    assert other.detector != run.detector


def test_one_recording_with_twenty_marks_gives_a_useful_detector(people, write, tmp_path, stranger):
    first = Marks(list(eegcore.read_marks(people.with_name("p1.tsv")))[:20])
    eegcore.write_marks(first, tmp_path / "few.tsv")
    row = f"{people.with_name('p1.edf')},few.tsv,{first[-1].end_s + 1}"
    little = eegcore.train(
        write("few.csv", f"recording,marks,scored_until_s\n{row}"), settings=QUICK
    )
    assert "stretches of time" in little.report["meaning"]
    assert little.predictions.ends_s.max() < first[-1].end_s + 3
    assert (
        match(little.detector.detect(stranger), stranger.annotations.labelled("spindle")).counts.f1
        > 0.6
    )


@pytest.mark.parametrize("rate_hz", [50, 100, 173.61, 200, 2000])
def test_the_same_signal_at_another_rate_gives_the_same_marks(stranger, rate_hz):
    detector, values = eegcore.load_detector("spindles"), stranger.read("Cz")
    other = Recording.from_arrays(
        {"EEG C4-M1": resample_poly(values, round(rate_hz * 100), 50_000)}, rate_hz
    )
    assert match(detector.detect(other), detector.detect(stranger)).counts.f1 >= 0.95


@pytest.mark.parametrize(
    "spoil", [lambda v: 0 * v + 5, lambda v: v * np.nan, lambda v: (v * 30).clip(-150, 150)]
)
def test_flat_missing_and_clipped_stretches_give_no_marks(run, stranger, spoil):
    values, stretch = stranger.read("Cz"), Spans([(150, 330)])
    before = run.detector.detect(stranger)
    values[75_000:165_000] = spoil(values[75_000:165_000])
    after = run.detector.detect(Recording.from_arrays({"Cz": values}, 500))
    assert len(before.within(stretch)) > 5
    assert not after.spans & stretch
    assert match(after, before, ~stretch.widened(1)).counts.f1 > 0.85


def test_marks_keep_their_place_after_a_gap_and_skip_artefacts(run, stranger):
    before = run.detector.detect(stranger)
    broken = replace(
        stranger,
        spans=Spans([(0, 200), (1200, 1600)]),
        annotations=Marks([Mark(100, 100, "BAD_move")]),
    )
    after = run.detector.detect(broken)
    moved = Marks(replace(m, onset_s=m.onset_s + 1000) for m in before.within(Spans([(201, 600)])))
    assert not after.spans & Spans([(100, 1200)])
    assert match(after, moved, Spans([(1201, 1600)])).counts.f1 > 0.9


def test_detection_can_be_limited_to_stages(people, stranger):
    detector = eegcore.train(people, split="none", settings={"only_stages": "N3"}).detector
    found = detector.detect(stranger)
    assert set(
        Hypnogram(stranger.annotations).stages_at(found.onsets_s + found.durations_s / 2)
    ) == {"N3"}
    with pytest.raises(EegcoreError, match="has no hypnogram"):
        detector.detect(replace(stranger, annotations=Marks()))


def test_each_event_is_measured_and_finding_nothing_is_no_error(run, stranger):
    found = applied(run.detector, ScoredRecording.of(stranger))
    assert 11.5 < np.median(found.measures["frequency_hz"]) < 15
    assert 30 < np.median(found.measures["peak_to_peak_uv"]) < 150
    assert found.summary["per_min_N2"] > 3 * found.summary["per_min_R"]
    hum = Recording.from_arrays({"Cz": np.random.default_rng(0).normal(size=900).cumsum()}, 100)
    assert applied(run.detector, ScoredRecording.of(hum)).summary["count"] == 0


def test_an_explanation_shows_the_score_that_made_the_mark(run, stranger):
    explainer = Explainer(run.detector, select_channels(run.detector, ScoredRecording.of(stranger)))
    mark = max(explainer.marks, key=lambda m: m.score)
    found = explainer.over(mark.onset_s, mark.end_s)
    assert 1 / (1 + np.exp(-found.scores.max())) == pytest.approx(mark.score, abs=1e-3)
    assert "above the threshold" in explainer.sentence(mark.onset_s, mark.end_s)
    assert "under the threshold" in explainer.sentence(5, 6)
    margins = [margin for _, margin in explainer.review_candidates]
    assert min(margins) < 0
    assert np.abs(margins).tolist() == sorted(np.abs(margins))


def test_the_same_recipe_learns_synthetic_k_complexes(sample_data):
    run = eegcore.train(sample_data / "study.csv", label="K-Complex", settings=QUICK)
    assert run.scores.f1 > 0.6


def test_it_runs_on_real_k_complexes(real_data):
    run = eegcore.train(real_data / "dreams-kcomplexes" / "study.csv", settings=QUICK)
    assert run.scores.hits + run.scores.misses == 15
    assert run.scores.f1 > 0.4


def test_on_dreams_it_beats_the_second_expert(real_data):
    run = eegcore.train(
        real_data / "dreams-spindles" / "study.csv", scorer="expert1", settings={"analyses": ""}
    )
    assert run.report["agreement"] == [
        {"scorers": ["expert1", "expert2"], "f1": pytest.approx(0.653, abs=0.002)}
    ]
    assert run.scores.f1 >= 0.68
    assert run.predictions.onsets_s.max() < 1000


def test_the_published_protocol_scores_windows_and_says_so(people, write):
    rows = [
        f"{people.with_name(f'p{p}.edf')},P{p},{people.with_name(f'p{p}.tsv')},{s}"
        for p in "12"
        for s in "ab"
    ]
    study = write("two.csv", "\n".join(["recording,subject,marks,scorer", *rows]))
    run = eegcore.train(study, "wavelet-gp", split="paper", settings=QUICK | {"repeats": 2})
    assert np.sum(run.report["confusion"]["counts"]) == round(0.3 * 2 * 240)
    assert "both sides" in run.report["meaning"]
    assert len(run.report["over_repeats"]["f1"]["values"]) == 2
    assert len(run.report["analyses"][0]["rows"]) == 15
    assert set(run.predictions.durations_s) == {2}


def test_wavelet_gp_takes_several_channels_and_compares_with_one(sample_data):
    settings = QUICK | {"channels": "F3-M2+C3-M2", "analyses": "one-channel", "step_s": 1}
    run = eegcore.train(sample_data / "study.csv", "wavelet-gp", label="spindle", settings=settings)
    assert [row["channels"] for row in run.report["analyses"][0]["rows"]] == ["All", "EEG C3-M2"]
    assert {"c3-m2"} <= set(run.report["input_use"]["channel"]) <= {"f3-m2", "c3-m2"}
    # Which inputs a short search keeps is chance, so a learner that keeps all shows what it is given.
    plain = {"channels": "F3-M2+C3-M2", "learner": "classifier", "step_s": 1}
    run = eegcore.train(
        sample_data / "study.csv", "wavelet-gp", label="spindle", split="none", settings=plain
    )
    assert Counter(column.channel for column in run.detector.inputs) == {"f3-m2": 25, "c3-m2": 25}


def test_a_derived_channel_and_any_learner_can_be_trained(sample_data):
    settings = {"channels": "EEG C3-M2 - EEG O1-M2", "learner": "classifier", "classifier": "lda"}
    run = eegcore.train(sample_data / "study.csv", label="spindle", settings=settings)
    assert run.predictions[0].channel == "EEG C3-M2 - EEG O1-M2"
    assert run.scores.f1 > 0.4


@pytest.mark.parametrize(("recipe", "max_values"), [("events", 100_000), ("fixed-inputs", 600_000)])
def test_a_large_study_is_sampled_for_training_and_tested_whole(recipe, max_values, tmp_path):
    study, settings = write_people(tmp_path, people=2, minutes=20), QUICK | {"analyses": ""}
    whole = eegcore.train(study, recipe, settings=settings)
    sampled = eegcore.train(study, recipe, settings=settings | {"max_values": max_values})
    assert sampled.scores.hits + sampled.scores.misses == whole.scores.hits + whole.scores.misses
    assert sampled.detector.model != whole.detector.model


def test_the_detector_file_names_no_file_and_no_person(run, tmp_path):
    run.save(tmp_path)
    text = (tmp_path / "detector.json").read_text()
    assert not any(word in text for word in ("p1.edf", '"P1"', str(tmp_path.parent)))
    assert json.loads(text)["training"]["held_out"]["f1"] == run.scores.f1
    assert eegcore.Run.load(tmp_path).predictions == run.predictions


@given(st.lists(st.sampled_from([-2, -1, 0, 1, 2, np.nan]), min_size=1), st.integers(0, 9))
def test_a_trace_without_its_low_stretches_gives_the_same_marks(scores, gap_at):
    starts_s = 0.1 * (np.arange(len(scores)) + (np.arange(len(scores)) > gap_at))
    trace = Trace(starts_s, starts_s + 0.1, np.array(scores, dtype=float))
    decision = EventDecision(threshold=0, merge_s=0.4, shortest_s=0, longest_s=9, widen_s=0)
    assert np.array_equal(decision.events(trace.above(0)), decision.events(trace))


@pytest.mark.parametrize("smooth_s", [0, 1.0])
def test_scoring_in_pieces_gives_the_marks_of_the_whole(run, stranger, smooth_s, monkeypatch):
    task, opened = Events(smooth_s=smooth_s, adaptation=0.5).predictor, ScoredRecording.of(stranger)
    selection = select_channels(run.detector, opened)
    trace = task.trace(run.detector, selection, opened.spans)
    whole = task.marks(run.detector, selection, trace)
    # The first cut goes through the middle of a mark.
    monkeypatch.setattr(predictor, "_PIECE_S", round(whole[5].onset_s + whole[5].duration_s / 2, 1))
    assert task.predict(run.detector, selection) == Prediction(
        whole,
        Spans(zip(*trace.measured(), strict=True)),
    )


def test_a_bad_channel_is_not_chosen_averaged_or_derived_from(run):
    recording = night(9, 2, 100, ["EEG Cz", "EEG C3", "EEG O1"]).with_bad_channels(["cz"])
    assert {mark.channel for mark in run.detector.detect(recording)} == {"EEG C3"}
    half_difference = (recording.read("C3") - recording.read("O1")) / 2
    assert recording.read("C3 - average") == pytest.approx(half_difference)
    with pytest.raises(EegcoreError, match="marked as bad"):
        run.detector.detect(recording, channel="C3 - Cz")
