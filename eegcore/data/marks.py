"""Marks: labelled stretches of time, made by a scorer or a detector."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.spans import Spans

STAGES = ("W", "N1", "N2", "N3", "R")
SIX_STAGES = ("W", "N1", "N2", "N3", "N4", "R")
UNSCORED = "?"

# Labels that describe the scoring rather than the signal. They let one marks table carry all
# that training needs. Where a table has span rows, nothing is known outside them.
ARTEFACT = "artefact"
SCORED_SPAN = "scored_span"
REVIEWED_SPAN = "reviewed_span"

# The BAD prefix is mne's way of marking a stretch to skip.
_ARTEFACT_LABEL = re.compile(r"art[ei]fa[ck]ts?|bad([ _].*)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Mark:
    """One labelled stretch, in seconds from the recording's first sample."""

    onset_s: float
    duration_s: float
    label: str
    channel: str | None = None
    scorer: str | None = None
    score: float | None = None
    recording: str | None = None

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def centre_s(self) -> float:
        return self.onset_s + self.duration_s / 2

    @property
    def is_stage(self) -> bool:
        return self.label in SIX_STAGES or self.label == UNSCORED

    @property
    def is_artefact(self) -> bool:
        return _ARTEFACT_LABEL.fullmatch(self.label) is not None

    @property
    def is_event(self) -> bool:
        """Whether this is a waveform or cue, not a stage or a note on what was scored."""
        return not self.is_stage and self.label not in (SCORED_SPAN, REVIEWED_SPAN)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Marks:
    """An immutable list of marks, ordered by recording and onset."""

    _marks: tuple[Mark, ...]

    def __init__(self, marks: Iterable[Mark] = ()) -> None:
        ordered = sorted(marks, key=lambda mark: (mark.recording or "", mark.onset_s))
        object.__setattr__(self, "_marks", tuple(ordered))

    def __iter__(self) -> Iterator[Mark]:
        return iter(self._marks)

    def __len__(self) -> int:
        return len(self._marks)

    def __getitem__(self, index: int) -> Mark:
        return self._marks[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Marks) and self._marks == other._marks

    def __hash__(self) -> int:
        return hash(self._marks)

    def __add__(self, other: "Marks") -> "Marks":
        return Marks(self._marks + other._marks)

    def __repr__(self) -> str:
        return f"<Marks: {len(self)} of {', '.join(self.labels) or 'no label'}>"

    @property
    def onsets_s(self) -> Floats:
        return np.array([mark.onset_s for mark in self], dtype=float)

    @property
    def durations_s(self) -> Floats:
        return np.array([mark.duration_s for mark in self], dtype=float)

    @property
    def ends_s(self) -> Floats:
        return self.onsets_s + self.durations_s

    @property
    def labels(self) -> tuple[str, ...]:
        """The distinct labels, sorted."""
        return tuple(sorted({mark.label for mark in self}))

    @property
    def spans(self) -> Spans:
        """The time that the marks cover."""
        return Spans((mark.onset_s, mark.end_s) for mark in self)

    def where(self, keep: Callable[[Mark], bool]) -> "Marks":
        return Marks(mark for mark in self if keep(mark))

    def labelled(self, *labels: str) -> "Marks":
        """Keep the marks with any of these labels, in any letter case."""
        wanted = {label.strip().casefold() for label in labels}
        return self.where(lambda mark: mark.label.casefold() in wanted)

    def within(self, spans: Spans) -> "Marks":
        """Keep the marks whose centre lies in the spans."""
        inside = spans.contains(self.onsets_s + self.durations_s / 2)
        return Marks(mark for mark, keep in zip(self, inside, strict=True) if keep)

    def with_fields(self, **fields: Any) -> "Marks":
        """Set the same fields on every mark, as in `marks.with_fields(scorer="ann")`."""
        return Marks(replace(mark, **fields) for mark in self)
