"""Write requirements.txt and requirements-dev.txt from pyproject.toml.

Each package that pyproject.toml needs, directly or not, is pinned at its installed version, and
keeps any environment marker that it has there. To add or upgrade a package, install it and run
this again. With --check, the script lists what is out of date and writes nothing.
"""

import argparse
import sys
import tomllib
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = Path(__file__).resolve().parent.parent
# The same files come out on every machine. Elsewhere, pip adds what only that system needs.
_PINNED_FOR = {
    "sys_platform": "linux",
    "platform_system": "Linux",
    "os_name": "posix",
    "python_version": "3.11",
    "python_full_version": "3.11.7",
}


def installed_versions(requirements: Iterable[Requirement]) -> dict[str, str]:
    """The installed version of each of these packages, and of all that they depend on."""
    versions: dict[str, str] = {}
    visited: set[tuple[str, str]] = set()
    waiting = list(requirements)
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        installed = distribution(name)
        if not requirement.specifier.contains(installed.version, prereleases=True):
            raise SystemExit(
                f"{name} {installed.version} is installed, but {requirement} is needed."
            )
        versions[name] = installed.version
        for extra in {"", *requirement.extras}:
            if (name, extra) not in visited:
                visited.add((name, extra))
                waiting += _applicable(installed.requires or [], extra)
    return versions


def _applicable(dependencies: Iterable[str], extra: str) -> list[Requirement]:
    applicable = []
    for requirement in map(Requirement, dependencies):
        marker = requirement.marker
        if marker is None or marker.evaluate(_PINNED_FOR | {"extra": extra}):
            applicable.append(requirement)
    return applicable


def pins(declared: Iterable[str], written: Iterable[str]) -> set[str]:
    """The lines that pin the `declared` requirements and all that they depend on.

    A package whose marker excludes this Python is not installed, so it keeps its `written` pin.
    """
    written_versions = {pin.name: str(pin.specifier) for pin in map(Requirement, written)}
    lines = set()
    required_here = []
    markers = {}
    for requirement in map(Requirement, declared):
        name: str = canonicalize_name(requirement.name)
        if requirement.marker is not None:
            markers[name] = f"; {requirement.marker}"
        if requirement.marker is None or requirement.marker.evaluate():
            required_here.append(requirement)
        elif name in written_versions:
            lines.add(name + written_versions[name] + markers[name])
        else:
            raise SystemExit(f"To pin {requirement}, run this with a Python that it applies to.")
    for name, version in installed_versions(required_here).items():
        lines.add(f"{name}=={version}{markers.get(name, '')}")
    return lines


def pinned_files(project: Path) -> dict[Path, set[str]]:
    """The lines that each requirements file should hold."""
    declared = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = []
    for group in declared["optional-dependencies"].values():
        optional += group
    run_file, dev_file = project / "requirements.txt", project / "requirements-dev.txt"
    run_pins = pins(declared["dependencies"], _lines(run_file))
    dev_pins = pins(optional, _lines(dev_file))
    return {run_file: run_pins, dev_file: dev_pins - run_pins}


def differences(project: Path) -> list[str]:
    """A sentence for each line that is missing from a requirements file, or should not be there."""
    messages = []
    for path, wanted in pinned_files(project).items():
        written = _lines(path)
        for line in sorted(wanted - written):
            messages.append(f"{path.name} lacks {line}")
        for line in sorted(written - wanted):
            messages.append(f"{path.name} should not have {line}")
    return messages


def _lines(path: Path) -> set[str]:
    if not path.exists():
        return set()
    return set(path.read_text(encoding="utf-8").splitlines())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    if not parser.parse_args().check:
        for path, lines in pinned_files(PROJECT).items():
            ordered = sorted(lines, key=lambda line: line.split("=="))
            path.write_text("\n".join(ordered) + "\n", encoding="utf-8")
    elif messages := differences(PROJECT):
        sys.exit("\n".join([*messages, "Run: python scripts/pin_requirements.py"]))


if __name__ == "__main__":
    try:
        main()
    except PackageNotFoundError as error:
        sys.exit(f"{error.name} is needed, but is not installed. Install it and run this again.")
