"""A study's recordings, each opened with everything that its scorers said about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from eegcore.data import EegcoreError, FeatureTable, Hypnogram, Marks, Recording, Spans, Study
from eegcore.data.errors import listing
from eegcore.data.marks import REVIEWED_SPAN, SCORED_SPAN
from eegcore.data.spans import ALL_TIME
from eegcore.data.study import StudyRow
from eegcore.formats.marks.reading import misfits, options_for, read_mark_file
from eegcore.formats.signals.reading import Source, read_source

UNNAMED_SCORER = "unnamed"
# The workspace keeps a recording's own annotations, and an imported hypnogram, under these.
OWN_SCORER = "annotations"
HYPNOGRAM_SCORER = "hypnogram"
_SHARED = ("subject", "rate_hz", "channels", "label", "signal_unit", "bad_channels")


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
    """A signal, and the marks and stages on it by scorer."""

    name: str
    source: Source
    scorings: Mapping[str, Scoring] = field(default_factory=dict)
    hypnograms: Mapping[str, Hypnogram] = field(default_factory=dict)
    label: str | None = None
    channels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: Source, layers: Mapping[str, Marks] | None = None) -> "ScoredRecording":
        """With no `layers`, the recording's own annotations stand in."""
        own = source.annotations if isinstance(source, Recording) else Marks()
        given = {OWN_SCORER: own} if layers is None else layers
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
        return Marks(mark for scoring in self.scorings.values() for mark in scoring.marks)


def study_entries(study: Study) -> list[StudyEntry]:
    by_file: dict[object, list[StudyRow]] = {}
    for row in study.rows:
        by_file.setdefault(row.path.resolve(), []).append(row)
    return [StudyEntry(_agreed(rows), tuple(rows)) for rows in by_file.values()]


def _agreed(rows: list[StudyRow]) -> StudyRow:
    fields: dict[str, Any] = {}
    for name in _SHARED:
        values = list(dict.fromkeys(value for row in rows if (value := getattr(row, name))))
        if len(values) > 1:
            raise EegcoreError(
                f"The study gives '{rows[0].recording}' more than one {name}: {listing(values)}. "
                "Make its rows agree."
            )
        fields |= {name: values[0]} if values else {}
    groups = {name: value for row in rows for name, value in row.groups.items()}
    return StudyRow(rows[0].recording, rows[0].path, groups=groups, **fields)


def open_entry(entry: StudyEntry) -> ScoredRecording:
    metadata = entry.metadata
    source = read_source(metadata.path, metadata.rate_hz, metadata.signal_unit)
    if isinstance(source, Recording):
        source = source.with_bad_channels(metadata.bad_channels)
    recording = source if isinstance(source, Recording) else None
    notes = [f"'{entry.name}': {text}" for text in recording.warnings] if recording else []
    events: dict[str, Marks] = {}
    stages: dict[str, Marks] = {}
    until_s: dict[str, float | None] = {}
    for row in entry.rows:
        marks, staged = _row_marks(row, source, notes)
        for scorer, own in _by_scorer(marks, row.scorer).items():
            events[scorer] = _united(events.get(scorer, Marks()), own)
            until_s[scorer] = row.scored_until_s or until_s.get(scorer)
        for scorer, own in _by_scorer(staged, row.scorer).items():
            scored = own.within(Spans([(-float("inf"), row.scored_until_s or float("inf"))]))
            # Beside a file of events, `scored_until_s` is about the events alone.
            stages[scorer] = _united(stages.get(scorer, Marks()), own if row.marks else scored)
    scorings = {scorer: _scoring(marks, until_s[scorer]) for scorer, marks in events.items()}
    chosen = metadata.label, metadata.channels
    hypnograms = _hypnograms(stages)
    return ScoredRecording(
        entry.name, source, scorings, hypnograms, *chosen, tuple(dict.fromkeys(notes))
    )


def _row_marks(row: StudyRow, source: Source, notes: list[str]) -> tuple[Marks | None, Marks]:
    """A row's events, or None where nobody scored any, and its stages."""
    recording = source if isinstance(source, Recording) else None
    options = options_for(recording, row.epoch_s, row.codes)
    read = {}
    for path in filter(None, (row.marks, row.hypnogram)):
        file = read_mark_file(path, options)
        read[path] = marks_for_row(file.marks, row)
        notes += file.warnings
        notes += misfits(read[path], recording.spans, path.name) if recording else []
    own = recording.annotations if recording else Marks()
    marks = read[row.marks] if row.marks else own
    stages = read[row.hypnogram] if row.hypnogram else Hypnogram(marks).marks or own
    # An empty file of marks says that there were none; no annotations say nothing.
    is_scored = any(not m.is_stage and not m.is_artefact for m in marks) or (
        row.marks and not marks
    )
    has_artefacts = any(mark.is_artefact for mark in marks)
    return (marks if is_scored or has_artefacts else None), Hypnogram(stages).marks


def marks_for_row(marks: Marks, row: StudyRow) -> Marks:
    """A table may hold the marks of many recordings and scorers."""
    named = {mark.recording for mark in marks} - {None}
    own = {row.recording, row.path.name, row.path.stem}
    if named and not named & own:
        raise EegcoreError(
            f"The marks given for '{row.recording}' are those of "
            f"{listing(sorted(map(str, named)))}. "
            "Name the right file, or mend its recording column."
        )
    marks = marks.where(lambda mark: mark.recording in own or mark.recording is None)
    scorers = {mark.scorer for mark in marks} - {None}
    if row.scorer and len(scorers) > 1:
        if row.scorer not in scorers:
            raise EegcoreError(
                f"The marks of '{row.recording}' are by {listing(sorted(map(str, scorers)))}, and "
                f"the study says '{row.scorer}'. Name one of them, or leave the scorer empty."
            )
        marks = marks.where(lambda mark: mark.scorer == row.scorer)
    return marks.with_fields(recording=None) if named else marks


def _by_scorer(marks: Marks | None, scorer: str | None) -> dict[str, Marks]:
    if marks is None:
        return {}
    if scorer or not marks:
        return {scorer or UNNAMED_SCORER: marks}
    names = dict.fromkeys(mark.scorer for mark in marks)
    return {name or UNNAMED_SCORER: Marks(m for m in marks if m.scorer == name) for name in names}


def _united(held: Marks, more: Marks) -> Marks:
    return Marks(dict.fromkeys([*held, *more]))


def _scoring(marks: Marks, until_s: float | None) -> Scoring:
    spans = marks.labelled(SCORED_SPAN, REVIEWED_SPAN)
    scored = spans.spans if spans else ALL_TIME
    if until_s is not None:
        scored &= Spans([(-float("inf"), until_s)])
    return Scoring(marks.where(lambda mark: mark.label not in spans.labels), scored)


def _hypnograms(layers: Mapping[str, Marks]) -> dict[str, Hypnogram]:
    found = {scorer: Hypnogram(marks) for scorer, marks in layers.items()}
    return {scorer: hypnogram for scorer, hypnogram in found.items() if hypnogram.spans()}
