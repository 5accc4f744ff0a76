"""Importing a study: finding the files that its rows name, and storing what the rows say."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Hypnogram, Recording, Study, StudyRow
from eegcore.data.errors import NeedsAnswerError
from eegcore.dataset.entries import HYPNOGRAM_SCORER, OWN_SCORER, FileColumn, read_row_file
from eegcore.formats.marks.reading import misfits
from eegcore.workspace.import_log import Added
from eegcore.workspace.layers import Layers
from eegcore.workspace.mark_import import MarkImporter
from eegcore.workspace.matching import common_ending, files_named
from eegcore.workspace.recordings import Recordings
from eegcore.workspace.signal_import import SignalImporter
from eegcore.workspace.uploads import Uploads
from eegcore.workspace.waiting import Answers, Format, WaitingFiles

_ROW_FIELDS = ("subject", "label", "rate_hz", "signal_unit", "channels", "bad_channels", "groups")
_MARK_COLUMNS: tuple[FileColumn, ...] = ("marks", "hypnogram")


class StudyFiles:
    """Finds a study's files when they are not where it says.

    A browser's upload may lose the folders, and a study may come after its files. `new` are the
    files that came with the study, and `earlier` those that the project had.
    """

    def __init__(
        self,
        study: Study,
        new: Iterable[Path],
        earlier: Iterable[Path],
        allowed: Callable[[Path], Path],
        uploads: Uploads,
    ) -> None:
        self._new, self._earlier = _by_name(new), _by_name(earlier)
        self._allowed = allowed
        self._uploads = uploads
        self._study_folder = study.path.parent if study.path else None
        written = (path for row in study.rows for path in (row.path, row.marks, row.hypnogram))
        self._written = _by_name(filter(None, written))

    def find(self, written: Path) -> tuple[list[Path], bool]:
        """Return the files that a path may stand for, and whether that is one file for certain."""
        if written.is_file():
            return [self._allowed(written)], True
        name = written.name.casefold()
        files = self._new[name] or [f for f in self._earlier[name] if self._may_be(written, f)]
        rivals = [other for other in self._written[name] if other != written]
        found, is_certain = [], True
        for file in files_named(written, files):
            rival_fit = max((common_ending(rival, file) for rival in rivals), default=0)
            if rival_fit <= common_ending(written, file):
                found.append(file)
                is_certain &= rival_fit < common_ending(written, file)
        if not found:
            shown = self._uploads.shown_name(written)
            raise EegcoreError(f"The study names '{shown}', which is not here. Add them together.")
        return found, is_certain and len(found) == 1

    def _may_be(self, written: Path, earlier: Path) -> bool:
        """An earlier file from a folder of another name is only a namesake."""
        names_no_folder = written.parent == self._study_folder
        came_without_folder = not self._uploads.folder_name(earlier)
        return names_no_folder or came_without_folder or common_ending(written, earlier) > 1


class StudyImporter:
    def __init__(
        self,
        recordings: Recordings,
        layers: Layers,
        signals: SignalImporter,
        marks: MarkImporter,
        waiting: WaitingFiles,
    ) -> None:
        self._recordings = recordings
        self._layers = layers
        self._signals = signals
        self._marks = marks
        self._waiting = waiting

    def add(self, study: Study, files: StudyFiles, added: Added) -> set[Path]:
        """Import every row that can be, and return the files that need no further sorting."""
        used: set[Path] = set()
        questions: dict[Path, Answers] = {}
        for row in study.rows:
            with added.trying(row.recording):
                self._add_row(row, files, added, used, questions)
        self._waiting.remove(*(used - questions.keys()))
        for path, answers in questions.items():
            self._waiting.add(path, "marks", answers)
            added.waiting.append(path.name)
        return used

    def _add_row(
        self,
        row: StudyRow,
        files: StudyFiles,
        added: Added,
        used: set[Path],
        questions: dict[Path, Answers],
    ) -> None:
        found, is_certain = files.find(row.path)
        if not is_certain:
            raise EegcoreError(
                f"Several files in the study or the upload are named '{row.path.name}', so it is "
                f"not clear which is '{row.recording}'. Upload the whole folder, or a zip of it."
            )
        row = replace(row, path=found[0])
        used.add(row.path)
        try:
            name = self._signals.add(row.path, added, row.rate_hz, row.signal_unit)
        except NeedsAnswerError as question:
            # The file then waits for its rate like any other, and is not thrown away.
            used.discard(row.path)
            raise EegcoreError(
                f"{question} Give it below or in the study's rate_hz column, "
                "and then add the study again."
            ) from None
        given = {field: getattr(row, field) for field in _ROW_FIELDS if getattr(row, field)}
        self._recordings.update(name, **given)
        for column in _MARK_COLUMNS:
            if written := getattr(row, column):
                with added.trying(written.name):
                    paths, is_certain = files.find(written)
                    used.update(paths)
                    answers = _answers(row, column, name if is_certain else None)
                    if not (is_certain and self._save(row, column, paths[0], answers, added)):
                        for path in paths:
                            questions[path] = _merged(questions.get(path), answers)
        if not row.marks:
            self._credit_annotations(name, row)

    def _save(
        self, row: StudyRow, column: FileColumn, path: Path, answers: Answers, added: Added
    ) -> bool:
        """Save a row's marks or stages. Return False if the file leaves a question open."""
        name = answers.recordings[0]
        source = self._recordings.source(name)
        signal = source if isinstance(source, Recording) else None
        try:
            read = read_row_file(replace(row, **{column: path}), signal, column)  # type: ignore[arg-type]
        except NeedsAnswerError:
            return False
        marks = Hypnogram(read.marks).marks if column == "hypnogram" else read.marks
        odd = misfits(marks, signal.spans, path.name) if signal else []
        read = replace(read, marks=marks, warnings=(*read.warnings, *odd))
        report = self._marks.save(path, name, read, answers)
        # Each scorer's row may name the same hypnogram again.
        if report not in added.reports:
            added.reports.append(report)
        return True

    def _credit_annotations(self, name: str, row: StudyRow) -> None:
        """In a row without a file of marks, the scorer made the recording's own annotations."""
        scorers = [layer.scorer for layer in self._layers.layers(name)]
        if row.scorer and OWN_SCORER in scorers and row.scorer not in scorers:
            self._layers.rename(name, OWN_SCORER, row.scorer)
        if row.scored_until_s:
            self._layers.set_scored_until(name, row.scorer or OWN_SCORER, row.scored_until_s)


