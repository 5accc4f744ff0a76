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

# The stages of a sleep cycle in order, with their relative durations.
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
class _EventType:
    """A type of waveform. The scorer marks half of those whose peak is `threshold_uv`."""

    per_minute: dict[str, float]
    duration_s: tuple[float, float]
    peak_uv: float
    gains: dict[str, float]
    threshold_uv: float | None = None


_EVENT_TYPES = {
    "spindle": _EventType(
        per_minute={"N2": 5, "N3": 1.5},
        duration_s=(0.6, 1.7),
        peak_uv=22,
        gains={"F": 0.75, "C": 1, "O": 0.35},
        threshold_uv=13,
    ),
    "k-complex": _EventType(
        per_minute={"N2": 2},
        duration_s=(0.7, 1.3),
        peak_uv=85,
        gains={"F": 1.25, "C": 1, "O": 0.4, "eog": 0.4},
        threshold_uv=52,
    ),
    "vertex wave": _EventType(
        per_minute={"N1": 2, "N2": 0.7},
        duration_s=(0.25, 0.45),
        peak_uv=50,
        gains={"F": 0.6, "C": 1, "O": 0.3},
    ),
    "alpha": _EventType(
        per_minute={"W": 4, "N1": 2, "N2": 0.6, "R": 1},
        duration_s=(0.7, 2.5),
        peak_uv=15,
        gains={"C": 1, "O": 1.8},
    ),
    "muscle": _EventType(
        per_minute={"W": 1.5, "N1": 0.5, "N2": 0.2, "R": 0.4},
        duration_s=(0.4, 2),
        peak_uv=12,
        gains={"F": 1, "C": 1, "O": 1, "eog": 1, "emg": 4},
    ),
    "eye movement": _EventType(
        per_minute={"W": 10, "R": 16},
        duration_s=(0.5, 1.5),
        peak_uv=80,
        gains={"F": 0.2, "eog": 1},
    ),
    "rolling eyes": _EventType(
        per_minute={"N1": 5},
        duration_s=(3, 5),
        peak_uv=50,
        gains={"F": 0.1, "eog": 1},
    ),
}


@dataclass(frozen=True)
class _Subject:
    """What differs between subjects. `exponent` is the slope of the 1/f background."""

    gain: float
    alpha_hz: float
    spindle_hz: float
    exponent: float


def night(
    seed: int, minutes: float = 480, rate_hz: int = 100, channels: Sequence[str] = CHANNELS
) -> Recording:
    """One synthetic subject's sleep, with stages and marks as annotations.

    The rate and the channels do not change the stages or the marks.
    """
    rng = np.random.default_rng(seed)
    subject = _Subject(
        gain=rng.uniform(0.85, 1.2),
        alpha_hz=rng.uniform(9, 10.8),
        spindle_hz=rng.uniform(12.2, 14),
        exponent=rng.uniform(1.7, 2.1),
    )
    stages = _stages(rng, round(minutes * 60 / EPOCH_S))
    sites = [_site(label) for label in channels]
    signals = _backgrounds(rng.spawn(1)[0], subject, stages, rate_hz, sites)
    marks = list(Hypnogram.from_epochs(stages).marks)
    for name, event_type in _EVENT_TYPES.items():
        for onset_s, duration_s, peak_uv in _occurrences(rng, event_type, stages):
            wave = (
                subject.gain * peak_uv * _wave(rng.spawn(1)[0], name, subject, rate_hz, duration_s)
            )
            for signal, site in zip(signals, sites, strict=True):
                waves.add(signal, rate_hz, onset_s, event_type.gains.get(site, 0) * wave)
            if _is_marked(rng, event_type, peak_uv):
                marks.append(_as_scored(rng, name, onset_s, duration_s))
    recorded = []
    for label, signal in zip(channels, signals, strict=True):
        recorded.append(Channel.from_array(label, signal, rate_hz))
    return Recording(
        name=f"synthetic-{seed}",
        channels=tuple(recorded),
        spans=Spans([(0, len(stages) * EPOCH_S)]),
        annotations=Marks(marks),
        start=datetime(2020, 1, 1, 23),
    )


def _site(label: str) -> str:
    """The channel's key in the tables of gains. Parietal channels count as occipital."""
    if channel_kind(label) in _RHYTHM_GAINS:
        return channel_kind(label)
    row = (electrode(label) or "C")[0].replace("P", "O")
    return row if row in _RHYTHM_GAINS else "C"


