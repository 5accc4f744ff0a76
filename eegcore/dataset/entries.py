"""A study's recordings, each opened with everything that its scorers said about it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from eegcore.data import EegcoreError, FeatureTable, Hypnogram, Mark, Marks, Recording, Spans, Study
from eegcore.data.errors import NeedsAnswerError, listing
from eegcore.data.marks import REVIEWED_SPAN, SCORED_SPAN
from eegcore.data.spans import ALL_TIME
from eegcore.data.study import StudyRow
from eegcore.dataset.kept_open import kept_open
from eegcore.formats.marks.checks import marks_of_recording, misfits
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.reading import options_for, read_mark_file
from eegcore.formats.signals.reading import Source, read_source

UNNAMED_SCORER = "unnamed"
# The workspace keeps a recording's own annotations, and an imported hypnogram, under these.
OWN_SCORER = "annotations"
HYPNOGRAM_SCORER = "hypnogram"
_SHARED = ("subject", "rate_hz", "channels", "label", "signal_unit", "bad_channels")

FileColumn = Literal["marks", "hypnogram"]


def is_review(scorer: str) -> bool:
    """Whether these are a detector's marks that someone checked, not independent scoring."""
    return scorer.startswith("reviewed ")


@dataclass(frozen=True)
class StudyEntry:
    """One recording: what its rows agree on, and the rows themselves."""

    metadata: StudyRow
    rows: tuple[StudyRow, ...]

    @property
    def name(self) -> str:
        return self.metadata.recording


@dataclass(frozen=True)
class Scoring:
    """One scorer's events. Outside `scored`, nothing is known."""

    marks: Marks
    scored: Spans = ALL_TIME


@dataclass(frozen=True)
class ScoredRecording:
    """A signal, and the marks and stages on it by scorer.

    `epoch_s` is the epoch length that the study gives for its stages, if any.
    """

    name: str
    source: Source
    scorings: Mapping[str, Scoring] = field(default_factory=dict)
    hypnograms: Mapping[str, Hypnogram] = field(default_factory=dict)
    label: str | None = None
    channels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    epoch_s: float | None = None

    @classmethod
    def of(cls, source: Source, layers: Mapping[str, Marks] | None = None) -> "ScoredRecording":
        """With no `layers`, the recording's annotations stand in."""
        annotations = source.annotations if isinstance(source, Recording) else Marks()
        given = {OWN_SCORER: annotations} if layers is None else layers
        scorings = {scorer: _scoring(marks, None) for scorer, marks in given.items()}
        return cls(source.name, source, scorings, _hypnograms(given))

    @property
    def spans(self) -> Spans:
        source = self.source
        return source.windows.spans if isinstance(source, FeatureTable) else source.spans

    @property
    def hypnogram(self) -> Hypnogram:
        """The stages to go by where no scorer is named. Empty, and so false, if there are none."""
        order = sorted(self.hypnograms, key=lambda s: (s != HYPNOGRAM_SCORER, is_review(s)))
        return self.hypnograms[order[0]] if order else Hypnogram(Marks())

    @property
    def events(self) -> Marks:
        """The marks of all scorers together."""
        return sum((scoring.marks for scoring in self.scorings.values()), Marks())


def study_entries(study: Study) -> list[StudyEntry]:
    by_file: dict[object, list[StudyRow]] = {}
    for row in study.rows:
        by_file.setdefault(row.path.resolve(), []).append(row)
    return [StudyEntry(_agreed(rows), tuple(rows)) for rows in by_file.values()]


def _agreed(rows: list[StudyRow]) -> StudyRow:
    """Merge what the rows of one recording say about it, and refuse if they disagree."""
    groups: dict[str, str] = {}
    for row in rows:
        groups.update(row.groups)
    epoch_s = next((row.epoch_s for row in rows if row.epoch_s), None)
    agreed = StudyRow(rows[0].recording, rows[0].path, epoch_s=epoch_s, groups=groups)
    for name in _SHARED:
        values = list(dict.fromkeys(getattr(row, name) for row in rows if getattr(row, name)))
        if len(values) > 1:
            raise EegcoreError(
                f"The study gives '{rows[0].recording}' more than one {name}: {listing(values)}. "
                "Make its rows agree."
            )
        if values:
            agreed = replace(agreed, **{name: values[0]})
    return agreed