def _answers(row: StudyRow, column: FileColumn, recording: str | None) -> Answers:
    """Return what a row says about one of its files."""
    is_hypnogram = column == "hypnogram"
    choice = row.hypnogram_columns if is_hypnogram else f"unknown=events;{row.marks_columns or ''}"
    # Beside a file of events, the row's scorer and stopping point are about the events alone.
    is_rows_scorer = not (is_hypnogram and row.marks)
    scorer = (row.scorer or "") if is_rows_scorer else ""
    return Answers(
        recordings=(recording,) if recording else (),
        match_doubt="" if recording else "The study names several files like this one.",
        scorer=scorer or (HYPNOGRAM_SCORER if is_hypnogram else ""),
        scored_until_s=row.scored_until_s if is_rows_scorer else None,
        format=Format(
            epoch_s=row.epoch_s, codes=row.codes, is_hypnogram=is_hypnogram, given=choice or ""
        ),
    )


def _merged(earlier: Answers | None, answers: Answers) -> Answers:
    """Join what two rows say of one file, which may cover several recordings."""
    if earlier is None:
        return answers
    recordings = tuple(dict.fromkeys(earlier.recordings + answers.recordings))
    if earlier.changed(recordings=()) == answers.changed(recordings=()):
        return answers.changed(recordings=recordings)
    doubt = "The study's rows differ on this file. Check its recording, scorer and codes."
    return answers.changed(recordings=recordings, match_doubt=doubt, scored_until_s=None)


def _by_name(paths: Iterable[Path]) -> defaultdict[str, list[Path]]:
    by_name = defaultdict(list)
    for path in dict.fromkeys(paths):
        by_name[path.name.casefold()].append(path)
    return by_name
