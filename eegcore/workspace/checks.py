"""Checking a study before it is trained on, in the background, and applying the cures."""

import hashlib
import logging
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Study
from eegcore.problems import describe_os_error
from eegcore.training.check import check_study
from eegcore.training.problems import Cure, Problem, error, warning
from eegcore.training.train import Request
from eegcore.workspace.home import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry
from eegcore.workspace.stage_codes import change_codes, imported_codes

_KEPT_CHECKS = 32
# A user who clicks through the form must not take every core.
_one_at_a_time = threading.Lock()
_checks: dict[str, "Check"] = {}
_lock = threading.Lock()


class Check:
    """One check of a study, which is under way or has ended."""

    def __init__(self, workspace: Workspace, names: Sequence[str], request: Request) -> None:
        # What it found, which stays None unless it runs to its end.
        self.problems: list[Problem] | None = None
        self.is_abandoned = False
        # A daemon thread, so that a long check does not keep the server from stopping.
        self._thread = threading.Thread(
            target=self._run, args=(workspace, names, request), name="eegcore check", daemon=True
        )
        self._thread.start()

    def _run(self, workspace: Workspace, names: Sequence[str], request: Request) -> None:
        with _one_at_a_time:
            if self.is_abandoned:
                return
            problems = _check(workspace, names, request, lambda: self.is_abandoned)
        if not self.is_abandoned:
            self.problems = problems

    @property
    def has_ended(self) -> bool:
        return not self._thread.is_alive()

    def abandon(self) -> None:
        """Stop it early, since nobody waits for it. One that has ended keeps its findings."""
        if not self.has_ended:
            self.is_abandoned = True


def check_key(entries: Sequence[Entry], layers: Sequence[Layer], request: Request) -> str:
    """Return a text that changes whenever the outcome of the check could."""
    names = {entry.name for entry in entries}
    files = [(entry, _modified_ns(entry.path)) for entry in entries]
    marks = [layer for layer in layers if layer.recording in names]
    # The seed and the length of the search have no bearing on the study.
    settings = {k: v for k, v in request.settings.items() if k not in ("generations", "population")}
    state = files, marks, replace(request, seed=0, settings=settings)
    return hashlib.sha256(repr(state).encode()).hexdigest()


def _modified_ns(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


def existing_check(key: str) -> Check | None:
    check = _checks.get(key)
    return None if check is None or check.is_abandoned else check


def start_check(workspace: Workspace, key: str, names: Sequence[str], request: Request) -> Check:
    with _lock:
        check = existing_check(key) or Check(workspace, names, request)
        _checks[key] = check
        while len(_checks) > _KEPT_CHECKS:
            del _checks[next(iter(_checks))]
    return check


def _check(
    workspace: Workspace, names: Sequence[str], request: Request, should_stop: Callable[[], bool]
) -> list[Problem]:
    try:
        with tempfile.TemporaryDirectory(prefix="eegcore-") as folder:
            path = workspace.recordings.write_study(names, Path(folder))
            study = workspace.recordings.read_study(names, path)
            return check_study(_with_code_tables(workspace, study), request, should_stop)
    except EegcoreError as problem:
        return [error("unreadable", None, str(problem))]
    except OSError as problem:
        return [error("unreadable", None, describe_os_error(problem))]
    except Exception as bug:
        # The run makes the same check, and keeps the traceback if it meets the same bug.
        logging.getLogger("eegcore").error("A study's check failed with %s.", type(bug).__name__)
        message = f"The study could not be checked, because of a bug ({type(bug).__name__})."
        return [warning("unchecked", None, message)]


def _with_code_tables(workspace: Workspace, study: Study) -> Study:
    """Stages are stored by name. Knowing their table lets the check try the other tables."""
    rows = []
    for row in study.rows:
        imported = imported_codes(workspace.database, row.recording)
        rows.append(replace(row, codes=imported.table) if imported else row)
    return replace(study, rows=tuple(rows))


def set_column(workspace: Workspace, recording: str, cure: Cure) -> None:
    """Apply a cure that would fill in a study's column, to what the workspace stores instead."""
    if cure.name == "scored_until_s" and cure.scorer and cure.value is not None:
        workspace.marks.set_scored_until(recording, cure.scorer, float(cure.value))
    elif cure.name == "codes":
        change_codes(workspace.database, recording, str(cure.value))
    elif cure.name == "signal_unit":
        workspace.recordings.update(recording, signal_unit=cure.value)
    else:
        raise EegcoreError(f"Set '{cure.name}' for '{recording}' on the Recordings page.")
