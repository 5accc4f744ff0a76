"""A run's folder of progress and checkpoints, which any process may watch or stop."""

import contextlib
import json
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from eegcore.runtime.files import read_json, write_json
from eegcore.runtime.progress import Generation, Monitor

FOLDER_NAME = "progress"


@dataclass(frozen=True)
class Progress:
    """`done` counts a fit that is under way by its share. `fits` holds generations by fit."""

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
class Journal:
    run_folder: Path

    @property
    def folder(self) -> Path:
        return self.run_folder / FOLDER_NAME

    def keep_only(self, fingerprint: str) -> None:
        """Drop checkpoints that came from other data or settings."""
        stamp = self.folder / "fingerprint.json"
        if not stamp.is_file() or read_json(stamp) != fingerprint:
            for name in ("fits", "done"):
                shutil.rmtree(self.folder / name, ignore_errors=True)
            write_json(stamp, fingerprint)
        (self.folder / "fits").mkdir(mode=0o700, exist_ok=True)

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def stop(self) -> None:
        """Ask the run to end soon, keeping its best so far."""
        write_json(self.folder / "stop", True)

    def go_on(self) -> None:
        (self.folder / "stop").unlink(missing_ok=True)

    @property
    def is_stopped(self) -> bool:
        return (self.folder / "stop").exists()

    def begin(self, phase: str, total: int, done: int = 0, names: list[str] | None = None) -> None:
        """Start a phase. `names` are those of its fits, by number."""
        state = {"phase": phase, "total": total, "before": done, "began": time.time()}
        write_json(self.folder / "state.json", state | {"done": done, "names": names or []})

    def advance(self, count: int = 1) -> None:
        state = read_json(self.folder / "state.json")
        write_json(self.folder / "state.json", state | {"done": state["done"] + count})

    def reporter(self, phase: str) -> Callable[[int, int], bool]:
        """For work that counts for itself. It returns False once the work should stop."""

        def report(done: int, total: int) -> bool:
            if begun:
                self.advance(done - begun.pop())
            else:
                self.begin(phase, total, done)
            begun.append(done)
            return not self.is_stopped

        begun: list[int] = []
        return report

    def save(self, number: int, result: dict[str, Any]) -> None:
        write_json(self.folder / "done" / f"{number}.json", result)

    def saved(self, number: int) -> dict[str, Any] | None:
        path = self.folder / "done" / f"{number}.json"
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
        try:
            state = read_json(self.folder / "state.json")
            logs = {n: self._generations(n) for n in range(len(state["names"]))}
        except FileNotFoundError:
            return Progress()
        live = [
            n for n, log in logs.items() if log and not (self.folder / f"done/{n}.json").exists()
        ]
        done = state["done"] + sum(logs[n][-1].number / max(logs[n][-1].planned, 1) for n in live)
        gained, spent_s = done - state["before"], time.time() - state["began"]
        left_s = max(spent_s * (state["total"] - done) / gained, 0) if gained > 0.05 else None
        fits = {state["names"][n]: log for n, log in logs.items() if log}
        running = tuple(state["names"][n] for n in live)
        return Progress(state["phase"], done, state["total"], left_s, fits, running)

    def _generations(self, number: int) -> list[Generation]:
        log = self.folder / "fits" / f"{number}.jsonl"
        # The last line may be half written.
        lines = log.read_text().split("\n")[:-1] if log.is_file() else []
        with contextlib.suppress(ValueError):
            return [Generation(**json.loads(line)) for line in lines]
        return []


def _private(name: str, flags: int) -> int:
    return os.open(name, flags, 0o600)
