"""Synthetic waking EEG with marked seizures, among artefacts that are not marked.

A seizure is a rhythmic discharge whose frequency falls while its amplitude grows. Chewing, movement
and electrode pops are as large as a seizure, so amplitude alone does not find the seizures.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey

from eegcore.data import Mark, Marks, Recording
from eegcore.data.arrays import Floats
from sample_data import waves

RATE_HZ = 100
DURATION_S = 360
# The left and right temporal chains of the longitudinal bipolar montage.
ELECTRODES = ("Fp1", "F7", "T7", "P7", "Fp2", "F8", "T8", "P8")

# Each field gives the relative amplitude of one source at each electrode, in that order.
_ALPHA_FIELD = (0.3, 0.4, 0.7, 1.3, 0.3, 0.4, 0.7, 1.3)
_BLINK_FIELD = (1, 0.3, 0.08, 0.02, 1, 0.3, 0.08, 0.02)
_JAW_MUSCLE_FIELD = (0.35, 0.8, 1, 0.4, 0.35, 0.8, 1, 0.4)


@dataclass(frozen=True)
class SeizureType:
    """Where a seizure shows, and how its rhythm evolves."""

    field: tuple[float, ...]
    start_hz: float
    end_hz: float
    peak_uv: float
    spike_gain: float


LEFT_TEMPORAL = SeizureType(
    field=(0.2, 0.65, 1, 0.35, 0.05, 0, 0, 0), start_hz=7.5, end_hz=3.5, peak_uv=110, spike_gain=0.4
)
RIGHT_TEMPORAL = replace(LEFT_TEMPORAL, field=(0.05, 0, 0, 0, 0.2, 0.65, 1, 0.35))
GENERALISED = SeizureType(
    field=(1, 0.75, 0.5, 0.3, 1, 0.75, 0.5, 0.3),
    start_hz=4.5,
    end_hz=2.2,
    peak_uv=150,
    spike_gain=1.2,
)


@dataclass(frozen=True)
class Seizure:
    """One seizure to put in a recording."""

    type: SeizureType
    onset_s: float
    duration_s: float


def seizure_recording(subject: int, session: int, seizures: Sequence[Seizure]) -> Recording:
    """Six minutes of eight referential channels, with a `seizure` annotation for each seizure."""
    rng = np.random.default_rng([subject, session, 2])
    signals = _background(np.random.default_rng([subject, 2]), rng)
    marks = []
    for seizure in seizures:
        _add(signals, seizure.onset_s, _discharge(rng, seizure))
        marks.append(Mark(seizure.onset_s, seizure.duration_s, "seizure"))
    _add_artefacts(rng, signals, marks)
    labels = [f"EEG {name}-REF" for name in ELECTRODES]
    recording = Recording.from_arrays(dict(zip(labels, signals, strict=True)), RATE_HZ)
    return replace(recording, annotations=Marks(marks), start=datetime(2020, 1, 1, 14))


def _background(subject_rng: np.random.Generator, rng: np.random.Generator) -> Floats:
    """Waking EEG with posterior alpha and blinks, as an array of electrodes by samples."""
    frames = round(DURATION_S / waves.STEP_S) + 1
    gain = subject_rng.uniform(0.85, 1.2)
    aperiodic = [waves.slope(RATE_HZ, subject_rng.uniform(1.5, 1.9))]
    alpha = [waves.peak(RATE_HZ, subject_rng.uniform(9, 11), 0.7)]
    at_reference = waves.noise(rng, aperiodic, np.full((frames, 1), 9))
    alpha_source = waves.noise(rng, alpha, 8 * rng.lognormal(0, 0.4, (frames, 1)))
    signals = np.outer(_ALPHA_FIELD, alpha_source) + at_reference
    for signal in signals:
        signal += waves.noise(rng, aperiodic, 11 * rng.lognormal(0, 0.15, (frames, 1)))
    for onset_s in rng.uniform(0, DURATION_S, DURATION_S // 12):
        blink = rng.uniform(60, 120) * np.hanning(round(0.35 * RATE_HZ))
        _add(signals, onset_s, np.outer(_BLINK_FIELD, blink))
    return np.asarray(gain * signals)


def _discharge(rng: np.random.Generator, seizure: Seizure) -> Floats:
    """A sharp wave and a slow wave in every cycle, slowing and growing until they stop."""
    samples = round(seizure.duration_s * RATE_HZ)
    frequency_hz = np.linspace(seizure.type.start_hz, seizure.type.end_hz, samples)
    frequency_hz *= rng.uniform(0.9, 1.1) * _fluctuation(rng, samples, 0.04)
    phase = 2 * np.pi * np.cumsum(frequency_hz) / RATE_HZ
    amplitude_uv = seizure.type.peak_uv * rng.uniform(0.85, 1.15) * np.linspace(0.3, 1, samples)
    amplitude_uv *= _fluctuation(rng, samples, 0.12) * tukey(samples, 1 / seizure.duration_s)
    channels = []
    for gain in seizure.type.field:
        # The discharge reaches each electrode at a slightly different time.
        local_phase = phase + rng.normal(0, 0.25)
        spikes = np.exp(8 * (np.cos(local_phase) - 1))
        shape = np.sin(local_phase) - seizure.type.spike_gain * (spikes - spikes.mean())
        channels.append(gain * amplitude_uv * shape)
    return np.array(channels)


def _fluctuation(rng: np.random.Generator, samples: int, sigma: float) -> Floats:
    """A factor near 1 that drifts from second to second."""
    each_second = rng.lognormal(0, sigma, samples // RATE_HZ + 2)
    return np.interp(np.arange(samples) / RATE_HZ, np.arange(len(each_second)), each_second)


def _add_artefacts(rng: np.random.Generator, signals: Floats, seizures: Sequence[Mark]) -> None:
    """Add each kind of artefact twice, clear of the seizures and of one another."""
    slot_s = 22
    free_onsets_s = []
    for onset_s in range(5, DURATION_S - slot_s, slot_s):
        if all(onset_s + slot_s < mark.onset_s or onset_s > mark.end_s for mark in seizures):
            free_onsets_s.append(onset_s)
    artefacts = 2 * [_chewing, _movement, _electrode_pops]
    onsets_s = rng.choice(free_onsets_s, len(artefacts), replace=False)
    for artefact, onset_s in zip(artefacts, onsets_s, strict=True):
        _add(signals, onset_s + rng.uniform(0, 2), artefact(rng))


def _chewing(rng: np.random.Generator) -> Floats:
    """Bursts of jaw muscle activity on a slow wave. They are rhythmic, but do not evolve."""
    samples = round(rng.uniform(12, 19) * RATE_HZ)
    chews_hz = rng.uniform(1.2, 1.8) * _fluctuation(rng, samples, 0.08)
    jaw = np.sin(2 * np.pi * np.cumsum(chews_hz) / RATE_HZ)
    highpass = butter(4, 18, "highpass", fs=RATE_HZ, output="sos")
    muscle = sosfilt(highpass, rng.standard_normal((len(ELECTRODES), samples)))
    chewing_uv = 90 * muscle * np.maximum(jaw, 0) ** 2 + 35 * jaw
    return np.asarray(np.outer(_JAW_MUSCLE_FIELD, tukey(samples, 0.1)) * chewing_uv)


def _movement(rng: np.random.Generator) -> Floats:
    """Large, irregular slow swings on every channel, with some muscle activity."""
    frames = int(rng.integers(5, 11))
    spectra = [waves.peak(RATE_HZ, 0.8, 0.9), waves.peak(RATE_HZ, 35, 10)]
    rms_uv = np.tile([60, 10], (frames, 1))
    whole_head = waves.noise(rng, spectra, rms_uv)
    channels = []
    for _ in ELECTRODES:
        channels.append(rng.uniform(0.5, 1.3) * whole_head + waves.noise(rng, spectra, rms_uv))
    return np.asarray(np.array(channels) * tukey(len(whole_head), 0.5))


def _electrode_pops(rng: np.random.Generator) -> Floats:
    """A few abrupt steps that decay, at one electrode and nowhere else."""
    signals = np.zeros((len(ELECTRODES), 12 * RATE_HZ))
    loose_electrode = signals[rng.integers(len(ELECTRODES))]
    decay = rng.choice([-1, 1]) * np.exp(-np.arange(2 * RATE_HZ) / (0.25 * RATE_HZ))
    for onset_s in rng.uniform(0, 10, rng.integers(3, 8)):
        waves.add(loose_electrode, RATE_HZ, onset_s, rng.uniform(120, 260) * decay)
    return signals


def _add(signals: Floats, onset_s: float, addition: Floats) -> None:
    for signal, wave in zip(signals, addition, strict=True):
        waves.add(signal, RATE_HZ, onset_s, wave)
