"""The default features of a trained stager: the measures of `epochs`, scaled by a night's sleep.

Each measure is relative to its usual value in the recording, which takes out gain and subject.
That usual value must not depend on how long the recording is. So a long recording is represented
by its most sleep-like hours, and one with little sleep borrows from the training nights.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict
from scipy.ndimage import gaussian_filter1d

from eegcore.data import FeatureTable, Input
from eegcore.data.arrays import Bools, Floats, Strings
from eegcore.data.marks import is_sleep, is_wake
from eegcore.evolution.text import significant
from eegcore.features.context import (
    CONTEXT_SUFFIXES,
    middle_of,
    on_log_scale,
    with_context,
    with_fluctuations,
)
from eegcore.features.night_reference import log_power_named
from eegcore.features.sets.epochs import NOT_EEG, Epochs
from eegcore.features.signals import EEG, named_input

_NIGHT_S = 8 * 3600.0
# Animals are scored in shorter epochs than this, and their sleep is spread over the day.
_MIN_HUMAN_EPOCH_S = 15.0
_NIGHT_SMOOTHING_S, _SLEEP_SMOOTHING_S = 300.0, 60.0
# A recording's own scaling gains a twelfth in weight at each of these amounts of sleep, which run
# from 3 min to almost 3 h.
_SLEEP_STEPS_S = 3 * 3600 * ((np.arange(12) + 0.5) / 12) ** (4 / 3)
_NOT_REACHED = -100.0
# How the logarithm of a measure grows with that of the signal's power.
_GAIN_EXPONENTS = {
    "power": 1.0,
    "sustained": 1.0,
    "hjorth_activity": 1.0,
    "amplitude": 0.5,
    "line_length": 0.5,
}
# Slow and fast bands change most with the stage, so a channel's gain is read from these.
_GAIN_BANDS = ("theta", "alpha", "beta")

# The `statistic` of columns that describe a recording to `fit` and `transform`, and are no inputs.
_MIDDLE, _SLEEPINESS, _REACHED = "middle of the night", "sleepiness", "sleepiness reached"


class TypicalNight(BaseModel):
    """`middles` are free of gain. An epoch is sleep-like if its sleepiness exceeds `threshold`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    middles: dict[str, float]
    threshold: float
    channel: str


class ScaledEpochs(Epochs):
    name: ClassVar[str] = "scaled-epochs"

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        is_user_table = not any(column.channel for column in table.inputs)
        logged = on_log_scale(table) if is_user_table else table
        usable = logged.take(logged.usable)
        role, sleepiness = _sleepiness(usable)
        if sleepiness is None:
            return _scaled(logged, wanted, logged.usable)

        is_reference = logged.usable
        is_reference[logged.usable] = _most_sleep_like(sleepiness, _epoch_s(usable))
        middles = middle_of(logged.values[is_reference]) if len(usable) else logged.values.sum(0)
        by_name = dict(zip(logged.names, middles.tolist(), strict=True))
        gain_free = _of_user_table(table, by_name) if is_user_table else _of_signals(table, by_name)

        hidden: dict[Input, Floats | float] = {}
        hidden[Input(_SLEEPINESS, channel=role, statistic=_SLEEPINESS)] = sleepiness
        for step, level in enumerate(_levels_reached(sleepiness, _epoch_s(usable))):
            hidden[Input(f"{_REACHED} {step}", statistic=_REACHED)] = level
        for name, middle in gain_free.items():
            hidden[Input(f"{_MIDDLE}: {name}", level=name, statistic=_MIDDLE)] = middle
        return _with_columns(_scaled(logged, wanted, is_reference), hidden, logged.usable)

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        """Learn what sleep looks like, and the usual values of the recordings that hold it."""
        sleepiness, middles = _hidden(table, _SLEEPINESS), _hidden(table, _MIDDLE)
        states = set(labels.tolist())
        awake = np.isin(labels, [state for state in states if is_wake(state)])
        asleep = np.isin(labels, [state for state in states if is_sleep(state)])
        if not (sleepiness.inputs and awake.any() and asleep.any()):
            return {}
        in_wake, in_sleep = (np.median(sleepiness.values[rows]) for rows in (awake, asleep))
        if in_sleep <= in_wake:
            return {}
        typical = middles.values[asleep].mean(axis=0, dtype=float).tolist()
        names = [column.level for column in middles.inputs]
        return TypicalNight(
            middles=dict(zip(names, map(significant, typical), strict=True)),
            threshold=significant(float(in_wake + in_sleep) / 2),
            channel=sleepiness.inputs[0].channel,
        ).model_dump()

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        """Move each input from its recording's own scaling towards the typical night's."""
        shown = [
            c.name for c in table.inputs if c.statistic not in (_MIDDLE, _SLEEPINESS, _REACHED)
        ]
        inputs, reached = table.select(shown), _hidden(table, _REACHED)
        if not fitted or not reached.inputs:
            return inputs
        night, middles = TypicalNight(**fitted), _hidden(table, _MIDDLE)
        borrowed = (reached.values <= night.threshold).mean(axis=1)
        positions = {name: position for position, name in enumerate(shown)}
        for column, middle in zip(middles.inputs, middles.values.T, strict=True):
            if column.level in night.middles:
                shifted = [positions[n] for n in _with_contexts(column.level) if n in positions]
                shifts = borrowed * (middle - night.middles[column.level])
                inputs.values[:, shifted] += shifts[:, None]
        return inputs

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        if fitted:
            TypicalNight(**fitted)

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        """Of several EEG channels, the first says which epochs are sleep-like."""
        return bool(fitted) and TypicalNight(**fitted).channel not in (EEG, "")

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        if not fitted:
            return 0
        middles = TypicalNight(**fitted).middles
        return 1 + sum(not set(inputs).isdisjoint(_with_contexts(name)) for name in middles)


