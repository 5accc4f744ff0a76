"""`eegcore detect`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegcore.cli.inspecting import RateOption, UnitOption
from eegcore.cli.learning import SchedulerOption
from eegcore.data import EegcoreError, Study, StudyRow
from eegcore.data.errors import listing

if TYPE_CHECKING:
    from eegcore.detection.detector import Detector

SOME_FAILED = 3
_SZCORE_NOTE = "README.txt"


def detect(
    detector: Annotated[
        str, typer.Argument(metavar="DETECTOR", help="A file, spindles or stages.")
    ],
    source: Annotated[Path, typer.Argument(metavar="RECORDING|STUDY.csv")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .tsv, .csv or .edf file of marks.")],
    rate: RateOption = None,
    channel: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|all",
            help="The channel, or several joined by +. With all, each EEG channel in turn.",
        ),
    ] = None,
    unit: UnitOption = None,
    scheduler: SchedulerOption = None,
    group: Annotated[
        bool,
        typer.Option("--group", help="Make one event of marks that coincide on several channels."),
    ] = False,
    szcore: Annotated[
        bool, typer.Option("--szcore", help="Write seizures as SzCORE's BIDS events table.")
    ] = False,
) -> None:
    """Apply a detector to a recording or a whole study."""
    from eegcore.analysis.kinds import finds_seizures
    from eegcore.cli.destinations import check_detections_file
    from eegcore.data.electrodes import channel_names
    from eegcore.detection.detector_file import load_detector
    from eegcore.detection.every_channel import ALL_CHANNELS
    from eegcore.detection.tasks.seizures.settings import CAUTION
    from eegcore.formats.files import existing_file
    from eegcore.formats.study import is_study, read_study

    loaded = load_detector(detector)
    path = source if source.is_dir() else existing_file(source)
    is_cohort = is_study(path)
    rows = read_study(path).rows if is_cohort else (StudyRow(path.name, path),)
    check_detections_file(out, Study(rows, path), detector, is_cohort)
    study = Study(tuple(_with_flags(row, rate, unit, channel_names(channel)) for row in rows))
    if group and not any("+".join(r.channels).casefold() == ALL_CHANNELS for r in study.rows):
        raise EegcoreError("--group joins the marks of several channels. Add --channel all.")
    if szcore:
        _check_szcore(loaded, out, is_cohort)
    if finds_seizures(loaded):
        print(CAUTION, file=sys.stderr)
    if is_cohort:
        _detect_in_study(loaded, study, out, scheduler, grouped=group, szcore=szcore)
    else:
        _detect_in_recording(loaded, study, out, grouped=group, szcore=szcore)


def _with_flags(
    row: StudyRow, rate_hz: float | None, unit: str | None, channels: tuple[str, ...]
) -> StudyRow:
    """The study's rate and unit come before the flags', but channels that were named come first."""
    return replace(
        row,
        rate_hz=row.rate_hz or rate_hz,
        signal_unit=row.signal_unit or unit,
        channels=channels or row.channels,
    )


def _detect_in_recording(
    detector: "Detector", study: Study, out: Path, *, grouped: bool, szcore: bool
) -> None:
    from eegcore.analysis.applying import applied
    from eegcore.analysis.recording_details import szcore_of
    from eegcore.dataset.entries import open_entry, study_entries
    from eegcore.formats.marks.writing import marks_file
    from eegcore.runtime.files import write_atomically

    recording = open_entry(study_entries(study)[0])
    result = applied(detector, recording, grouped=grouped)
    if szcore:
        write_atomically(out, szcore_of(recording, result))
    else:
        start = getattr(recording.source, "start", None)
        marks = result.marks.with_fields(recording=recording.name)
        write_atomically(out, marks_file(marks, out.suffix, start, result.measures))
    for note in result.notes:
        print(f"Warning: {note}", file=sys.stderr)
    if result.unit_is_assumed and result.measures:
        print("Warning: the unit is unknown, so amplitudes may not be in µV.", file=sys.stderr)
    figures = [f"{name} {value:.4g}" for name, value in result.summary.items() if value is not None]
    print(", ".join(figures))
    if result.channels:
        print(f"Channels used: {listing(result.channels)}")
    print(f"{len(result.marks)} marks are in {out}")


def _detect_in_study(
    detector: "Detector",
    study: Study,
    out: Path,
    scheduler: str | None,
    *,
    grouped: bool,
    szcore: bool,
) -> None:
    from eegcore.analysis.cohort import apply_to_study, summary_path
    from eegcore.cli.progress import counting

    with counting("Applying") as advance:
        cohort = apply_to_study(detector, study, out, scheduler, advance, grouped=grouped)
    for row in cohort.failures:
        print(f"{row['recording']}: {row['error']}", file=sys.stderr)
    for row in cohort.rows:
        if row.get("warnings"):
            print(f"Warning: {row['recording']}: {row['warnings']}", file=sys.stderr)
    done = len(cohort.rows) - len(cohort.failures)
    print(
        f"{done} of {len(cohort.rows)} recordings are done, {cohort.skipped} of them from before."
    )
    if channels := dict.fromkeys(row["channel"] for row in cohort.rows if row.get("channel")):
        print(f"Channels used: {listing(channels)}")
    print(f"The marks are in {out}, and a row for each recording in {summary_path(out)}")
    if szcore:
        _write_szcore_folder(out)
    if cohort.failures:
        raise typer.Exit(SOME_FAILED)


def _szcore_folder(out: Path) -> Path:
    return out.with_name(f"{out.stem}_szcore")


def _check_szcore(detector: "Detector", out: Path, is_cohort: bool) -> None:
    from eegcore.analysis.kinds import finds_seizures
    from eegcore.formats.outputs import check_output, check_output_folder

    if not finds_seizures(detector):
        raise EegcoreError("SzCORE's table holds seizures. Use a seizure detector with --szcore.")
    if not is_cohort:
        if out.suffix.lower() != ".tsv":
            raise EegcoreError("SzCORE's table is tab-separated. Name a file such as x_events.tsv.")
        return
    # A scorer's tables look just like ours, so only a folder that has our note is written in.
    folder = _szcore_folder(out)
    check_output_folder(folder)
    check_output(folder / _SZCORE_NOTE)
    if any(folder.glob("*")) and not (folder / _SZCORE_NOTE).is_file():
        raise EegcoreError(f"'{folder}' holds other files, which might be lost. Write elsewhere.")


def _write_szcore_folder(out: Path) -> None:
    from eegcore.analysis.cohort import szcore_tables
    from eegcore.detection.tasks.seizures.settings import CAUTION
    from eegcore.formats.outputs import SIGNATURE
    from eegcore.runtime.files import write_atomically

    folder = _szcore_folder(out)
    write_atomically(folder / _SZCORE_NOTE, f"{SIGNATURE}: detected seizures.\n{CAUTION}\n")
    for name, text in szcore_tables(out).items():
        write_atomically(folder / name, text)
    print(f"A SzCORE table for each recording is in {folder}")
