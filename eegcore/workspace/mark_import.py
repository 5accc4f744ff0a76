"""Reading a file of marks onto a stored recording, and saving what it holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from eegcore.data import EegcoreError, Hypnogram, Marks, Recording, StudyRow
from eegcore.data.errors import NeedsAnswerError, listing
from eegcore.dataset.entries import HYPNOGRAM_SCORER, ScoredRecording, marks_for_row
from eegcore.formats.marks.options import MarkFile
from eegcore.formats.marks.reading import misfits, options_for, read_mark_file
from eegcore.formats.text import number
from eegcore.problems import describe_os_error
from eegcore.workspace.database import Database
from eegcore.workspace.import_log import FileReport, Status, count_labels
from eegcore.workspace.layers import checked_scorer, read_layer, write_layer, write_scored_until
from eegcore.workspace.recordings import Recordings
from eegcore.workspace.stage_codes import note_codes
from eegcore.workspace.uploads import Uploads
from eegcore.workspace.waiting import Answers, Waiting

_IMPORTED_SCORER = "imported"
# Marks have times or codes, or else the letter of wake or REM.
_COULD_BE_MARKS = re.compile(rb"[0-9WR]")


class MarkImporter:
    def __init__(self, database: Database, recordings: Recordings, uploads: Uploads) -> None:
        self._database = database
        self._recordings = recordings
        self._uploads = uploads
        # The table shows every waiting file after each click, and must not read them all again.
        self._cached_report = lru_cache(4096)(self._report)

    def read(self, path: Path, recording: str | None, answers: Answers) -> MarkFile:
        """Return the marks as they would be saved, with a warning for all that is odd in them."""
        source = self._recordings.source(recording) if recording else None
        signal = source if isinstance(source, Recording) else None
        entry = self._recordings.get(recording) if recording else None
        layout = answers.format
        columns = [f"{role}={position}" for role, position in layout.columns.items()]
        options = replace(
            options_for(signal, layout.epoch_s, layout.codes),
            recording_name=entry.path.name if entry else None,
            column_choice=";".join([layout.given, *layout.choices, *columns]),
            time_unit=layout.time_unit,
            is_hypnogram=layout.is_hypnogram,
            labels=layout.labels,
            offset_s=answers.offset_s,
            scorer=answers.scorer or None,
        )
        read = read_mark_file(path, options)
        if entry is None:
            return read
        marks = marks_for_row(read.marks, StudyRow(entry.name, entry.path))
        if layout.is_hypnogram:
            marks = Hypnogram(marks).marks
        odd = misfits(marks, signal.spans, path.name) if signal else []
        return replace(read, marks=marks, warnings=(*read.warnings, *odd))

    def check_readable(self, path: Path) -> None:
        """Refuse a file that no answer from the user could turn into marks."""
        try:
            self.read(path, None, Answers())
        except NeedsAnswerError:
            with path.open("rb") as file:
                start = file.read(4096)
            if not _COULD_BE_MARKS.search(start):
                raise EegcoreError(
                    f"'{path.name}' holds neither a signal nor marks. "
                    "Check that it is the right file."
                ) from None

    def recordings_named_in(self, path: Path, answers: Answers) -> list[str]:
        """Return the recordings that a file says it covers, if it can be read on its own."""
        try:
            read = self.read(path, None, answers)
        except (EegcoreError, OSError):
            return []
        named = (mark.recording for mark in read.marks if mark.recording)
        return list(dict.fromkeys([*read.recordings, *named]))

    def preview(self, files: Sequence[Waiting]) -> list[FileReport]:
        """Tell what saving these waiting files would do, for each of their recordings."""
        states = self._recording_states() if files else {}
        reports = []
        for file in files:
            stored = file.answers.model_dump_json()
            modified_ns = file.path.stat().st_mtime_ns if file.path.is_file() else None
            for recording in file.answers.recordings or [None]:
                state = modified_ns, states.get(recording)
                report = self._cached_report(file.path, recording, stored, state)
                reports.append(replace(report, waiting_id=file.id))
        return reports

    def _recording_states(self) -> dict[str | None, tuple[object, ...]]:
        """Return, for each recording, all of it that a preview depends on."""
        with self._database.read() as db:
            rows = db.execute(
                "SELECT name, path, files, rate_hz, group_concat(scorer || ':' || revision) "
                "FROM recordings LEFT JOIN layers ON recording = name GROUP BY name"
            )
            return {row["name"]: tuple(row) for row in rows}

    def _report(self, path: Path, recording: str | None, stored: str, _: object) -> FileReport:
        answers = Answers.model_validate_json(stored)
        match_doubts = (answers.match_doubt,) if answers.match_doubt else ()
        try:
            read = self.read(path, recording, answers)
        except (EegcoreError, OSError) as error:
            reason = describe_os_error(error) if isinstance(error, OSError) else str(error)
            return FileReport(
                self._uploads.shown_name(path),
                Status.NEEDS_ANSWER if isinstance(error, NeedsAnswerError) else Status.REFUSED,
                recording=recording or "",
                scorer=answers.scorer,
                doubts=(reason, *match_doubts),
            )
        report = self._described(path, read, recording or "", answers.scorer)
        doubts = (*match_doubts, *self._overlaps(report, read.marks), *read.warnings)
        status = Status.DOUBTFUL if doubts else Status.READY
        return replace(report, status=status if recording else Status.NEEDS_ANSWER, doubts=doubts)

    def _overlaps(self, report: FileReport, marks: Marks) -> list[str]:
        """Warn where a scorer already has other marks with these labels on the recording."""
        warnings = []
        for scorer, new in _by_scorer(marks, report.scorer).items():
            with self._database.read() as db:
                stored = read_layer(db, report.recording, scorer)
            known = {(mark.onset_s, mark.label) for mark in stored}
            unknown = {mark.label for mark in new if (mark.onset_s, mark.label) not in known}
            if shared := sorted(unknown.intersection(stored.labels)):
                warnings.append(
                    f"'{scorer}' already has other marks labelled {listing(shared)} on this "
                    "recording. Give another scorer's name, unless they are to be merged."
                )
        return warnings

    def _described(self, path: Path, read: MarkFile, recording: str, scorer: str) -> FileReport:
        return FileReport(
            self._uploads.shown_name(path),
            Status.ADDED,
            recording=recording,
            scorer=scorer or default_scorer(read),
            layout=read.layout,
            label_counts=count_labels(read.marks),
            stage_meanings=read.stage_meanings,
            doubts=read.warnings,
        )

    def save(self, path: Path, recording: str, read: MarkFile, answers: Answers) -> FileReport:
        """Store a file's marks, all or none. A table of several scorers keeps them apart."""
        report = self._described(path, read, recording, answers.scorer)
        until_s = answers.scored_until_s
        if until_s is None and not read.marks and not answers.format.is_hypnogram:
            # An empty file says that the whole recording was scored, and nothing was found.
            source = self._recordings.source(recording)
            until_s = ScoredRecording(recording, source).spans.pairs[-1][1]
        with self._database.write() as db:
            for scorer, marks in _by_scorer(read.marks, report.scorer).items():
                write_layer(db, recording, scorer, marks, source=path.name)
                if until_s is not None:
                    write_scored_until(db, recording, checked_scorer(scorer), until_s)
            if answers.format.codes and _has_only_numbered_stages(read, answers):
                note_codes(db, recording, answers.format.codes, path.name)
        return report


def default_scorer(read: MarkFile) -> str:
    """Return the scorer that a file names, or else a name for the kind of marks that it holds."""
    named = read.scorer or next((mark.scorer for mark in read.marks if mark.scorer), None)
    return named or (HYPNOGRAM_SCORER if Hypnogram(read.marks) else _IMPORTED_SCORER)


def _has_only_numbered_stages(read: MarkFile, answers: Answers) -> bool:
    """Return whether the code table alone gave every stage its name."""
    is_numbered = [number(code) is not None for code in read.stage_meanings]
    return bool(is_numbered) and all(is_numbered) and not answers.format.labels


def _by_scorer(marks: Marks, default: str) -> dict[str, Marks]:
    names = list(dict.fromkeys(mark.scorer for mark in marks))
    if len(names) <= 1:
        return {default: marks}
    layers: dict[str, Marks] = {}
    for name in names:
        scorer = name or default
        layers[scorer] = layers.get(scorer, Marks()) + Marks(m for m in marks if m.scorer == name)
    return layers
