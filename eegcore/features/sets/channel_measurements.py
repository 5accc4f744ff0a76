"""The feature set of seizures: evolved measurements that are taken alike on every channel."""

from collections.abc import Collection, Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from eegcore.data import FeatureTable, Input, Windows
from eegcore.data.arrays import Floats, Ints
from eegcore.features.base import FITTED, FeatureSet
from eegcore.features.measurements.spectrogram import (
    HISTORY_S,
    SpectralMeasurement,
    Spectrogram,
    recorded_seconds,
    spectra_of,
)
from eegcore.features.signals import EEG, EVERY_EEG, Signals

# The formula is scored on the leading channel, and this input turns that into the pooled score.
POOLING = Input(
    "channel_pooling",
    "pooling of the channels: 0 where all score as high as the leading one, and lower where few do",
)


class ChannelMeasurements(FeatureSet):
    """A recipe's set holds no measurements. Each fit evolves some, and its detector stores them."""

    name: ClassVar[str] = "channel-measurements"
    cheap: ClassVar[bool] = True
    is_evolved: ClassVar[bool] = True
    channel_roles: ClassVar[Mapping[str, str]] = {EVERY_EEG: ""}

    measurements: tuple[SpectralMeasurement, ...] = Field(default=(), json_schema_extra=FITTED)

    @property
    def inputs(self) -> tuple[Input, ...]:
        return (*(measurement.as_input() for measurement in self.measurements), POOLING)

    def sliding_window(self) -> tuple[float, float]:
        return 1.0, 1.0

    def needs_every_channel(self, fitted: Mapping[str, object]) -> bool:
        return True

    def for_inputs(self, names: Collection[str]) -> Self:
        kept = tuple(m for m in self.measurements if m.as_input().name in names)
        return self.model_copy(update={"measurements": kept})

    def of_spectra(self, power: Floats, lead: int = 0) -> Floats:
        """From `power[frequency, channel, second]`, `values[channel, second, input]`."""
        spectrogram = Spectrogram(power, lead)
        values = np.zeros((len(self.inputs), power.shape[1], power.shape[2] - lead), np.float32)
        for column, measurement in zip(values, self.measurements, strict=False):
            column[:] = spectrogram.measure(measurement)
        return values.transpose(1, 2, 0)

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """Measure the first channel alone. The task pools channels, which takes the formula."""
        label = signals.channels[signals.roles[0]]
        first_channel = Signals(signals.recording, {EEG: label}, signals.skip)
        recorded, asked = recorded_seconds(signals.recording.spans), np.floor(windows.centres_s)
        seconds = with_history(recorded, np.isin(recorded, asked))
        measured = self.of_spectra(spectra_of(first_channel, seconds)[:, None])[0]
        values = np.full((len(windows), len(self.inputs)), np.nan, np.float32)
        is_recorded = np.isin(asked, seconds)
        values[is_recorded] = measured[np.searchsorted(seconds, asked[is_recorded])]
        return FeatureTable(windows, self.inputs, values)


def with_history(recorded: Ints, is_wanted: np.ndarray) -> Ints:
    """Return the wanted seconds, with the recorded ones before them that their history needs."""
    wanted_before = np.r_[0, np.cumsum(is_wanted)]
    ahead = np.minimum(np.arange(len(recorded)) + HISTORY_S + 1, len(recorded))
    return np.asarray(recorded[wanted_before[ahead] > wanted_before[:-1]])
