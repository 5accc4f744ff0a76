"""A trial's spectrum and shape, and with several channels its common spatial patterns."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.data.bands import V1_SPATIAL_BANDS, V1_TRIAL_BANDS
from eegcore.features import spatial
from eegcore.features.irregularity import rhythmicity_column, spikiness_columns, steadiness_columns
from eegcore.features.measures import (
    Column,
    Spectra,
    band_columns,
    shape_columns,
    wavelet_columns,
)
from eegcore.features.resampling import window_samples
from eegcore.features.signals import Signals
from eegcore.features.windowed import ColumnSet, baseline_windows

_RATE_HZ = 160.0
# Each spatial band's name in words, and how many filters it gets.
_SPATIAL_WORDS = {"broad": "mu and beta", "mu": "mu", "beta": "beta"}
_FILTER_COUNTS = {"broad": 8, "mu": 2, "beta": 2}
# Past this many channels, separate inputs for each would swamp a few dozen trials.
_MAX_SEPARATE = 4
_AVERAGED = ("spectral_entropy", "hjorth_mobility", "kurtosis")
_MIN_BASELINE_WINDOWS, _MAX_BASELINE_WINDOWS = 8, 48
_COVARIANCE = "covariance"


class Filters(BaseModel):
    """`usual` is each filter's log power in the training recordings, if they had baselines."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    filters: list[list[float]]
    patterns: list[list[float]]
    usual: list[float] | None

    @property
    def is_consistent(self) -> bool:
        if self.usual and len(self.usual) != len(self.filters):
            return False
        return np.shape(self.patterns) == np.shape(self.filters)

    def log_powers(self, covariances: Floats) -> Floats:
        """From `[row, trial or baseline, channel, channel]`, `powers[row, filter]`.

        A power is relative to the baseline of its recording, if training had baselines. A
        recording that is too short for one gets that of training.
        """
        powers = spatial.log_powers(np.array(self.filters), covariances)
        trials, baselines = powers[:, 0], powers[:, 1]
        if not self.usual:
            return trials
        has_baseline = np.reshape(covariances[:, 1].any(axis=(1, 2)), (-1, 1))
        return trials - np.where(has_baseline, baselines, self.usual)


class SpectraAndSpace(ColumnSet):
    name: ClassVar[str] = "spectra-and-space"
    max_spoilt: ClassVar[float] = 0.5

    # Off by default, since detectors that were stored without this setting were fitted so.
    exclude_mains: bool = Field(
        False,
        description="Whether 48–52 Hz and 58–62 Hz are filtered out before anything is measured. "
        "Mains hum can tell recording systems apart, and so inflate the score.",
    )

    def stops_mains(self) -> bool:
        return self.exclude_mains

    def working_rate_hz(self, recorded_hz: float) -> float:
        return _RATE_HZ

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        spectra = Spectra.of(samples, rate_hz, 1.0)
        columns = band_columns(spectra, V1_TRIAL_BANDS)
        entropy = spectra.entropy(0.5, 45)
        columns.append(Column("spectral_entropy", "spectral entropy", "shape", "entropy", entropy))
        for name, band in V1_TRIAL_BANDS.items():
            columns += steadiness_columns(spectra, name, band)
        return [
            *columns,
            rhythmicity_column(spectra),
            *spikiness_columns(samples),
            *shape_columns(samples, rate_hz),
            *wavelet_columns(samples, rate_hz, 1, 5),
        ]

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        table = super().measure(signals, windows)
        if len(signals.roles) == 1:
            return table
        if len(signals.roles) > _MAX_SEPARATE:
            table = _averaged(table, len(signals.roles))
        covariances = _covariances(signals, windows, self.exclude_mains)
        baseline = np.broadcast_to(
            _baseline(signals, windows, self.exclude_mains), covariances.shape
        )
        # The covariances travel as hidden columns, since filters are fitted within each fold.
        upper = np.triu_indices(len(signals.roles))
        values = np.stack([covariances, baseline], axis=1)[..., upper[0], upper[1]]
        hidden = tuple(
            Input(f"{_COVARIANCE}_{i}", statistic=_COVARIANCE)
            for i in range(np.prod(values.shape[1:]))
        )
        flat = values.reshape(len(windows), len(hidden)).astype(np.float32)
        return replace(table, inputs=table.inputs + hidden, values=np.hstack([table.values, flat]))

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        _, covariances = _unpacked(table)
        if not covariances.size:
            return {}
        fitted = {}
        for position, band in enumerate(V1_SPATIAL_BANDS):
            trials, baselines = covariances[:, 0, position], covariances[:, 1, position]
            filters, patterns = spatial.spatial_filters(trials, labels, _FILTER_COUNTS[band])
            usual = None
            if baselines.any(axis=(1, 2)).all():
                usual = spatial.log_powers(filters, baselines).mean(axis=0).tolist()
            stored = Filters(
                filters=filters.tolist(), patterns=patterns.round(3).tolist(), usual=usual
            )
            fitted[band] = stored.model_dump()
        return fitted

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        for band, fields in fitted.items():
            stored = Filters(**fields)
            if band not in V1_SPATIAL_BANDS or not stored.is_consistent:
                raise ValueError("the spatial filters are not sound")

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        plain, covariances = _unpacked(table)
        inputs, values = list(plain.inputs), [plain.values]
        for position, (name, band) in enumerate(V1_SPATIAL_BANDS.items()):
            if name not in fitted:
                continue
            stored = Filters(**fitted[name])
            if covariances.shape[-1] != len(stored.filters[0]):
                continue
            values.append(stored.log_powers(covariances[:, :, position]))
            meaning = f"log {_SPATIAL_WORDS[name]} ({band.text}) power of spatial pattern"
            for number in range(1, len(stored.filters) + 1):
                inputs.append(
                    Input(
                        f"csp_{name}_{number}", f"{meaning} {number}", "", name, "spatial pattern"
                    )
                )
        return replace(table, inputs=tuple(inputs), values=np.hstack(values))

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        """The channel weights and usual power of each spatial filter that the formulas use."""
        count = 0
        for band, fields in fitted.items():
            stored = Filters(**fields)
            for number, weights in enumerate(stored.filters, 1):
                if f"csp_{band}_{number}" in inputs:
                    count += len(weights) + (1 if stored.usual else 0)
        return count

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        return bool(fitted)


