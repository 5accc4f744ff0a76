"""Adding uploads, files in place and studies to a project. What is unclear waits for the user."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from eegcore.data import EegcoreError, Study
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.bids import find_bids_roots, read_bids
from eegcore.formats.study import read_study
from eegcore.workspace.access import permitted_folders, permitted_path
from eegcore.workspace.database import Database
from eegcore.workspace.files import plain_os_errors, write_new
from eegcore.workspace.folders import files_in, unpacked
from eegcore.workspace.import_log import Added, FileReport, Status
from eegcore.workspace.layers import Layers
from eegcore.workspace.mark_import import MarkImporter
from eegcore.workspace.matching import Candidate
from eegcore.workspace.pairing import pair_with_recordings, with_clashes_noted
from eegcore.workspace.recordings import Recordings
from eegcore.workspace.signal_import import SignalImporter
from eegcore.workspace.sorting import is_bids_metadata, is_study_file, kind_of
from eegcore.workspace.study_import import StudyFiles, StudyImporter
from eegcore.workspace.uploads import Uploads, new_token
from eegcore.workspace.waiting import Answers, Waiting, WaitingFiles, WaitingKind

_NEEDS_RATE = "The file does not state its sampling rate."


class Imports:
    def __init__(self, database: Database, recordings: Recordings, layers: Layers) -> None:
        self._recordings = recordings
        self.uploads = Uploads(database)
        self.marks = MarkImporter(database, recordings, self.uploads)
        self._waiting = WaitingFiles(database, self.uploads)
        self._signals = SignalImporter(recordings, layers, self.uploads)
        self._studies = StudyImporter(recordings, layers, self._signals, self.marks, self._waiting)

    def upload(self, files: Iterable[tuple[str, IO[bytes]]]) -> Added:
        """Copy streams into the workspace and add them. Their names may hold folders."""
        token, names = new_token(), []
        try:
            with plain_os_errors():
                for position, (name, content) in enumerate(files):
                    write_new(self.uploads.arriving_path(token, position), content)
                    names.append(name)
        except BaseException:
            self.uploads.abandon(token)
            raise
        return self.finish_upload(token, names)

    def finish_upload(self, token: str, names: Sequence[str]) -> Added:
        """Add a batch whose files have all arrived. Its marks wait to be checked."""
        batch, added = self.uploads.complete(token, names), Added()
        self._add(files_in(batch), added, trusted=False)
        self.uploads.drop_unused([batch])
        return added

    def add(self, paths: Sequence[str | Path], *, trusted: bool = False) -> Added:
        """Add files or folders in place.

        Only `trusted` ones may lie outside the permitted folders, and their marks are saved at
        once where nothing is in doubt.
        """
        files: list[Path] = []
        added = Added()
        for given in paths:
            with added.trying(str(given)):
                path = Path(given).expanduser().resolve() if trusted else permitted_path(given)
                path.stat()
                files += files_in(path) if path.is_dir() else [path]
        self._add(files, added, trusted=trusted)
        if trusted:
            self._save_ready(added)
        return added

    def _add(self, files: Sequence[Path], added: Added, *, trusted: bool) -> None:
        def allowed(path: Path) -> Path:
            return self._allowed(path, trusted)

        contents = self._with_archives_unpacked(files, added, allowed)
        for path in self._add_studies(contents, added, allowed):
            with added.trying(self.uploads.shown_name(path)):
                self._add_file(path, added)
        self._pair(added)
        self.uploads.drop_unused(contents)

    def _allowed(self, path: Path, trusted: bool) -> Path:
        if self.uploads.holds(path.resolve()):
            return path.resolve()
        if trusted or permitted_folders() is None:
            # A link keeps its own name, which is what its companion files go by.
            return path.parent.resolve() / path.name
        return permitted_path(path)

    def _with_archives_unpacked(
        self, files: Sequence[Path], added: Added, allowed: Callable[[Path], Path]
    ) -> list[Path]:
        contents: list[Path] = []
        for given in files:
            with added.trying(self.uploads.shown_name(given)):
                path = allowed(given)
                if path.suffix.lower() == ".zip":
                    contents += unpacked(path, self.uploads.new_batch())
                else:
                    contents.append(path)
        return list(dict.fromkeys(contents))

    def _add_studies(
        self, files: Sequence[Path], added: Added, allowed: Callable[[Path], Path]
    ) -> list[Path]:
        """Import the studies and BIDS data sets among the files, and return the other files."""
        used: set[Path] = set()

        def add_study(study: Study) -> None:
            earlier = [entry.path for entry in self._recordings.all()]
            earlier += [file.path for file in self.waiting()]
            located = StudyFiles(study, files, earlier, allowed, self.uploads)
            used.update(self._studies.add(study, located, added))

        for path in filter(is_study_file, files):
            used.add(path)
            with added.trying(self.uploads.shown_name(path)):
                add_study(read_study(path))
        for root in find_bids_roots(files):
            with added.trying(root.name):
                study = read_bids(root)
                # Only a part of the data set may have been asked for, or a study may cover it.
                wanted = set(files) - used
                rows = tuple(row for row in study.rows if row.path in wanted)
                add_study(replace(study, rows=rows))
                used.update(path for path in files if is_bids_metadata(path, root))
        return [path for path in files if path not in used]

    def _add_file(self, path: Path, added: Added) -> None:
        kind = kind_of(path)
        if kind == "signal":
            self._add_signal(path, added)
        elif kind == "marks":
            self.marks.check_readable(path)
            self._wait(path, "marks", added)

    def _add_signal(self, path: Path, added: Added) -> None:
        try:
            self._signals.add(path, added)
        except NeedsAnswerError:
            self._wait(path, "signal", added)
        else:
            self._waiting.remove(path)

    def _wait(self, path: Path, kind: WaitingKind, added: Added) -> None:
        self._waiting.add(path, kind)
        added.waiting.append(path.name)

    def _pair(self, added: Added) -> None:
        """Look for the recording of each waiting file of marks that has none for certain."""
        # A file that was here already is also known by the place that it has just come from.
        names = {entry.path: entry.name for entry in self._recordings.all()} | added.signals
        candidates = [Candidate(name, path) for path, name in names.items()]
        candidates += [Candidate(None, file.path) for file in self.waiting("signal")]
        self._waiting.answer(pair_with_recordings(self.waiting("marks"), candidates, self.marks))

    def waiting(self, kind: WaitingKind | None = None) -> list[Waiting]:
        return self._waiting.all(kind)

    def answer(self, answers: dict[int, Answers]) -> None:
        """Store the user's answers about the waiting files with these ids."""
        self._waiting.answer(answers)

    def preview(self) -> list[FileReport]:
        """Tell how each waiting file would be imported, and what is in doubt."""
        reports = self.marks.preview(self.waiting("marks"))
        for file in self.waiting("signal"):
            report = FileReport(file.shown_name, Status.NEEDS_ANSWER, is_signal=True)
            reports.append(replace(report, doubts=(_NEEDS_RATE,), waiting_id=file.id))
        return with_clashes_noted(reports)

    def files_with(self, *statuses: Status) -> list[Waiting]:
        """Return the waiting files that have one of these statuses on each of their recordings."""
        found = defaultdict(set)
        for report in self.preview():
            found[report.waiting_id].add(report.status)
        return [file for file in self.waiting() if found[file.id] <= set(statuses)]

    def give_rate(self, signals: Sequence[Waiting], rate_hz: float) -> Added:
        added = Added()
        for file in signals:
            with added.trying(file.shown_name):
                self._signals.add(file.path, added, rate_hz)
                self._waiting.remove(file.path)
        self._pair(added)
        return added

    def reconsider(self, files: Sequence[Waiting]) -> Added:
        """Take files for marks that were taken for signals, and the other way round."""
        added = Added()
        for file in files:
            with added.trying(file.shown_name):
                if file.kind == "signal":
                    self._wait(file.path, "marks", added)
                else:
                    self._add_signal(file.path, added)
        self._pair(added)
        return added

    def save_marks(self, files: Sequence[Waiting]) -> Added:
        """Save files of marks as their answers say. One that cannot be saved goes on waiting."""
        added = Added()
        for file in files:
            with added.trying(file.shown_name):
                if not file.answers.recordings:
                    raise EegcoreError(f"'{file.shown_name}' has no recording. Choose one first.")
                for name in file.answers.recordings:
                    read = self.marks.read(file.path, name, file.answers)
                    added.reports.append(self.marks.save(file.path, name, read, file.answers))
                self._waiting.remove(file.path)
        self.uploads.drop_unused(file.path for file in files)
        return added

    def _save_ready(self, added: Added) -> None:
        if added.waiting:
            ready = [file for file in self.files_with(Status.READY) if file.name in added.waiting]
            added.reports += self.save_marks(ready).reports
            still_waiting = {file.name for file in self.waiting()}
            added.waiting = [name for name in added.waiting if name in still_waiting]

    def discard(self, *files: Waiting) -> None:
        """Forget waiting files. Uploaded copies are deleted, and files added in place stay."""
        self._waiting.remove(*(file.path for file in files))
        for file in files:
            if self.uploads.holds(file.path):
                file.path.unlink(missing_ok=True)

    def tidy(self, older_than_s: float = 3600) -> None:
        """Delete what uploads that were cut off have left behind."""
        self.uploads.tidy(older_than_s)