@kept_open
def open_entry(entry: StudyEntry) -> ScoredRecording:
    """Open a recording, and read the marks and stages that its rows name."""
    metadata = entry.metadata
    source = read_source(metadata.path, metadata.rate_hz, metadata.signal_unit)
    recording = None
    if isinstance(source, Recording):
        source = recording = source.with_bad_channels(metadata.bad_channels)
    notes = [f"'{entry.name}': {text}" for text in recording.warnings] if recording else []
    events: dict[str, Marks] = {}
    stages: dict[str, Marks] = {}
    until_s: dict[str, float | None] = {}
    for row in entry.rows:
        row_events, row_stages = _row_marks(row, recording, notes)
        for scorer, marks in _by_scorer(row_events, row.scorer).items():
            events[scorer] = _united(events.get(scorer, Marks()), marks)
            until_s[scorer] = row.scored_until_s or until_s.get(scorer)
        # Beside a file of events, `scored_until_s` is about the events alone.
        if row.scored_until_s and not row.marks:
            row_stages = row_stages.within(_until(row.scored_until_s))
        for scorer, marks in _by_scorer(row_stages, row.scorer).items():
            stages[scorer] = _united(stages.get(scorer, Marks()), marks)
    return ScoredRecording(
        name=entry.name,
        source=source,
        scorings={scorer: _scoring(marks, until_s[scorer]) for scorer, marks in events.items()},
        hypnograms=_hypnograms(stages),
        label=metadata.label,
        channels=metadata.channels,
        notes=tuple(dict.fromkeys(notes)),
        epoch_s=metadata.epoch_s,
    )


def row_options(row: StudyRow, recording: Recording | None, column: FileColumn) -> MarkOptions:
    """Return how to read the file in a row's `marks` or `hypnogram` column."""
    options = options_for(recording, row.epoch_s, row.codes)
    options = replace(options, scorer=row.scorer, recording_name=row.path.name)
    if column == "hypnogram":
        return replace(options, is_hypnogram=True, column_choice=row.hypnogram_columns)
    # The study calls this a file of events, so that is what its unknown names are.
    return replace(options, column_choice=f"unknown=events;{row.marks_columns or ''}")


def read_row_file(row: StudyRow, recording: Recording | None, column: FileColumn) -> MarkFile:
    """Read a row's part of its `marks` or `hypnogram` file. An error names the column to fill."""
    try:
        read = read_mark_file(getattr(row, column), row_options(row, recording, column))
    except NeedsAnswerError as error:
        places = {"epoch_s": "epoch_s", "codes": "codes", "columns": f"{column}_columns"}
        cures = {need: f"the study's {name} column" for need, name in places.items()}
        raise error.with_cure(cures) from None
    return replace(read, marks=marks_for_row(read.marks, row))


def _row_marks(
    row: StudyRow, recording: Recording | None, notes: list[str]
) -> tuple[Marks | None, Marks]:
    """Return a row's events, or None where nobody scored any, and its stages."""

    def read(path: Path, column: FileColumn) -> Marks:
        file = read_row_file(row, recording, column)
        notes.extend(file.warnings)
        if recording:
            notes.extend(misfits(file.marks, recording.spans, path.name))
        return file.marks

    annotations = recording.annotations if recording else Marks()
    marks = read(row.marks, "marks") if row.marks else annotations
    stages = Hypnogram(marks).marks or annotations
    if row.hypnogram:
        stages = read(row.hypnogram, "hypnogram")
    # An empty file of marks says that there were none; no annotations say nothing.
    is_scored = any(not mark.is_stage for mark in marks) or (row.marks and not marks)
    return (marks if is_scored else None), Hypnogram(stages).marks


def marks_for_row(marks: Marks, row: StudyRow) -> Marks:
    """Keep a row's marks from a table that may hold those of many recordings and scorers."""
    if any(mark.recording for mark in marks):
        marks = marks_of_recording(marks, row.path, row.recording).with_fields(recording=None)
    scorers = {mark.scorer for mark in marks if mark.scorer}
    if row.scorer and len(scorers) > 1:
        if row.scorer not in scorers:
            raise EegcoreError(
                f"The marks of '{row.recording}' are by {listing(sorted(scorers))}, and "
                f"the study says '{row.scorer}'. Name one of them, or leave the scorer empty."
            )
        marks = marks.where(lambda mark: mark.scorer == row.scorer)
    return marks


def _until(end_s: float) -> Spans:
    return Spans([(-math.inf, end_s)])


def _by_scorer(marks: Marks | None, scorer: str | None) -> dict[str, Marks]:
    if marks is None:
        return {}
    if scorer or not marks:
        return {scorer or UNNAMED_SCORER: marks}
    by_name: dict[str, list[Mark]] = {}
    for mark in marks:
        by_name.setdefault(mark.scorer or UNNAMED_SCORER, []).append(mark)
    return {name: Marks(scorer_marks) for name, scorer_marks in by_name.items()}


def _united(held: Marks, more: Marks) -> Marks:
    return Marks(dict.fromkeys([*held, *more]))


def _scoring(marks: Marks, until_s: float | None) -> Scoring:
    spans = marks.labelled(SCORED_SPAN, REVIEWED_SPAN)
    scored = spans.spans if spans else ALL_TIME
    if until_s is not None:
        scored &= _until(until_s)
    return Scoring(marks.where(lambda mark: mark.label not in spans.labels), scored)


def _hypnograms(layers: Mapping[str, Marks]) -> dict[str, Hypnogram]:
    found = {scorer: Hypnogram(marks) for scorer, marks in layers.items()}
    return {scorer: hypnogram for scorer, hypnogram in found.items() if hypnogram.spans()}
