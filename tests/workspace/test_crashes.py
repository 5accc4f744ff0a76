import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import eegcore
from eegcore import EegcoreError
from eegcore.workspace import Workspace
from tests.builders import QUICK, wait_until

OPENING = """
import io, os, resource, signal, sys, time
from eegcore import EegcoreError, Mark, Marks
from eegcore.workspace import Workspace
from eegcore.workspace.edits import edit
workspace = Workspace(sys.argv[1])
def mark(onset_s):
    edit(workspace.database, "p1.edf", "me", Marks(), Marks([Mark(onset_s, 1, "x" * 150)]))
"""


def process(workspace, script):
    command = [sys.executable, "-c", OPENING + script, workspace.folder]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_every_edit_that_was_shown_as_saved_survives_a_kill(stocked):
    script = "for n in range(%d, 10**6, 2):\n mark(n)\n print(n, flush=True)"
    with process(stocked, script % 0) as even, process(stocked, script % 1) as odd:
        saved = [int(own.stdout.readline()) for own in (even, odd) for _ in range(10)]
        even.kill()
        odd.kill()
    assert set(saved) <= set(Workspace(stocked.folder).marks.by_scorer("p1.edf")["me"].onsets_s)


def test_an_upload_that_is_killed_leaves_nothing_listed(stocked):
    script = """
class Endless(io.RawIOBase):
    def read(self, size):
        print(flush=True)
        time.sleep(0.05)
        return b"0" * size
workspace.imports.upload([("big.edf", Endless())])
"""
    with process(stocked, script) as uploading:
        uploading.stdout.readline()
        uploading.stdout.readline()
        uploading.kill()
    reopened = Workspace(stocked.folder)
    assert list(reopened.folder.glob("files/*/*"))
    reopened.imports.tidy(older_than_s=0)
    assert (len(reopened.recordings.all()), list(reopened.folder.glob("files/*"))) == (3, [])


def test_a_run_that_is_killed_is_resumed_by_the_next_server(stocked, people):
    settings = QUICK | {"generations": 12}
    script = f"""
from eegcore.training.train import Request
workspace.runs.train(["p1.edf", "p2.edf", "p3.edf"], Request("events", ["spindle"], "ann", settings={settings}))
workspace.runs.wait()
"""
    with process(stocked, script) as training:
        wait_until(lambda: list(stocked.folder.glob("runs/*/progress/done/1.json")))
        training.kill()
    reopened = Workspace(stocked.folder)
    assert reopened.runs.get(1).state == "running"
    reopened.runs.resume()
    reopened.runs.wait()
    resumed, unbroken = reopened.runs.get(1).result(), eegcore.train(people, settings=settings)
    # The workspace also keeps each file's own annotations, and so has a second scorer.
    apart = {"training": {"card": {"second_scorer"}}}
    assert resumed.detector.model_dump(exclude=apart) == unbroken.detector.model_dump(exclude=apart)


def refusals(workspace, restriction):
    script = f"""
{restriction}
for action in (lambda: [mark(n) for n in range(2000)], lambda: workspace.imports.upload([("a.edf", io.BytesIO(bytes(10**6)))])):
    try:
        action()
    except EegcoreError as error:
        print(error)
"""
    with process(workspace, script) as restricted:
        return restricted.stdout.read().splitlines()


def test_a_disk_that_takes_no_more_gives_a_message_and_damages_nothing(stocked):
    limit = stocked.database.path.stat().st_size
    restriction = f"signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    of_edit, of_upload = refusals(stocked, restriction)
    assert "full" in of_edit
    assert "could not be" in of_upload
    with stocked.database.read() as db:
        assert db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
    assert list(stocked.folder.glob("files/*")) == []


def test_a_read_only_workspace_gives_a_message(stocked):
    for path in (stocked.database.path, stocked.folder):
        path.chmod(0o555)
    # Permissions do not bind root.
    messages = refusals(stocked, "os.seteuid(65534)" if os.geteuid() == 0 else "")
    stocked.folder.chmod(0o700)
    assert ["permissions" in message for message in messages] == [True, True]


def test_a_workspace_of_a_newer_format_is_refused_untouched(workspace):
    with closing(sqlite3.connect(workspace.database.path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = workspace.database.path.read_bytes()
    with pytest.raises(EegcoreError, match=r"has format 99.*Update eegcore"):
        Workspace(workspace.folder)
    assert workspace.database.path.read_bytes() == before
