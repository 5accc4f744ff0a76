"""Synthetic trials: labelled segments, and runs of cued motor imagery."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from eegcore.data import Mark, Marks, Recording
from eegcore.data.arrays import Floats
from sample_data import waves

SEGMENT_RATE_HZ = 128
# Root mean square µV of background, theta, alpha and beta.
SEGMENT_RHYTHMS_UV = {
    "healthy": (22, 7, 16, 6),
    "interictal": (30, 14, 8, 4),
    "ictal": (36, 24, 12, 9),
}

CUED_RATE_HZ = 100
# Each electrode's position, in steps to the right and to the front of Cz.
_POSITIONS = {
    "FC3": (-2, 1), "FC4": (2, 1), "C3": (-2, 0), "Cz": (0, 0),
    "C4": (2, 0), "CP3": (-2, -1), "CP4": (2, -1), "Pz": (0, -2),
}  # fmt: skip
# Where each rhythm arises, and the cue that damps it: both hands (T1) or both feet (T2).
_SOURCES = (((-2, 0), "T1"), ((2, 0), "T1"), ((0, 0), "T2"), ((0, -3), None))
_REST_S, _TASK_S = 3, 4


def segment(seed: int, label: str, duration_s: int = 10) -> Floats:
    """One channel in µV. Interictal segments have a few spikes, and ictal ones a train of them."""
    rng, rate_hz = np.random.default_rng(seed), SEGMENT_RATE_HZ
    peaks_hz = [(5.5, 1.5), (rng.uniform(9, 11), 0.8), (20, 4)]
    spectra = [waves.slope(rate_hz, 2)]
    for centre_hz, width_hz in peaks_hz:
        spectra.append(waves.peak(rate_hz, centre_hz, width_hz))
    rms_uv = SEGMENT_RHYTHMS_UV[label] * rng.lognormal(0, 0.3, len(spectra))
    signal = waves.noise(rng, spectra, rms_uv * rng.lognormal(0, 0.2, (duration_s + 1, 1)))
    onsets_s = {
        "healthy": np.empty(0),
        "interictal": rng.uniform(0, duration_s, rng.poisson(0.3 * duration_s)),
        "ictal": np.arange(rng.uniform(0, 2), duration_s, 1 / rng.uniform(2.5, 5)),
    }[label]
    spike_uv = 130 * rng.lognormal(0, 0.35)
    for onset_s in onsets_s:
        spike = waves.biphasic(rate_hz, rng.uniform(0.15, 0.25))
        waves.add(signal, rate_hz, onset_s, spike_uv * rng.lognormal(0, 0.2) * spike)
    return signal


def cued_run(subject: int, run: int, trials: int = 16) -> Recording:
    """Eight channels, in which rest (T0) alternates with the cues T1 and T2."""
    subject_rng = np.random.default_rng(subject)
    rng = np.random.default_rng([subject, run, 1])
    cues = rng.permutation(np.resize(["T1", "T2"], trials)).tolist()
    rests = [Mark(i * (_REST_S + _TASK_S), _REST_S, "T0") for i in range(trials + 1)]
    marks = list(rests)
    for rest, cue in zip(rests[:-1], cues, strict=True):
        marks.append(Mark(rest.end_s, _TASK_S, cue))
    frames = round(rests[-1].end_s) + 1
    background = [waves.slope(CUED_RATE_HZ, 1.6)]
    signals = np.array([waves.noise(rng, background, np.full((frames, 1), 9)) for _ in _POSITIONS])
    signals += waves.noise(rng, background, np.full((frames, 1), 14))
    mu_hz, damping = subject_rng.uniform(9.5, 12), subject_rng.uniform(0.55, 0.7)
    rhythms = [waves.peak(CUED_RATE_HZ, mu_hz, 1), waves.peak(CUED_RATE_HZ, 2 * mu_hz, 3)]
    for position, cue in _SOURCES:
        rms_uv = (8, 4) * rng.lognormal(0, 0.3, (frames, 1))
        for mark in Marks(marks).labelled(cue or ""):
            rms_uv[round(mark.onset_s) + 1 : round(mark.end_s) + 1] *= rng.normal(damping, 0.15)
        offsets = np.array(list(_POSITIONS.values())) - position - subject_rng.normal(0, 0.3, 2)
        gains = np.exp(-np.square(offsets).sum(axis=1) / 5)
        signals += np.outer(gains, waves.noise(rng, rhythms, rms_uv))
    recording = Recording.from_arrays(dict(zip(_POSITIONS, signals, strict=True)), CUED_RATE_HZ)
    return replace(recording, annotations=Marks(marks), start=datetime(2020, 1, 1, 10))
