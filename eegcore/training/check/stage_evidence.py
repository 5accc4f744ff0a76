"""Measuring how well stages go with a signal, from what holds for any night's sleep."""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from eegcore.data import FeatureTable, Hypnogram, Recording, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.data.bands import ALPHA, BETA, DELTA, SIGMA, THETA
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SIX_STAGES, UNSCORED
from eegcore.dataset.selection import ChannelSelection

# The log likelihood ratio at which one table of codes is clearly better than another.
CLEAR_GAIN = 12.0

_BANDS = (DELTA, THETA, ALPHA, SIGMA, BETA)
_EPOCHS_AT_ONCE = 120
_MAX_COMPONENTS = 6
# The rank of each stage by its slow activity against its fast.
_DEPTH = {"W": 0.0, "N1": 1.0, "R": 1.0, "N2": 2.0, "NREM": 2.3, "N3": 3.0, "N4": 3.3}
# Neighbouring epochs are alike, so about this many count as one observation.
_EPOCHS_PER_OBSERVATION = 4
_MIN_EPOCHS_A_STAGE = 10
# Rough odds of the stage that follows each, in the order W, N1, N2, N3, N4, R.
_NEXT_STAGE_ODDS = np.array(
    [
        [0, 70, 20, 1, 0.5, 8],
        [30, 0, 60, 1, 0.5, 10],
        [25, 25, 0, 35, 2, 13],
        [8, 4, 55, 0, 32, 1],
        [8, 3, 12, 76, 0, 1],
        [40, 35, 24, 0.5, 0.5, 0],
    ]
)
_MIN_CHANGES = 8
_CHANGES_OF_A_NIGHT = 40
_MIN_EPOCHS = 30
# In real nights, the squared canonical correlations of stages and signal sum to 1 or more.
_MIN_EXPLAINED_IN_A_NIGHT = 0.8
_MIN_STAGES_TO_TELL_CODES = 4


@dataclass(frozen=True)
class EpochMeasures:
    """`values[epoch, measure]` on an even grid, with NaN where there is no signal.

    `slowness` is the log ratio of delta to beta power, where those are known.
    """

    epochs: Windows
    values: Floats
    slowness: Floats | None

    def stages(self, hypnogram: Hypnogram) -> Strings:
        return hypnogram.stages_over(self.epochs.onsets_s, self.epochs.durations_s, six_stages=True)


@dataclass(frozen=True)
class Plausibility:
    """Log likelihood ratios, against stages that are unrelated to the signal and to each other."""

    of_depth: float
    of_order: float
    is_upside_down: bool
    stage_count: int

    def gain_over(self, other: "Plausibility") -> float:
        """Return the evidence for this reading. The signal has the last word, where it is known."""
        if self.stage_count < _MIN_STAGES_TO_TELL_CODES:
            return 0.0
        depth_gain = self.of_depth - other.of_depth
        return depth_gain if depth_gain < 0 else depth_gain + self.of_order - other.of_order


@dataclass(frozen=True)
class Alignment:
    """`shift_s` is how much later the stages fit best, or None if they fit nowhere.

    `is_misfit` tells whether they fit clearly worse where they are.
    """

    shift_s: float | None
    is_misfit: bool


def measure_epochs(selection: ChannelSelection, hypnogram: Hypnogram) -> EpochMeasures:
    source = selection.recording.source
    if isinstance(source, FeatureTable):
        return _of_table(source)
    onsets_s = np.arange(hypnogram.start_s % EPOCH_S, selection.end_s - EPOCH_S + 0.05, EPOCH_S)
    label = selection.first_channel or source.central_label()
    powers: list[Floats] = [np.empty((0, len(_BANDS)))]
    for first in range(0, len(onsets_s), _EPOCHS_AT_ONCE):
        powers.append(_band_powers(source, label, onsets_s[first : first + _EPOCHS_AT_ONCE]))
    values = _logged(np.concatenate(powers))
    slowness = values[:, 0] - values[:, -1] if source.kind_of(label) == "eeg" else None
    return EpochMeasures(Windows(onsets_s, np.full(len(onsets_s), EPOCH_S)), values, slowness)


