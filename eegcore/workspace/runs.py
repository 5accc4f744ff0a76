"""The queue of background work. It belongs to the workspace, so it outlives tabs and restarts."""

import json
import logging
import secrets
import shutil
import threading
import time
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.runtime.files import write_atomically
from eegcore.workspace.database import Database
from eegcore.workspace.files import lock, make_folder, plain_os_errors
from eegcore.workspace.jobs import STOPPED_WHILE_QUEUED, Job
from eegcore.workspace.recordings import Recordings

if TYPE_CHECKING:
    from eegcore.training.train import Request

SCHEDULER = "scheduler"
# Work that took the server down with it this often is not tried again.
_MAX_ATTEMPTS = 4
_MAX_TITLE_LENGTH = 200
_wake_lock = threading.Lock()
_runners: dict[Path, threading.Thread] = {}
_log = logging.getLogger("eegcore")


class Runs:
    """The jobs of one project. All projects share one queue, so that jobs run one at a time."""

    def __init__(self, database: Database, recordings: Recordings) -> None:
        self._database = database
        self._recordings = recordings
        self._home = database.path.parent

    def all(self, kind: str | None = "train") -> list[Job]:
        """Return the project's jobs of one kind, or of every kind for None, newest first."""
        return self._select(
            "kind = coalesce(?, kind) AND project = ? ORDER BY id DESC",
            [kind, self._database.project_id],
        )

    def get(self, number: int | str) -> Job:
        """Return a job of any project."""
        if found := self._select("id = ?", [str(number)]):
            return found[0]
        raise EegcoreError(f"There is no run {number}. It may have been deleted.")

    def using(self, recording: str) -> list[Job]:
        """Return the jobs of any project that used a recording, newest first."""
        return self._select(
            "? IN (SELECT value FROM json_each(request, '$.recordings')) ORDER BY id DESC",
            [recording],
        )

    def _select(self, condition: str, values: Sequence[object]) -> list[Job]:
        with self._database.read() as db:
            rows = db.execute(f"SELECT * FROM runs WHERE {condition}", values).fetchall()
        jobs = []
        for row in rows:
            fields = dict(row)
            fields["folder"] = self._home / row["folder"]
            fields["request"] = json.loads(row["request"])
            jobs.append(Job(**fields))
        return jobs

    def train(self, recordings: Sequence[str], request: "Request") -> int:
        """Queue a training run, and return its number."""
        task = request.make_recipe().kind
        words = filter(None, [request.recipe, *request.labels, request.scorer])
        title = ", ".join(words)
        return self.submit("train", title, recordings, asdict(request) | {"task": task})

    def submit(
        self, kind: str, title: str, recordings: Sequence[str], request: Mapping[str, object]
    ) -> int:
        """Queue a job with a copy of the marks as they are now, and return its number."""
        if not recordings:
            raise EegcoreError("No recording is chosen. Choose at least one.")
        project_id = self._database.project_id
        folder = f"runs/{secrets.token_hex(4)}"
        with plain_os_errors():
            self._recordings.write_study(recordings, make_folder(self._home / folder))
        scheduler = self._database.setting(SCHEDULER)
        stored = json.dumps({**request, "recordings": list(recordings), "scheduler": scheduler})
        with self._database.write() as db:
            number = db.execute(
                "INSERT INTO runs (folder, title, state, created, request, kind, project) "
                "VALUES (?, ?, 'queued', ?, ?, ?, ?)",
                [folder, title, f"{datetime.now():%Y-%m-%d %H:%M}", stored, kind, project_id],
            ).lastrowid
        self.resume()
        return int(number or 0)

    def rename(self, number: int, title: str) -> None:
        title = " ".join(title.split())
        if not 0 < len(title) <= _MAX_TITLE_LENGTH:
            raise EegcoreError(f"A run needs a name of 1 to {_MAX_TITLE_LENGTH} characters.")
        with self._database.write() as db:
            db.execute("UPDATE runs SET title = ? WHERE id = ?", [title, number])

    def stop(self, number: int) -> None:
        job = self.get(number)
        job.journal.stop()
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = 'failed', error = ? WHERE id = ? AND state = 'queued'",
                [STOPPED_WHILE_QUEUED, number],
            )

    def retry(self, number: int) -> None:
        """Go on from the last checkpoint."""
        self.get(number).journal.go_on()
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = 'queued', attempts = 0 WHERE id = ? AND state = 'failed'",
                [number],
            )
        self.resume()

    def delete(self, number: int) -> None:
        job = self.get(number)
        if job.is_active:
            raise EegcoreError(f"Run {number} is under way. Stop it first.")
        for other in self._active():
            if other.request.get("settings", {}).get("start_from") == str(job.folder):
                raise EegcoreError(f"Run {other.id} starts from run {number}. Let it end first.")
        with self._database.write() as db:
            db.execute("DELETE FROM runs WHERE id = ?", [number])
        shutil.rmtree(job.folder, ignore_errors=True)

    def resume(self) -> None:
        """Work through whatever is queued or was cut off, in a background thread."""
        with _wake_lock:
            if self._home not in _runners and self._active():
                _runners[self._home] = threading.Thread(
                    target=self._work, name="eegcore runs", daemon=True
                )
                _runners[self._home].start()

    def wait(self) -> None:
        while runner := _runners.get(self._home):
            runner.join()

    def _active(self) -> list[Job]:
        """Return the unfinished jobs of all projects, in the order of the queue."""
        return self._select("state IN ('queued', 'running') ORDER BY id", [])

    def _work(self) -> None:
        try:
            while True:
                with lock(self._home / "runner.lock") as has_lock:
                    while has_lock and (queue := self._active()):
                        self._do(queue[0])
                with _wake_lock:
                    if not self._active():
                        del _runners[self._home]
                        return
                # Another server on this workspace has the queue, for now.
                time.sleep(1)
        except (EegcoreError, OSError):
            _log.warning("The workspace cannot be written; runs will wait.")
            _runners.pop(self._home, None)

    def _do(self, job: Job) -> None:
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = 'running', attempts = attempts + 1 WHERE id = ?", [job.id]
            )
        error = self._attempt(job)
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = ?, error = ? WHERE id = ?",
                ["failed" if error else "done", error, job.id],
            )
        if not error:
            job.journal.clear()

    def _attempt(self, job: Job) -> str:
        """Do a job, and return why it failed, or an empty string."""
        if job.attempts >= _MAX_ATTEMPTS:
            return "It was cut off several times. Check that there is enough memory."
        try:
            # The learning code is loaded here, so that pages open without it.
            from eegcore.workspace.work import do

            job.log.unlink(missing_ok=True)
            do(job, self._recordings)
        except EegcoreError as problem:
            return str(problem)
        except OSError as problem:
            return describe_os_error(problem)
        except Exception as bug:
            _keep_traceback(job, bug)
            return f"It failed on a bug in eegcore ({type(bug).__name__}: {bug})."
        return ""


def _keep_traceback(job: Job, bug: Exception) -> None:
    # A traceback could name a file, and with that a patient. So it stays in the workspace, and the
    # server's log gets only its place.
    with suppress(OSError):
        write_atomically(job.log, "".join(traceback.format_exception(bug)))
    _log.error("Run %d failed with %s. See %s", job.id, type(bug).__name__, job.log)
