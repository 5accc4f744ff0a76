"""The built-in stager's features: measures of an epoch, of its night and of its neighbours.

Ratios and entropies need no scaling, so they hold in a nap or in a day of wake. Each measure is
also given relative to the recording's light NREM sleep, which takes out gain and subject.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable, Input, Recording, Windows
from eegcore.data.arrays import Floats
from eegcore.features import epoch_measures
from eegcore.features.base import FeatureSet
from eegcore.features.context import on_log_scale, with_fluctuations
from eegcore.features.epoch_measures import POWER, WAVELET_TABLE_COLUMNS
from eegcore.features.epoch_samples import epoch_samples, epoch_spectra, equalising_gains
from eegcore.features.measures import Column
from eegcore.features.night_reference import (
    from_reference,
    light_sleep_weights,
    log_power_named,
    with_neighbours,
)
from eegcore.features.sets.epochs import NOT_EEG, staging_channels
from eegcore.features.signals import EEG, Signals, named_input

# How far below the soundest sleep an epoch still counts as NREM, for each kind of soundness.
_EEG_DEPTH, _EOG_DEPTH, _EMG_DEPTH, _BAND_DEPTH = 2.3, 0.7, 1.5, 1.5


class SleepEpochs(FeatureSet):
    name: ClassVar[str] = "sleep-epochs"
    cheap: ClassVar[bool] = True
    is_local: ClassVar[bool] = False

    def sliding_window(self) -> tuple[float, float]:
        return 2.0, 0.5

    def context_s(self) -> float:
        """The neighbours that carry most of the weight in an epoch's context."""
        return 120.0

    def preferred_channels(self, recording: Recording) -> tuple[str, ...]:
        return staging_channels(recording)

    def cautions(self, rate_hz: float) -> list[str]:
        if rate_hz >= 90:
            return []
        return [
            f"At {rate_hz:g} Hz, some or all of gamma (30–45 Hz) holds no signal. A stager that "
            "was trained on faster recordings then misses wake and gives too much N3, so train "
            "one on recordings at this rate."
        ]

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        inputs: list[Input] = []
        parts = []
        for role in signals.roles:
            with_waveforms = _needs_waveforms(role, wanted)
            described = _described(role, with_waveforms)
            values = np.full((len(windows), len(described)), np.nan)
            gains = None if role in NOT_EEG else equalising_gains(signals, role, windows)
            for rows, samples in epoch_samples(signals, role, windows, gains):
                columns = _measures(samples, role, with_waveforms)
                values[rows] = np.column_stack([column.values for column in columns])
            inputs += described
            parts.append(values)
        return FeatureTable(windows, tuple(inputs), np.hstack(parts))

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        if not any(column.channel for column in table.inputs):
            table = _from_user_table(table)
        usable = table.usable
        values = table.values[usable]
        columns = {}
        for column, measured in zip(table.inputs, values.T, strict=True):
            if column.statistic != POWER:
                columns[column] = measured
        scaled = _scaled_by_channel(table.inputs, values) if usable.any() else values
        renamed = [replace(column, name=f"{column.name}_vs_night") for column in table.inputs]
        for column, source, measured in zip(renamed, table.inputs, scaled.T, strict=True):
            meaning = f"{source.meaning or source.name}, relative to the night"
            columns[replace(column, meaning=meaning)] = measured
        in_context = with_neighbours(table.windows, usable, columns, wanted)
        return replace(with_fluctuations(in_context, renamed, wanted), name=table.name)


def _measures(samples: Floats, role: str, with_waveforms: bool) -> list[Column]:
    spectra = epoch_spectra(samples)
    if role == "eog":
        return epoch_measures.eye_measures(spectra)
    if role == "emg":
        return epoch_measures.muscle_measures(spectra)
    columns = epoch_measures.wavelet_measures(epoch_measures.wavelet_table(samples, spectra))
    if with_waveforms:
        columns += epoch_measures.waveform_measures(samples, spectra)
    return columns


@cache
def _described(role: str, with_waveforms: bool) -> list[Input]:
    probe = np.sin(np.arange(1000) ** 1.5)[None]
    return [_as_input(role, column) for column in _measures(probe, role, with_waveforms)]


def _as_input(role: str, column: Column) -> Input:
    return named_input(role, column.name, column.meaning, column.level, column.statistic)


def _needs_waveforms(role: str, wanted: Collection[str] | None) -> bool:
    """The waveform measures are the slow ones, and many stagers use none of them."""
    if wanted is None:
        return True
    waveforms = set(_described(role, True)) - set(_described(role, False))
    stems = tuple(column.name for column in waveforms)
    return any(name.startswith(stems) for name in wanted)


def _from_user_table(table: FeatureTable) -> FeatureTable:
    """Logs and relative sizes of any columns. A wavelet table gets the measures of a signal."""
    if not set(WAVELET_TABLE_COLUMNS) <= set(table.names):
        return on_log_scale(table)
    measures = epoch_measures.wavelet_measures(dict(zip(table.names, table.values.T, strict=True)))
    inputs = tuple(_as_input(EEG, column) for column in measures)
    values = np.column_stack([column.values for column in measures])
    taken = {*WAVELET_TABLE_COLUMNS, *(column.name for column in inputs)}
    # Within one table the unit is fixed, so the energies are of use unscaled too.
    kept = [name for name in table.names if name not in taken or name.startswith("energy_")]
    others = table.select(kept)
    others = on_log_scale(others).select(kept)
    return replace(table, inputs=inputs + others.inputs, values=np.hstack([values, others.values]))


def _scaled_by_channel(inputs: tuple[Input, ...], values: Floats) -> Floats:
    """Each channel finds its own reference, so a stager needs only the channels that it reads."""
    by_name = dict(zip((column.name for column in inputs), values.T, strict=True))
    roles = np.array([column.channel for column in inputs])
    # The further columns of a wavelet table belong to its one channel.
    if EEG in roles:
        roles[roles == ""] = EEG
    scaled = np.empty_like(values)
    for role in dict.fromkeys(roles.tolist()):
        weights = _reference_weights(role, by_name) if role else _weights_from_band_names(by_name)
        scaled[:, roles == role] = from_reference(values[:, roles == role], weights)
    return scaled


def _reference_weights(role: str, columns: Mapping[str, Floats]) -> Floats:
    def measure(name: str) -> Floats:
        return columns[named_input(role, name, "").name]

    if role == "emg":
        # The lowest tone is that of REM sleep, and that of NREM sleep lies a little above it.
        return light_sleep_weights(-measure("tone_power"), -measure("tone_power"), _EMG_DEPTH)
    if role == "eog":
        return light_sleep_weights(-measure("rapid_bursts"), measure("slow_power"), _EOG_DEPTH)
    # In NREM sleep there is little gamma, and the bursts are spindles (D2), not muscle (D1).
    bursts = measure("D1_entropy") - measure("D2_entropy")
    soundness = measure("D2_to_D1") / 2 - measure("gamma_to_theta") + 3 * bursts
    return light_sleep_weights(soundness, measure("D5_power"), _EEG_DEPTH)


def _weights_from_band_names(columns: Mapping[str, Floats]) -> Floats | None:
    """A user's table shows light sleep if it has columns named for a slow and a fast band."""
    theta, fast = log_power_named(columns, "theta"), log_power_named(columns, "gamma", "beta")
    slow = log_power_named(columns, "delta", "theta")
    if theta is None or fast is None or slow is None:
        return None
    return light_sleep_weights(theta - fast, slow, _BAND_DEPTH)
