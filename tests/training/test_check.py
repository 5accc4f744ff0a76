import json
from dataclasses import replace

import numpy as np
import pytest

import eegcore
from eegcore.cli import main
from eegcore.data import Study
from eegcore.runtime.parallel import Pool
from eegcore.training.check import check_open_choices, check_study
from eegcore.training.request import Request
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


@pytest.fixture
def study(write):
    return write_events_study(write)


def cured(study, problems):
    """Apply the cures that fill in a column."""
    rows = list(study.rows)
    for problem in problems:
        cure = problem.cure
        for i, row in enumerate(rows):
            if row.recording == problem.recording and cure.scorer in (
                None,
                row.scorer or "unnamed",
            ):
                rows[i] = replace(row, **{cure.name: cure.value})
    return Study(tuple(rows))


def test_a_sound_study_has_no_problems(study, capsys):
    assert main(["check", str(study), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"problems": []}


def test_every_unreadable_recording_is_named_and_the_status_is_1(study, write, tmp_path, capsys):
    write("r0.edf", "Dear reader")
    (tmp_path / "r2.tsv").unlink()
    assert main(["check", str(study), "--json"]) == 1
    problems = json.loads(capsys.readouterr().out)["problems"]
    assert [(p["level"], p["recording"]) for p in problems] == [
        ("error", "r0.edf"),
        ("error", "r2.edf"),
    ]


def test_a_scorer_who_stopped_early_is_found_cured_and_reported(study, write, tmp_path, capsys):
    write("r1.tsv", marks_text(np.arange(2, 100, 5)))
    (problem,) = problems_of(study)
    assert (problem.kind, problem.recording, problem.cure.value) == ("stopped_early", "r1.edf", 98)
    assert "scored_until_s" in problem.message
    assert check_study(cured(eegcore.read_study(study), [problem]), Request()) == []
    settings = [word for item in LINEAR.items() for word in ("--set", "=".join(item))]
    assert main(["train", str(study), "--out", str(tmp_path / "o"), "--split=none", *settings]) == 0
    assert problem.message in capsys.readouterr().err
    assert eegcore.Run.load(tmp_path / "o").summary.problems == [problem]


def test_a_night_that_ends_awake_is_not_taken_for_stopping_early(study, write):
    stages = "\n0\t120\tN2\n120\t80\tW"
    write("r1.tsv", marks_text(np.arange(2, 118, 5)) + stages)
    assert found(study) == []


def clipped(values):
    return values.clip(-15, 15)


def half_flat(values):
    return np.where(np.arange(len(values)) < len(values) / 2, values, 3.0)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("r1.tsv", marks_text(np.arange(102, 198, 5)), "started_late"),
        ("r1.tsv", marks_text([]), "unmarked"),
        ("r1.tsv", marks_text(np.arange(2, 220, 5)), "marks_outside"),
        ("r1.edf", edf_of(half_flat(eeg_like(200, 1))), "flat"),
        ("r1.edf", edf_of(clipped(eeg_like(200, 1))), "clipped"),
        ("r1.edf", edf_of(eeg_like(200, 1), "O1-M2"), "mixed_channels"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_fault_of_one_recording_is_named(study, write, name, content, kind):
    write(name, content)
    assert found(study) == [(kind, "r1.edf")]


def test_a_recording_in_millivolts_is_found_and_cured(study, write):
    write("mv.txt", lines_of(eeg_like(200, 1) / 1000))
    edit(study, "r1.edf", "mv.txt")
    (problem,) = problems_of(study)
    assert (problem.kind, problem.recording, problem.cure.value) == ("mixed_units", "mv.txt", "mV")
    assert check_study(cured(eegcore.read_study(study), [problem]), Request()) == []


def test_missing_subjects_stop_a_split_by_subject_and_are_a_warning_otherwise(study):
    edit(study, "S1", "")
    (problem,) = problems_of(study)
    assert (problem.level, problem.recording, problem.cure.value) == ("error", "r1.edf", "kfold")
    assert [(p.level, p.kind) for p in problems_of(study, split="kfold")] == [
        ("warning", "missing_subject")
    ]


def test_four_marks_are_too_few_and_the_cure_is_the_other_scorer(study, write):
    write("mine.tsv", marks_text([10, 70, 130, 190]))
    edit(study, ",100", ",ann")
    edit(study, "rate_hz", "scorer")
    study.write_text(f"{study.read_text()}\nr0.edf,S0,mine.tsv,me")
    (problem,) = problems_of(study, scorer="me")
    assert (problem.kind, problem.cure.name, problem.cure.value) == ("too_little", "scorer", "ann")
    assert check_open_choices(eegcore.read_study(study), None, (), None, Pool(None, 1)) == []


def test_marks_of_one_subject_alone_cannot_be_cross_validated(study, write):
    for name in ("r1.tsv", "r2.tsv"):
        write(name, marks_text([]))
    problem = problems_of(study)[0]
    assert (problem.level, problem.kind, problem.cure.value) == ("error", "too_little", "none")


def test_a_check_can_be_stopped(study, write):
    write("r1.tsv", marks_text([]))
    assert check_study(eegcore.read_study(study), Request(), should_stop=lambda: True) == []


def changed(path, **fields):
    return Study(tuple(replace(row, **fields) for row in eegcore.read_study(path).rows))


def test_dreams_without_its_limit_shows_where_the_first_expert_stopped(real_data):
    study = changed(real_data / "dreams-spindles" / "study.csv", scored_until_s=None)
    problems = check_study(study, Request(scorer="expert1"))
    assert [problem.kind for problem in problems] == ["stopped_early"] * 6
    assert all(850 < problem.cure.value <= 1000 for problem in problems)
    assert check_study(study, Request(scorer="expert2")) == []


def test_ucddb_read_with_the_wrong_codes_is_found_and_cured(real_data, write):
    study = eegcore.read_study(real_data / "ucddb" / "study.csv")
    # A code that `rk` lacks would be refused on reading, before any check.
    codes = np.loadtxt(study.rows[0].hypnogram).clip(0, 6)
    row = replace(study.rows[0], hypnogram=write("h.txt", lines_of(codes)), codes="rk")
    (problem,) = check_study(Study((row,)), Request("stages"))
    assert (problem.kind, problem.cure.value) == ("hypnogram_codes", "ucddb")
    assert check_study(cured(Study((row,)), [problem]), Request("stages")) == []


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda codes: np.roll(codes, 4), "hypnogram_shift", "120 s earlier"),
        (lambda codes: np.roll(codes, -120), "hypnogram_shift", "3600 s later"),
        (lambda codes: codes[::-1], "hypnogram_", "does not fit"),
        (lambda codes: codes[::2], "hypnogram_length", "epoch_s"),
    ],
)
def test_a_hypnogram_that_is_out_of_step_is_found(real_data, write, change, kind, words):
    row = eegcore.read_study(real_data / "ucddb" / "study.csv").rows[0]
    moved = write("h.txt", lines_of(change(np.loadtxt(row.hypnogram))))
    (problem,) = check_study(Study((replace(row, hypnogram=moved),)), Request("stages"))
    assert problem.kind.startswith(kind)
    assert words in problem.message


@pytest.mark.parametrize("name", ["ucddb", "sleep-edf-features", "chb-mit", "bonn"])
def test_real_studies_give_no_warning(real_data, name):
    study = eegcore.read_study(real_data / name / "study.csv")
    assert check_open_choices(study, None, (), None, Pool(None, 1)) == []
