"""`eegcore export`, and the methods paragraph and LaTeX that it writes."""

import re
import shutil
from pathlib import Path

import pytest

import eegcore
from eegcore.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures/v1"
RELEASED = sorted((FIXTURES / "detectors").glob("*.json"))
AWKWARD = '50% $x_1$ \\input{a} ^^5c ~ & #\n"""\x00 é'


def exported(detector, form, path):
    assert main(["export", str(detector), "--to", form, "--out", str(path)]) == 0
    return path.read_text(encoding="utf-8")


def test_the_methods_give_the_data_measurements_validation_scores_and_version(tmp_path):
    detector = eegcore.load_detector("spindles")
    paragraph = exported("spindles", "methods", tmp_path / "methods.txt").splitlines()[0]
    for words in (
        "6 recordings of 6 subjects",
        *(term.definition for term in detector.card.terms),
        "leave-one-subject-out cross-validation",
        f"F1 {detector.training_info.held_out['f1']:.2f}",
        f"eegcore {detector.training_info.versions['eegcore']}",
    ):
        assert words in paragraph


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_every_released_detector_has_methods_and_formulas(path, tmp_path):
    detector = eegcore.load_detector(path)
    assert detector.size_text in exported(path, "methods", tmp_path / "methods.txt")
    latex = exported(path, "latex", tmp_path / "formulas.tex")
    assert all(column.name.replace("_", r"\_") in latex for column in detector.inputs)
    bare = re.sub(r"\\[\\{}]", "", latex)
    assert bare.count("{") == bare.count("}")


def test_labels_and_channels_stay_plain_text_in_all_three(tmp_path):
    changes = {"labels": (AWKWARD,), "channels": {"eeg": AWKWARD}}
    eegcore.load_detector("spindles").model_copy(update=changes).save(tmp_path / "d.json")
    module = {}
    exec(exported(tmp_path / "d.json", "python", tmp_path / "d.py"), module)
    assert AWKWARD in module.values()
    methods = exported(tmp_path / "d.json", "methods", tmp_path / "d.txt")
    assert methods.splitlines()[0].count(AWKWARD.partition("\n")[0]) >= 2
    latex = exported(tmp_path / "d.json", "latex", tmp_path / "d.tex")
    assert r"50\% \$x\_1\$ \textbackslash{}input\{a\}" in latex
    assert not re.search(r"\\input|\^\^|\x00", latex)


@pytest.mark.parametrize("form", ["python", "methods", "latex"])
def test_an_export_replaces_its_own_file_and_no_other(form, tmp_path, capsys):
    assert exported("spindles", form, tmp_path / "a") == exported("spindles", form, tmp_path / "a")
    eegcore.load_detector("spindles").save(tmp_path / "d.json")
    shutil.copy(FIXTURES / "night.edf", tmp_path)
    for name in ("d.json", "night.edf"):
        before = (tmp_path / name).read_bytes()
        assert main(
            ["export", str(tmp_path / "d.json"), "--to", form, "--out", str(tmp_path / name)]
        )
        assert "would be lost" in capsys.readouterr().err
        assert (tmp_path / name).read_bytes() == before


def test_a_refused_export_says_why_and_writes_nothing(tmp_path, capsys):
    assert main(["export", "stages", "--to", "python", "--out", str(tmp_path / "x.py")]) == 1
    assert "evolved measurements" in capsys.readouterr().err
    assert main(["export", "stages", "--to", "word", "--out", str(tmp_path / "x.py")]) == 1
    assert "latex" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
