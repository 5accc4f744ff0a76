import io
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from eegcore import EegcoreError
from eegcore.training.train import Request
from eegcore.workspace import Workspace, schema, work
from tests.builders import QUICK, edf_bytes, noise
from tests.fixtures.make import inventory

RELEASED = Path(__file__).parents[1] / "fixtures" / "v1"
KILLED_MIGRATION = """
import os, sys
from eegcore.workspace import Workspace, schema
statements = schema._statements
def cut_off(script):
    # With so small a cache, the changes reach the file itself before the process dies.
    yield "PRAGMA cache_size = 1"
    yield from statements(script)
    yield "UPDATE marks SET label = hex(randomblob(20000))"
    os._exit(9)
schema._statements = cut_off
Workspace(sys.argv[1])
"""


@pytest.fixture
def released(tmp_path):
    folder = shutil.copytree(RELEASED / "workspace", tmp_path / "released")
    with closing(sqlite3.connect(folder / "workspace.sqlite")) as db, db:
        db.execute("INSERT INTO waiting VALUES (4, 'files/a/x.txt', 'x.txt', '', 'marks')")
    return folder


def dump(folder):
    with closing(sqlite3.connect(folder / "workspace.sqlite")) as db:
        return schema.stored_version(db), list(db.iterdump())


def upload_night(workspace):
    content = edf_bytes([("C3", "uV", noise())])
    return workspace.imports.upload([("night.edf", io.BytesIO(content))]).recordings


def test_a_released_workspace_opens_as_one_project_that_its_addresses_lead_to(released):
    workspace = Workspace(released)
    assert [project.name for project in workspace.projects.all()] == ["My project"]
    assert [(file.id, file.name) for file in workspace.imports.waiting()] == [(4, "x.txt")]
    workspace.projects.make_present(workspace.projects.create("Other").id)
    assert (workspace.recordings.all(), workspace.runs.all()) == ([], [])
    addresses = [{"recording": "night.edf"}, {"run": "1"}, {"detector": "saved-1"}]
    addresses.append({"detector": "run-1-held-out"})
    assert [workspace.projects.owner(**address) for address in addresses] == [1] * 4
    assert workspace.projects.owner(recording="gone.edf", detector="spindles") is None
    with workspace.database.read() as db:
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []


def test_a_migration_that_is_killed_loses_nothing(released):
    before, content = dump(released), (released / "workspace.sqlite").read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED_MIGRATION, released]).returncode == 9
    assert (released / "workspace.sqlite").read_bytes() != content
    assert dump(released) == before
    assert inventory(Workspace(released)) == json.loads((RELEASED / "inventory.json").read_text())


def test_projects_keep_their_recordings_marks_and_detectors_apart(stocked):
    other = stocked.in_project(stocked.projects.create("Other").id)
    assert upload_night(stocked) == ["night.edf"]
    assert upload_night(other) == ["night (2).edf"]
    key = other.detectors.save(other.detectors.load("spindles"), "Theirs")
    assert [entry.name for entry in other.recordings.all()] == ["night (2).edf"]
    assert other.marks.layers() == []
    assert key not in [choice.key for choice in stocked.detectors.choices()]
    stocked.recordings.move(["p1.edf"], other.project.id)
    assert {layer.recording for layer in other.marks.layers()} == {"p1.edf"}
    assert stocked.for_recording("p1.edf") is other


def test_deleting_a_project_deletes_its_uploads_and_nothing_else(workspace, people):
    with pytest.raises(EegcoreError, match="only project"):
        workspace.delete_project()
    upload_night(workspace)
    other = workspace.in_project(workspace.projects.create("Other").id)
    upload_night(other)
    other.imports.add([people], trusted=True)
    workspace.projects.make_present(other.project.id)
    other.delete_project()
    assert workspace.project.name == "My project"
    assert list(workspace.folder.rglob("*.edf")) == [workspace.recordings.get("night.edf").path]
    assert people.with_name("p1.edf").exists()


@pytest.mark.parametrize(("name", "cause"), [(" ", "needs a name"), ("my  PROJECT", "already")])
def test_a_project_needs_a_name_that_no_other_has(workspace, name, cause):
    with pytest.raises(EegcoreError, match=cause):
        workspace.projects.create(name)


def test_a_run_that_fails_on_a_bug_keeps_its_traceback(stocked, monkeypatch, caplog):
    def faulty_training(*_):
        raise KeyError("Invented_Name.edf")

    monkeypatch.setattr(work, "run_request", faulty_training)
    number = stocked.runs.train(["p1.edf"], Request("events", ["spindle"], "ann", settings=QUICK))
    stocked.runs.wait()
    job = stocked.runs.get(number)
    assert (job.state, job.outcome()) == ("failed", None)
    assert "in faulty_training" in job.log.read_text()
    assert str(job.log) in caplog.text
    assert "Invented_Name" not in caplog.text
