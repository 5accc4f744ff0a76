"""`eegcore train` and `eegcore recipes`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegcore.data import EegcoreError
from eegcore.data.errors import listing

if TYPE_CHECKING:
    from eegcore.training.problems import Problem
    from eegcore.training.run import Run

SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
]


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
    from eegcore.charts.tables import title

    report = run.summary
    print(f"{run.detector}\n\n{report.meaning}")
    if report.scores is not None and (metrics := report.scores.metrics()):
        for name, value in metrics.items():
            print(f"  {title(name):<32}{value:.3f}")
    if report.scores is not None and report.scores.interval:
        low, high = report.scores.interval
        print(
            f"The 95% confidence interval of {title(report.headline)} is {low:.3f} to {high:.3f}."
        )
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