def _averaged(table: FeatureTable, count: int) -> FeatureTable:
    """A few measures, over the channels that are not flat."""
    channel_inputs = table.inputs[: len(table.inputs) // count]
    names = [column.name.removeprefix(f"{column.channel}_") for column in channel_inputs]
    kept = [names.index(name) for name in _AVERAGED]
    inputs = []
    for position in kept:
        column = channel_inputs[position]
        meaning = f"{column.meaning.rpartition(' on ')[0]}, over all channels"
        inputs.append(replace(column, name=f"mean_{names[position]}", meaning=meaning, channel=""))
    values = table.values.reshape(len(table), count, len(channel_inputs))[:, :, kept]
    live = np.isfinite(values).sum(axis=1)
    means = np.nansum(values, axis=1) / np.where(live > count / 2, live, np.nan)
    return replace(table, inputs=tuple(inputs), values=means)


def _covariances(signals: Signals, windows: Windows, stop_mains: bool) -> Floats:
    """`[window, band, channel, channel]`. A channel that is flat in a window counts as 0."""
    count = len(signals.roles)
    samples = [
        np.zeros((count, max(round(length_s * _RATE_HZ), 2))) for length_s in windows.durations_s
    ]
    for position, role in enumerate(signals.roles):
        batches = window_samples(signals, role, windows, _RATE_HZ, 0.5, stop_mains=stop_mains)
        for rows, found in batches:
            for row, channel_samples in zip(rows, found, strict=True):
                samples[row][position] = channel_samples
    covariances = np.empty((len(windows), len(V1_SPATIAL_BANDS), count, count))
    for row, window in enumerate(samples):
        for position, band in enumerate(V1_SPATIAL_BANDS.values()):
            covariances[row, position] = spatial.band_covariances(window, _RATE_HZ, band)
    return covariances


def _baseline(signals: Signals, windows: Windows, stop_mains: bool) -> Floats:
    """The usual covariance of the whole recording, without labels; 0 if it is too short."""
    length_s = float(np.median(windows.durations_s)) if len(windows) else np.inf
    baseline = baseline_windows(signals, length_s, _MAX_BASELINE_WINDOWS)
    if len(baseline) < _MIN_BASELINE_WINDOWS:
        return np.zeros(1)
    found = _covariances(signals, baseline, stop_mains)
    live = found[found.any(axis=(1, 2, 3))]
    return spatial.geometric_mean(live) if len(live) else np.zeros(1)


def _unpacked(table: FeatureTable) -> tuple[FeatureTable, Floats]:
    """The plain columns, and `covariances[row, trial or baseline, band, channel, channel]`."""
    is_hidden = np.array([column.statistic == _COVARIANCE for column in table.inputs])
    pairs = int(is_hidden.sum()) // (2 * len(V1_SPATIAL_BANDS))
    count = int(np.sqrt(2 * pairs))
    packed = table.values[:, is_hidden].reshape(len(table), 2, len(V1_SPATIAL_BANDS), pairs)
    covariances = np.zeros((*packed.shape[:3], count, count))
    rows, columns = np.triu_indices(count)
    covariances[..., rows, columns] = covariances[..., columns, rows] = packed
    plain = replace(
        table, inputs=table.inputs[: int((~is_hidden).sum())], values=table.values[:, ~is_hidden]
    )
    return plain, covariances
