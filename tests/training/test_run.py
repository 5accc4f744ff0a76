import json
import math
import shutil
from pathlib import Path

import pytest

import eegcore
from eegcore import EegcoreError, Run
from eegcore.detection.settings import RENAMED_SETTINGS

RELEASED = Path(__file__).parents[1] / "fixtures" / "v1" / "workspace" / "runs" / "38bbb6d5"
LINEAR = {"learner": "classifier", "classifier": "lda", "analyses": ""}


@pytest.fixture(scope="module")
def run(sample_data):
    return eegcore.train(
        sample_data / "cued" / "cued.csv", "trials", label=["T1", "T2"], settings=LINEAR
    )


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "run")


def change(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields))


def test_a_released_run_loses_nothing_to_its_types():
    loaded = Run.load(RELEASED)
    assert loaded.summary.stored() == json.loads((RELEASED / "report.json").read_bytes())
    assert loaded.summary.scores.f1 == loaded.report["scores"]["f1"]
    assert loaded.summary.provenance.current_settings["max_nodes"] == 40


def test_a_saved_run_is_read_back_equal(run, tmp_path):
    run.save(tmp_path)
    loaded = Run.load(tmp_path)
    assert (loaded.report, loaded.summary, loaded.details) == (run.report, run.summary, run.details)


def test_unknown_fields_are_kept_and_wrong_ones_are_refused(released):
    change(released / "report.json", added_later=1)
    assert Run.load(released).report["added_later"] == 1
    change(released / "report.json", scores={"f1": "high"})
    with pytest.raises(EegcoreError, match="is damaged"):
        Run.load(released)


def test_the_report_has_settings_under_their_released_names_too(people):
    trained = eegcore.train(people, split="none", settings=LINEAR | {"unsure_s": 0.3})
    settings = trained.report["provenance"]["settings"]
    assert settings["unsure_s"] == settings["edge_margin_s"] == 0.3
    assert settings["most_values"] == settings["max_values"]
    assert not trained.summary.provenance.current_settings.keys() & RENAMED_SETTINGS.keys()
    assert trained.detector.task.settings["unsure_s"] == 0.3
    assert trained.to_frame().empty


def test_the_frame_has_each_subjects_scores(run):
    frame, by_subject = run.scores.to_frame(), run.report["by_subject"]
    assert list(frame.index) == list(by_subject) != []
    for subject, scores in by_subject.items():
        row = frame.loc[subject]
        assert (row.accuracy, row.f1_T1) == (scores["accuracy"], scores["f1_by_class"]["T1"])
        assert [row.interval_low, row.interval_high] == scores["interval"]
    assert math.isclose(frame["count"].sum(), run.scores["count"])
    assert run.to_frame().equals(frame)


def test_a_notebook_shows_scores_and_formulas_with_text_kept_as_text(released):
    scores = Run.load(released).report["scores"]
    change(released / "report.json", notes=["<i>note"], by_subject={"<u>S1": scores})
    change(released / "detector.json", labels=["<b>wave"])
    shown = Run.load(released)._repr_html_()
    assert f"{scores['f1']:.3f}" in shown
    assert "score(event) =" in shown
    for text in ("i&gt;note", "u&gt;S1", "b&gt;wave"):
        assert f"&lt;{text}" in shown
    assert not any(tag in shown for tag in ("<i>", "<u>", "<b>"))
