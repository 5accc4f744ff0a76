"""What a release promises: its names keep working, and what users stored keeps opening."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import eegcore
from eegcore.charts.report import report_html
from eegcore.cli import commands
from eegcore.detection.recipe import load_recipe, recipe_names
from eegcore.detection.settings import current_name
from eegcore.ui.links import PAGES
from eegcore.workspace import Workspace
from tests.fixtures.make import inventory, signal_for

FIXTURES = Path(__file__).parent / "fixtures"
# Names may be added to these lists, and never changed or taken away.
ARGUMENTS = {
    "read_recording": "path rate_hz unit",
    "read_marks": "path epoch_s codes recording columns",
    "write_marks": "marks path start",
    "read_study": "path",
    "train": "study recipe label scorer seed split settings scheduler",
    "load_detector": "name",
    "sleep_statistics": "stages lights_off_s lights_on_s",
    "from_mne": "source recording",
    "to_mne": "source labels",
    "Mark": "onset_s duration_s label channel scorer score recording reason",
    "Marks": "marks",
    "Detector.detect": "self recording channel hypnogram",
    "Detector.save": "self path",
    "Run.save": "self folder",
    "Run.load": "folder",
    "Recording.read": "self label start_s end_s",
    "Recording.from_arrays": "signals rate_hz name",
    "group_channels": "marks",
    "Marks.to_frame": "self",
    "Run.to_frame": "self",
    "Workbench": "detector",
    "Workbench.add": "self low_hz high_hz window_s quantity offset_s reference_hz background_s",
    "Workbench.change": "self term part changes",
    "Workbench.drop": "self terms",
    "Workbench.fit": "self study lock choices",
}
MEMBERS = {
    "Detector": "kind nodes other_numbers",
    "Run": "detector predictions scores report",
    "Marks": "onsets_s durations_s labels labelled where",
    "Recording": "name labels channels duration_s recorded_s gaps start annotations warnings",
    "Study": "recordings subjects scorers",
    "EegcoreError": "args",
}
FLAGS = {
    "app": "files --port --workspace",
    "info": "recording --rate --unit --json",
    "marks": "file --epoch --codes --recording --rate --columns",
    "train": "study --out --recipe --label --scorer --seed --split --set --scheduler",
    "detect": "detector source --out --rate --channel --unit --scheduler --group --szcore",
    "check": "study --recipe --label --scorer --json",
    "export": "detector --to --out",
    "recipes": "name",
    "password": "--workspace",
}


def test_the_public_names_and_their_arguments_stay():
    assert set(eegcore.__all__) == {name.split(".")[0] for name in [*ARGUMENTS, *MEMBERS]}
    for name, arguments in ARGUMENTS.items():
        owner, _, method = name.partition(".")
        function = getattr(getattr(eegcore, owner), method) if method else getattr(eegcore, owner)
        assert list(inspect.signature(function).parameters) == arguments.split()
    for name, members in MEMBERS.items():
        own = getattr(eegcore, name)
        assert set(members.split()) <= {*dir(own), *inspect.get_annotations(own)}


def test_the_commands_their_flags_and_the_pages_stay():
    found = typer.main.get_command(commands).commands
    assert {name: " ".join(p.opts[0] for p in own.params) for name, own in found.items()} == FLAGS
    assert " ".join(PAGES) == "recordings viewer train runs results apply night explore"


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/detectors/*.json")), ids=lambda path: path.stem
)
def test_a_stored_detector_gives_the_marks_that_it_gave_and_its_settings_stay(path):
    detector = eegcore.load_detector(path)
    signal = path.parents[1] / signal_for(detector)
    found, stored = (
        detector.detect(eegcore.read_recording(signal)),
        eegcore.read_marks(path.with_suffix(".tsv")),
    )
    assert [m.label for m in found] == [m.label for m in stored] != []
    assert found.onsets_s == pytest.approx(stored.onsets_s)
    assert found.durations_s == pytest.approx(stored.durations_s)
    assert [m.score for m in found] == pytest.approx([m.score for m in stored], abs=2e-3)
    assert (
        load_recipe(detector.recipe).changed(detector.training["settings"]).name == detector.recipe
    )


def test_every_released_setting_is_still_accepted_by_its_recipe():
    for path in FIXTURES.glob("v*/detectors/*.json"):
        detector = eegcore.load_detector(path)
        names = detector.training["settings"].keys() - {"features", "learner"}
        settings = load_recipe(detector.recipe).settings
        assert {current_name(name) for name in names} <= settings.keys(), path


def test_every_recipe_has_a_stored_detector():
    assert set(recipe_names()) <= {path.stem for path in FIXTURES.glob("v*/detectors/*.json")}


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("v*")), ids=lambda path: path.name)
def test_a_stored_workspace_opens_whole(folder, tmp_path):
    workspace = Workspace(shutil.copytree(folder / "workspace", tmp_path / "moved"))
    assert inventory(workspace) == json.loads((folder / "inventory.json").read_text())
    run = workspace.runs.get(1).result()
    assert f"{run.scores.f1:.3f}" in report_html(run).partition("How good it is")[2]
