import shutil

import numpy as np
import pytest
from scipy.signal import resample_poly

import eegcore
from eegcore.data import FeatureTable, Input, Spans, Windows
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.entries import study_entries
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.recipe import load_recipe
from eegcore.detection.training_info import TrainingInfo
from eegcore.formats.files import checksum
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool
from eegcore.training.plan import inspect_recording
from eegcore.training.splitting import Split, folds_of, training_part
from eegcore.training.train import Request, prepare
from tests.training.studies import (
    LINEAR,
    edf_of,
    edit,
    eeg_like,
    found,
    lines_of,
    marks_text,
    problems_of,
    write_events_study,
)

ORIGINAL = eeg_like(200, 0)
STAGES = np.array(["W", "N1", "N2", "N3", "R"])


def test_white_noise_with_overlapping_trials_scores_chance(write):
    write("noise.edf", edf_of(np.random.default_rng(0).normal(0, 20, 24_000)))
    labels = np.repeat(["a", "b"] * 12, 24)
    write("cues.tsv", marks_text(np.arange(len(labels)) * 0.4, 0.4, labels))
    study = write("study.csv", "recording,marks\nnoise.edf,cues.tsv")
    # A nearest-neighbour classifier gains most from a window that it has all but seen.
    settings = LINEAR | {"classifier": "knn"}
    run = eegcore.train(study, "trials", label=["a", "b"], settings=settings)
    assert run.scores["count"] == len(labels)
    assert run.scores.accuracy < 0.62
    assert run.report["is_above_chance"] is False
    assert [problem["kind"] for problem in run.report["problems"]] == ["overlapping_trials"]


@pytest.mark.parametrize("splitter", ["stratified", "random-70-30", "random-90-10", "stretches"])
@pytest.mark.parametrize(("recipe", "step_s"), [("trials", 0.7), ("trials", 9), ("wavelet-gp", 1)])
def test_no_training_window_shares_a_sample_with_a_test_window(splitter, recipe, step_s):
    random = np.random.default_rng(0)
    windows = Windows(np.arange(400) * step_s, random.uniform(6, 8, 400))
    rows = TrainingRows(
        name="r",
        table=FeatureTable(windows, (Input("x"),), np.zeros((400, 1))),
        labels=np.repeat(["a", "b"] * 5, 40),
        scored=windows.spans,
        sampled=windows.spans,
    )
    for fold in folds_of(Split("kfold", splitter, ""), [rows], 0):
        tested = windows.take(fold.test["r"].contains(windows.centres_s))
        trained = training_part([rows], fold.train, fold.test, load_recipe(recipe))[0].table.windows
        assert len(trained) > 100
        assert not trained.spans & tested.spans


def test_training_keeps_a_stagers_context_away_from_the_test(monkeypatch):
    windows, recipe = Windows(np.arange(200) * 30.0, np.full(200, 30.0)), load_recipe("stages")
    table = FeatureTable(windows, (Input("x"),), np.zeros((200, 1)))
    rows = TrainingRows(
        name="r", table=table, labels=np.full(200, "W"), scored=ALL_TIME, sampled=windows.spans
    )
    test, context_s = Spans([(3000, 3600)]), 200.0
    monkeypatch.setattr(type(recipe.make_features()), "context_s", lambda self: context_s)
    kept = training_part([rows], {"r": ~test}, {"r": test}, recipe)[0].table.windows
    assert not kept.spans & test.widened(context_s)
    assert len(kept) > 140


def brainvision(write, folder, values_uv):
    write(f"{folder}/x.eeg", np.asarray(values_uv, dtype="<f4").tobytes())
    write(f"{folder}/x.vmrk", "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]")
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=x.eeg\nMarkerFile=x.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=1\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=C3,,1,µV\n"
    )
    return write(f"{folder}/x.vhdr", header)


