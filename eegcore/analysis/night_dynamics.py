"""The nonlinear measures of a night's epochs, by stage."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eegcore.analysis.sampling import evenly_spaced
from eegcore.data import EegcoreError, Recording, Study
from eegcore.data.arrays import Floats
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import in_stage_order
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.features.nonlinear import Dynamics, dynamics
from eegcore.features.resampling import resampled
from eegcore.runtime.parallel import pool

# The work grows with the square of the samples, so faster signals are brought down to this.
_MAX_RATE_HZ = 128.0


def epoch_series(recording: Recording, label: str, onset_s: float) -> tuple[Floats, float]:
    """An epoch's samples and their rate."""
    recorded_hz = recording.channel(label).rate_hz
    rate_hz = min(recorded_hz, _MAX_RATE_HZ)
    values = recording.read(label, onset_s, onset_s + EPOCH_S)
    times_s = np.arange(round(EPOCH_S * rate_hz)) / rate_hz
    return resampled(values, recorded_hz, rate_hz, times_s), rate_hz


def figures_of(measures: Dynamics, rate_hz: float) -> dict[str, float]:
    return {
        "Delay (ms)": 1000 * measures.delay.value / rate_hz,
        "Embedding dimension": measures.dimension.value,
        "D2": measures.d2.value,
        "L1 (1/s)": measures.l1.value,
    }


def _measured(values: Floats, rate_hz: float) -> dict[str, float] | None:
    try:
        return figures_of(dynamics(values, 1 / rate_hz), rate_hz)
    except EegcoreError:
        return None


def dynamics_by_stage(
    study: Study,
    label: str,
    max_per_stage: int,
    scheduler: str | None,
    advance: Callable[[int, int], bool],
) -> list[dict[str, str | float]]:
    """A row for each of some epochs of each stage, spread over the study's first recording."""
    scored = open_entry(study_entries(study)[0])
    recording = scored.source
    if not isinstance(recording, Recording) or not scored.hypnogram:
        raise EegcoreError(f"'{scored.name}' needs a signal and a hypnogram. Add what it lacks.")
    onsets_s = np.arange(scored.hypnogram.start_s % EPOCH_S, recording.duration_s, EPOCH_S)
    onsets_s = onsets_s[recording.spans.covers(onsets_s, onsets_s + EPOCH_S)]
    stages = scored.hypnogram.stages_over(onsets_s)
    epochs = []
    for stage in in_stage_order(stages):
        in_stage_s = onsets_s[stages == stage]
        kept_s = in_stage_s[evenly_spaced(len(in_stage_s), at_most=max_per_stage)]
        epochs += [(stage, onset_s) for onset_s in kept_s.tolist()]
    rows: list[dict[str, str | float]] = []
    with pool(scheduler) as workers:
        jobs = (
            partial(_measured, *epoch_series(recording, label, onset_s)) for _, onset_s in epochs
        )
        for done, (position, figures) in enumerate(workers.as_done(jobs), 1):
            stage, onset_s = epochs[position]
            if figures:
                rows.append({"stage": stage, "onset_s": onset_s, **figures})
            if not advance(done, len(epochs)):
                break
    return sorted(rows, key=lambda row: row["onset_s"])
