"""What a user may tell us about a mark file, and what reading one gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from eegcore.data import EegcoreError, Marks
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.marks.stage_names import code_table

TimeUnit = Literal["seconds", "milliseconds", "minutes", "samples", "epochs", "clock", "elapsed"]


@dataclass(frozen=True)
class MarkOptions:
    """`columns` maps roles such as `onset` to positions, and `labels` old labels to new ones.

    `start` and `rate_hz` are the recording's. `on_recording` says that the marks are to be laid
    on one, so that clock times cannot simply count from the first row.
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

    def __post_init__(self) -> None:
        if self.epoch_s is not None and not 0 < self.epoch_s <= 3600:
            raise EegcoreError(
                f"An epoch cannot last {self.epoch_s:g} s. Give its length in seconds, such as 30."
            )

    @property
    def code_table(self) -> dict[int, str] | None:
        return code_table(self.codes) if self.codes else None

    def needed_epoch_s(self, name: str) -> float:
        if self.epoch_s is None:
            raise NeedsAnswerError(
                f"'{name}' counts in epochs, and does not say how long one is. "
                "Give the epoch length, with --epoch or in the study's epoch_s column."
            )
        return self.epoch_s


@dataclass(frozen=True)
class MarkFile:
    """`scorer` is the name that the file gives its maker, if any."""

    marks: Marks
    warnings: tuple[str, ...] = ()
    scorer: str | None = None
