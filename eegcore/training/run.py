"""What training gives: a detector, its held-out predictions and their scores."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, Marks, Spans
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import load_detector
from eegcore.formats.marks.reading import read_marks
from eegcore.formats.marks.writing import write_marks
from eegcore.runtime.files import read_json, write_json

FORMAT_VERSION = 1
_FAR_S = 1e12


class Scores(Mapping[str, Any]):
    """Figures on held-out data, as in `scores.f1` or `scores["kappa"]`. Empty if not tested."""

    def __init__(self, figures: Mapping[str, Any]) -> None:
        self._figures = dict(figures)

    def __getitem__(self, name: str) -> Any:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __getattr__(self, name: str) -> Any:
        figures = vars(self).get("_figures", {})
        if name not in figures:
            raise AttributeError(f"This run has no score '{name}'. It has: {', '.join(figures)}.")
        return figures[name]

    def __repr__(self) -> str:
        plain = (f"{name}={v:.3f}" for name, v in self.items() if isinstance(v, float))
        return f"Scores({', '.join(plain)})"


@dataclass(frozen=True)
class Run:
    """Use `detector`, `predictions`, `scores`, `report` and `save`. `details` is for the pages."""

    detector: Detector
    predictions: Marks
    report: dict[str, Any]
    details: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Run: {self.detector.recipe}, {self.scores!r}>"

    @property
    def scores(self) -> Scores:
        return Scores(self.report["scores"] or {})

    @cached_property
    def fold_detectors(self) -> list[tuple[Detector, dict[str, Spans]]]:
        """Each fold's detector, with the time of each recording that it was tested on."""
        return [
            (Detector(**fold["detector"]), {name: Spans(own) for name, own in fold["test"].items()})
            for fold in self.details["folds"]
        ]

    def save(self, folder: str | Path) -> None:
        """Write detector.json, predictions.tsv, report.json and details.json."""
        path = Path(folder)
        self.detector.save(path / "detector.json")
        for name, fields in _by_file_name(self.details["people"]).items():
            write_json(path / f"detector-{name}.json", fields)
        write_marks(self.predictions, path / "predictions.tsv")
        write_json(path / "details.json", self.details)
        write_json(path / "report.json", self.report)

    @classmethod
    def load(cls, folder: str | Path) -> "Run":
        path = Path(folder)
        try:
            report, details = read_json(path / "report.json"), read_json(path / "details.json")
        except ValueError:
            raise EegcoreError(f"The run in '{path}' is damaged. Train it again.") from None
        if report["version"] > FORMAT_VERSION:
            raise EegcoreError(f"The run in '{path}' is of a newer format. Update eegcore.")
        return cls(load_detector(path), read_marks(path / "predictions.tsv"), report, details)


def held_out_detector(run: Run, recording: str, time_s: float) -> Detector | None:
    """The detector that made the run's predictions at this place."""
    own = ((d, test[recording]) for d, test in run.fold_detectors if recording in test)
    return next((detector for detector, spans in own if spans.contains(time_s)), None)


def stored_spans(spans: Spans) -> list[list[float]]:
    """JSON has no infinity."""
    return [[max(start, -_FAR_S), min(end, _FAR_S)] for start, end in spans]


def _by_file_name(people: Mapping[str, Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for person, fields in people.items():
        name = re.sub(r"[^\w-]", "_", person)[:60]
        named[f"{name}-{len(named)}" if name.casefold() in map(str.casefold, named) else name] = (
            fields
        )
    return named
