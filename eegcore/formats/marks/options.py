"""What a user may tell us about a mark file, and what reading one gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal, TypeVar, get_args

from eegcore.data import EegcoreError, Marks
from eegcore.data.errors import NeedsAnswerError, choose
from eegcore.formats import limits
from eegcore.formats.stage_names import CodeTable, StageNamer, UnknownStages, code_table
from eegcore.formats.text import number

TimeUnit = Literal[
    "seconds",
    "milliseconds",
    "microseconds",
    "minutes",
    "hours",
    "samples",
    "epochs",
    "clock",
    "elapsed",
    "mm:ss",
    "hh:mm",
]
ROLES = (
    *("onset", "end", "duration", "epoch", "date", "label", "stage"),
    *("artefact", "channel", "scorer", "score", "recording"),
)
_SETTINGS = ("unit", "duration_unit", "rate", "rater", "unknown")

Word = TypeVar("Word", bound=str)


@dataclass(frozen=True)
class ColumnChoice:
    """A user's answers, written as in `onset=Latency;label=3;unit=samples`.

    `columns` gives a role's heading, its position counted from 1, or `none`.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    unit: TimeUnit | None = None
    duration_unit: TimeUnit | None = None
    rate_hz: float | None = None
    rater: str | None = None
    unknown: UnknownStages | None = None

    @classmethod
    def parse(cls, text: str) -> "ColumnChoice":
        given = {}
        for entry in filter(str.strip, text.split(";")):
            key, _, value = entry.partition("=")
            if not value.strip():
                raise EegcoreError(
                    f"'{text}' is not a choice of columns. Write one as in 'onset=1;label=Event'."
                )
            given[choose("column role", key, (*ROLES, *_SETTINGS))] = value.strip()
        rate_hz = number(given.get("rate", ""))
        if "rate" in given and not 0 < (rate_hz or 0) <= limits.RATE_HZ:
            raise EegcoreError(f"The rate cannot be '{given['rate']}'. Give it in Hz, such as 256.")
        return cls(
            columns={role: given[role] for role in ROLES if role in given},
            unit=_one_of("time unit", given.get("unit"), get_args(TimeUnit)),
            duration_unit=_one_of("time unit", given.get("duration_unit"), get_args(TimeUnit)),
            rate_hz=rate_hz,
            rater=given.get("rater"),
            unknown=_one_of("use of unknown names", given.get("unknown"), get_args(UnknownStages)),
        )


def _one_of(what: str, value: str | None, words: tuple[Word, ...]) -> Word | None:
    if value is None:
        return None
    return words[words.index(choose(what, value, words))]


@dataclass(frozen=True)
class MarkOptions:
    """How to read a mark file.

    `start`, `rate_hz`, `recording_name` and `recording_s` (its length) describe the recording.
    `on_recording` says that the marks are to be laid on one, so that clock times cannot simply
    count from the first row.

    `column_choice` (see `ColumnChoice`) corrects what is detected, while `columns` replaces it
    with a position, counted from 0, for every role. `labels` maps old labels to new ones.
    `is_hypnogram` keeps unknown stage names as custom states. `scorer` picks among several
    people's stages, if it names one of them.
    """

    epoch_s: float | None = None
    codes: str | None = None
    start: datetime | None = None
    rate_hz: float | None = None
    on_recording: bool = False
    columns: Mapping[str, int] | None = None
    time_unit: TimeUnit | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    offset_s: float = 0.0
    column_choice: str | None = None
    is_hypnogram: bool = False
    scorer: str | None = None
    recording_name: str | None = None
    recording_s: float | None = None

    def __post_init__(self) -> None:
        if self.epoch_s is not None and not 0 < self.epoch_s <= 3600:
            raise EegcoreError(
                f"An epoch cannot last {self.epoch_s:g} s. Give its length in seconds, such as 30."
            )

    @cached_property
    def choice(self) -> ColumnChoice:
        return ColumnChoice.parse(self.column_choice or "")

    @property
    def code_table(self) -> CodeTable | None:
        return code_table(self.codes) if self.codes else None

    def stage_namer(self, name: str) -> StageNamer:
        unknown: UnknownStages = "stages" if self.is_hypnogram else "ask"
        if self.labels:
            # The labels may be about to be renamed, so they are judged afterwards.
            unknown = "events"
        return StageNamer(name, self.epoch_s, self.code_table, self.choice.unknown or unknown)

    def needed_epoch_s(self, name: str) -> float:
        if self.epoch_s is None:
            raise NeedsAnswerError(
                f"'{name}' counts in epochs, and does not say how long one is. "
                "Give the epoch length.",
                needs=("epoch_s",),
            )
        return self.epoch_s

    def needed_rate_hz(self, name: str) -> float:
        rate_hz = self.choice.rate_hz or self.rate_hz
        if not rate_hz:
            raise NeedsAnswerError(
                f"'{name}' counts in samples, and the sampling rate is not known. Name a recording "
                "whose channels share one rate, or give the rate as in 'rate=256'.",
                needs=("recording", "columns"),
            )
        return rate_hz


@dataclass(frozen=True)
class MarkFile:
    """The marks of a file, and how it was read.

    `scorer` is the name that the file gives its maker. `layout` says in a sentence how the file
    was read. `stage_meanings` maps its stage names and codes to stages. `recordings` names those
    that a list of several covers, with marks or without.
    """

    marks: Marks
    warnings: tuple[str, ...] = ()
    scorer: str | None = None
    layout: str = ""
    stage_meanings: Mapping[str, str] = field(default_factory=dict)
    recordings: tuple[str, ...] = ()

    @classmethod
    def named_by(
        cls, namer: StageNamer, marks: Marks, layout: str, warnings: tuple[str, ...] = ()
    ) -> "MarkFile":
        """Add what `namer` noted while it named these marks."""
        all_warnings = tuple(dict.fromkeys((*warnings, *namer.warnings)))
        return cls(marks, all_warnings, layout=layout, stage_meanings=dict(namer.meanings))
