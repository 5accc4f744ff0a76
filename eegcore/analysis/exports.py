"""The forms in which a detector can be taken away."""

from collections.abc import Callable
from typing import NamedTuple

from eegcore.analysis.export_latex import latex_document
from eegcore.analysis.export_methods import methods_text
from eegcore.analysis.export_python import python_module
from eegcore.detection.detector import Detector


class Export(NamedTuple):
    """`write` raises EegcoreError, with the reason, for a detector that it cannot write."""

    title: str
    file_name: str
    write: Callable[[Detector], str]


EXPORTS = {
    "python": Export("Python module", "detector.py", python_module),
    "methods": Export("Methods paragraph", "methods.txt", methods_text),
    "latex": Export("LaTeX formulas", "formulas.tex", latex_document),
}
