"""`eegcore app` and `eegcore password`."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from eegcore.resources import APP

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Where recordings, edits and runs are kept. "
        "Default: $EEGCORE_WORKSPACE, or else your data folder.",
    ),
]


def app(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Recordings, marks or a study to add first."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="Default: 8501, or the next free one."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Serve the dashboard."""
    from eegcore.workspace import Workspace

    home = Workspace(workspace)
    if files:
        added = home.imports.add(files, trusted=True)
        for name in added.recordings:
            print(f"Added {name} to the project '{home.project.name}'")
        for name in added.waiting:
            print(f"'{name}' needs an answer from you on the Recordings page.")
        for problem in added.problems + added.warnings:
            print(problem, file=sys.stderr)
        if added.problems and not (added.recordings or added.marks or added.waiting):
            raise typer.Exit(1)
    os.environ["EEGCORE_WORKSPACE"] = str(home.folder)
    # -P keeps a stray app.py or eegcore.py in the user's folder from being imported.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(APP)]
    _become(command + ([f"--server.port={port}"] if port else []))


def password(workspace: WorkspaceOption = None) -> None:
    """Set the password that the dashboard asks for."""
    from eegcore.workspace import Workspace
    from eegcore.workspace.access import store_password

    folder = Workspace(workspace).folder
    if sys.stdin.isatty():
        chosen = typer.prompt("New password", hide_input=True, confirmation_prompt=True)
    else:
        chosen = sys.stdin.readline().rstrip("\r\n")
    store_password(folder, chosen)
    print(f"The workspace {folder} asks for this password from the dashboard's next start.")


def _become(command: list[str]) -> None:
    """Give way to a command, so that Ctrl+C and signals reach it. Windows can only wait for it."""
    sys.stdout.flush()
    if os.name != "nt":
        os.execv(command[0], command)
    raise typer.Exit(subprocess.call(command))
