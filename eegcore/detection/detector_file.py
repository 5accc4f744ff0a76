"""Opening a detector from its file, or a built-in one by name."""

from pathlib import Path

from pydantic import ValidationError

from eegcore.data import EegcoreError
from eegcore.data.errors import listing
from eegcore.detection.detector import Detector
from eegcore.detection.pipeline import FORMAT_VERSION, features_of
from eegcore.detection.training_info import TrainingInfo
from eegcore.formats import limits
from eegcore.formats.files import parse_json
from eegcore.formats.text import decode

BUILT_IN = Path(__file__).parent / "built_in"
_CURE = "Use a detector.json that 'eegcore train' or the Results page wrote."


def built_in_names() -> list[str]:
    """Return the names of the detectors that come with eegcore."""
    return sorted(path.stem for path in BUILT_IN.glob("*.json"))


def detector_path(name: str | Path) -> Path:
    """Return the file that a name, a run's folder or a path stands for."""
    if isinstance(name, str) and name in built_in_names() and not Path(name).is_file():
        return BUILT_IN / f"{name}.json"
    path = Path(name).expanduser()
    return path / "detector.json" if (path / "detector.json").is_file() else path


def load_detector(name: str | Path) -> Detector:
    """Open a saved detector, or a built-in one.

    Parameters
    ----------
    name : str or Path
        A detector.json, a folder that a run was saved in, or the name of a built-in detector:
        `"spindles"` or `"stages"`.

    Returns
    -------
    Detector
        The detector, ready for `detect`.

    Raises
    ------
    EegcoreError
        If there is no such detector, or its file is damaged or of a newer format.

    Examples
    --------
    >>> eegcore.load_detector("spindles").kind
    'events'
    """
    path = detector_path(name)
    if not path.is_file():
        raise EegcoreError(
            f"There is no detector '{name}'. Name a file, or one of {listing(built_in_names())}."
        )
    limits.check_size(path, limits.DETECTOR_BYTES, _CURE)
    return parse_detector(path.read_bytes(), path.name)


def parse_detector(content: bytes, name: str) -> Detector:
    """Read the bytes of a detector file. `name` is how error messages refer to it."""
    text = decode(content)
    fields = parse_json(text, name) if text.lstrip().startswith("{") else {}
    if fields.get("format") != "eegcore-detector":
        raise EegcoreError(f"'{name}' is not an eegcore detector. {_CURE}")
    version = fields.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise EegcoreError(
            f"'{name}' has format {version}, and this eegcore reads up to format "
            f"{FORMAT_VERSION}. Update eegcore."
        )
    try:
        detector = Detector(**fields)
        features_of(detector).check_fitted(detector.fitted_features)
        TrainingInfo.model_validate(detector.training)
        # Describing a detector checks its task and its decision.
        str(detector)
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise EegcoreError(f"'{name}' is damaged ({_problem(error)}). {_CURE}") from None
    return detector


def _problem(error: Exception) -> str:
    if not isinstance(error, ValidationError):
        return str(error)[:160].rstrip(".")
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"[:160].strip(": .")
