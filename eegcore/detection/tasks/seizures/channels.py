"""Measuring every channel of a recording, and pooling the channels' scores."""

from dataclasses import dataclass

import numpy as np

from eegcore.data import EegcoreError, FeatureTable, Windows
from eegcore.data.arrays import Floats, Ints
from eegcore.dataset.selection import ChannelSelection
from eegcore.features.measurements.spectrogram import FREQUENCIES_HZ, MIN_RATE_HZ, spectra_of
from eegcore.features.sets.channel_measurements import ChannelMeasurements
from eegcore.features.signals import EEG
from eegcore.learners.model import Model

# The pooled score is the log of the channels' mean odds, each to this power. A mean does not grow
# with the number of channels, and a mean of odds follows the highest, so one focus is enough.
POOLING_POWER = 2.0


def channel_spectra(selection: ChannelSelection, seconds: Ints, skip_bad_signal: bool) -> Floats:
    """Return `power[frequency, channel, second]`, with NaN wherever a channel is unusable."""
    if selection.signals is None:
        raise EegcoreError(
            f"Seizures are found in signals, and '{selection.name}' is a feature table. "
            "Use the recordings themselves, or the recipe 'events'."
        )
    power = np.full(
        (len(FREQUENCIES_HZ), len(selection.channels), len(seconds)), np.nan, np.float32
    )
    rates_hz = [selection.signals.rate_hz(role) for role in selection.channels]
    if max(rates_hz) < MIN_RATE_HZ:
        raise EegcoreError(
            f"'{selection.name}' is sampled at {max(rates_hz):g} Hz, and seizure detection needs "
            f"{MIN_RATE_HZ:g} Hz or more. Check the rate, or choose other channels."
        )
    for position, channel in enumerate(selection.by_channel):
        if channel.signals and channel.signals.rate_hz(EEG) >= MIN_RATE_HZ:
            power[:, position] = spectra_of(channel.signals, seconds)
            if skip_bad_signal:
                power[:, position, channel.bad_signal.contains(seconds + 0.5)] = np.nan
    return power


def second_windows(seconds: Ints) -> Windows:
    return Windows(seconds.astype(float), np.ones(len(seconds)))


def spectra_in(table: FeatureTable) -> Floats:
    """Return the spectra of a table of training rows, as `channel_spectra` gave them."""
    channels = len(table.inputs) // len(FREQUENCIES_HZ)
    return table.values.T.reshape(len(FREQUENCIES_HZ), channels, len(table))


@dataclass(frozen=True)
class Pooled:
    """`table` holds the leading channel's inputs, on which the model gives the pooled score."""

    table: FeatureTable
    channel_scores: Floats


def pooled(features: ChannelMeasurements, model: Model, values: Floats, seconds: Ints) -> Pooled:
    """Score `values[channel, second, input]` on each channel, and pool the channels."""
    names = [column.name for column in features.inputs]
    in_model_order = values[:, :, [names.index(name) for name in model.inputs]]
    log_scores = model.log_scores(in_model_order.reshape(-1, len(model.inputs)))
    scores = np.diff(log_scores).reshape(values.shape[:2])
    known = np.nan_to_num(scores, nan=-1e30)
    leading = values[known.argmax(axis=0), np.arange(len(seconds))]
    odds = np.exp(POOLING_POWER * (known - known.max(axis=0))).sum(axis=0)
    leading[:, -1] = np.log(odds / np.maximum(np.isfinite(scores).sum(axis=0), 1)) / POOLING_POWER
    return Pooled(FeatureTable(second_windows(seconds), features.inputs, leading), scores)
