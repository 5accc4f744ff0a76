"""The signals that a feature set measures, by role rather than by channel label."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from eegcore.data import Channel, Input, Recording, Spans
from eegcore.data.arrays import Floats

# The role of a detector's only EEG channel. Its inputs carry no channel in their names, so
# the detector carries over to a channel of another name. Likewise a lone EOG or EMG channel
# has the role "eog" or "emg". With several of a kind, each one's role is its plain name.
EEG = "eeg"
# The role of a detector that reads every EEG channel of a recording, however many there are.
EVERY_EEG = "every eeg"
_PROBED_SAMPLES = 4096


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
        if not self.skip:
            return values
        rate_hz = self.rate_hz(role)
        first = round(start_s * rate_hz)
        for low_s, high_s in self.skip & Spans([(start_s, end_s)]):
            values[round(low_s * rate_hz) - first : round(high_s * rate_hz) - first] = np.nan
        return values

    def window(self, role: str, onset_s: float, duration_s: float) -> Floats | None:
        """One window's samples, or None where any are missing or all are the same."""
        values = self.read(role, onset_s, onset_s + duration_s)
        return values if len(values) > 1 and np.ptp(values) > 0 else None

    def live_roles(self) -> list[str]:
        """The roles whose channel is not flat throughout."""
        channels = {role: self.recording.channel(label) for role, label in self.channels.items()}
        return [role for role, channel in channels.items() if _varies(channel)]


def _varies(channel: Channel) -> bool:
    for first in range(0, channel.samples, _PROBED_SAMPLES):
        values = channel.read(first, min(first + _PROBED_SAMPLES, channel.samples))
        if len(np.unique(values[np.isfinite(values)])) > 1:
            return True
    return False


def named_input(role: str, name: str, meaning: str, level: str = "", statistic: str = "") -> Input:
    """Describe an input of one channel."""
    if role == EEG:
        return Input(name, meaning, role, level, statistic)
    return Input(f"{role}_{name}", f"{meaning} on {role.upper()}", role, level, statistic)
