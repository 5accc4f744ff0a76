"""Check that eegcore installs without a compiler on every supported Python and system.

For each of them, uv resolves the pinned requirements from wheels alone. Nothing is installed. The
exit status is 1 if any cannot be resolved, and uv's explanation names the package.
"""

import itertools
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
PYTHON_VERSIONS = ("3.11", "3.12", "3.13", "3.14")
PLATFORMS = {
    "Linux": "x86_64-manylinux_2_28",
    "Windows": "x86_64-pc-windows-msvc",
    "Apple-silicon macOS": "aarch64-apple-darwin",
}


def requirements_of(project: Path) -> str:
    """All that `python run.py test` installs, with the tools that build eegcore itself."""
    pyproject = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))
    # Hatchling asks for `editables` only once it is building an editable install.
    lines = [*pyproject["build-system"]["requires"], "editables"]
    for name in ("requirements.txt", "requirements-dev.txt"):
        lines += (project / name).read_text(encoding="utf-8").splitlines()
    return "\n".join(lines)


def resolution_error(requirements: str, python_version: str, platform: str) -> str | None:
    """Why the requirements cannot be met from wheels on that system, or None if they can."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet"]
    command += ["--only-binary=:all:", "--no-python-downloads"]
    command += [f"--python-version={python_version}", f"--python-platform={platform}"]
    result = subprocess.run(command, input=requirements, capture_output=True, encoding="utf-8")
    if result.returncode == 0:
        return None
    return result.stderr.strip() or f"uv ended with status {result.returncode}."


def check(requirements: str) -> int:
    """Print a line for each Python and system, and return the exit status."""
    status = 0
    for python_version, system in itertools.product(PYTHON_VERSIONS, PLATFORMS):
        error = resolution_error(requirements, python_version, PLATFORMS[system])
        if error is None:
            print(f"Python {python_version} on {system}: ok", flush=True)
        else:
            print(f"Python {python_version} on {system}: FAILED")
            print(textwrap.indent(error, "    "), flush=True)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(check(requirements_of(PROJECT)))
