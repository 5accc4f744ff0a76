"""What training gives: a detector, its held-out predictions and their scores."""

import html
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegcore.data import EegcoreError, Marks
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import load_detector
from eegcore.detection.task import task_of
from eegcore.formats.marks.reading import read_marks
from eegcore.formats.marks.writing import write_marks
from eegcore.formats.outputs import check_output
from eegcore.runtime.files import read_json, write_json
from eegcore.scoring.results import TaskScores
from eegcore.training.details import RunDetails
from eegcore.training.report import FORMAT_VERSION, Report

if TYPE_CHECKING:
    import pandas as pd

RUN_FILES = ("detector.json", "predictions.tsv", "details.json", "report.json")


class Scores(Mapping[str, Any]):
    """Figures on held-out data, as in `scores.f1` or `scores["kappa"]`. Empty if not tested."""

    def __init__(self, pooled: TaskScores | None, by_subject: Mapping[str, TaskScores]) -> None:
        self._figures = {} if pooled is None else pooled.as_dict()
        self._by_subject = by_subject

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
        shown = [f"{name}={value:.3f}" for name, value in self.items() if isinstance(value, float)]
        return f"Scores({', '.join(shown)})"

    def to_frame(self) -> "pd.DataFrame":
        """Return the held-out scores of each subject as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each subject, indexed by `subject`, and a column for each figure. Figures by
            class get a column each, as in `f1_N2`, and an interval gets `interval_low` and
            `interval_high`. An undefined figure is NaN. There are no rows if the run was not
            tested, or if the study names no subjects.

        Examples
        --------
        >>> run = eegcore.train("sample_data/study.csv", label="spindle")
        >>> table = run.scores.to_frame()[["f1", "precision", "recall"]]
        """
        import pandas as pd

        rows = [_flat(scores.as_dict()) for scores in self._by_subject.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self._by_subject), name="subject"))


def _flat(figures: Mapping[str, Any]) -> dict[str, float]:
    flat = {}
    for name, value in figures.items():
        if isinstance(value, dict):
            for part, figure in _flat(value).items():
                flat[f"{name.removesuffix('_by_class')}_{part}"] = figure
        elif name == "interval":
            flat |= zip(("interval_low", "interval_high"), value or (), strict=False)
        else:
            flat[name] = float("nan") if value is None else value
    return flat


@dataclass(frozen=True)
class Run:
    """The result of `train`: a detector, and how its recipe scored on held-out data.

    Attributes
    ----------
    detector : Detector
        The detector, fitted to all the data.
    predictions : Marks
        The held-out predictions. Each comes from a fold that never saw it.
    scores : Mapping
        The held-out scores, as in `run.scores.f1` or `run.scores["kappa"]`. Its `to_frame()`
        gives them by subject. It is empty if nothing was held out.
    report : dict
        The content of report.json, with `scores`, `notes`, `by_subject` and `provenance`.

    Examples
    --------
    >>> run = eegcore.train("sample_data/study.csv", label="spindle")
    >>> run.scores.f1 > 0.5
    True
    >>> run.save("spindles")
    """

    detector: Detector
    predictions: Marks
    report: dict[str, Any]
    details: RunDetails

    def __repr__(self) -> str:
        return f"<Run: {self.detector.recipe}, {self.scores!r}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        parts = [f"<p>{html.escape(summary.meaning)}</p>"]
        if summary.scores is not None:
            parts.append(_scores_html(summary.scores, summary.by_subject))
        parts += [f"<p>Warning: {html.escape(found.message)}</p>" for found in summary.problems]
        parts += [f"<p>Note: {html.escape(note)}</p>" for note in summary.notes]
        return "".join(parts) + self.detector._repr_html_()

    @cached_property
    def summary(self) -> Report:
        """The same as `report`, with types."""
        return Report.from_stored(self.report, task_of(self.detector).evaluator)

    @property
    def scores(self) -> Scores:
        """The held-out scores."""
        return Scores(self.summary.scores, self.summary.by_subject)

    def to_frame(self) -> "pd.DataFrame":
        """Return the held-out scores of each subject as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each subject and a column for each figure, as `scores.to_frame()` gives.

        Examples
        --------
        >>> table = eegcore.train("sample_data/study.csv", label="spindle").to_frame()
        """
        return self.scores.to_frame()

    def save(self, folder: str | Path) -> None:
        """Write detector.json, predictions.tsv, report.json and details.json.

        Parameters
        ----------
        folder : str or Path
            The folder to write into, which is made if need be. After the split `recording`, it
            also gets a detector-SUBJECT.json for each subject.

        Examples
        --------
        >>> eegcore.train("sample_data/study.csv", label="spindle").save("spindles")
        """
        path, by_subject = Path(folder), self.details.people
        subject_files = subject_file_names(by_subject)
        for name in (*RUN_FILES, *subject_files.values()):
            check_output(path / name, only_recordings=True)
        self.detector.save(path / "detector.json")
        for subject, name in subject_files.items():
            by_subject[subject].save(path / name)
        write_marks(self.predictions, path / "predictions.tsv")
        write_json(path / "details.json", self.details.model_dump(mode="json"))
        write_json(path / "report.json", self.report)

    @classmethod
    def load(cls, folder: str | Path) -> "Run":
        """Open a saved run.

        Parameters
        ----------
        folder : str or Path
            A folder that `save` or `eegcore train` wrote.

        Returns
        -------
        Run
            The run, as it was saved.

        Raises
        ------
        EegcoreError
            If the run is damaged or of a newer format.

        Examples
        --------
        >>> run = eegcore.Run.load("spindles")
        """
        path = Path(folder)
        damaged = EegcoreError(f"The run in '{path}' is damaged. Train it again.")
        try:
            report, stored = read_json(path / "report.json"), read_json(path / "details.json")
            is_newer = report["version"] > FORMAT_VERSION
        except (ValueError, LookupError, TypeError):
            raise damaged from None
        if is_newer:
            raise EegcoreError(f"The run in '{path}' is of a newer format. Update eegcore.")
        detector = load_detector(path)
        evaluator = task_of(detector).evaluator
        try:
            Report.from_stored(report, evaluator)
            details = RunDetails.model_validate(stored, context=evaluator)
        except ValueError:
            raise damaged from None
        return cls(detector, read_marks(path / "predictions.tsv"), report, details)


def held_out_detector(run: Run, recording: str, time_s: float) -> Detector | None:
    """Return the detector that made the run's predictions at this place."""
    for fold in run.details.folds:
        if recording in fold.test and fold.test_spans[recording].contains(time_s):
            return fold.detector
    return None


def _scores_html(pooled: TaskScores, by_subject: Mapping[str, TaskScores]) -> str:
    import pandas as pd

    names, columns = ["All held-out data", *by_subject], list(pooled.key_figures)
    rows = [scores.metrics() for scores in (pooled, *by_subject.values())]
    table = pd.DataFrame(rows, index=names, columns=columns)
    return str(table.to_html(float_format="{:.3f}".format, na_rep="–", max_rows=30, escape=True))


def subject_file_names(subjects: Iterable[str]) -> dict[str, str]:
    """Give each subject's detector a file name that is safe, and distinct in any letter case."""
    names: dict[str, str] = {}
    for subject in subjects:
        name = re.sub(r"[^\w-]", "_", subject)[:60]
        if name.casefold() in map(str.casefold, names.values()):
            name = f"{name}-{len(names)}"
        names[subject] = name
    return {subject: f"detector-{name}.json" for subject, name in names.items()}
