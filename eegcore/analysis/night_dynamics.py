"""The nonlinear measures of a night's epochs, by stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eegcore.data import EegcoreError, Recording, Study
from eegcore.data.arrays import Floats
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import STAGES
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.features.nonlinear import Dynamics, dynamics
from eegcore.features.resampling import resampled
from eegcore.runtime.parallel import pool

# The work grows with the square of the samples, so faster signals are brought down to this.
_MAX_RATE_HZ = 128.0


def epoch_series(recording: Recording, label: str, onset_s: float) -> tuple[Floats, float]:
    """An epoch's samples and their rate."""
    own_hz, values = (
        recording.channel(label).rate_hz,
        recording.read(label, onset_s, onset_s + EPOCH_S),
    )
    rate_hz = min(own_hz, _MAX_RATE_HZ)
    return resampled(
        values, own_hz, rate_hz, np.arange(round(EPOCH_S * rate_hz)) / rate_hz
    ), rate_hz


def figures_of(found: Dynamics, rate_hz: float) -> dict[str, float]:
    return {
        "Delay (ms)": 1000 * found.delay.value / rate_hz,
        "Embedding dimension": found.dimension.value,
        "D2": found.d2.value,
        "L1 (1/s)": found.l1.value,
    }


def _measured(values: Floats, rate_hz: float) -> dict[str, float] | None:
    try:
        return figures_of(dynamics(values, 1 / rate_hz), rate_hz)
    except EegcoreError:
        return None


def dynamics_by_stage(
    study: Study,
    label: str,
    max_each: int,
    scheduler: str | None,
    advance: Callable[[int, int], bool],
) -> list[dict[str, Any]]:
    """A row for up to `max_each` epochs of each stage, spread over the study's first recording."""
    opened = open_entry(study_entries(study)[0])
    recording = opened.source
    if not isinstance(recording, Recording) or not opened.hypnogram:
        raise EegcoreError(f"'{opened.name}' needs a signal and a hypnogram. Add what it lacks.")
    onsets_s = np.arange(opened.hypnogram.start_s % EPOCH_S, recording.duration_s, EPOCH_S)
    onsets_s = onsets_s[recording.spans.covers(onsets_s, onsets_s + EPOCH_S)]
    stages = opened.hypnogram.stages_over(onsets_s)
    by_stage = {stage: onsets_s[stages == stage].tolist() for stage in STAGES}
    epochs = [
        (s, t) for s, own in by_stage.items() for t in own[:: (len(own) - 1) // max_each + 1 or 1]
    ]
    rows = []
    with pool(scheduler) as workers:
        jobs = (partial(_measured, *epoch_series(recording, label, t)) for _, t in epochs)
        for done, (position, found) in enumerate(workers.as_done(jobs), 1):
            stage, onset_s = epochs[position]
            rows += [{"stage": stage, "onset_s": onset_s, **found}] if found else []
            if not advance(done, len(epochs)):
                break
    return sorted(rows, key=lambda row: row["onset_s"])
