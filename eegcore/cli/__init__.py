"""The command line. Each command imports what it needs when it runs, so that all start quickly."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from eegcore.cli import checking, detecting, exporting, inspecting, learning, serving
from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error

commands = typer.Typer(
    help="Readable EEG detectors, fitted to your own marks.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
commands.command()(serving.app)
commands.command()(inspecting.info)
commands.command()(inspecting.marks)
commands.command()(checking.check)
commands.command()(learning.train)
commands.command()(detecting.detect)
commands.command()(exporting.export)
commands.command()(learning.recipes)
commands.command()(serving.password)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"eegcore {metadata.version('eegcore')}")
        raise typer.Exit


@commands.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declare the options that come before a command."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error is a line on standard error."""
    # Formulas and labels hold characters that a pipe's legacy code page lacks.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        return commands(words, prog_name="eegcore", standalone_mode=False) or 0
    except EegcoreError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(describe_os_error(error))
    except MemoryError:
        return _fail("There is not enough memory. Set EEGCORE_WORKERS=1, or use fewer recordings.")
    except typer.Abort:
        return _fail("Stopped.")
    except typer.TyperException as error:
        problem = " ".join(error.format_message().split()).rstrip(".")
        command = getattr(getattr(error, "ctx", None), "command_path", "eegcore")
        return _fail(f"{problem}. See '{command} --help'.", error.exit_code)


def _fail(message: str, status: int = 1) -> int:
    print(message, file=sys.stderr)
    return status
