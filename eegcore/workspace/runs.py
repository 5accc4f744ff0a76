"""The queue of background work. It belongs to the workspace, so it outlives tabs and restarts."""

import json
import logging
import secrets
import shutil
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.runtime.journal import Journal
from eegcore.workspace.database import Database
from eegcore.workspace.files import lock, make_folder, plain_os_errors
from eegcore.workspace.recordings import Recordings

if TYPE_CHECKING:
    from eegcore.training.run import Run
    from eegcore.training.train import Request

SCHEDULER = "scheduler"
# Work that took the server down with it this often is not tried again.
_MAX_ATTEMPTS = 4
_wake_lock = threading.Lock()
_runners: dict[Path, threading.Thread] = {}


@dataclass(frozen=True)
class Job:
    """`kind` is `train`, `apply` or `dynamics`; `state` is queued, running, done or failed."""

    id: int
    folder: Path
    title: str
    state: str
    error: str
    created: str
    request: dict[str, Any]
    attempts: int
    kind: str

    @property
    def name(self) -> str:
        return f"Run {self.id}: {self.title}"

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def journal(self) -> Journal:
        return Journal(self.folder)

    def result(self) -> "Run":
        if self.state != "done":
            raise EegcoreError(f"Run {self.id} has no results yet. See it on the Train page.")
        return _loaded(self.folder)


@lru_cache(6)
def _loaded(folder: Path) -> "Run":
    from eegcore.training.run import Run

    return Run.load(folder)


class Runs:
    def __init__(self, database: Database, recordings: Recordings) -> None:
        self._database, self._recordings, self._home = database, recordings, database.path.parent

    def all(self, kind: str | None = "train") -> list[Job]:
        """Newest first."""
        with self._database.read() as db:
            rows = db.execute(
                "SELECT * FROM runs WHERE kind = coalesce(?, kind) ORDER BY id DESC", [kind]
            )
            fields = [dict(row) for row in rows]
        return [
            Job(**f | {"folder": self._home / f["folder"], "request": json.loads(f["request"])})
            for f in fields
        ]

    def get(self, number: int | str) -> Job:
        for job in self.all(None):
            if str(job.id) == str(number):
                return job
        raise EegcoreError(f"There is no run {number}. It may have been deleted.")

    def using(self, recording: str) -> list[Job]:
        return [job for job in self.all(None) if recording in job.request["recordings"]]

    def train(self, recordings: Sequence[str], request: "Request") -> int:
        task = request.make_recipe().kind
        title = ", ".join([request.recipe, *request.labels, *filter(None, [request.scorer])])
        return self.submit("train", title, recordings, asdict(request) | {"task": task})

    def submit(
        self, kind: str, title: str, recordings: Sequence[str], request: dict[str, Any]
    ) -> int:
        if not recordings:
            raise EegcoreError("No recording is chosen. Choose at least one.")
        folder = f"runs/{secrets.token_hex(4)}"
        with plain_os_errors():
            self._recordings.write_study(recordings, make_folder(self._home / folder))
        stored = request | {
            "recordings": list(recordings),
            SCHEDULER: self._database.setting(SCHEDULER),
        }
        with self._database.write() as db:
            number = db.execute(
                "INSERT INTO runs (folder, title, state, created, request, kind) "
                "VALUES (?, ?, 'queued', ?, ?, ?)",
                [folder, title, f"{datetime.now():%Y-%m-%d %H:%M}", json.dumps(stored), kind],
            ).lastrowid
        self.resume()
        return int(number or 0)

    def stop(self, number: int) -> None:
        job = self.get(number)
        job.journal.stop()
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = 'failed', error = 'It was stopped before it began.' "
                "WHERE id = ? AND state = 'queued'",
                [number],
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
        with self._database.write() as db:
            db.execute("DELETE FROM runs WHERE id = ?", [number])
        shutil.rmtree(job.folder, ignore_errors=True)

    def resume(self) -> None:
        """Work through whatever is queued or was cut off, in a background thread."""
        with _wake_lock:
            if self._home not in _runners and self._next():
                _runners[self._home] = threading.Thread(
                    target=self._work, name="eegcore runs", daemon=True
                )
                _runners[self._home].start()

    def wait(self) -> None:
        while runner := _runners.get(self._home):
            runner.join()

    def _next(self) -> Job | None:
        return next((job for job in reversed(self.all(None)) if job.is_active), None)

    def _work(self) -> None:
        try:
            while True:
                with lock(self._home / "runner.lock") as is_mine:
                    while is_mine and (job := self._next()):
                        self._do(job)
                with _wake_lock:
                    if not self._next():
                        del _runners[self._home]
                        return
                # Another server on this workspace has the queue, for now.
                time.sleep(1)
        except (EegcoreError, OSError):
            logging.getLogger("eegcore").warning("The workspace cannot be written; runs will wait.")
            _runners.pop(self._home, None)

    def _do(self, job: Job) -> None:
        from eegcore.workspace.work import do

        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = 'running', attempts = attempts + 1 WHERE id = ?", [job.id]
            )
        error = ""
        try:
            if job.attempts >= _MAX_ATTEMPTS:
                raise EegcoreError(
                    "It was cut off several times. Check that there is enough memory."
                )
            do(job, self._recordings)
        except EegcoreError as problem:
            error = str(problem)
        except OSError as problem:
            error = describe_os_error(problem)
        except Exception as problem:
            # The message could name a file, and with that a patient, so the log gets only its kind.
            logging.getLogger("eegcore").error(
                "Run %d failed with %s.", job.id, type(problem).__name__
            )
            error = f"It failed in an unforeseen way ({type(problem).__name__}: {problem})."
        with self._database.write() as db:
            db.execute(
                "UPDATE runs SET state = ?, error = ? WHERE id = ?",
                ["failed" if error else "done", error, job.id],
            )
        if not error:
            job.journal.clear()
