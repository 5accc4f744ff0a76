"""Adding uploads, files in place and studies. What is unclear waits for the user."""

import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from eegcore.data import EegcoreError, Hypnogram, Marks, Recording, StudyRow
from eegcore.data.errors import NeedsAnswerError
from eegcore.dataset.entries import HYPNOGRAM_SCORER, OWN_SCORER, ScoredRecording, marks_for_row
from eegcore.formats.marks.options import MarkFile, MarkOptions
from eegcore.formats.marks.reading import misfits, options_for, read_mark_file
from eegcore.formats.study import read_study
from eegcore.problems import describe_os_error
from eegcore.workspace.access import permitted_path
from eegcore.workspace.database import Database
from eegcore.workspace.files import make_folder, plain_os_errors, safe_path, stored_path, write_new
from eegcore.workspace.folders import files_in, unpacked
from eegcore.workspace.layers import Layers
from eegcore.workspace.recordings import FILES, Recordings
from eegcore.workspace.sorting import kind_of, likeliest_recording


@dataclass
class Added:
    recordings: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Waiting:
    """A text signal that needs its rate, or a file of marks that needs a look."""

    id: int
    path: Path
    name: str
    folder: str
    kind: str


class Imports:
    def __init__(self, database: Database, recordings: Recordings, layers: Layers) -> None:
        self._database, self._recordings, self._layers = database, recordings, layers
        self._home = database.path.parent

    def upload(self, files: Iterable[tuple[str, IO[bytes]]]) -> Added:
        """Copy files into the workspace. Nothing is listed until its file is whole on disk."""
        batch = self._new_batch()
        try:
            with plain_os_errors():
                for name, content in files:
                    (batch / safe_path(name)).unlink(missing_ok=True)
                    write_new(batch / safe_path(name), content)
        except BaseException:
            shutil.rmtree(batch, ignore_errors=True)
            raise
        added = self._add(files_in(batch), ask_about_marks=True)
        self._drop_unused([batch])
        return added

    def add(self, paths: Sequence[str | Path], *, trusted: bool = False) -> Added:
        """Add files or folders in place. Only `trusted` ones may lie outside the named folders."""
        files: list[Path] = []
        added = Added()
        for given in paths:
            with _noting(added):
                path = Path(given).expanduser().resolve() if trusted else permitted_path(given)
                path.stat()
                files += files_in(path) if path.is_dir() else [path]
        done = self._add(files, ask_about_marks=not trusted, trusted=trusted)
        return replace(done, problems=added.problems + done.problems)

    def _new_batch(self) -> Path:
        with plain_os_errors():
            return make_folder(self._home / FILES / secrets.token_hex(6))

    def _allowed(self, path: Path, trusted: bool) -> Path:
        resolved = path.resolve()
        return (
            resolved
            if trusted or resolved.is_relative_to(self._home / FILES)
            else permitted_path(path)
        )

    def _add(self, files: list[Path], *, ask_about_marks: bool, trusted: bool = False) -> Added:
        added = Added()
        kinds: dict[Path, str] = {}
        for path in files:
            with _noting(added):
                path = self._allowed(path, trusted)
                own = unpacked(path, self._new_batch()) if path.suffix.lower() == ".zip" else [path]
                kinds |= dict.fromkeys(own, "")
        for path in [path for path in kinds if path.suffix.lower() in (".csv", ".tsv", ".xlsx")]:
            with _noting(added):
                if path in kinds and kind_of(path) == "study":
                    del kinds[path]
                    self._add_study(path, kinds, added, trusted)
        for path in [path for path in kinds if kinds[path] != "used"]:
            with _noting(added):
                kinds[path] = kind_of(path)
                if kinds[path] == "signal":
                    self._add_signal(path, added)
        for path in (path for path, kind in kinds.items() if kind == "marks"):
            with _noting(added):
                self._add_marks(path, added, ask_about_marks)
        return added

    def _add_signal(self, path: Path, added: Added) -> None:
        try:
            added.recordings.append(self._recordings.add(path, folder=self._folder_name(path)))
        except NeedsAnswerError:
            self._wait(path, "signal", added)

    def _folder_name(self, path: Path) -> str:
        return "" if path.parent.parent == self._home / FILES else path.parent.name

    def _add_marks(self, path: Path, added: Added, ask: bool) -> None:
        recording = self.recording_for(path.name, added.recordings)
        try:
            read, warnings = self.preview(path, recording, MarkOptions())
        except NeedsAnswerError:
            if not any(byte in b"0123456789WR" for byte in path.read_bytes()[:4096]):
                raise EegcoreError(
                    f"'{path.name}' holds neither a signal nor marks. "
                    "Check that it is the right file."
                ) from None
            return self._wait(path, "marks", added)
        if ask or warnings or recording is None:
            return self._wait(path, "marks", added)
        self._store(recording, default_scorer(read), read.marks, path.name)
        return added.marks.append(path.name)

    def recording_for(self, file_name: str, beside: Sequence[str] = ()) -> str | None:
        names = [entry.name for entry in self._recordings.all()]
        only = beside or names
        return likeliest_recording(file_name, names) or (only[0] if len(only) == 1 else None)

    def preview(
        self, path: Path, recording: str | None, options: MarkOptions
    ) -> tuple[MarkFile, list[str]]:
        """The marks as they would be saved, and what is odd about them."""
        source = self._recordings.source(recording) if recording else None
        own = options_for(source if isinstance(source, Recording) else None)
        read = read_mark_file(
            path,
            replace(options, start=own.start, rate_hz=own.rate_hz, on_recording=own.on_recording),
        )
        if source is None or recording is None:
            return read, list(read.warnings)
        marks = marks_for_row(read.marks, StudyRow(recording, self._recordings.get(recording).path))
        odd = (
            misfits(marks, ScoredRecording(recording, source).spans, path.name)
            if isinstance(source, Recording)
            else []
        )
        return replace(read, marks=marks), [*read.warnings, *odd]

    def _store(self, recording: str, scorer: str, marks: Marks, source: str) -> None:
        """A table of several scorers keeps each one's marks apart."""
        scorers = list(dict.fromkeys(mark.scorer for mark in marks))
        if len(scorers) <= 1:
            return self._layers.add(recording, scorer, marks, source=source)
        for name in scorers:
            own = Marks(mark for mark in marks if mark.scorer == name)
            self._layers.add(recording, name or scorer, own, source=source)
        return None

    def _add_study(self, path: Path, kinds: dict[Path, str], added: Added, trusted: bool) -> None:
        # A browser's upload loses folders, and a study may come after its files.
        known = [
            *(e.path for e in self._recordings.all()),
            *(w.path for w in self.waiting()),
            *kinds,
        ]
        by_name = {file.name.casefold(): file for file in known}

        def located(file: Path) -> Path:
            found = (
                self._allowed(file, trusted)
                if file.is_file()
                else by_name.get(file.name.casefold())
            )
            if found is None:
                raise EegcoreError(
                    f"The study names '{file.name}', which is not here. Add them together."
                )
            kinds[found] = "used"
            return found

        for row in read_study(path).rows:
            with _noting(added):
                files = {
                    n: located(f) for n in ("path", "marks", "hypnogram") if (f := getattr(row, n))
                }
                self._add_row(replace(row, **files), added)  # type: ignore[arg-type]
        for waiting in self.waiting():
            if kinds.get(waiting.path) == "used":
                self._forget(waiting)

    def _add_row(self, row: StudyRow, added: Added) -> None:
        name = self._recordings.add(
            row.path, row.rate_hz, row.signal_unit, self._folder_name(row.path)
        )
        fields = (
            "subject",
            "label",
            "rate_hz",
            "signal_unit",
            "channels",
            "bad_channels",
            "groups",
        )
        self._recordings.update(
            name, **{key: getattr(row, key) for key in fields if getattr(row, key)}
        )
        added.recordings += [name] * (name not in added.recordings)
        scorer = row.scorer or OWN_SCORER
        for path in filter(None, (row.marks, row.hypnogram)):
            read, warnings = self.preview(path, name, MarkOptions(row.epoch_s, row.codes))
            marks = marks_for_row(read.marks, row)
            if path == row.marks:
                scorer = row.scorer or default_scorer(read)
                self._store(name, scorer, marks, path.name)
            else:
                stager = row.scorer if row.scorer and not row.marks else HYPNOGRAM_SCORER
                self._layers.add(name, stager, Hypnogram(marks).marks, source=path.name)
            added.warnings += warnings
        scorers = [layer.scorer for layer in self._layers.layers(name)]
        if not row.marks and row.scorer and OWN_SCORER in scorers and row.scorer not in scorers:
            self._layers.rename(name, OWN_SCORER, row.scorer)
        if row.scored_until_s:
            self._layers.set_scored_until(name, scorer, row.scored_until_s)

    def _wait(self, path: Path, kind: str, added: Added) -> None:
        project = self._database.project_id
        with self._database.write() as db:
            db.execute(
                "INSERT OR IGNORE INTO waiting (path, name, folder, kind, project) "
                "VALUES (?, ?, ?, ?, ?)",
                [stored_path(self._home, path), path.name, self._folder_name(path), kind, project],
            )
        added.waiting.append(path.name)

    def waiting(self, kind: str | None = None) -> list[Waiting]:
        with self._database.read() as db:
            rows = db.execute(
                "SELECT id, path, name, folder, kind FROM waiting "
                "WHERE kind = coalesce(?, kind) AND project = ? ORDER BY id",
                [kind, self._database.project_id],
            )
            return [Waiting(**dict(row) | {"path": self._home / row["path"]}) for row in rows]

    def give_rate(self, signals: Sequence[Waiting], rate_hz: float) -> Added:
        added = Added()
        for waiting in signals:
            with _noting(added):
                added.recordings.append(
                    self._recordings.add(waiting.path, rate_hz, folder=waiting.folder)
                )
                self._forget(waiting)
        return added

    def save_marks(
        self, waiting: Waiting, recording: str, scorer: str, options: MarkOptions
    ) -> None:
        self._store(
            recording, scorer, self.preview(waiting.path, recording, options)[0].marks, waiting.name
        )
        self._forget(waiting)

    def discard(self, waiting: Waiting) -> None:
        self._forget(waiting)
        if waiting.path.is_relative_to(self._home / FILES):
            waiting.path.unlink(missing_ok=True)

    def _forget(self, waiting: Waiting) -> None:
        with self._database.write() as db:
            db.execute("DELETE FROM waiting WHERE id = ?", [waiting.id])

    def tidy(self, older_than_s: float = 3600) -> None:
        """Delete what uploads that were cut off left behind."""
        batches = (self._home / FILES).glob("*")
        self._drop_unused([b for b in batches if time.time() - b.stat().st_mtime >= older_than_s])

    def _drop_unused(self, batches: Sequence[Path]) -> None:
        with self._database.read() as db:
            rows = db.execute("SELECT path FROM recordings UNION SELECT path FROM waiting")
            paths = [self._home / row["path"] for row in rows]
        used = {parent for path in paths for parent in path.parents}
        for batch in set(batches) - used:
            shutil.rmtree(batch, ignore_errors=True)


def default_scorer(read: MarkFile) -> str:
    named = read.scorer or next((mark.scorer for mark in read.marks if mark.scorer), None)
    return named or (HYPNOGRAM_SCORER if Hypnogram(read.marks) else "imported")


@contextmanager
def _noting(added: Added) -> Iterator[None]:
    """One bad file does not stop the others."""
    try:
        yield
    except EegcoreError as error:
        added.problems.append(str(error))
    except OSError as error:
        added.problems.append(describe_os_error(error))
