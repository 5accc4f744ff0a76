"""Write requirements.txt and requirements-dev.txt from pyproject.toml.

Each package that pyproject.toml needs, directly or not, is pinned at its installed version. To add
or upgrade one, install it and run this again. With --check, say what is out of step instead.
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


def pins(wanted: Iterable[str]) -> set[str]:
    """`name==version` for these requirements and for all that they require."""
    found: set[str] = set()
    seen: set[tuple[str, str]] = set()
    waiting = [Requirement(text) for text in wanted]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        installed = distribution(name)
        if not requirement.specifier.contains(installed.version, prereleases=True):
            raise SystemExit(
                f"{name} {installed.version} is installed, but {requirement} is needed."
            )
        found.add(f"{name}=={installed.version}")
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                waiting += _needed(installed.requires or [], extra)
    return found


def _needed(texts: Iterable[str], extra: str) -> list[Requirement]:
    system = _PINNED_FOR | {"extra": extra}
    return [r for r in map(Requirement, texts) if r.marker is None or r.marker.evaluate(system)]


def pinned_files(project: Path) -> dict[Path, set[str]]:
    declared = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    to_run = pins(declared["dependencies"])
    extras = pins(text for group in declared["optional-dependencies"].values() for text in group)
    return {project / "requirements.txt": to_run, project / "requirements-dev.txt": extras - to_run}


def differences(project: Path) -> list[str]:
    found = []
    for path, wanted in pinned_files(project).items():
        written = set(path.read_text(encoding="utf-8").splitlines())
        found += [f"{path.name} lacks {line}" for line in sorted(wanted - written)]
        found += [f"{path.name} should not have {line}" for line in sorted(written - wanted)]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    if not parser.parse_args().check:
        for path, lines in pinned_files(PROJECT).items():
            ordered = sorted(lines, key=lambda line: line.split("=="))
            path.write_text("\n".join(ordered) + "\n", encoding="utf-8")
    elif found := differences(PROJECT):
        sys.exit("\n".join([*found, "Run: python scripts/pin_requirements.py"]))


if __name__ == "__main__":
    try:
        main()
    except PackageNotFoundError as error:
        sys.exit(f"{error.name} is needed, but is not installed. Install it and run this again.")
