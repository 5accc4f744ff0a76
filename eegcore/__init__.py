"""Readable EEG detectors, fitted to your own marks by genetic programming.

The names in `__all__` are the public API, which docs/api.md describes. Anything reached by a
longer import may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegcore.data import EegcoreError, Mark, Marks, Recording, Study
    from eegcore.detection.detector import Detector
    from eegcore.detection.detector_file import load_detector
    from eegcore.detection.every_channel import group_channels
    from eegcore.formats.marks.reading import read_marks
    from eegcore.formats.marks.writing import write_marks
    from eegcore.formats.signals.mne_bridge import from_mne, to_mne
    from eegcore.formats.signals.reading import read_recording
    from eegcore.formats.study import read_study
    from eegcore.scoring.sleep import sleep_statistics
    from eegcore.training.run import Run
    from eegcore.training.train import train
    from eegcore.training.workbench import Workbench

# Each module is imported when its name is first used, so that `import eegcore` is instant.
_HOMES = {
    "detection.every_channel": ("group_channels",),
    "training.workbench": ("Workbench",),
    "data": ("EegcoreError", "Mark", "Marks", "Recording", "Study"),
    "detection.detector": ("Detector",),
    "detection.detector_file": ("load_detector",),
    "training.run": ("Run",),
    "training.train": ("train",),
    "formats.marks.writing": ("write_marks",),
    "formats.marks.reading": ("read_marks",),
    "formats.signals.mne_bridge": ("from_mne", "to_mne"),
    "formats.signals.reading": ("read_recording",),
    "formats.study": ("read_study",),
    "scoring.sleep": ("sleep_statistics",),
}

__all__ = [
    "Detector",
    "EegcoreError",
    "Mark",
    "Marks",
    "Recording",
    "Run",
    "Study",
    "Workbench",
    "from_mne",
    "group_channels",
    "load_detector",
    "read_marks",
    "read_recording",
    "read_study",
    "sleep_statistics",
    "to_mne",
    "train",
    "write_marks",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"eegcore.{module}"), name)
    raise AttributeError(f"module 'eegcore' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
