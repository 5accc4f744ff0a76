from dataclasses import replace

import numpy as np
import pytest

import eegcore
from eegcore import EegcoreError, Marks, Recording
from eegcore.analysis.explanation import Explainer
from eegcore.data import Hypnogram
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.detector import select_channels
from eegcore.formats.signals.reading import read_source
from sample_data.nights import night
from tests.builders import QUICK


@pytest.fixture(scope="module")
def run(sample_data):
    return eegcore.train(sample_data / "study.csv", "stages", settings=QUICK | {"generations": 8})


def test_it_stages_people_left_out_with_eog_and_emg(run):
    assert run.scores.kappa > 0.7
    assert list(run.detector.channels) == ["eeg", "eog", "emg"]
    assert len(run.predictions) == run.scores["count"] == 160
    assert "transition" in str(run.detector)


def test_a_channel_that_the_formulas_need_is_asked_for(sample_data):
    settings = {"learner": "classifier", "matching": "emg_"}
    detector = eegcore.train(
        sample_data / "study.csv", "stages", split="none", settings=settings
    ).detector
    with pytest.raises(EegcoreError, match="needs the channel 'EMG'"):
        detector.detect(night(7, 5, 100, ["C3"]))


def test_the_built_in_stager_takes_a_night_shorter_than_its_context():
    detector, values = eegcore.load_detector("stages"), night(7, 5, 200, ["Cz"]).read("Cz")
    values[6000:12_000] = 0
    labels = [
        mark.label for mark in detector.detect(Recording.from_arrays({"Cz": values[:19_000]}, 200))
    ]
    assert [label == "?" for label in labels] == [False, True, False]
    with pytest.raises(EegcoreError, match="shorter than one epoch"):
        detector.detect(Recording.from_arrays({"Cz": values[:1000]}, 200))


def test_an_epoch_is_explained_by_its_terms(run, sample_data):
    opened = ScoredRecording.of(eegcore.read_recording(sample_data / "synthetic-1.edf"))
    explainer = Explainer(run.detector, select_channels(run.detector, opened))
    deep = opened.hypnogram.marks.labelled("N3")[0].onset_s + 60
    assert explainer.sentence(deep, deep + 30).startswith("The formulas favour N3")
    assert explainer.over(630, 660).starts_s.tolist() == [630]


def study_with(write, tmp_path, people, stages, more=""):
    eegcore.write_marks(stages, tmp_path / "stages.tsv")
    return write("study.csv", f"recording,hypnogram\n{people.with_name('p1.edf')},stages.tsv{more}")


def test_epochs_follow_a_hypnogram_that_starts_off_the_grid(write, tmp_path, people):
    stages = Hypnogram.from_epochs(["W", "N2", "N2"] * 5, start_s=17).marks
    run = eegcore.train(study_with(write, tmp_path, people, stages), "stages", settings=QUICK)
    assert run.predictions.onsets_s.tolist() == stages.onsets_s.tolist()
    assert any("No epoch is in N1, N3, R" in note for note in run.report["notes"])


def test_a_hypnogram_of_another_length_or_epoch_is_never_stretched(write, tmp_path, people):
    too_long = Hypnogram.from_epochs(["W", "N2"] * 48).marks
    with pytest.raises(EegcoreError, match="run to 2880 s, and its signal ends at 480 s"):
        eegcore.train(study_with(write, tmp_path, people, too_long), "stages")
    short = Hypnogram.from_epochs(["W"] * 5 + ["N2"] * 5 + ["W"] * 5, epoch_s=20).marks
    notes = eegcore.train(
        study_with(write, tmp_path, people, short), "stages", settings=QUICK
    ).report["notes"]
    assert [
        any(words in note for note in notes)
        for words in ("run from 0 to 300 s", "not in 30 s epochs")
    ] == [True, True]


@pytest.mark.parametrize("recipe", ["stages", "wavelet-tree", "fuzzy-rules"])
def test_a_feature_table_with_any_columns_stands_in_for_a_recording(write, tmp_path, recipe):
    random, labels = np.random.default_rng(0), np.repeat(["W", "N2", "R", "N2"], 25)
    for name in "ab":
        values = (
            random.normal(size=(100, 2)) * 0.3
            + np.column_stack([labels == "W", labels == "R"]) * 3
            - 1
        )
        write(
            f"{name}.csv",
            "\n".join(
                [
                    "onset,duration,$x$,y z",
                    *(f"{9000 + 30 * i},30,{x},{y}" for i, (x, y) in enumerate(values)),
                ]
            ),
        )
    eegcore.write_marks(Hypnogram.from_epochs(labels, start_s=9000).marks, tmp_path / "h.tsv")
    study = write("study.csv", "recording,subject,hypnogram\na.csv,A,h.tsv\nb.csv,B,h.tsv")
    run = eegcore.train(
        study, recipe, settings={"stages": QUICK, "fuzzy-rules": {"population": 80}}.get(recipe)
    )
    assert run.scores.kappa > 0.85
    assert run.detector.detect(read_source(tmp_path / "a.csv"))[0].onset_s == 9000
    with pytest.raises(EegcoreError, match="trained on a feature table"):
        run.detector.detect(night(1, 2, 100, ["C3"]))


@pytest.mark.parametrize("pca", [False, True])
def test_the_wavelet_tree_gives_rules_and_the_best_feature_of_each_pair(sample_data, pca):
    run = eegcore.train(
        sample_data / "study.csv", "wavelet-tree", settings={"keep_stages": "W,N3,R", "pca": pca}
    )
    assert run.scores.accuracy > 0.75
    assert run.report["formulas"].startswith("If component" if pca else "If ")
    pairs = {row["stages"]: row["accuracy"] for row in run.report["analyses"][0]["rows"]}
    assert list(pairs) == ["W / N3", "W / R", "N3 / R"]
    assert pairs["W / N3"] > 0.9


def test_fuzzy_rules_are_sentences_over_four_stages(sample_data):
    run = eegcore.train(sample_data / "study.csv", "fuzzy-rules")
    assert run.report["confusion"]["classes"] == ["W", "N2", "N3", "R"]
    assert run.report["formulas"].startswith("If delta is ")
    assert run.scores.kappa > 0.3


def test_two_scorers_agreement_stands_beside_ours(write, tmp_path, people):
    first = Hypnogram.from_epochs(["W", "W", "N2", "N2"] * 4).marks
    second = Marks([replace(first[0], label="N2"), *list(first)[1:]])
    rows = ["recording,hypnogram,scorer"]
    for scorer, marks in (("a", first), ("b", second)):
        eegcore.write_marks(marks, tmp_path / f"{scorer}.tsv")
        rows.append(f"{people.with_name('p1.edf')},{scorer}.tsv,{scorer}")
    run = eegcore.train(write("study.csv", "\n".join(rows)), "stages", scorer="all", settings=QUICK)
    assert run.report["agreement"] == [{"scorers": ["a", "b"], "kappa": 0.875}]
    assert run.scores["count"] == 15


def test_on_ucddb_it_reaches_its_target_and_keeps_the_gaps(real_data):
    run = eegcore.train(real_data / "ucddb" / "study.csv", "stages")
    assert run.scores.kappa >= 0.72
    gaps = eegcore.read_recording(real_data / "ucddb" / "ucddb022.edf").gaps
    own = run.predictions.where(lambda mark: mark.recording == "ucddb022.edf")
    assert set(Hypnogram(own).stages_at([start + 1 for start, _ in gaps])) == {"?"}
