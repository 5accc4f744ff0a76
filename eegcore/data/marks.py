"""Marks: labelled stretches of time, made by a scorer or a detector."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.spans import Spans

if TYPE_CHECKING:
    import pandas as pd

STAGES = ("W", "N1", "N2", "N3", "R")
SIX_STAGES = ("W", "N1", "N2", "N3", "N4", "R")
NREM = "NREM"
UNSCORED = "?"
# In the order of a hypnogram's axis and of a confusion matrix.
STANDARD_STAGES = ("W", "N1", "N2", "N3", "N4", NREM, "R")
# A hypnogram may have custom states, such as an infant's quiet sleep. The label itself says that
# such a mark is a stage, so that it remains one in every database and file that keeps labels.
CUSTOM_STAGE_PREFIX = "stage: "
# Among stages, a trigger that is named like one, such as R for right, is labelled `R (event)`.
EVENT_SUFFIX = " (event)"

# Labels that describe the scoring rather than the signal. They let one marks table carry all
# that training needs. Where a table has span rows, nothing is known outside them.
ARTEFACT = "artefact"
SCORED_SPAN = "scored_span"
REVIEWED_SPAN = "reviewed_span"

# The BAD prefix is mne's way of marking a stretch to skip.
_ARTEFACT_LABEL = re.compile(r"art[ei]fa[ck]ts?|bad([ _].*)?", re.IGNORECASE)
# A custom state is wake or sleep only if its name says so, as with quiet and active sleep.
_WAKE_NAME = re.compile(r"W|[AQ]W|.*wak(e|ing).*", re.IGNORECASE)
_SLEEP_NAME = re.compile(r"N[1-4]|N?REM|R|[AQIP]S|SWS|.*sleep.*", re.IGNORECASE)
_OPTIONAL_FIELDS = ("recording", "channel", "scorer", "score", "reason")
_ROWS_DISPLAYED = 10


def stage_label(stage: str) -> str:
    """Return the label of a mark that gives this stage: `N2` for N2, and `stage: QS` for QS."""
    return stage if stage_of(stage) else CUSTOM_STAGE_PREFIX + stage


def stage_of(label: str) -> str | None:
    """Return the stage that a mark with this label gives, or None if the mark is no stage."""
    if label in STANDARD_STAGES or label == UNSCORED:
        return label
    if label.startswith(CUSTOM_STAGE_PREFIX):
        return label.removeprefix(CUSTOM_STAGE_PREFIX) or None
    return None


def is_wake(stage: str) -> bool:
    """Return whether a stage, standard or custom, is known to be wake."""
    return _WAKE_NAME.fullmatch(stage) is not None


def is_sleep(stage: str) -> bool:
    """Return whether a stage, standard or custom, is known to be sleep."""
    return _SLEEP_NAME.fullmatch(stage) is not None and not is_wake(stage)


def in_stage_order(stages: Iterable[str]) -> tuple[str, ...]:
    """Return the distinct scored stages: the standard ones in their order, then custom ones."""
    distinct = set(map(str, stages)) - {UNSCORED}
    standard = [stage for stage in STANDARD_STAGES if stage in distinct]
    return (*standard, *sorted(distinct.difference(standard)))


@dataclass(frozen=True, slots=True)
class Mark:
    """One event or sleep stage.

    Parameters
    ----------
    onset_s : float
        The start, in seconds from the recording's first sample.
    duration_s : float
        The length in seconds. It is 0 for an instant, such as a trigger.
    label : str
        The kind of event, or a stage: `W`, `N1` to `N4`, `NREM`, `R`, or `?` for unscored.
        Any other state of a hypnogram is labelled as in `stage: QS`.
    channel : str, optional
        The channel on which the event was marked.
    scorer : str, optional
        The person or detector that made the mark.
    score : float, optional
        A detector's score or confidence.
    recording : str, optional
        The recording's name, in a table that covers several.
    reason : str, optional
        Why a stager left this epoch unscored, such as `flat`.

    Examples
    --------
    >>> eegcore.Mark(12.5, 0.75, "spindle", channel="C3-M2").end_s
    13.25
    """

    onset_s: float
    duration_s: float
    label: str
    channel: str | None = None
    scorer: str | None = None
    score: float | None = None
    recording: str | None = None
    reason: str | None = None

    @property
    def end_s(self) -> float:
        """The end, in seconds from the recording's first sample."""
        return self.onset_s + self.duration_s

    @property
    def centre_s(self) -> float:
        """The midpoint, in seconds from the recording's first sample."""
        return self.onset_s + self.duration_s / 2

    @property
    def stage(self) -> str | None:
        """The stage that this mark gives, such as `N2`, `QS` or `?`. None for an event."""
        return stage_of(self.label)

    @property
    def is_stage(self) -> bool:
        """Whether this mark is part of a hypnogram."""
        return self.stage is not None

    @property
    def is_artefact(self) -> bool:
        """Whether this marks signal that training and detection skip."""
        return _ARTEFACT_LABEL.fullmatch(self.label) is not None

    @property
    def is_event(self) -> bool:
        """Whether this is a waveform or cue, not a stage or a note on what was scored."""
        return not self.is_stage and self.label not in (SCORED_SPAN, REVIEWED_SPAN)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Marks:
    """An immutable list of marks, ordered by recording and onset.

    It supports `len`, iteration, indexing, `==`, and `+` to join two lists.

    Parameters
    ----------
    marks : iterable of Mark
        The marks, in any order.

    Examples
    --------
    >>> marks = eegcore.Marks([eegcore.Mark(40, 1, "spindle"), eegcore.Mark(30, 30, "N2")])
    >>> marks.labelled("spindle").onsets_s
    array([40.])
    """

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

    def _repr_html_(self) -> str:
        """Show the first marks as a table in a notebook."""
        first = Marks(self._marks[:_ROWS_DISPLAYED])
        caption = f"{len(self)} marks"
        if len(first) < len(self):
            caption += f", of which the first {len(first)} are shown"
        labels = escape(", ".join(self.labels[:_ROWS_DISPLAYED]) or "none")
        table = first.to_frame().to_html(index=False, na_rep="")
        return f"<p>{caption}. Labels: {labels}.</p>{table}"

    def columns(self) -> dict[str, list[str | float | None]]:
        """Return the columns of a marks table, without the optional ones that no mark fills."""
        columns: dict[str, list[str | float | None]] = {
            "onset": [float(mark.onset_s) for mark in self],
            "duration": [float(mark.duration_s) for mark in self],
            "trial_type": [mark.stage or mark.label for mark in self],
        }
        for name in _OPTIONAL_FIELDS:
            values = [getattr(mark, name) for mark in self]
            if any(value is not None for value in values):
                columns[name] = values
        if any(mark.stage not in (None, mark.label) for mark in self):
            columns["mark_type"] = ["stage" if mark.is_stage else "event" for mark in self]
        return columns

    def to_frame(self) -> "pd.DataFrame":
        """Return the marks as a pandas table, with the columns that `write_marks` writes.

        Returns
        -------
        pandas.DataFrame
            A row for each mark, with `onset` and `duration` in seconds and the label in
            `trial_type`. `recording`, `channel`, `scorer`, `score` and `reason` follow where they
            apply, and `mark_type` (`stage` or `event`) where a hypnogram has custom states.

        Examples
        --------
        >>> marks.to_frame().groupby("trial_type")["duration"].mean()
        """
        import pandas as pd

        return pd.DataFrame(self.columns()).astype({"onset": float, "duration": float})

    @property
    def onsets_s(self) -> Floats:
        """Each mark's start, as an array of seconds from the recording's first sample."""
        return np.array([mark.onset_s for mark in self], dtype=float)

    @property
    def durations_s(self) -> Floats:
        """Each mark's length, as an array of seconds."""
        return np.array([mark.duration_s for mark in self], dtype=float)

    @property
    def ends_s(self) -> Floats:
        """Each mark's end, as an array of seconds from the recording's first sample."""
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
        """Keep the marks that pass a test.

        Parameters
        ----------
        keep : callable
            Takes a `Mark`, and returns whether to keep it.

        Returns
        -------
        Marks
            The marks that passed.

        Examples
        --------
        >>> marks.where(lambda mark: mark.duration_s >= 0.5)
        """
        return Marks(mark for mark in self if keep(mark))

    def labelled(self, *labels: str) -> "Marks":
        """Keep the marks with any of these labels.

        Parameters
        ----------
        *labels : str
            Labels, in any letter case.

        Returns
        -------
        Marks
            The marks that have one of them.

        Examples
        --------
        >>> marks.labelled("spindle", "k-complex")
        """
        wanted = {label.strip().casefold() for label in labels}
        wanted |= {CUSTOM_STAGE_PREFIX + label for label in wanted}
        return self.where(lambda mark: mark.label.casefold() in wanted)

    def within(self, spans: Spans) -> "Marks":
        """Keep the marks whose centre lies in the spans."""
        inside = spans.contains(self.onsets_s + self.durations_s / 2)
        return Marks(mark for mark, keep in zip(self, inside, strict=True) if keep)

    def with_fields(self, **fields: Any) -> "Marks":
        """Set the same fields on every mark, as in `marks.with_fields(scorer="ann")`."""
        return Marks(replace(mark, **fields) for mark in self)