COPIES = {
    "another header": ("c.edf", 100, lambda: edf_of(ORIGINAL, "Cz", date="02.02.21")),
    "text at another gain": ("c.txt", 100, lambda: lines_of(7 - 3.3 * ORIGINAL)),
    "coarse steps": ("c.txt", 100, lambda: lines_of(np.round(ORIGINAL / 8) * 8)),
    "resampled": ("c.txt", 256, lambda: lines_of(resample_poly(ORIGINAL, 64, 25))),
    "a wrong rate": ("c.txt", 101, lambda: lines_of(ORIGINAL)),
    "an excerpt": ("c.txt", 100, lambda: lines_of(ORIGINAL[4321:9321])),
    "a shifted stretch": ("c.edf", 100, lambda: edf_of(np.r_[eeg_like(150, 9), ORIGINAL[:5000]])),
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_is_known_by_its_samples(write, kind):
    study, (name, rate_hz, content) = write_events_study(write), COPIES[kind]
    write(name, content())
    write("c.tsv", marks_text(np.arange(2, 48, 5)))
    study.write_text(f"{study.read_text()}\n{name},S9,c.tsv,{rate_hz}")
    problem = problems_of(study)[0]
    assert (problem.level, problem.kind, problem.recording) == ("error", "copy", name)
    with pytest.raises(eegcore.EegcoreError, match=f"'r0.edf' and '{name}'"):
        eegcore.train(study)


def test_an_excerpt_may_stay_with_its_subject(write):
    study = write_events_study(write)
    write("c.edf", edf_of(ORIGINAL[4300:9300]))
    write("c.tsv", marks_text(np.arange(2, 48, 5)))
    study.write_text(f"{study.read_text()}\nc.edf,S0,c.tsv,100")
    assert found(study) == []
    assert found(study, split="kfold") == [("copy", "c.edf")]


def test_recordings_that_share_only_a_rhythm_or_a_calibration_are_no_copies(write):
    study = write_events_study(write)
    times_s = np.arange(20_000) / 100
    for number in range(3):
        values = 100 * np.sin(2 * np.pi * 10 * times_s) + eeg_like(200, number) / 10
        values[:2000] = 50 * np.sign(np.sin(2 * np.pi * times_s[:2000] + 0.1))
        write(f"r{number}.edf", edf_of(values))
    assert found(study) == []


def test_a_neighbouring_electrode_is_no_copy_but_cannot_be_another_subjects(write):
    study = write_events_study(write)
    write("r1.edf", edf_of(ORIGINAL + 0.3 * eeg_like(200, 7)))
    assert found(study) == [("copy", "r1.edf")]
    edit(study, "S1", "S0")
    assert found(study) == []


def test_brainvision_files_are_told_apart_by_their_samples_and_not_their_header(write):
    study = write_events_study(write)
    for number in (1, 2):
        brainvision(write, f"b{number}", eeg_like(200, number))
        edit(study, f"r{number}.edf", f"b{number}/x.vhdr")
    assert found(study) == []
    brainvision(write, "b2", ORIGINAL)
    assert found(study) == [("copy", "b2/x.vhdr")]


def seen_by(detector_path, study, tmp_path):
    request = Request(settings={"start_from": str(detector_path)})
    prepared = prepare(eegcore.read_study(study), request, Pool(None, 1), Journal(tmp_path))
    return prepared.experiment.predecessor.seen


def test_a_detector_knows_its_training_data_under_any_name_and_header(write, tmp_path):
    write_events_study(write)
    write("a/night.edf", edf_of(ORIGINAL))
    marks = eegcore.read_marks(tmp_path / "r0.tsv")
    eegcore.write_marks(marks, tmp_path / "b" / "night.edf")
    first = write("first.csv", "recording,marks\na/night.edf,b/night.edf")
    run = eegcore.train(first, split="none", settings=LINEAR)
    assert run.detector.training["checksums"] == [checksum(tmp_path / "a" / "night.edf")]
    assert list(run.report["provenance"]["files"]["a/night.edf"]) == ["night.edf", "b/night.edf"]
    run.detector.save(tmp_path / "d.json")
    write("r0.edf", edf_of(2 * ORIGINAL, date="03.03.22"))
    assert seen_by(tmp_path / "d.json", tmp_path / "study.csv", tmp_path) == {"r0.edf"}


def test_the_checksums_of_a_released_detector_are_honoured(write, tmp_path):
    study = write_events_study(write)
    header = brainvision(write, "b", eeg_like(200, 1))
    edit(study, "r1.edf", "b/x.vhdr")
    released = TrainingInfo(checksums=[checksum(header), checksum(tmp_path / "r2.edf")])
    eegcore.load_detector("spindles").with_training(released).save(tmp_path / "d.json")
    assert seen_by(tmp_path / "d.json", study, tmp_path) == {"b/x.vhdr", "r2.edf"}


def write_tables(write, extra_column):
    """Three nights whose features are noise, and one more column made from the stage numbers."""
    rows = ["recording,subject,hypnogram"]
    for number in range(3):
        random = np.random.default_rng(number)
        stages = np.repeat(random.permutation(np.arange(30) % 5), 5)
        name, values = extra_column(stages, random)
        onsets_s = np.arange(150) * 30
        table = np.column_stack([onsets_s, np.full(150, 30), random.random((150, 3)), values])
        lines = [",".join(f"{value:.6g}" for value in row) for row in table]
        write(f"t{number}.csv", "\n".join([f"onset,duration,a,b,c,{name}", *lines]))
        write(f"t{number}.tsv", marks_text(onsets_s, 30, STAGES[stages]))
        rows.append(f"t{number}.csv,S{number},t{number}.tsv")
    return write("study.csv", "\n".join(rows))


def second_scorer(stages, random):
    return "x", np.where(random.random(len(stages)) < 0.85, stages, 2)


@pytest.mark.parametrize(
    ("column", "is_answer"),
    [
        (lambda stages, random: ("x", np.array([5, 3, 2, 0.5, 4])[stages]), True),
        (lambda stages, random: ("x", stages == 4), True),
        (lambda stages, random: ("x", stages + random.normal(0, 0.001, 150)), True),
        (lambda stages, random: ("stage_smoothed", stages + random.normal(0, 1, 150)), True),
        (second_scorer, True),
        (lambda stages, random: ("power", stages + random.normal(0, 0.15, 150)), False),
        (lambda stages, random: ("spindles", random.poisson(2.0 * (stages == 2))), False),
        (lambda stages, random: ("age", np.full(150, random.integers(20, 80))), False),
    ],
)
def test_a_column_that_holds_the_answer_is_told_from_a_good_feature(write, column, is_answer):
    assert (("answer_column", None) in found(write_tables(write, column), "stages")) == is_answer


def test_an_answer_column_is_left_out_of_training_and_of_applying(write, tmp_path):
    study = write_tables(write, lambda stages, random: ("code", stages))
    run = eegcore.train(study, "stages", settings=LINEAR)
    assert run.scores.kappa < 0.2
    assert not any("code" in name for name in run.detector.model.inputs)
    assert any("'code'" in problem["message"] for problem in run.report["problems"])
    assert run.detector.training["ignored_columns"] == ["code"]


def test_a_feature_table_in_another_unit_is_a_copy(write, tmp_path):
    study = write_tables(write, lambda stages, random: ("d", random.random(150)))
    table = np.loadtxt(tmp_path / "t0.csv", delimiter=",", skiprows=1) * [1, 1, 9, 9, 9, 1e-6]
    np.savetxt(
        tmp_path / "t2.csv", table, "%.5g", ",", header="onset,duration,a,b,c,d", comments=""
    )
    shutil.copy(tmp_path / "t0.tsv", tmp_path / "t2.tsv")
    assert found(study, "stages")[0] == ("copy", "t2.csv")


def test_the_hashes_that_detectors_store_never_change(write):
    entry = study_entries(eegcore.read_study(write_events_study(write, count=1)))[0]
    assert inspect_recording(entry, load_recipe("events")).fingerprint.stored_keys[:2] == [
        3091131723243,
        3283547353393,
    ]
