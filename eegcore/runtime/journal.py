"""A run's folder of progress and checkpoints, which any process may watch or stop."""

import contextlib
import json
import os
import re
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from eegcore.runtime.files import read_json, write_json
from eegcore.runtime.progress import Generation, Monitor

FOLDER_NAME = "progress"
# Where a user keeps something else under that name.
_SPARE_FOLDER_NAME = ".eegcore-progress"
_SUBFOLDERS = ("fits", "done")
_OWN_FILE = re.compile(r"state\.json|fingerprint\.json|stop|\d+\.jsonl?|\.part-.*")


@dataclass(frozen=True)
class Progress:
    """`done` counts a fit that is under way as a fraction. `fits` holds generations by fit."""

    phase: str = "Waiting"
    done: float = 0.0
    total: int = 0
    left_s: float | None = None
    fits: dict[str, list[Generation]] = field(default_factory=dict)
    running: tuple[str, ...] = ()

    @property
    def share(self) -> float:
        return min(self.done / self.total, 1.0) if self.total else 0.0


@dataclass(frozen=True)
class _State:
    """The present phase. It began at the Unix time `began`, when `before` steps were done."""

    phase: str
    total: int
    done: int
    before: int
    began: float
    names: list[str] = field(default_factory=list)
    is_fitting: bool = False


@dataclass(frozen=True)
class Journal:
    run_folder: Path
    folder_name: str = FOLDER_NAME

    @classmethod
    def in_users_folder(cls, run_folder: Path) -> "Journal":
        """Return a journal that keeps clear of anything in the folder that no journal wrote."""
        usual, spare = cls(run_folder), cls(run_folder, _SPARE_FOLDER_NAME)
        is_free = not os.path.lexists(usual.folder) and not spare.folder.exists()
        return usual if is_free or usual._state() else spare

    @property
    def folder(self) -> Path:
        return self.run_folder / self.folder_name

    def keep_only(self, fingerprint: str) -> None:
        """Drop checkpoints that came from other data or settings."""
        stamp = self.folder / "fingerprint.json"
        if not stamp.is_file() or read_json(stamp) != fingerprint:
            for name in _SUBFOLDERS:
                _remove_own_files(self.folder / name)
            write_json(stamp, fingerprint)
        (self.folder / "fits").mkdir(mode=0o700, exist_ok=True)

    def clear(self) -> None:
        """Remove the journal's files, and its folder unless someone put other files there."""
        for name in _SUBFOLDERS:
            _remove_own_files(self.folder / name)
        _remove_own_files(self.folder)

    def stop(self) -> None:
        """Ask the run to end soon, keeping its best so far."""
        write_json(self.folder / "stop", True)

    def go_on(self) -> None:
        (self.folder / "stop").unlink(missing_ok=True)

    @property
    def is_stopped(self) -> bool:
        return (self.folder / "stop").exists()

    def begin(self, phase: str, total: int, done: int = 0, names: list[str] | None = None) -> None:
        """Start a phase. `names` are those of its fits; without them, earlier fits stay shown."""
        earlier = self._state()
        state = _State(phase, total, done, before=done, began=time.time())
        if names is not None:
            state = replace(state, names=names, is_fitting=True)
        elif earlier is not None:
            state = replace(state, names=earlier.names)
        write_json(self.folder / "state.json", asdict(state))

    def advance(self, count: int = 1) -> None:
        if state := self._state():
            write_json(self.folder / "state.json", asdict(replace(state, done=state.done + count)))

    def _state(self) -> _State | None:
        try:
            return _State(**read_json(self.folder / "state.json"))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, TypeError):
            return None

    def reporter(self, phase: str) -> Callable[[int, int], bool]:
        """For work that counts for itself. It returns False once the work should stop."""

        reported: int | None = None

        def report(done: int, total: int) -> bool:
            nonlocal reported
            if reported is None:
                self.begin(phase, total, done)
            else:
                self.advance(done - reported)
            reported = done
            return not self.is_stopped

        return report

    def save(self, number: int, result: dict[str, Any]) -> None:
        write_json(self._checkpoint(number), result)

    def saved(self, number: int) -> dict[str, Any] | None:
        path = self._checkpoint(number)
        return read_json(path) if path.is_file() else None

    def monitor(self, number: int, history: list[Generation]) -> Monitor:
        """Log a fit's generations. A worker that cannot reach the folder still does its work."""
        log = self.folder / "fits" / f"{number}.jsonl"

        def note(generation: Generation) -> bool:
            mode = "a" if history else "w"
            history.append(generation)
            with contextlib.suppress(OSError), open(log, mode, opener=_private) as file:
                file.write(json.dumps(asdict(generation)) + "\n")
            return not self.is_stopped

        return note

    def progress(self) -> Progress:
        state = self._state()
        if state is None:
            return Progress()
        fits, running, done = {}, [], float(state.done)
        for number, name in enumerate(state.names):
            generations = self._generations(number)
            if not generations:
                continue
            fits[name] = generations
            if state.is_fitting and not self._checkpoint(number).exists():
                running.append(name)
                done += generations[-1].number / max(generations[-1].planned, 1)
        left_s = None
        gained, spent_s = done - state.before, time.time() - state.began
        if gained > 0.05:
            left_s = max(spent_s * (state.total - done) / gained, 0)
        return Progress(state.phase, done, state.total, left_s, fits, tuple(running))

    def _checkpoint(self, number: int) -> Path:
        return self.folder / "done" / f"{number}.json"

    def _generations(self, number: int) -> list[Generation]:
        try:
            text = (self.folder / "fits" / f"{number}.jsonl").read_text()
        except FileNotFoundError:
            return []
        # The last line may be half written.
        lines = text.split("\n")[:-1]
        with contextlib.suppress(ValueError):
            return [Generation(**json.loads(line)) for line in lines]
        return []


def _remove_own_files(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _OWN_FILE.fullmatch(path.name) and path.is_file():
                path.unlink(missing_ok=True)
        folder.rmdir()


def _private(name: str, flags: int) -> int:
    return os.open(name, flags, 0o600)
