"""The detectors that a workspace offers, each under a short key, and what they find."""

import secrets
import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegcore.data import EegcoreError, Marks
from eegcore.data.arrays import Floats
from eegcore.formats.files import checksum
from eegcore.workspace.database import Database
from eegcore.workspace.files import plain_os_errors
from eegcore.workspace.kinds import kind_of
from eegcore.workspace.recordings import Recordings
from eegcore.workspace.runs import Runs

if TYPE_CHECKING:
    from eegcore.analysis.explanation import Explainer
    from eegcore.detection.detector import Detector

# `run-3-held-out` gives, at each place, the fold's detector that never saw it.
HELD_OUT = "-held-out"
_BUILT_IN = {"spindles": "events", "stages": "stages"}
# Enough for the ten fold detectors of one recording, and a few more.
_KEPT_EXPLAINERS = 14


@dataclass(frozen=True)
class Choice:
    """A detector that pages can offer. `kind` is its task."""

    key: str
    title: str
    kind: str


def run_number(key: str) -> str | None:
    """The run that a key such as `run-3` or `run-3-held-out` names; None for other detectors."""
    origin, _, number = key.removesuffix(HELD_OUT).partition("-")
    return number if origin == "run" else None


@lru_cache(256)
def _checksums(path: Path, modified_ns: int) -> frozenset[str]:
    """Detectors of the first release know a header file by itself, later ones with its samples."""
    from eegcore.dataset.fingerprints import signal_checksum

    of_file = checksum(path)
    return frozenset({of_file, signal_checksum(path, of_file)})


class Detectors:
    """The learning code is imported only when a detector is used, so that pages open quickly."""

    def __init__(self, database: Database, recordings: Recordings, runs: Runs) -> None:
        self._database, self._recordings, self._runs = database, recordings, runs
        self._home = database.path.parent
        self._explainers: OrderedDict[object, Explainer] = OrderedDict()
        self._lock = threading.Lock()

    def choices(self) -> list[Choice]:
        done = [job for job in self._runs.all() if job.state == "done"]
        project = self._database.project_id
        with self._database.read() as db:
            saved = db.execute(
                "SELECT * FROM detectors WHERE project = ? ORDER BY id DESC", [project]
            ).fetchall()
        return [
            *(Choice(f"run-{job.id}", job.name, job.request["task"]) for job in done),
            *(Choice(f"saved-{row['id']}", row["title"], row["kind"]) for row in saved),
            *(Choice(name, f"Built-in {name}", kind) for name, kind in _BUILT_IN.items()),
        ]

    def location(self, key: str) -> str:
        """What `load_detector` and `start_from` take."""
        origin, _, number = key.removesuffix(HELD_OUT).partition("-")
        if key in _BUILT_IN:
            return key
        if origin == "run":
            return str(self._runs.get(number).folder)
        with self._database.read() as db:
            row = db.execute("SELECT path FROM detectors WHERE id = ?", [number]).fetchone()
        if origin != "saved" or row is None:
            raise EegcoreError(f"There is no detector '{key}'. Choose another.")
        return str(self._home / row["path"])

    def load(self, key: str) -> "Detector":
        from eegcore.detection.detector_file import load_detector

        number = run_number(key)
        if number is not None:
            return self._runs.get(number).result().detector
        return load_detector(self.location(key))

    def was_trained_on(self, key: str, recording: str) -> bool:
        path = self._recordings.checked_path(recording)
        seen = self.load(key).training_info.seen
        return not seen.isdisjoint(_checksums(path, path.stat().st_mtime_ns))

    def save(self, detector: "Detector", title: str) -> str:
        """Keep a detector and return its key. It is not saved twice under one title."""
        for choice in self.choices():
            is_saved = choice.key.startswith("saved-") and choice.title == title
            if is_saved and self.load(choice.key) == detector:
                return choice.key
        path = f"detectors/{secrets.token_hex(4)}.json"
        with plain_os_errors():
            detector.save(self._home / path)
        fields = [path, title, detector.kind, self._database.project_id]
        with self._database.write() as db:
            number = db.execute(
                "INSERT INTO detectors (path, title, kind, project) VALUES (?, ?, ?, ?)", fields
            ).lastrowid
        return f"saved-{number}"

    def delete(self, key: str) -> None:
        """Delete a saved detector. A run's detector is deleted with its run."""
        path = self.location(key)
        if not key.startswith("saved-"):
            raise EegcoreError(f"'{key}' is not a saved detector. Delete its run instead.")
        for job in self._runs.all():
            if job.is_active and job.request["settings"].get("start_from") == path:
                raise EegcoreError(f"Run {job.id} starts from this detector. Let it end first.")
        with self._database.write() as db:
            db.execute("DELETE FROM detectors WHERE id = ?", [key.removeprefix("saved-")])
        with plain_os_errors():
            Path(path).unlink(missing_ok=True)

    def explainer(self, key: str, recording: str, time_s: float = 0.0) -> "Explainer":
        """The detector on one recording. It is kept until something that it reads changes.

        `time_s` chooses among the fold detectors of a held-out key.
        """
        from eegcore.analysis.explanation import Explainer
        from eegcore.detection.detector import select_channels

        entry, scored = self._recordings.get(recording), self._recordings.opened(recording)
        detector = self._detector_at(key, recording, time_s)
        selection = select_channels(detector, scored)
        cache_key = (
            entry.name,
            entry.stamp,
            entry.rate_hz,
            entry.signal_unit,
            tuple(entry.bad_channels),
            selection.skip,
            tuple(selection.channels.items()),
            kind_of(detector).marks_read(detector, scored),
            detector.model_dump_json(exclude={"training"}),
        )
        with self._lock:
            explainer = self._explainers.pop(cache_key, None) or Explainer(detector, selection)
            self._explainers[cache_key] = explainer
            while len(self._explainers) > _KEPT_EXPLAINERS:
                self._explainers.popitem(last=False)
        return explainer

    def marks(self, key: str, recording: str) -> Marks:
        """What the detector finds in a recording."""
        number = run_number(key)
        if number is not None and key.endswith(HELD_OUT):
            predictions = self._runs.get(number).result().predictions
            return predictions.where(lambda mark: mark.recording == recording)
        return self.explainer(key, recording).marks

    def score_overview(self, key: str, recording: str, columns: int) -> tuple[Floats, float]:
        """An event detector's peak score in equal columns of a recording, and its threshold.

        For a held-out key each part is scored by its own fold, and shifted to one threshold.
        """
        number = run_number(key)
        parts = []
        if number is not None and key.endswith(HELD_OUT):
            folds = self._runs.get(number).result().details.folds
            parts = [fold.test_spans[recording] for fold in folds if fold.test.get(recording)]
        if not parts:
            return self.explainer(key, recording).score_overview(columns)
        above_threshold = np.full(columns, np.nan)
        for spans in parts:
            start_s, end_s = spans.pairs[-1]
            inside_s = max(start_s, min(0.0, end_s - 1))
            scores, threshold = self.explainer(key, recording, inside_s).score_overview(
                columns, spans
            )
            above_threshold = np.fmax(above_threshold, scores - threshold)
        return above_threshold + threshold, threshold

    def _detector_at(self, key: str, recording: str, time_s: float) -> "Detector":
        from eegcore.training.run import held_out_detector

        number = run_number(key)
        if number is None or not key.endswith(HELD_OUT):
            return self.load(key)
        run = self._runs.get(number).result()
        return held_out_detector(run, recording, time_s) or run.detector
