"""`eegcore check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from eegcore.data import EegcoreError


def check(
    study: Annotated[Path, typer.Argument(metavar="STUDY.csv")],
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the one that the study suits.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The marks to learn; repeat for cues.")
    ] = None,
    scorer: Annotated[str | None, typer.Option(metavar="NAME", help="A name, any or all.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Look for faults in a study that would spoil training or its score."""
    from eegcore.formats.study import read_study
    from eegcore.runtime.parallel import Pool
    from eegcore.training.check import check_open_choices
    from eegcore.training.problems import error

    try:
        problems = check_open_choices(read_study(study), recipe, label or (), scorer, Pool(None, 1))
    except EegcoreError as refusal:
        if not as_json:
            raise
        problems = [error("unreadable", None, str(refusal))]
    if as_json:
        listed = [problem.model_dump(mode="json") for problem in problems]
        print(json.dumps({"problems": listed}, indent=1, ensure_ascii=False))
    else:
        lines = [f"{problem.level.capitalize()}: {problem.message}" for problem in problems]
        print("\n".join(lines) or "No problems were found.")
    if any(problem.level == "error" for problem in problems):
        raise typer.Exit(1)
