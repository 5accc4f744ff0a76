import csv
import json
import shlex
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import eegcore
from eegcore.cli import main
from eegcore.detection.recipe import load_recipe, recipe_names
from tests.builders import edf_bytes, free_port, noise

QUICK = ["--set", "generations=3", "--set", "population=10"]


def run(*words):
    return main([str(word) for word in words])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_train_writes_its_files_and_a_command_that_repeats_it(people, tmp_path, capsys):
    assert (
        run("train", people, "--recipe", "events", "--out", tmp_path / "a", "--seed", 3, *QUICK)
        == 0
    )
    assert "score(event) =" in capsys.readouterr().out
    report = json.loads((tmp_path / "a" / "report.json").read_text())
    assert run(*shlex.split(report["provenance"]["command"])[1:-1], tmp_path / "b") == 0
    for name in ("detector.json", "predictions.tsv", "report.json"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    assert list(table(tmp_path / "a" / "predictions.tsv")[0])[:4] == [
        "onset",
        "duration",
        "trial_type",
        "recording",
    ]
    assert list(report["provenance"]["files"]["p1.edf"]) == ["p1.edf", "p1.tsv"]
    assert "<script src" not in (tmp_path / "a" / "report.html").read_text().partition("</head>")[2]
    assert not (tmp_path / "a" / "progress").exists()


def test_text_stays_text_and_the_patient_stays_out(write, tmp_path):
    write("<b>.edf", edf_bytes([("</script><i>", "uV", noise(60))]))
    write(
        "m.tsv",
        "onset\tduration\ttrial_type\n" + "".join(f"{t}\t1\t=<u>x</u>\n" for t in range(2, 58, 4)),
    )
    study = write("study.csv", "recording,marks,<s>\n<b>.edf,m.tsv,<img src=x>")
    assert run("train", study, "--out", tmp_path / "out", *QUICK) == 0
    body = (tmp_path / "out" / "report.html").read_text().partition("</head>")[2]
    assert "=&lt;u&gt;x&lt;/u&gt;" in body
    assert not any(tag in body for tag in ("<u>", "<i>", "<img", "<s>", "<b>."))
    for path in (tmp_path / "out").iterdir():
        assert not any(detail in path.read_text() for detail in ("Invented", "ID77", "MAR-1970"))


def test_detect_writes_marks_with_their_measures(people, tmp_path):
    assert run("detect", "spindles", people.with_name("p1.edf"), "--out", tmp_path / "x.tsv") == 0
    rows = table(tmp_path / "x.tsv")
    assert (
        len(rows)
        == len(
            eegcore.load_detector("spindles").detect(
                eegcore.read_recording(people.with_name("p1.edf"))
            )
        )
        > 5
    )
    assert {"channel", "score", "frequency_hz", "peak_to_peak_uv", "stage"} <= rows[0].keys()


def test_a_bad_file_does_not_stop_a_cohort_and_done_work_is_skipped(people, tmp_path, capsys):
    folder = shutil.copytree(people.parent, tmp_path / "study")
    whole = (folder / "p2.edf").read_bytes()
    (folder / "p2.edf").write_bytes(whole[:300])
    command = ["detect", "spindles", folder / "study.csv", "--out", tmp_path / "all.tsv"]
    assert run(*command) == 3
    assert capsys.readouterr().err.startswith("p2.edf: 'p2.edf' is not a usable EDF")
    assert [row["error"] != "n/a" for row in table(tmp_path / "all_summary.tsv")] == [
        False,
        True,
        False,
    ]
    (folder / "p2.edf").write_bytes(whole)
    assert run(*command) == 0
    assert "3 of 3 recordings are done, 2 of them from before" in capsys.readouterr().out
    rows = table(tmp_path / "all_summary.tsv")
    assert [row["sex"] for row in rows] == ["m", "f", "m"]
    assert sum(int(row["count"]) for row in rows) == len(eegcore.read_marks(tmp_path / "all.tsv"))


@pytest.fixture
def bad_inputs(people, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("p1.edf", "p1.tsv", "p2.edf"):
        shutil.copy(people.with_name(name), name)
    shutil.copy("p1.edf", "twin.edf")
    np.savetxt("flat.txt", np.zeros(50_000))
    write("letter.edf", "Dear reader")
    write("all.tsv", "onset\tduration\ttrial_type\n0\t480\tx")
    write("late.tsv", "onset\tduration\ttrial_type\n9000\t1\tx")
    for name, rows in {
        "good": "p1.edf,p1.tsv,",
        "flat": "flat.txt,p1.tsv,100",
        "unrated": "flat.txt,p1.tsv,",
        "one-class": "p1.edf,all.tsv,",
        "late": "p1.edf,late.tsv,",
        "gone": "nowhere.edf,p1.tsv,",
        "twins": "p1.edf,p1.tsv,\ntwin.edf,p1.tsv,",
    }.items():
        write(f"{name}.csv", f"recording,marks,rate_hz\n{rows}")
    write("two.csv", "recording,marks,scorer\np1.edf,p1.tsv,ann\np1.edf,p1.tsv,bo")


@pytest.mark.usefixtures("bad_inputs")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("info letter.edf", "not a usable EDF"),
        ("info flat.txt", "does not give its sampling rate"),
        ("info .", "is a folder"),
        ("marks p1.tsv --codes x --epoch 0", "cannot last 0 s"),
        ("train good.csv", "Missing option '--out'"),
        ("train good.csv --out o --recipe best", "no recipe 'best'. Choose from"),
        ("train good.csv --out o --label blink", "'blink'. Choose from 'spindle'"),
        ("train good.csv --out o --set channels=Oz", "no channel 'Oz'. Choose from"),
        ("train good.csv --out o --set generations=many", "'generations' cannot be 'many'"),
        ("train good.csv --out o --set speed=1", "no setting 'speed'"),
        ("train good.csv --out o --split subject", "at least two subjects"),
        ("train good.csv --out o --split paper", "no published protocol"),
        ("train good.csv --out o --recipe trials", "label column"),
        ("train good.csv --out p1.edf", "p1.edf"),
        ("train two.csv --out o", "Choose one of them as the scorer"),
        ("train flat.csv --out o", "is flat"),
        ("train unrated.csv --out o", "rate_hz column"),
        ("train one-class.csv --out o --split none", "only the class 'event'"),
        ("train late.csv --out o", "most of its marks lie past"),
        ("train gone.csv --out o", "does not exist"),
        ("train twins.csv --out o", "copies of one file"),
        ("detect p1.tsv p1.edf --out o.tsv", "not an eegcore detector"),
        ("detect spindles p1.edf --out o.tsv --channel Oz", "no channel 'Oz'"),
        ("detect spindles flat.txt --rate 100 --out o.tsv", "flat throughout"),
        ("detect spindles p1.edf --out p1.edf", "would be lost"),
    ],
)
def test_bad_input_gets_one_plain_line(command, cause, capsys):
    before = Path("p1.edf").read_bytes()
    assert main(command.split()) != 0
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1
    assert Path("p1.edf").read_bytes() == before


def test_a_scheduler_that_is_not_there_is_named(people, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eegcore.runtime.parallel._CONNECT_S", 0.2)
    assert (
        run("train", people, "--out", tmp_path, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
        == 1
    )
    assert "No dask scheduler answers" in capsys.readouterr().err


def test_version_is_that_of_the_package(capsys):
    assert run("--version") == 0
    assert capsys.readouterr().out == f"eegcore {metadata.version('eegcore')}\n"


@pytest.mark.parametrize("name", recipe_names())
def test_every_default_that_a_recipe_prints_can_be_set_and_changes_nothing(name, capsys):
    assert run("recipes", name) == 0
    _, listed = capsys.readouterr().out.split("\n\n", 1)
    printed = dict(line.split()[0].split("=", 1) for line in listed.splitlines())
    recipe = load_recipe(name)
    assert printed.keys() == {"features", "learner", *recipe.values}
    assert recipe.changed(printed).values == recipe.values
