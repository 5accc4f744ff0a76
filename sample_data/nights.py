"""Synthetic sleep recordings of any length, with stages, spindles and K-complexes.

The marks imitate a scorer: faint events are often missed, and edges are inexact. Alpha bursts,
vertex waves, slow waves and muscle noise are there to be mistaken for them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from eegcore.data import Channel, Hypnogram, Mark, Marks, Recording, Spans
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import channel_kind, electrode
from eegcore.data.hypnogram import EPOCH_S
from sample_data import waves

CHANNELS = ("EEG F3-M2", "EEG C3-M2", "EEG O1-M2", "EOG E1-M2", "EMG Chin")

# The share of a sleep cycle that each stage takes, in order.
_CYCLE = (("W", 5), ("N1", 4), ("N2", 12), ("N3", 7), ("N2", 6), ("R", 6))
_CYCLE_EPOCHS = 180
# Root mean square µV of background, slow waves, theta, alpha, sigma, beta and muscle.
_RHYTHMS_UV = {
    "W": (9, 3, 3, 9, 1.5, 4, 3),
    "N1": (11, 5, 7, 3.5, 1.5, 2.8, 1.5),
    "N2": (15, 10, 6.5, 3, 2.6, 1.8, 1),
    "N3": (19, 34, 7, 3, 2, 1.3, 0.8),
    "R": (10, 5, 6, 3.2, 1.2, 2.6, 0.4),
}
# How strongly each of those shows, by the first letter of an electrode or by kind of channel.
_RHYTHM_GAINS = {
    "F": (1, 1.2, 1, 0.6, 0.8, 1.1, 1.1),
    "C": (1, 1, 1, 1, 1, 1, 1),
    "O": (0.8, 0.6, 0.8, 1.9, 0.5, 0.7, 0.9),
    "eog": (0.8, 0.6, 0.4, 0.2, 0.2, 0.4, 1),
    "emg": (0.1, 0, 0, 0, 0, 0.3, 6),
}


@dataclass(frozen=True)
class _Kind:
    """A kind of event. A scorer marks half of those whose peak is `noticed_uv`."""

    per_minute: dict[str, float]
    duration_s: tuple[float, float]
    peak_uv: float
    gains: dict[str, float]
    noticed_uv: float | None = None


_KINDS = {
    "spindle": _Kind({"N2": 5, "N3": 1.5}, (0.6, 1.7), 22, {"F": 0.75, "C": 1, "O": 0.35}, 13),
    "k-complex": _Kind({"N2": 2}, (0.7, 1.3), 85, {"F": 1.25, "C": 1, "O": 0.4, "eog": 0.4}, 52),
    "vertex wave": _Kind({"N1": 2, "N2": 0.7}, (0.25, 0.45), 50, {"F": 0.6, "C": 1, "O": 0.3}),
    "alpha": _Kind({"W": 4, "N1": 2, "N2": 0.6, "R": 1}, (0.7, 2.5), 15, {"C": 1, "O": 1.8}),
    "muscle": _Kind(
        {"W": 1.5, "N1": 0.5, "N2": 0.2, "R": 0.4},
        (0.4, 2),
        12,
        {"F": 1, "C": 1, "O": 1, "eog": 1, "emg": 4},
    ),
    "eye movement": _Kind({"W": 10, "R": 16}, (0.5, 1.5), 80, {"F": 0.2, "eog": 1}),
    "rolling eyes": _Kind({"N1": 5}, (3, 5), 50, {"F": 0.1, "eog": 1}),
}


@dataclass(frozen=True)
class _Person:
    size: float
    alpha_hz: float
    spindle_hz: float
    exponent: float


def night(
    seed: int, minutes: float = 480, rate_hz: int = 100, channels: Sequence[str] = CHANNELS
) -> Recording:
    """One synthetic person's sleep, with stages and marks as annotations.

    The rate and the channels do not change the stages or the marks.
    """
    rng = np.random.default_rng(seed)
    person = _Person(*rng.uniform((0.85, 9, 12.2, 1.7), (1.2, 10.8, 14, 2.1)))
    stages = _stages(rng, round(minutes * 60 / EPOCH_S))
    sites = [_site(label) for label in channels]
    signals = _backgrounds(rng.spawn(1)[0], person, stages, rate_hz, sites)
    marks = list(Hypnogram.from_epochs(stages).marks)
    for name, kind in _KINDS.items():
        for onset_s, duration_s, peak_uv in _occurrences(rng, kind, stages):
            wave = person.size * peak_uv * _wave(rng.spawn(1)[0], name, person, rate_hz, duration_s)
            for signal, site in zip(signals, sites, strict=True):
                waves.add(signal, rate_hz, onset_s, kind.gains.get(site, 0) * wave)
            if kind.noticed_uv and rng.random() < expit(8 * np.log(peak_uv / kind.noticed_uv)):
                marks.append(_as_scored(rng, name, onset_s, duration_s))
    return Recording(
        name=f"synthetic-{seed}",
        channels=tuple(map(Channel.from_array, channels, signals, [rate_hz] * len(sites))),
        spans=Spans([(0, len(stages) * EPOCH_S)]),
        annotations=Marks(marks),
        start=datetime(2020, 1, 1, 23),
    )


def _site(label: str) -> str:
    kind = channel_kind(label)
    row = (electrode(label) or "C")[0].replace("P", "O")
    return next(site for site in (kind, row, "C") if site in _RHYTHM_GAINS)


def _stages(rng: np.random.Generator, epochs: int) -> list[str]:
    """Cycles of about 90 minutes, with less deep sleep in each. A short recording is one cycle."""
    cycles = max(1, round(epochs / _CYCLE_EPOCHS))
    names, shares = [], []
    for cycle in range(cycles):
        trend = {"W": 0.25 if cycle else 1, "N1": 0.5 if cycle else 1, "N3": 0.7**cycle}
        for name, share in _CYCLE:
            names.append(name)
            shares.append(share * trend.get(name, 1 + 0.1 * cycle) * rng.uniform(0.8, 1.25))
    ends = np.cumsum(shares) / sum(shares) * epochs
    return [names[bout] for bout in np.searchsorted(ends, np.arange(epochs) + 0.5)]


def _backgrounds(
    rng: np.random.Generator, person: _Person, stages: list[str], rate_hz: int, sites: list[str]
) -> list[Floats]:
    peaks_hz = [(1, 0.6), (5.5, 1.4), (person.alpha_hz, 0.7), (person.spindle_hz, 1), (20, 4)]
    spectra = [waves.slope(rate_hz, person.exponent)]
    spectra += [waves.peak(rate_hz, *peak_hz) for peak_hz in [*peaks_hz, (40, 14)]]
    by_epoch = np.log([_RHYTHMS_UV[stage] for stage in stages])
    by_epoch += rng.normal(0, 0.15, by_epoch.shape) + rng.normal(0, 0.12, len(spectra))
    by_frame = np.repeat(by_epoch, round(EPOCH_S / waves.STEP_S), axis=0)
    by_frame = gaussian_filter1d(np.vstack([by_frame, by_frame[-1]]), 5, axis=0)
    rms_uv = person.size * np.exp(by_frame + rng.normal(0, 0.2, by_frame.shape))
    # Scalp channels share part of their activity, so each site repeats one draw of the noise.
    shared_seed = rng.integers(2**32)
    shared = {
        site: waves.noise(np.random.default_rng(shared_seed), spectra, rms_uv * _RHYTHM_GAINS[site])
        for site in set(sites) - {"emg"}
    }
    own = (waves.noise(rng, spectra, rms_uv * _RHYTHM_GAINS[site]) for site in sites)
    return [0.7 * (signal + shared.get(site, 0)) for signal, site in zip(own, sites, strict=True)]


def _occurrences(
    rng: np.random.Generator, kind: _Kind, stages: list[str]
) -> Iterator[tuple[float, float, float]]:
    """Onset, duration and peak of events that never overlap their own kind."""
    counts = rng.poisson([kind.per_minute.get(stage, 0) * EPOCH_S / 60 for stage in stages])
    epochs = np.repeat(np.arange(len(stages)), counts)
    free_from_s, last_s = 1.0, len(stages) * EPOCH_S - kind.duration_s[1] - 1
    for onset_s in np.sort(epochs + rng.random(len(epochs))) * EPOCH_S:
        if free_from_s <= onset_s <= last_s:
            duration_s = rng.uniform(*kind.duration_s)
            free_from_s = onset_s + duration_s + 0.5
            yield onset_s, duration_s, kind.peak_uv * rng.lognormal(0, 0.3)


def _wave(
    rng: np.random.Generator, name: str, person: _Person, rate_hz: int, duration_s: float
) -> Floats:
    match name:
        case "spindle":
            return waves.burst(rate_hz, duration_s, rng.normal(person.spindle_hz, 0.4), 0.8)
        case "alpha":
            return waves.burst(rate_hz, duration_s, rng.normal(person.alpha_hz, 0.5))
        case "rolling eyes":
            return waves.burst(rate_hz, duration_s, 0.3)
        case "eye movement":
            return rng.choice([-1, 1]) * waves.deflection(rate_hz, duration_s)
        case "muscle":
            window = np.hanning(round(duration_s * rate_hz))
            return window * rng.standard_normal(len(window))
    return waves.biphasic(rate_hz, duration_s)


def _as_scored(rng: np.random.Generator, label: str, onset_s: float, duration_s: float) -> Mark:
    late_s, early_s = rng.normal(0.04, 0.07, 2)
    marked_s = max(duration_s - late_s - early_s, 0.5)
    return Mark(round(float(onset_s + late_s), 2), round(float(marked_s), 2), label)
