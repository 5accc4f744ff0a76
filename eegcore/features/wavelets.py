"""The discrete wavelet transform, by named level. Time runs along the last axis of every array."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pywt

from eegcore.data import EegcoreError, Input
from eegcore.data.arrays import Floats

# Below this fraction of the coefficients' size, their spread is rounding error and has no shape.
_MIN_SPREAD = 1e-10


@dataclass(frozen=True)
class Level:
    """A detail level such as `D4`, or the approximation such as `A5`, with its nominal band."""

    name: str
    low_hz: float
    high_hz: float

    @property
    def band(self) -> str:
        return f"{round(self.low_hz, 2):g}–{round(self.high_hz, 2):g} Hz"

    @property
    def label(self) -> str:
        return f"{self.name} ({self.band})"

    @property
    def input_name(self) -> str:
        """Named for its band, since the viewer's D2 is another band at another sampling rate."""
        return f"wavelet_{self.low_hz:.0f}to{self.high_hz:.0f}Hz"

    def holds_signal(self, recorded_rate_hz: float) -> bool:
        """False for a level that lies wholly above the Nyquist frequency of the recording."""
        return self.low_hz < recorded_rate_hz / 2


def levels(rate_hz: float, depth: int) -> tuple[Level, ...]:
    """D1 to D`depth` and then the approximation, from fast to slow."""
    details = (Level(f"D{n}", rate_hz / 2 ** (n + 1), rate_hz / 2**n) for n in range(1, depth + 1))
    return (*details, Level(f"A{depth}", 0.0, rate_hz / 2 ** (depth + 1)))


def level_of(column: Input) -> Level | None:
    """The wavelet level that an input measures, or None if it measures none.

    The range is read from the input's meaning, which stored detectors hold too. It is the range
    at the feature set's working rate, whatever the rate of the recording.
    """
    if not re.fullmatch(r"[DAP]\d+", column.level):
        return None
    found = re.search(rf"\b{column.level} \((\d+\.?\d*)–(\d+\.?\d*) Hz\)", column.meaning)
    return Level(column.level, float(found[1]), float(found[2])) if found else None


def empty_level_cautions(used: Sequence[Level], recorded_hz: float) -> list[str]:
    """A sentence for the report, if any of these levels is empty at this sampling rate."""
    empty = [level.label for level in used if not level.holds_signal(recorded_hz)]
    if not empty:
        return []
    return [f"At {recorded_hz:g} Hz, there is no signal in {', '.join(empty)}."]


def checked_wavelet(name: str) -> str:
    """The name as PyWavelets spells it."""
    spelling = name.strip().lower()
    if spelling not in pywt.wavelist(kind="discrete"):
        raise EegcoreError(
            f"There is no discrete wavelet '{name}'. Choose one such as 'db4', 'sym5' or 'coif3'."
        )
    return spelling


def coefficients(samples: Floats, wavelet: str, depth: int) -> dict[str, Floats]:
    """Each level's coefficients, in the order of `levels`. The ends are mirrored."""
    # Step by step, since `wavedec` warns of depths that published methods ask for.
    filters = pywt.Wavelet(checked_wavelet(wavelet))
    found: dict[str, Floats] = {}
    approximation = np.array(samples, dtype=np.float64)
    for number in range(1, depth + 1):
        approximation, found[f"D{number}"] = pywt.dwt(
            approximation, filters, mode="symmetric", axis=-1
        )
    return {**found, f"A{depth}": approximation}


def reconstructions(samples: Floats, wavelet: str, depth: int) -> dict[str, Floats]:
    """Each level as a signal on the time axis of `samples`. Together they add up to it."""
    found = coefficients(samples, wavelet, depth)
    filters = pywt.Wavelet(checked_wavelet(wavelet))
    lengths = [samples.shape[-1], *(found[f"D{n}"].shape[-1] for n in range(1, depth))]
    signals = {}
    for name, values in found.items():
        pair = (None, values) if name.startswith("D") else (values, None)
        for length in reversed(lengths[: int(name[1:])]):
            signals[name] = pywt.idwt(*pair, filters, mode="symmetric", axis=-1)[..., :length]
            pair = (signals[name], None)
    return signals


def _skewness(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    squares = centred * centred
    spread = np.sqrt(squares.mean(axis=-1))
    is_flat = spread <= _MIN_SPREAD * np.abs(values).max(axis=-1)
    return np.asarray((squares * centred).mean(axis=-1) / np.where(is_flat, np.inf, spread) ** 3)


# Each statistic's name in words, and how it is computed. Power is the mean of the coefficients'
# periodogram, which by Parseval's theorem is their mean square.
STATISTICS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "mean": ("mean", lambda values: values.mean(axis=-1)),
    "sd": ("standard deviation", lambda values: values.std(axis=-1)),
    "skewness": ("skewness", _skewness),
    "power": ("power", lambda values: np.square(values).mean(axis=-1)),
    "energy": ("energy", lambda values: np.square(values).sum(axis=-1)),
    "curve_length": ("curve length", lambda values: np.abs(np.diff(values)).sum(axis=-1)),
}


def statistics(values: Floats, names: Sequence[str]) -> Floats:
    """From one level's `values[window, time]`, `result[window, statistic]`."""
    return np.stack([STATISTICS[name][1](values) for name in names], axis=-1)
