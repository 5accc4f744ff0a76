"""Synthetic waveforms planted in a background, among unmarked look-alikes.

Each look-alike differs from the marked waveform in frequency, polarity or length alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from eegcore.data import Mark, Marks
from eegcore.data.arrays import Floats
from eegcore.formats.marks.writing import write_marks

# Gives one waveform in µV, at a sampling rate.
Shape = Callable[[float, np.random.Generator], Floats]
LABEL = "planted"
_DREAMS_RATES_HZ = {1: 100, 2: 200, 3: 50, 4: 200, 5: 200, 6: 200}


def _varied(value: float, spread: float, random: np.random.Generator) -> float:
    return value * random.uniform(1 - spread, 1 + spread)


def spike(peak_uv: float, length_s: float, rate_hz: float, random: np.random.Generator) -> Floats:
    count = round(_varied(length_s, 0.15, random) * rate_hz)
    return _varied(peak_uv, 0.2, random) * np.hanning(count + 2)[1:-1]


def burst(
    peak_uv: float,
    frequency_hz: float,
    length_s: float,
    taper: float,
    rate_hz: float,
    random: np.random.Generator,
) -> Floats:
    times_s = np.arange(round(_varied(length_s, 0.2, random) * rate_hz)) / rate_hz
    phases = 2 * np.pi * (_varied(frequency_hz, 0.06, random) * times_s + random.random())
    return np.asarray(_varied(peak_uv, 0.2, random) * tukey(len(times_s), taper) * np.sin(phases))


def biphasic(
    peak_uv: float, length_s: float, rate_hz: float, random: np.random.Generator
) -> Floats:
    count = round(_varied(length_s, 0.15, random) * rate_hz)
    return _varied(peak_uv, 0.2, random) * np.sin(np.linspace(0, 2 * np.pi, count))


@dataclass(frozen=True)
class Planting:
    """One waveform in every `spacing_s` is planted, and half of them are the marked kind."""

    marked: Shape
    look_alikes: Sequence[Shape]
    spacing_s: float
    rate_hz: float = 200.0


PLANTINGS = {
    "spikes": Planting(
        partial(spike, -140, 0.06), [partial(spike, 140, 0.06), partial(spike, -140, 0.25)], 8
    ),
    "gamma": Planting(
        partial(burst, 12, 40, 0.4, 0.6),
        [
            partial(burst, 12, 28, 0.4, 0.6),
            partial(burst, 12, 60, 0.4, 0.6),
            partial(burst, 12, 40, 1.6, 0.15),
        ],
        8,
    ),
    "runs": Planting(
        partial(burst, 30, 6, 5, 0.2),
        [
            partial(burst, 30, 9, 5, 0.2),
            partial(burst, 30, 4, 5, 0.2),
            partial(burst, 30, 6, 1.2, 0.5),
        ],
        25,
    ),
    "biphasic": Planting(
        partial(biphasic, -100, 1.0),
        [partial(biphasic, 100, 1.0), partial(biphasic, -100, 0.3)],
        12,
    ),
    "ripples": Planting(
        partial(burst, 10, 150, 0.06, 1.0),
        [
            partial(burst, 10, 300, 0.06, 1.0),
            partial(burst, 10, 90, 0.06, 1.0),
            partial(burst, 10, 150, 0.3, 0.2),
        ],
        2,
        rate_hz=2000.0,
    ),
}


def planted(
    background: Floats, planting: Planting, random: np.random.Generator
) -> tuple[Floats, Marks]:
    """Return the signal with the waveforms in it, and the marks of the marked kind."""
    signal, marks, rate_hz = background.copy(), [], planting.rate_hz
    slots = int(len(signal) / rate_hz / planting.spacing_s)
    for slot in range(slots):
        is_marked = random.random() < 0.5
        look_alike = planting.look_alikes[int(random.integers(len(planting.look_alikes)))]
        wave = (planting.marked if is_marked else look_alike)(rate_hz, random)
        first = round((slot + random.uniform(0.1, 0.6)) * planting.spacing_s * rate_hz)
        signal[first : first + len(wave)] += wave
        if is_marked:
            marks.append(Mark(first / rate_hz, len(wave) / rate_hz, LABEL))
    return signal, Marks(marks)


def dreams_backgrounds(folder: Path, rate_hz: float) -> list[Floats]:
    """The DREAMS excerpts that were recorded at 100 Hz or more, at one rate."""
    backgrounds = []
    for number, recorded_hz in _DREAMS_RATES_HZ.items():
        if recorded_hz == 200:
            samples = np.loadtxt(folder / f"excerpt{number}.txt", skiprows=1)[: 1800 * recorded_hz]
            backgrounds.append(resample_poly(samples, round(rate_hz), recorded_hz))
    return backgrounds


def synthetic_background(length_s: float, rate_hz: float, random: np.random.Generator) -> Floats:
    """Noise of 30 µV whose power falls with frequency, as an intracranial channel's does."""
    count = round(length_s * rate_hz)
    gains = np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 1.0) ** -0.9
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=count)) * gains, count)
    return np.asarray(30 * noise / noise.std())


def write_study(folder: Path, backgrounds: Sequence[Floats], planting: Planting) -> Path:
    rows = ["recording,subject,rate_hz,marks"]
    for number, background in enumerate(backgrounds, 1):
        signal, marks = planted(background, planting, np.random.default_rng(number))
        np.savetxt(folder / f"p{number}.txt", signal, fmt="%.3f")
        write_marks(marks, folder / f"p{number}.tsv")
        rows.append(f"p{number}.txt,p{number},{planting.rate_hz:g},p{number}.tsv")
    (folder / "study.csv").write_text("\n".join(rows) + "\n")
    return folder / "study.csv"
