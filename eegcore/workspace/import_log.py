"""What became of each file in an import."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from eegcore.data import EegcoreError, Marks
from eegcore.problems import describe_os_error

_MAX_LISTED_LABELS = 8


class Status(StrEnum):
    ADDED = "Added"
    READY = "Ready"
    DOUBTFUL = "In doubt"
    NEEDS_ANSWER = "Needs an answer"
    REFUSED = "Refused"


@dataclass(frozen=True)
class FileReport:
    """One row of the import table: a signal, or a file of marks on one recording.

    `layout` says how the file was read, and `stage_meanings` maps its codes to stages.
    `waiting_id` is set while the file waits for the user.
    """

    file: str
    status: Status
    is_signal: bool = False
    recording: str = ""
    scorer: str = ""
    layout: str = ""
    label_counts: Mapping[str, int] = field(default_factory=dict)
    stage_meanings: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    waiting_id: int | None = None

    @property
    def content(self) -> str:
        """List the commonest labels with their counts, as in "N2: 412, W: 96"."""
        counts = Counter(self.label_counts).most_common(_MAX_LISTED_LABELS)
        return ", ".join(f"{label}: {count}" for label, count in counts)


@dataclass
class Added:
    """The outcome of an import.

    `waiting` names the files that now wait for the user. `signals` gives the recording that each
    signal file became.
    """

    reports: list[FileReport] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    signals: dict[Path, str] = field(default_factory=dict)

    @property
    def recordings(self) -> list[str]:
        return list(dict.fromkeys(self.signals.values()))

    @property
    def marks(self) -> list[str]:
        return [report.file for report in self._added() if not report.is_signal]

    @property
    def problems(self) -> list[str]:
        return [report.doubts[0] for report in self.reports if report.status == Status.REFUSED]

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for report in self._added():
            # What is said about a file of marks names it already.
            prefix = f"'{report.recording}': " if report.is_signal else ""
            warnings += [prefix + doubt for doubt in report.doubts]
        return warnings

    def _added(self) -> list[FileReport]:
        return [report for report in self.reports if report.status == Status.ADDED]

    @contextmanager
    def trying(self, file: str) -> Iterator[None]:
        """Note a file's refusal and go on, so that one bad file does not stop the others."""
        try:
            yield
        except EegcoreError as error:
            self.reports.append(FileReport(file, Status.REFUSED, doubts=(str(error),)))
        except OSError as error:
            reason = describe_os_error(error)
            self.reports.append(FileReport(file, Status.REFUSED, doubts=(reason,)))


def count_labels(marks: Marks) -> dict[str, int]:
    return dict(Counter(mark.label for mark in marks))
