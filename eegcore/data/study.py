"""Studies: which files belong together, and whose they are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class StudyRow:
    """One recording and scorer. `recording` is the name as the study writes it."""

    recording: str
    path: Path
    subject: str | None = None
    rate_hz: float | None = None
    channels: tuple[str, ...] = ()
    marks: Path | None = None
    scorer: str | None = None
    scored_until_s: float | None = None
    hypnogram: Path | None = None
    epoch_s: float | None = None
    codes: str | None = None
    label: str | None = None
    signal_unit: str | None = None
    bad_channels: tuple[str, ...] = ()
    groups: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """The rows of a study. No file that they name has been opened yet."""

    rows: tuple[StudyRow, ...]
    path: Path | None = None

    @property
    def recordings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.recording for row in self.rows))

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.subject for row in self.rows if row.subject))

    @property
    def scorers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.scorer for row in self.rows if row.scorer))
