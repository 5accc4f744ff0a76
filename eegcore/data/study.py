"""Studies: which files belong together, and whose they are."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path


def subject_key(subject: str) -> str:
    """Return what is the same in all spellings of a subject that differ in case or spacing."""
    plain = unicodedata.normalize("NFKC", subject).casefold()
    # Category Cf holds the characters that take no room, such as a zero-width space.
    return "".join(c for c in plain if not c.isspace() and unicodedata.category(c) != "Cf")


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
    marks_columns: str | None = None
    hypnogram_columns: str | None = None


@dataclass(frozen=True)
class Study:
    """The rows of a study. No file that they name has been opened yet.

    Subjects that differ only in letter case or spacing are one person, under the first spelling.

    Parameters
    ----------
    rows : tuple of StudyRow
        One for each recording and scorer.
    path : Path, optional
        The file that the study was read from.

    Examples
    --------
    >>> study = eegcore.read_study("sample_data/study.csv")
    >>> print(len(study.recordings), "recordings of", len(study.subjects), "subjects")
    """

    rows: tuple[StudyRow, ...]
    path: Path | None = None

    def __post_init__(self) -> None:
        # Two spellings of one person would put them in both the training and the test set.
        spellings: dict[str, str] = {}
        rows = []
        for row in self.rows:
            subject = row.subject and spellings.setdefault(subject_key(row.subject), row.subject)
            rows.append(replace(row, subject=subject))
        object.__setattr__(self, "rows", tuple(rows))

    @property
    def recordings(self) -> tuple[str, ...]:
        """The distinct recordings, as the study writes them."""
        return tuple(dict.fromkeys(row.recording for row in self.rows))

    @property
    def subjects(self) -> tuple[str, ...]:
        """The distinct subjects, in the order of the rows."""
        return tuple(dict.fromkeys(row.subject for row in self.rows if row.subject))

    @property
    def scorers(self) -> tuple[str, ...]:
        """The distinct scorers, in the order of the rows."""
        return tuple(dict.fromkeys(row.scorer for row in self.rows if row.scorer))
