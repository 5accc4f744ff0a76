import math
import shutil
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import eegcore
from eegcore.cli import main
from eegcore.data.plugins import plugin_names
from eegcore.detection.recipe import load_recipe, recipe_names
from eegcore.detection.settings import settings_of
from eegcore.features.base import feature_set_class, feature_set_names
from eegcore.formats.marks.seizure_tables import szcore_table
from eegcore.formats.outputs import check_output
from eegcore.learners.base import learner_class
from eegcore.runtime.journal import Journal

RELEASED = Path(__file__).parents[1] / "fixtures" / "v1"
TRAIN = "train study.csv --split none --set learner=classifier --set classifier=lda --out"


@pytest.fixture
def folder(people, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(people.parent, tmp_path / "study"))
    return Path.cwd()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "users_file", "cause"),
    [
        ("detect spindles p1.edf --out p2.edf", None, "is a recording"),
        ("detect spindles p1.edf --out p2.tsv", None, "not a result"),
        ("detect spindles p1.edf --out notes.txt", "notes.txt", "not a result"),
        ("detect spindles p1.edf --out .", None, "is a folder"),
        ("detect spindles p1.edf --out p2.edf/x.tsv", None, "where a folder is needed"),
        ("detect spindles study.csv --out p3.tsv", None, "one of the inputs"),
        ("detect spindles study.csv --out all.tsv", "all_summary.tsv", "not a result"),
        ("detect spindles study.csv --out all.tsv", "all.tsv.done", "where a folder is needed"),
        (f"{TRAIN} out", "out/report.json", "not a result"),
        (f"{TRAIN} out", "out/report.html", "not a result"),
        (f"{TRAIN} out", "out/predictions.tsv", "not a result"),
        (f"{TRAIN} out --split recording", "out/detector-P2.json", "not a result"),
        (f"{TRAIN} p1.edf/out", None, "where a folder is needed"),
    ],
)
def test_a_command_refuses_before_it_writes_anything(
    folder, write, capsys, command, users_file, cause
):
    if users_file:
        write(f"study/{users_file}", "My notes")
    before = contents(folder)
    assert main(command.split()) == 1
    assert cause in capsys.readouterr().err
    assert contents(folder) == before


def test_a_run_does_not_replace_the_detector_that_it_starts_from(folder, capsys):
    eegcore.load_detector("spindles").save("out/detector.json")
    assert main(f"{TRAIN} out --set start_from=out".split()) == 1
    assert "one of the inputs" in capsys.readouterr().err


def test_an_input_is_known_under_another_name(write, tmp_path):
    empty = write("marks.tsv", "")
    (tmp_path / "link.tsv").hardlink_to(empty)
    with pytest.raises(eegcore.EegcoreError, match="one of the inputs"):
        check_output(tmp_path / "link.tsv", [empty])


def test_a_users_progress_folder_outlives_two_runs(folder, write):
    kept = [write(f"study/out/progress/{name}", "mine") for name in ("done/0.json", "stop")]
    for _ in range(2):
        assert main(f"{TRAIN} out".split()) == 0
    assert [path.read_text() for path in kept] == ["mine", "mine"]
    assert not eegcore.Run.load("out").report["stopped"]
    assert [path.name for path in Path("out").iterdir() if path.is_dir()] == ["progress"]


def test_a_journal_is_found_again_and_removes_only_its_own_files(write, tmp_path):
    journal = Journal.in_users_folder(tmp_path)
    journal.begin("Searching", 2)
    journal.save(0, {})
    added = write("progress/done/thesis.txt", "mine")
    assert Journal.in_users_folder(tmp_path) == journal
    journal.clear()
    assert list(contents(tmp_path)) == [added]


@pytest.mark.parametrize(
    ("source", "out"), [("p1.edf", "x.edf"), ("p1.edf", "x.csv"), ("study.csv", "x.tsv")]
)
def test_an_empty_file_and_earlier_output_are_written_over(folder, source, out):
    Path(out).touch()
    for _ in range(2):
        assert main(["detect", "spindles", source, "--out", out]) == 0
    assert len(eegcore.read_marks(out)) > 5


def test_the_output_of_the_first_release_may_be_replaced():
    run = RELEASED / "workspace" / "runs" / "38bbb6d5"
    names = ("detector.json", "report.json", "details.json", "predictions.tsv")
    for path in [*(run / name for name in names), *(RELEASED / "detectors").iterdir()]:
        check_output(path)


def test_szcore_detections_may_be_replaced_and_a_scorers_seizures_may_not(write):
    found = szcore_table(eegcore.Marks([eegcore.Mark(5, 20, "sz", score=0.9)]), 600)
    check_output(write("found.tsv", found))
    check_output(write("none.tsv", szcore_table(eegcore.Marks(), 600)))
    with pytest.raises(eegcore.EegcoreError, match="not a result"):
        check_output(write("scored.tsv", found.replace("0.9", "n/a")))


def test_a_program_may_replace_any_file_but_a_recording(folder, write):
    check_output(write("notes.txt", "My notes"), only_recordings=True)
    np.savetxt("signal.txt", np.sin(np.arange(3000)))
    np.save("signal.npy", np.sin(np.arange(3000)))
    for name in ("p1.edf", "signal.txt", "signal.npy"):
        with pytest.raises(eegcore.EegcoreError, match="is a recording"):
            check_output(Path(name), only_recordings=True)


def numeric_settings():
    """Those of every recipe, and of every part that can be swapped into one."""
    settings = [s for name in recipe_names() for s in load_recipe(name).settings.values()]
    parts = [learner_class(name) for name in plugin_names("eegcore.learners.methods")]
    for part in [*parts, *map(feature_set_class, feature_set_names())]:
        settings += settings_of(part).values()
    for setting in settings:
        annotation = setting.field.annotation
        if any(kind in (int, float) for kind in (annotation, *get_args(annotation))):
            yield setting


def test_every_number_has_a_range_that_its_error_states():
    settings = list(numeric_settings())
    assert len(settings) > 50
    assert {setting.name for setting in settings if None in setting.bounds} == set()
    for setting in settings:
        low, high = setting.bounds
        for value in (low - 1, 2 * high + 1, math.inf, "-inf", "nan", "9" * 5000):
            with pytest.raises(eegcore.EegcoreError) as refusal:
                setting.checked(value)
            assert setting.allowed in str(refusal.value)


def test_ranges_are_listed_and_checked_before_the_study_is_read(capsys):
    assert main(["recipes", "events"]) == 0
    assert "from 4 to 20000" in capsys.readouterr().out
    assert main(["train", "absent.csv", "--out", "o", "--set", "population=100000000"]) == 1
    assert "Give a whole number from 4 to 20000." in capsys.readouterr().err
