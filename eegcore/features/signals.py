"""The signals that a feature set measures, by role rather than by channel label."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from eegcore.data import Input, Recording, Spans
from eegcore.data.arrays import Floats

# The role of a detector's only EEG channel. Its inputs carry no channel in their names, so
# the detector carries over to a channel of another name. Likewise a lone EOG or EMG channel
# has the role "eog" or "emg". With several of a kind, each one's role is its plain name.
EEG = "eeg"


@dataclass(frozen=True)
class Signals:
    """`channels` maps each role to a label of the recording. `skip` holds the artefacts."""

    recording: Recording
    channels: Mapping[str, str]
    skip: Spans = field(default_factory=Spans)

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self.channels)

    @property
    def spans(self) -> Spans:
        """The time that was recorded and is free of marked artefacts."""
        return self.recording.spans - self.skip

    def rate_hz(self, role: str) -> float:
        return self.recording.channel(self.channels[role]).rate_hz

    def read(self, role: str, start_s: float, end_s: float) -> Floats:
        """Samples from `round(start_s * rate_hz)` on, with NaN in gaps and artefacts."""
        values = self.recording.read(self.channels[role], start_s, end_s)
        rate_hz = self.rate_hz(role)
        first = round(start_s * rate_hz)
        for low_s, high_s in self.skip & Spans([(start_s, end_s)]):
            values[round(low_s * rate_hz) - first : round(high_s * rate_hz) - first] = np.nan
        return values


def named_input(role: str, name: str, meaning: str, level: str = "", statistic: str = "") -> Input:
    """Describe an input of one channel."""
    if role == EEG:
        return Input(name, meaning, role, level, statistic)
    return Input(f"{role}_{name}", f"{meaning} on {role.upper()}", role, level, statistic)
