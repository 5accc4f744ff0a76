"""Where the files that ship with eegcore are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries these inside the package; a checkout keeps them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").is_file() else _PACKAGE.parent
APP = ROOT / "app.py"
ASSETS = ROOT / "assets"
SAMPLE_DATA = ROOT / "sample_data"
