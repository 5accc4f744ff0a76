"""`eegcore train`, `eegcore detect` and `eegcore recipes`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegcore.cli.inspecting import RateOption, UnitOption
from eegcore.data import EegcoreError, Study, StudyRow
from eegcore.data.errors import listing

if TYPE_CHECKING:
    from eegcore.detection.detector import Detector
    from eegcore.training.problems import Problem
    from eegcore.training.run import Run

SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
]
SOME_FAILED = 3


def train(
    study: Annotated[Path, typer.Argument(metavar="STUDY.csv")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    recipe: Annotated[str, typer.Option(metavar="NAME", help="See 'eegcore recipes'.")] = "events",
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The marks to learn; repeat for cues.")
    ] = None,
    scorer: Annotated[str | None, typer.Option(metavar="NAME", help="A name, any or all.")] = None,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    split: Annotated[
        str | None,
        typer.Option(metavar="subject|recording|kfold|paper|none", help="What is held out."),
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting.")
    ] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Fit a detector to a study, and score it on data that it did not see."""
    from eegcore.charts.report import report_html
    from eegcore.cli.destinations import check_run_folder
    from eegcore.cli.progress import watching
    from eegcore.formats.study import read_study
    from eegcore.runtime.files import write_atomically
    from eegcore.runtime.journal import Journal
    from eegcore.training.train import Request, run_request

    changes = _parse_settings(settings or ())
    request = Request(recipe, label or (), scorer, seed, split, changes, scheduler)
    if expected_s := request.expected_fit_s():
        print(
            f"This classifier is slow: expect about {expected_s / 60:.0f} min for each fit.",
            file=sys.stderr,
        )
    read, journal = read_study(study), Journal.in_users_folder(out)
    check_run_folder(out, read, request)
    journal.go_on()
    with watching(journal):
        run = run_request(read, request, journal, _print_warnings)
    run.save(out)
    write_atomically(out / "report.html", report_html(run))
    journal.clear()
    _print_run(run, out)


def _print_warnings(problems: Sequence["Problem"]) -> None:
    for problem in problems:
        print(f"Warning: {problem.message}", file=sys.stderr)


def _parse_settings(settings: Sequence[str]) -> dict[str, str]:
    parsed = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise EegcoreError(f"'--set {setting}' has no value. Write it as NAME=VALUE.")
        parsed[name.strip()] = value
    return parsed


def _print_run(run: "Run", out: Path) -> None:
    report = run.summary
    print(f"{run.detector}\n\n{report.meaning}")
    if report.scores is not None and (metrics := report.scores.metrics()):
        print(", ".join(f"{name} {value:.3f}" for name, value in metrics.items()), end="; ")
    print(f"{report.nodes} nodes and {report.other_numbers} other fitted numbers")
    if report.scores is not None and report.scores.interval:
        low, high = report.scores.interval
        print(f"The 95% confidence interval of {report.headline} is {low:.3f} to {high:.3f}.")
        print(report.interval_method)
    if report.left_out:
        print(report.left_out)
    if channels := dict.fromkeys(label for used in report.channels.values() for label in used):
        print(f"Channels used: {listing(channels)}")
    for pair in report.findings.agreement:
        if pair[report.headline] is not None:
            print(f"{' and '.join(pair.scorers)} agree at {pair[report.headline]:.3f}.")
    for note in report.notes:
        if note != str(report.left_out):
            print(f"Note: {note}", file=sys.stderr)
    print(f"The results are in {out}")


def detect(
    detector: Annotated[
        str, typer.Argument(metavar="DETECTOR", help="A file, spindles or stages.")
    ],
    source: Annotated[Path, typer.Argument(metavar="RECORDING|STUDY.csv")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .tsv, .csv or .edf file of marks.")],
    rate: RateOption = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The channel, or several joined by +.")
    ] = None,
    unit: UnitOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Apply a detector to a recording or a whole study."""
    from eegcore.cli.destinations import check_detections_file
    from eegcore.data.electrodes import channel_names
    from eegcore.detection.detector_file import load_detector
    from eegcore.formats.files import existing_file
    from eegcore.formats.study import is_study, read_study

    loaded = load_detector(detector)
    path = source if source.is_dir() else existing_file(source)
    is_cohort = is_study(path)
    rows = read_study(path).rows if is_cohort else (StudyRow(path.name, path),)
    check_detections_file(out, Study(rows, path), detector, is_cohort)
    study = Study(tuple(_with_flags(row, rate, unit, channel_names(channel)) for row in rows))
    if is_cohort:
        _detect_in_study(loaded, study, out, scheduler)
    else:
        _detect_in_recording(loaded, study, out)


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


def _detect_in_recording(detector: "Detector", study: Study, out: Path) -> None:
    from eegcore.analysis.cohort import applied
    from eegcore.dataset.entries import open_entry, study_entries
    from eegcore.formats.marks.writing import marks_file
    from eegcore.runtime.files import write_atomically

    recording = open_entry(study_entries(study)[0])
    result = applied(detector, recording)
    start = getattr(recording.source, "start", None)
    marks = result.marks.with_fields(recording=recording.name)
    write_atomically(out, marks_file(marks, out.suffix, start, result.measures))
    for note in result.notes:
        print(f"Warning: {note}", file=sys.stderr)
    figures = [f"{name} {value:.4g}" for name, value in result.summary.items() if value is not None]
    print(", ".join(figures))
    print(f"{len(marks)} marks are in {out}")


def _detect_in_study(detector: "Detector", study: Study, out: Path, scheduler: str | None) -> None:
    from eegcore.analysis.cohort import apply_to_study, summary_path
    from eegcore.cli.progress import counting

    with counting("Applying") as advance:
        cohort = apply_to_study(detector, study, out, scheduler, advance)
    for row in cohort.failures:
        print(f"{row['recording']}: {row['error']}", file=sys.stderr)
    done = len(cohort.rows) - len(cohort.failures)
    print(
        f"{done} of {len(cohort.rows)} recordings are done, {cohort.skipped} of them from before."
    )
    print(f"The marks are in {out}, and a row for each recording in {summary_path(out)}")
    if cohort.failures:
        raise typer.Exit(SOME_FAILED)


def recipes(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the recipes, or the settings of one."""
    from eegcore.detection.recipe import load_recipe, recipe_names
    from eegcore.detection.settings import setting_text

    if name is None:
        for listed in recipe_names():
            print(f"{listed:<19}{load_recipe(listed).summary}")
        return
    recipe = load_recipe(name)
    print(f"{recipe.summary}\n\nfeatures={recipe.features}\nlearner={recipe.learner}")
    for setting in recipe.settings.values():
        allowed = f" Allowed: {setting.allowed}." if setting.allowed else ""
        assignment = f"{setting.name}={setting_text(setting.default)}"
        print(f"{assignment:<27} {setting.description}{allowed}")
