"""Applying a detector to a whole study. A bad file stops nothing, and done work is kept."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from eegcore.analysis.event_measures import EVENT_COLUMNS, event_measures, summary
from eegcore.data import EegcoreError, Marks, Recording, Study
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry, study_entries
from eegcore.detection.detector import Detector, select_channels, task_of
from eegcore.formats.tables import table_text
from eegcore.problems import describe_os_error
from eegcore.runtime.files import read_json, replacing, write_atomically, write_json
from eegcore.runtime.parallel import pool

_COLUMNS = ("onset", "duration", "trial_type", "recording", "channel", "score")


@dataclass(frozen=True)
class Applied:
    """`measures` holds columns with a value for each mark."""

    marks: Marks
    measures: dict[str, list[Any]]
    summary: dict[str, Any]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Cohort:
    """A row for each recording; one that failed has an `error`. `skipped` were done before."""

    rows: list[dict[str, Any]]
    skipped: int

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row.get("error")]


def applied(detector: Detector, opened: ScoredRecording) -> Applied:
    selection = select_channels(detector, opened)
    signals = selection.signals
    if signals and not signals.live_roles():
        raise EegcoreError(
            f"The signal of '{opened.name}' is flat throughout. Name another channel."
        )
    task = task_of(detector)
    marks, looked_at = task.applied(detector, selection)
    recording = opened.source if isinstance(opened.source, Recording) else None
    channel = next(iter(selection.channels.values()), None)
    measures = (
        event_measures(marks, recording, opened.hypnogram, channel) if task.kind == "events" else {}
    )
    figures = {"analysed_min": round(looked_at.total_s / 60, 3)}
    figures |= (
        summary(task.kind, marks, looked_at, opened.hypnogram) if looked_at or not marks else {}
    )
    return Applied(marks, measures, figures, opened.notes)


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
        jobs = (partial(_one, detector, entries[position]) for position in left)
        for number, result in workers.as_done(jobs if advance(done, len(entries)) else ()):
            if isinstance(result, str):
                failed[left[number]] = result
            else:
                write_json(paths[left[number]], result)
            done += 1
            if not advance(done, len(entries)):
                break
    return Cohort(_written(detector, entries, paths, failed, out), skipped)


def _key(entry: StudyEntry, stamp: str) -> str:
    """Sizes and dates stand in for content, so that skipping a night does not mean reading it."""
    files = [file for row in entry.rows for file in (row.path, row.marks, row.hypnogram) if file]
    states = [(s.st_size, s.st_mtime_ns) for s in (file.stat() for file in files if file.exists())]
    return hashlib.sha256(repr((stamp, entry, states)).encode()).hexdigest()[:32]


def _one(detector: Detector, entry: StudyEntry) -> dict[str, Any] | str:
    """A recording's rows and figures, or why there are none."""
    try:
        found = applied(detector, open_entry(entry))
    except EegcoreError as error:
        return str(error)
    except OSError as error:
        return describe_os_error(error)
    except Exception as error:  # One strange file must not cost a thousand nights.
        return f"It could not be processed ({type(error).__name__}: {error})."
    rows = [
        [mark.onset_s, mark.duration_s, mark.label, entry.name, mark.channel, mark.score, *more]
        for mark, *more in zip(found.marks, *found.measures.values(), strict=True)
    ]
    return {"marks": rows, "summary": found.summary | {"warnings": " ".join(found.notes) or None}}


def _written(
    detector: Detector,
    entries: Sequence[StudyEntry],
    paths: Sequence[Path],
    failed: dict[int, str],
    out: Path,
) -> list[dict[str, Any]]:
    delimiter = "," if out.suffix.lower() == ".csv" else "\t"
    header = [*_COLUMNS, *(EVENT_COLUMNS if detector.kind == "events" else ())]
    rows = []
    with replacing(out) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(table_text(header, [], delimiter))
        for position, (entry, path) in enumerate(zip(entries, paths, strict=True)):
            error = failed.get(position, "The run was stopped before this recording.")
            result: dict[str, Any] = (
                read_json(path) if path.is_file() else {"marks": [], "summary": {"error": error}}
            )
            file.write(table_text(header, result["marks"], delimiter).partition("\n")[2])
            groups = {
                f"group_{k}" if k in result["summary"] else k: v
                for k, v in entry.metadata.groups.items()
            }
            rows.append(
                {
                    "recording": entry.name,
                    "subject": entry.metadata.subject,
                    **groups,
                    **result["summary"],
                }
            )
    names = sorted(
        dict.fromkeys(n for row in rows for n in [*row, "error"]),
        key=lambda n: n in ("warnings", "error"),
    )
    write_atomically(
        summary_path(out), table_text(names, ([r.get(n) for n in names] for r in rows), delimiter)
    )
    return rows
