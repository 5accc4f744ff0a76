"""Applying a detector to a whole study. A bad file stops nothing, and done work is kept."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path, PureWindowsPath
from typing import TypedDict

from eegcore.analysis.applying import EVENT_NUMBER, Applied, Cell, applied, measure_names, yes_or_no
from eegcore.analysis.kinds import KINDS
from eegcore.analysis.recording_details import RecordingDetails, details_of
from eegcore.analysis.summaries import Lights
from eegcore.data import EegcoreError, Study
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry, study_entries
from eegcore.dataset.fingerprints import signal_checksum
from eegcore.detection.detector import Detector
from eegcore.detection.every_channel import ALL_CHANNELS, check_all_channels
from eegcore.formats.files import checksum
from eegcore.formats.tables import table_text
from eegcore.problems import describe_os_error
from eegcore.runtime.files import read_json, replacing, write_atomically, write_json
from eegcore.runtime.parallel import pool

# The cells of a recording's row that describe it, and neither measure it nor put it in a group.
DESCRIPTIVE_COLUMNS = ("recording", "subject", "channel", "unit_assumed", "warnings", "error")
_COLUMNS = ("onset", "duration", "trial_type", "recording", "channel", "score")
_LAST_COLUMNS = ("warnings", "error")
# It rises when what is kept of a finished recording changes.
_RESULT_LAYOUT = 2

Row = dict[str, Cell]


class RecordingResult(TypedDict):
    """What is kept on disk of a finished recording: its part of the two tables, and details."""

    marks: dict[str, list[Cell]]
    summary: Row
    details: RecordingDetails


@dataclass(frozen=True)
class Cohort:
    """A row for each recording; one that failed has an `error`. `skipped` were done before."""

    rows: list[Row]
    skipped: int

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.get("error")]


def summary_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}_summary{out.suffix}")


def _done_folder(out: Path) -> Path:
    return out.with_name(f"{out.name}.done")


def details_path(out: Path) -> Path:
    return _done_folder(out) / "details.jsonl"


def read_details(out: Path) -> Iterator[tuple[str, int, RecordingDetails]]:
    """Yield each finished recording's name, count of marks and details, as the marks lie."""
    with details_path(out).open(encoding="utf-8") as file:
        yield from map(json.loads, file)


def szcore_name(recording: str) -> str:
    """`sub-01_run-1_events.tsv` for `sub-01/eeg/sub-01_run-1_eeg.edf`, as BIDS names it."""
    stem = PureWindowsPath(recording).stem.removesuffix("_eeg")
    return f"{stem}_events.tsv"


def szcore_tables(out: Path) -> dict[str, str]:
    """The SzCORE table of each recording that a seizure detector has finished, by file name."""
    tables: dict[str, str] = {}
    texts = {recording: details["szcore"] or "" for recording, _, details in read_details(out)}
    uses = Counter(szcore_name(recording).casefold() for recording in texts)
    for recording, text in texts.items():
        name = szcore_name(recording)
        if uses[name.casefold()] > 1:
            # Namesakes are told apart by the whole of their paths.
            name = re.sub(r"[\\/:.]+", "_", recording).strip("_") + "_events.tsv"
        tables[name] = text
    return tables


def apply_to_study(
    detector: Detector,
    study: Study,
    out: Path,
    scheduler: str | None = None,
    advance: Callable[[int, int], bool] = lambda done, total: True,
    *,
    grouped: bool = False,
    lights: Mapping[str, Lights] | None = None,
) -> Cohort:
    """Write the marks to `out`, and the rows beside it. `advance` returns False to stop.

    `grouped` and `lights`, which is by recording, are as for `applied`.
    """
    if out.suffix.lower() == ".edf":
        raise EegcoreError("An EDF+ file holds one recording's marks. Write a .tsv or .csv table.")
    entries, lights = study_entries(study), lights or {}
    on_all_channels = [_names_all_channels(entry) for entry in entries]
    if all(on_all_channels):
        check_all_channels(detector)
    stamp = repr((detector.model_dump_json(), metadata.version("eegcore"), _RESULT_LAYOUT, grouped))
    paths, work = [], []
    for entry in entries:
        paths.append(_done_folder(out) / f"{_key(entry, lights.get(entry.name), stamp)}.json")
        work.append(partial(_apply_to_entry, detector, entry, grouped, lights.get(entry.name)))
    left = [position for position, path in enumerate(paths) if not path.is_file()]
    failed: dict[int, str] = {}
    done = skipped = len(entries) - len(left)
    with pool(scheduler) as workers:
        jobs = (work[position] for position in left)
        may_start = advance(done, len(entries))
        for number, result in workers.as_done(jobs if may_start else ()):
            if isinstance(result, str):
                failed[left[number]] = result
            else:
                write_json(paths[left[number]], result)
            done += 1
            if not advance(done, len(entries)):
                break
    header = [*_COLUMNS, *measure_names(detector, is_numbered=any(on_all_channels) and not grouped)]
    if KINDS[detector.kind].has_unscored:
        header.append("reason")
    return Cohort(_write_tables(header, entries, paths, failed, out), skipped)