def _stages(rng: np.random.Generator, epochs: int) -> list[str]:
    """Cycles of about 90 minutes, with less deep sleep in each. A short recording is one cycle."""
    cycles = max(1, round(epochs / _CYCLE_EPOCHS))
    names, durations = [], []
    for cycle in range(cycles):
        trend = {"W": 1, "N1": 1, "N3": 0.7**cycle}
        if cycle > 0:
            trend.update(W=0.25, N1=0.5)
        for name, duration in _CYCLE:
            names.append(name)
            durations.append(duration * trend.get(name, 1 + 0.1 * cycle) * rng.uniform(0.8, 1.25))
    ends = np.cumsum(durations) / sum(durations) * epochs
    return [names[bout] for bout in np.searchsorted(ends, np.arange(epochs) + 0.5)]


def _backgrounds(
    rng: np.random.Generator, subject: _Subject, stages: list[str], rate_hz: int, sites: list[str]
) -> list[Floats]:
    peaks_hz = [(1, 0.6), (5.5, 1.4), (subject.alpha_hz, 0.7), (subject.spindle_hz, 1), (20, 4)]
    spectra = [waves.slope(rate_hz, subject.exponent)]
    muscle_hz = (40, 14)
    for centre_hz, width_hz in [*peaks_hz, muscle_hz]:
        spectra.append(waves.peak(rate_hz, centre_hz, width_hz))
    by_epoch = np.log([_RHYTHMS_UV[stage] for stage in stages])
    by_epoch += rng.normal(0, 0.15, by_epoch.shape) + rng.normal(0, 0.12, len(spectra))
    by_frame = np.repeat(by_epoch, round(EPOCH_S / waves.STEP_S), axis=0)
    by_frame = gaussian_filter1d(np.vstack([by_frame, by_frame[-1]]), 5, axis=0)
    rms_uv = subject.gain * np.exp(by_frame + rng.normal(0, 0.2, by_frame.shape))
    # Scalp channels share part of their activity, so each site repeats one draw of the noise.
    shared_seed = rng.integers(2**32)
    shared = {}
    for site in set(sites) - {"emg"}:
        shared_rng = np.random.default_rng(shared_seed)
        shared[site] = waves.noise(shared_rng, spectra, rms_uv * _RHYTHM_GAINS[site])
    signals = []
    for site in sites:
        independent = waves.noise(rng, spectra, rms_uv * _RHYTHM_GAINS[site])
        signals.append(0.7 * (independent + shared.get(site, 0)))
    return signals


def _occurrences(
    rng: np.random.Generator, event_type: _EventType, stages: list[str]
) -> Iterator[tuple[float, float, float]]:
    """Onset, duration and peak of events that never overlap one another."""
    counts = rng.poisson([event_type.per_minute.get(stage, 0) * EPOCH_S / 60 for stage in stages])
    epochs = np.repeat(np.arange(len(stages)), counts)
    free_from_s, last_s = 1.0, len(stages) * EPOCH_S - event_type.duration_s[1] - 1
    for onset_s in np.sort(epochs + rng.random(len(epochs))) * EPOCH_S:
        if free_from_s <= onset_s <= last_s:
            duration_s = rng.uniform(*event_type.duration_s)
            free_from_s = onset_s + duration_s + 0.5
            yield onset_s, duration_s, event_type.peak_uv * rng.lognormal(0, 0.3)


def _wave(
    rng: np.random.Generator, name: str, subject: _Subject, rate_hz: int, duration_s: float
) -> Floats:
    match name:
        case "spindle":
            return waves.burst(rate_hz, duration_s, rng.normal(subject.spindle_hz, 0.4), 0.8)
        case "alpha":
            return waves.burst(rate_hz, duration_s, rng.normal(subject.alpha_hz, 0.5))
        case "rolling eyes":
            return waves.burst(rate_hz, duration_s, 0.3)
        case "eye movement":
            return rng.choice([-1, 1]) * waves.deflection(rate_hz, duration_s)
        case "muscle":
            window = np.hanning(round(duration_s * rate_hz))
            return window * rng.standard_normal(len(window))
    return waves.biphasic(rate_hz, duration_s)


def _is_marked(rng: np.random.Generator, event_type: _EventType, peak_uv: float) -> bool:
    if event_type.threshold_uv is None:
        return False
    probability = expit(8 * np.log(peak_uv / event_type.threshold_uv))
    return bool(rng.random() < probability)


def _as_scored(rng: np.random.Generator, label: str, onset_s: float, duration_s: float) -> Mark:
    late_s, early_s = rng.normal(0.04, 0.07, 2)
    marked_s = max(duration_s - late_s - early_s, 0.5)
    return Mark(round(float(onset_s + late_s), 2), round(float(marked_s), 2), label)