def _scaled(table: FeatureTable, wanted: Collection[str] | None, reference: Bools) -> FeatureTable:
    return with_fluctuations(with_context(table, wanted, reference), table.inputs, wanted)


def _with_contexts(name: str) -> list[str]:
    return [name, *(f"{name}_{suffix}" for suffix in CONTEXT_SUFFIXES)]


def _hidden(table: FeatureTable, statistic: str) -> FeatureTable:
    return table.select([column.name for column in table.inputs if column.statistic == statistic])


def _with_columns(
    table: FeatureTable, columns: dict[Input, Floats | float], usable: Bools
) -> FeatureTable:
    """`columns` hold the usable rows only, or one number for all of them."""
    values = np.full((len(table), len(columns)), np.nan, table.values.dtype)
    for position, column in enumerate(columns.values()):
        values[usable, position] = column
    return replace(
        table, inputs=(*table.inputs, *columns), values=np.hstack([table.values, values])
    )


def _epoch_s(table: FeatureTable) -> float:
    return max(float(np.median(table.windows.durations_s)), 0.1) if len(table) else 30.0


def _sleepiness(table: FeatureTable) -> tuple[str, Floats | None]:
    """A channel's log ratio of slow to fast power, which is high in sleep and low in wake."""
    columns = dict(zip(table.names, table.values.T.astype(float), strict=True))
    role = next((c.channel for c in table.inputs if c.channel not in NOT_EEG), "")
    if role:
        theta, sigma, gamma = (
            columns[named_input(role, name, "").name]
            for name in ("theta_power", "sigma_sustained", "gamma_sustained")
        )
        return role, (theta + sigma) / 2 - gamma
    slow, fast = log_power_named(columns, "theta"), log_power_named(columns, "gamma", "beta")
    return role, None if slow is None or fast is None else slow - fast


def _most_sleep_like(sleepiness: Floats, epoch_s: float) -> Bools:
    """Choose eight hours, or a third of a recording of several days."""
    count = max(round(_NIGHT_S / epoch_s), len(sleepiness) // 3)
    if count >= len(sleepiness) or epoch_s < _MIN_HUMAN_EPOCH_S:
        return np.ones(len(sleepiness), dtype=bool)
    smoothed = gaussian_filter1d(sleepiness, _NIGHT_SMOOTHING_S / epoch_s)
    return np.asarray(smoothed >= np.sort(smoothed)[-count])


def _levels_reached(sleepiness: Floats, epoch_s: float) -> list[float]:
    """The sleepiness that the recording reaches for each of `_SLEEP_STEPS_S` in all."""
    falling = np.sort(gaussian_filter1d(sleepiness, _SLEEP_SMOOTHING_S / epoch_s))[::-1]
    counts = (_SLEEP_STEPS_S / epoch_s).astype(int)
    return [float(falling[count]) if count < len(falling) else _NOT_REACHED for count in counts]


def _of_signals(table: FeatureTable, middles: dict[str, float]) -> dict[str, float]:
    """Take each channel's gain out of its middles."""
    gain_free = {}
    for role in dict.fromkeys(column.channel for column in table.inputs):
        columns = [column for column in table.inputs if column.channel == role]
        powers = [c.name for c in columns if c.statistic == "power" and c.level in _GAIN_BANDS]
        powers = powers or [c.name for c in columns if c.statistic == "sustained"]
        gain = float(np.mean([middles[name] for name in powers]))
        for column in columns:
            exponent = _GAIN_EXPONENTS.get(column.statistic, 0.0)
            gain_free[column.name] = middles[column.name] - exponent * gain
    return gain_free


def _of_user_table(table: FeatureTable, middles: dict[str, float]) -> dict[str, float]:
    """Columns with one prefix, as `C3_delta` and `C3_theta`, are taken to have one gain.

    A column with negative values has no scale that carries over to another recording, so its
    middle counts as 0 in all of them.
    """
    groups: dict[str, list[str]] = {}
    for name, values in zip(table.names, table.values.T, strict=True):
        if not (values < 0).any():
            groups.setdefault(name.rpartition("_")[0], []).append(name)
    gain_free = dict.fromkeys(table.names, 0.0)
    for names in groups.values():
        gain = float(np.mean([middles[name] for name in names]))
        gain_free |= {name: middles[name] - gain for name in names}
    relative = {name: middle for name, middle in middles.items() if name not in table.names}
    return gain_free | relative