def _names_all_channels(entry: StudyEntry) -> bool:
    return [name.casefold() for name in entry.metadata.channels] == [ALL_CHANNELS]


def _key(entry: StudyEntry, lights: Lights | None, stamp: str) -> str:
    """Sizes and dates stand in for content, so that skipping a night does not mean reading it."""
    states = []
    for row in entry.rows:
        for file in (row.path, row.marks, row.hypnogram):
            if file and file.exists():
                status = file.stat()
                states.append((status.st_size, status.st_mtime_ns))
    return hashlib.sha256(repr((stamp, entry, lights, states)).encode()).hexdigest()[:32]


def _apply_to_entry(
    detector: Detector, entry: StudyEntry, grouped: bool, lights: Lights | None
) -> RecordingResult | str:
    """Return a recording's result, or why there is none."""
    try:
        recording = open_entry(entry)
        result = applied(detector, recording, grouped=grouped, lights=lights)
        return recording_result(detector, recording, result, entry.metadata.path)
    except EegcoreError as error:
        return str(error)
    except OSError as error:
        return describe_os_error(error)
    except Exception as error:  # One strange file must not cost a thousand nights.
        return f"It could not be processed ({type(error).__name__}: {error})."


def recording_result(
    detector: Detector, recording: ScoredRecording, result: Applied, path: Path
) -> RecordingResult:
    """`path` is the recording's file, by which it may be known as training data."""
    details = details_of(detector, recording, result, is_by_channel=EVENT_NUMBER in result.measures)
    if details["pairs"] and (seen := detector.training_info.seen):
        of_file = checksum(path)
        details["was_trained_on"] = bool({of_file, signal_checksum(path, of_file)} & seen)
    summary: Row = {
        **result.summary,
        "channel": "+".join(result.channels) or None,
        "unit_assumed": yes_or_no(result.unit_is_assumed) if result.channels else None,
        "warnings": " ".join(result.notes) or None,
    }
    marks = result.marks.with_fields(recording=recording.name).columns() | result.measures
    return RecordingResult(marks=marks, summary=summary, details=details)


def _write_tables(
    header: Sequence[str],
    entries: Sequence[StudyEntry],
    paths: Sequence[Path],
    failed: dict[int, str],
    out: Path,
) -> list[Row]:
    """Write the marks and details a recording at a time, then the summary; return its rows."""
    delimiter = "," if out.suffix.lower() == ".csv" else "\t"
    rows = []
    with (
        replacing(out) as marks_scratch,
        replacing(details_path(out)) as details_scratch,
        marks_scratch.open("w", encoding="utf-8", newline="") as marks_file,
        details_scratch.open("w", encoding="utf-8") as details_file,
    ):
        marks_file.write(table_text(header, [], delimiter))
        for position, (entry, path) in enumerate(zip(entries, paths, strict=True)):
            if not path.is_file():
                error = failed.get(position, "The run was stopped before this recording.")
                rows.append(_summary_row(entry, {"error": error}))
                continue
            result: RecordingResult = read_json(path)
            count = len(result["marks"]["onset"])
            columns = [result["marks"].get(name, [None] * count) for name in header]
            _, _, body = table_text(header, zip(*columns, strict=True), delimiter).partition("\n")
            marks_file.write(body)
            details_file.write(json.dumps([entry.name, count, result["details"]]) + "\n")
            rows.append(_summary_row(entry, result["summary"]))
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
