"""Set eegcore up in .venv, then use it. This needs nothing but Python.

python run.py [FILE]... [--port N] [--workspace DIR]    serve the dashboard
python run.py test [PYTEST ARGUMENT]...                 run the tests
python run.py install                                   install what the tests need, and stop
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = PROJECT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
# Where pip is set to look in a local folder too, it says this of every package that is not there.
NOT_IN_LOCAL_INDEX = re.compile(r"WARNING: Location 'file:.*' is ignored: it is neither a file")
CHROMIUM_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
)


def main(arguments: list[str]) -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("eegcore needs Python 3.11 or later. Run this with a newer Python.")
    if arguments[:1] not in (["test"], ["install"]):
        install("requirements.txt")
        return hand_over_to(PYTHON, "-m", "eegcore", "app", *arguments)
    install("requirements.txt", "requirements-dev.txt")
    install_chromium()
    if arguments[0] == "install":
        return 0
    os.chdir(PROJECT)
    # The tests of one file share a server, so they stay in one process.
    spread = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
    return hand_over_to(PYTHON, "-m", "pytest", *spread, *arguments[1:])


def install(*pin_files: str) -> None:
    """Install the pinned packages and eegcore itself, unless .venv has them already."""
    if PYTHON.exists() and all(is_installed(name) for name in pin_files):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    if not succeeds(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("Python could not make .venv. On Debian or Ubuntu, install python3-venv first.")
    pins = [f"--requirement={PROJECT / name}" for name in pin_files]
    if not pip_install(*pins, "--editable", PROJECT):
        sys.exit("The packages could not be installed. Fix what pip reports above, and try again.")
    for name in pin_files:
        stamp_path(name).write_text(fingerprint(name))


def pip_install(*arguments: str | Path) -> bool:
    """Run pip, and pass on all its warnings and errors but the harmless one about local indexes."""
    command = [PYTHON, "-m", "pip", "install", "--quiet", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as pip:
        for line in pip.stderr or ():
            if not NOT_IN_LOCAL_INDEX.match(line):
                print(line, end="", file=sys.stderr, flush=True)
    return pip.returncode == 0


def stamp_path(pin_file: str) -> Path:
    return ENVIRONMENT / f"{pin_file}.installed"


def is_installed(pin_file: str) -> bool:
    stamp = stamp_path(pin_file)
    return stamp.exists() and stamp.read_text() == fingerprint(pin_file)


def fingerprint(pin_file: str) -> str:
    # A virtual environment holds its own path, so it is installed again when the checkout moves.
    parts = [bytes(PROJECT)]
    for name in (pin_file, "pyproject.toml"):
        parts.append((PROJECT / name).read_bytes())
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def find_chromium() -> str | None:
    if chosen := os.environ.get("EEGCORE_CHROMIUM"):
        return shutil.which(chosen)
    for name in CHROMIUM_NAMES:
        if path := shutil.which(name):
            return path
    return None


def install_chromium() -> None:
    """Use the machine's Chromium; else Debian's, where we may install it; else Playwright's."""
    if find_chromium() or os.environ.get("EEGCORE_CHROMIUM"):
        return
    print("Installing Chromium, for the browser tests.", flush=True)
    if shutil.which("apt-get") and os.geteuid() == 0:
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        succeeds("apt-get", "update", "-qq")
        if succeeds("apt-get", "install", "-qq", "--no-install-recommends", "chromium"):
            return
    if not succeeds(PYTHON, "-m", "playwright", "install", "chromium"):
        print("Chromium could not be installed, so the browser tests cannot run.", flush=True)


def succeeds(*command: str | Path) -> bool:
    return subprocess.call(command) == 0


def hand_over_to(*command: str | Path) -> int:
    """Replace this process, so that Ctrl+C and signals reach the command. Windows waits for it."""
    if os.name != "nt":
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