def _band_powers(recording: Recording, label: str, onsets_s: Floats) -> Floats:
    """Take the median over 2 s pieces, which a short artefact does not move."""
    rate_hz = recording.channel(label).rate_hz
    samples = recording.read(label, onsets_s[0], onsets_s[-1] + EPOCH_S + 1).astype(np.float32)
    length = max(int(2 * rate_hz), 2)
    firsts = np.round((onsets_s - onsets_s[0]) * rate_hz).astype(int)
    count = max(int(EPOCH_S * rate_hz) // length, 1)
    pieces = samples[np.minimum(firsts[:, None] + np.arange(count * length), len(samples) - 1)]
    pieces = pieces.reshape(len(firsts), count, length)
    pieces = (pieces - pieces.mean(axis=2, keepdims=True)) * np.hanning(length).astype(np.float32)
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    is_in_band = np.array(
        [(frequencies_hz >= low) & (frequencies_hz < high) for low, high in _BANDS]
    )
    return np.asarray(np.median(np.abs(np.fft.rfft(pieces)) ** 2 @ is_in_band.T, axis=1), float)


def _logged(powers: Floats) -> Floats:
    return np.log(np.where(powers > 0, powers, np.nan))


def _of_table(table: FeatureTable) -> EpochMeasures:
    """Lay the rows on an even grid. Ranks stand for the values, whose scale is not known."""
    onsets_s = table.windows.onsets_s
    step_s = float(np.median(np.diff(onsets_s))) if len(table) > 1 else EPOCH_S
    places = np.round((onsets_s - onsets_s[0]) / step_s).astype(int)
    if step_s < 1 or places[-1] > 100 * len(table):
        return EpochMeasures(table.windows.take(slice(0)), table.values[:0], None)
    on_grid = np.full((places[-1] + 1, len(table.names)), np.nan)
    on_grid[places] = table.values
    epochs = Windows(onsets_s[0] + np.arange(len(on_grid)) * step_s, np.full(len(on_grid), step_s))
    delta, beta = (
        [i for i, name in enumerate(table.names) if band in name.casefold()]
        for band in ("delta", "beta")
    )
    slowness = None
    if delta and beta and not (on_grid[:, [delta[0], beta[0]]] < 0).any():
        slowness = _logged(on_grid[:, delta[0]]) - _logged(on_grid[:, beta[0]])
    return EpochMeasures(epochs, stats.rankdata(on_grid, axis=0, nan_policy="omit"), slowness)


def plausibility(measures: EpochMeasures, hypnogram: Hypnogram) -> Plausibility:
    stages = measures.stages(hypnogram)
    stage_count = len(set(stages.tolist()) - {UNSCORED})
    if measures.slowness is None:
        return Plausibility(0.0, _order_likelihood(stages), False, stage_count)
    is_known = np.isin(stages, list(_DEPTH)) & np.isfinite(measures.slowness)
    depths = np.array([_DEPTH[stage] for stage in stages[is_known].tolist()])
    slowness, of_depth = measures.slowness[is_known], 0.0
    if len(depths) and np.ptp(depths) > 0 and np.ptp(slowness) > 0:
        correlation = float(np.corrcoef(depths, stats.rankdata(slowness))[0, 1].clip(-0.99, 0.99))
        observations = len(depths) / _EPOCHS_PER_OBSERVATION
        of_depth = -np.sign(correlation) * observations / 2 * np.log(1 - correlation**2)
    is_upside_down = _is_upside_down(stages[is_known], slowness)
    return Plausibility(float(of_depth), _order_likelihood(stages), is_upside_down, stage_count)


def _is_upside_down(stages: Strings, slowness: Floats) -> bool:
    """Tell whether a lighter stage is slower than deep sleep, as it is in no real night."""
    deep = slowness[np.isin(stages, ("N3", "N4"))]
    if len(deep) < _MIN_EPOCHS_A_STAGE:
        return False
    # Eye movements make a frontal channel slow in wake, and somewhat so in REM sleep.
    for stage, percentile in (("N1", 60), ("N2", 60), ("R", 90)):
        light = slowness[stages == stage]
        if len(light) >= _MIN_EPOCHS_A_STAGE and np.median(light) > np.percentile(deep, percentile):
            return True
    return False


def _order_likelihood(stages: Strings) -> float:
    known = [SIX_STAGES.index(stage) for stage in stages.tolist() if stage in SIX_STAGES]
    numbers = np.array(known, dtype=int)
    changes = np.flatnonzero(np.diff(numbers))
    odds = _NEXT_STAGE_ODDS[numbers[changes], numbers[changes + 1]] / 100
    return float(np.log(odds * (len(SIX_STAGES) - 1)).sum())


def alignment(measures: EpochMeasures, hypnogram: Hypnogram) -> Alignment | None:
    """Slide the stages along the signal. Return None if they change too seldom to tell."""
    stages = measures.stages(hypnogram)
    is_scored = stages != UNSCORED
    changes = int((is_scored[1:] & is_scored[:-1] & (stages[1:] != stages[:-1])).sum())
    if changes < _MIN_CHANGES or np.isfinite(measures.values).all(axis=1).sum() < _MIN_EPOCHS:
        return None
    indicators = np.where(is_scored[:, None], stages[:, None] == np.unique(stages), np.nan)
    lags = signal.correlation_lags(len(stages), len(stages))
    is_near = np.abs(lags) <= len(stages) // 2
    explained = _explained(indicators, measures.values)[is_near]
    if not explained.any():
        return None
    lag = int(lags[is_near][explained.argmax()])
    as_given = float(explained[len(explained) // 2] / explained.max())
    is_night = changes >= _CHANGES_OF_A_NIGHT
    # A true fit stands well above those at other lags, which sleep cycles alone bring about.
    has_peak = explained.max() > (2.0 if is_night else 1.5) * np.percentile(explained, 90)
    max_as_given = 0.6
    has_peak |= is_night and explained.max() >= 1 and as_given < max_as_given
    if is_night and has_peak:
        max_as_given = 0.95 if abs(lag) == 1 else 0.97
    is_weak = is_night and not has_peak and explained.max() < _MIN_EXPLAINED_IN_A_NIGHT
    return Alignment(
        shift_s=lag * float(measures.epochs.durations_s[0]) if has_peak else None,
        is_misfit=bool(is_weak or as_given < max_as_given),
    )


def _explained(stages: Floats, values: Floats) -> Floats:
    """Return the sum of squared canonical correlations at each lag of the values."""
    first, second = _whitened(stages), _whitened(values)
    products = signal.fftconvolve(second[:, :, None], first[::-1, None, :], axes=0)
    return np.asarray((products**2).sum(axis=(1, 2)))


def _whitened(values: Floats) -> Floats:
    """Return the main components as orthonormal columns, with zeros in the missing rows."""
    is_present = np.asarray(np.isfinite(values).all(axis=1))
    centred = np.where(is_present[:, None], values - values[is_present].mean(axis=0), 0.0)
    components, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.asarray((components * (sizes > 1e-6 * sizes[0]))[:, :_MAX_COMPONENTS])
