"""Applying a detector to a whole study. A bad file stops nothing, and done work is kept."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import TypedDict

from eegcore.analysis.event_measures import EVENT_COLUMNS, Measures, event_measures
from eegcore.analysis.kinds import KINDS
from eegcore.analysis.summaries import Summary
from eegcore.data import EegcoreError, Marks, Recording, Study
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry, study_entries
from eegcore.detection.detector import Detector, select_channels
from eegcore.detection.task import task_of
from eegcore.formats.tables import table_text
from eegcore.problems import describe_os_error
from eegcore.runtime.files import read_json, replacing, write_atomically, write_json
from eegcore.runtime.parallel import pool

_COLUMNS = ("onset", "duration", "trial_type", "recording", "channel", "score")
_LAST_COLUMNS = ("warnings", "error")

Cell = str | float | None
Row = dict[str, Cell]


@dataclass(frozen=True)
class Applied:
    marks: Marks
    measures: Measures
    summary: Summary
    notes: tuple[str, ...]


class _RecordingResult(TypedDict):
    """What is kept on disk of a finished recording: its rows of the two tables."""

    marks: list[list[Cell]]
    summary: Row


@dataclass(frozen=True)
class Cohort:
    """A row for each recording; one that failed has an `error`. `skipped` were done before."""

    rows: list[Row]
    skipped: int

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.get("error")]


def applied(detector: Detector, recording: ScoredRecording) -> Applied:
    """Apply a detector to one recording, and measure and sum up its marks."""
    selection = select_channels(detector, recording)
    signals, hypnogram, kind = selection.signals, recording.hypnogram, KINDS[detector.kind]
    if signals and not signals.live_roles():
        raise EegcoreError(
            f"The signal of '{recording.name}' is flat throughout. Name another channel."
        )
    marks, analysed = task_of(detector).predictor.predict(detector, selection)
    measures = {}
    if kind.has_event_measures:
        source = recording.source if isinstance(recording.source, Recording) else None
        measures = event_measures(marks, source, hypnogram, selection.first_channel)
    summary: Summary = {"analysed_min": round(analysed.total_s / 60, 3)}
    if analysed or not marks:
        summary |= kind.summary(marks, analysed, hypnogram)
    return Applied(marks, measures, summary, recording.notes)


def summary_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}_summary{out.suffix}")


def apply_to_study(
    detector: Detector,
    study: Study,
    out: Path,
    scheduler: str | None = None,
    advance: Callable[[int, int], bool] = lambda done, total: True,
) -> Cohort:
    """Write the marks to `out`, and the rows beside it. `advance` returns False to stop."""
    if out.suffix.lower() == ".edf":
        raise EegcoreError("An EDF+ file holds one recording's marks. Write a .tsv or .csv table.")
    entries, folder = study_entries(study), out.with_name(f"{out.name}.done")
    stamp = detector.model_dump_json() + metadata.version("eegcore")
    paths = [folder / f"{_key(entry, stamp)}.json" for entry in entries]
    left = [position for position, path in enumerate(paths) if not path.is_file()]
    failed: dict[int, str] = {}
    done = skipped = len(entries) - len(left)
    with pool(scheduler) as workers:
        jobs = (partial(_apply_to_entry, detector, entries[position]) for position in left)
        may_start = advance(done, len(entries))
        for number, result in workers.as_done(jobs if may_start else ()):
            if isinstance(result, str):
                failed[left[number]] = result
            else:
                write_json(paths[left[number]], result)
            done += 1
            if not advance(done, len(entries)):
                break
    return Cohort(_write_tables(detector, entries, paths, failed, out), skipped)


def _key(entry: StudyEntry, stamp: str) -> str:
    """Sizes and dates stand in for content, so that skipping a night does not mean reading it."""
    states = []
    for row in entry.rows:
        for file in (row.path, row.marks, row.hypnogram):
            if file and file.exists():
                status = file.stat()
                states.append((status.st_size, status.st_mtime_ns))
    return hashlib.sha256(repr((stamp, entry, states)).encode()).hexdigest()[:32]


def _apply_to_entry(detector: Detector, entry: StudyEntry) -> _RecordingResult | str:
    """Return a recording's rows, or why there are none."""
    try:
        result = applied(detector, open_entry(entry))
    except EegcoreError as error:
        return str(error)
    except OSError as error:
        return describe_os_error(error)
    except Exception as error:  # One strange file must not cost a thousand nights.
        return f"It could not be processed ({type(error).__name__}: {error})."
    rows: list[list[Cell]] = []
    for position, mark in enumerate(result.marks):
        label = mark.stage or mark.label
        measures = [column[position] for column in result.measures.values()]
        rows.append(
            [mark.onset_s, mark.duration_s, label, entry.name, mark.channel, mark.score, *measures]
        )
    summary: Row = {**result.summary, "warnings": " ".join(result.notes) or None}
    return _RecordingResult(marks=rows, summary=summary)


def _write_tables(
    detector: Detector,
    entries: Sequence[StudyEntry],
    paths: Sequence[Path],
    failed: dict[int, str],
    out: Path,
) -> list[Row]:
    """Write the marks a recording at a time, then the summary table, whose rows are returned."""
    delimiter = "," if out.suffix.lower() == ".csv" else "\t"
    header = list(_COLUMNS)
    if KINDS[detector.kind].has_event_measures:
        header += EVENT_COLUMNS
    rows = []
    with replacing(out) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(table_text(header, [], delimiter))
        for position, (entry, path) in enumerate(zip(entries, paths, strict=True)):
            if path.is_file():
                result: _RecordingResult = read_json(path)
                _, _, body = table_text(header, result["marks"], delimiter).partition("\n")
                file.write(body)
                rows.append(_summary_row(entry, result["summary"]))
            else:
                error = failed.get(position, "The run was stopped before this recording.")
                rows.append(_summary_row(entry, {"error": error}))
    names = _column_names(rows)
    cells = ([row.get(name) for name in names] for row in rows)
    write_atomically(summary_path(out), table_text(names, cells, delimiter))
    return rows


def _summary_row(entry: StudyEntry, summary: Row) -> Row:
    row: Row = {"recording": entry.name, "subject": entry.metadata.subject}
    for column, group in entry.metadata.groups.items():
        row[f"group_{column}" if column in summary else column] = group
    return row | summary


def _column_names(rows: Sequence[Row]) -> list[str]:
    names: dict[str, None] = {}
    for row in rows:
        names |= dict.fromkeys([*row, "error"])
    return sorted(names, key=lambda name: name in _LAST_COLUMNS)
