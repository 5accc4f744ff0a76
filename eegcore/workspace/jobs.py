"""One piece of background work: what was asked for, where it stands, and its outcome in brief."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from eegcore.data import EegcoreError
from eegcore.runtime.files import read_json
from eegcore.runtime.journal import Journal

if TYPE_CHECKING:
    # The training code takes a second to load, so pages import it only when they need a result.
    from eegcore.training.run import Run
    from eegcore.training.train import Request

JobState = Literal["queued", "running", "done", "failed"]
STOPPED_WHILE_QUEUED = "It was stopped before it began."


class JobRequest(TypedDict, total=False):
    """What a job was asked to do, as it is stored."""

    recordings: list[str]
    scheduler: str | None
    # Training
    task: str
    recipe: str
    labels: list[str]
    scorer: str | None
    seed: int
    split: str | None
    settings: dict[str, Any]
    # Applying a detector, given as the content of its file
    detector: dict[str, Any]
    grouped: bool
    lights: dict[str, list[float | None]]
    # Applying, and nonlinear measures
    channel: str
    # Nonlinear measures
    epochs: int


@dataclass(frozen=True)
class Outcome:
    """The few figures of a finished run that a table of runs shows.

    `score` is the held-out value of the measure named `headline`, or None if nothing was tested.
    """

    headline: str
    score: float | None
    interval: tuple[float, float] | None
    nodes: int
    other_numbers: int
    was_stopped: bool


@dataclass(frozen=True)
class Job:
    """A row of the queue. `kind` is `train`, `apply` or `dynamics`."""

    id: int
    folder: Path
    title: str
    state: JobState
    error: str
    created: str
    request: JobRequest
    attempts: int
    kind: str
    project: int

    @property
    def name(self) -> str:
        return f"Run {self.id}: {self.title}"

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def journal(self) -> Journal:
        return Journal(self.folder)

    @property
    def log(self) -> Path:
        """The file that holds the traceback, if the job failed on a bug."""
        return self.folder / "error.log"

    def result(self) -> "Run":
        if self.state != "done":
            raise EegcoreError(f"Run {self.id} has no results yet. See it on the Train page.")
        return _load_run(self.folder)

    def outcome(self) -> Outcome | None:
        """Return a finished run's figures without loading it, or None if it has no report."""
        if self.state != "done":
            return None
        try:
            return _read_outcome(self.folder)
        except (OSError, ValueError, KeyError):
            # One damaged run must not take the whole table with it.
            return None

    def training_request(self) -> "Request":
        from eegcore.training.train import Request

        request = self.request
        return Request(
            recipe=request["recipe"],
            labels=request["labels"],
            scorer=request["scorer"],
            seed=request["seed"],
            split=request["split"],
            settings=request["settings"],
            scheduler=request["scheduler"],
        )


@lru_cache(6)
def _load_run(folder: Path) -> "Run":
    from eegcore.training.run import Run

    return Run.load(folder)


@lru_cache(4096)
def _read_outcome(folder: Path) -> Outcome:
    report = read_json(folder / "report.json")
    scores = report["scores"] or {}
    interval = scores.get("interval")
    return Outcome(
        headline=report["headline"],
        score=scores.get(report["headline"]),
        interval=(interval[0], interval[1]) if interval else None,
        nodes=report["nodes"],
        other_numbers=report.get("other_numbers", 0),
        was_stopped=report["stopped"],
    )
