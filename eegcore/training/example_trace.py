"""The stored form of the real traces that a detector's card shows beside each term."""

import base64

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.scoring.results import Result

_FULL_SCALE = 32_000


class ExampleTrace(Result):
    """A stretch of one training channel, with the class and the term's value in its window.

    `samples` holds 16-bit integers in Base64, evenly spaced from `start_s` to `end_s`, of which
    the largest stands for `peak`. The trace is centred on 0.
    """

    recording: str
    channel: str
    unit: str
    label: str
    value: float
    window_s: tuple[float, float]
    start_s: float
    end_s: float
    peak: float
    samples: str

    @property
    def values(self) -> Floats:
        digital = np.frombuffer(base64.b64decode(self.samples), "<i2")
        return np.asarray(digital * (self.peak / _FULL_SCALE))


def packed(values: Floats) -> tuple[float, str]:
    """Return the `peak` and `samples` of a trace. Missing samples are drawn as 0."""
    centred = np.nan_to_num(values - np.nanmedian(values))
    peak = float(np.abs(centred).max()) or 1.0
    digital = np.round(centred / peak * _FULL_SCALE).astype("<i2")
    return peak, base64.b64encode(digital.tobytes()).decode("ascii")


class TermExamples(Result):
    low: ExampleTrace
    high: ExampleTrace
