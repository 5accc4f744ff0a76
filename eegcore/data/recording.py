"""Recordings: channels that are read on demand, on a clock that keeps its gaps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats
from eegcore.data.electrodes import channel_kind, distance_from_centre, plain_name
from eegcore.data.errors import EegcoreError, listing
from eegcore.data.marks import Marks
from eegcore.data.spans import Span, Spans

MICROVOLT = "µV"
# A derived channel is named "C3 - M2", "C3 - M1 & M2" (their mean) or "C3 - average".
MINUS = " - "
MEAN_OF = " & "
AVERAGE = "average"


@dataclass(frozen=True)
class Channel:
    """One signal at its own rate. Voltages are in µV.

    `read(first, stop)` gives recorded samples by index, with the gaps closed;
    `Recording.read` gives them by time. A channel with no usable scale is not `usable`.
    `written_label` is the label in the file, which two channels may share.
    """

    label: str
    rate_hz: float
    unit: str
    samples: int
    read: Callable[[int, int], Floats] = field(repr=False, compare=False)
    usable: bool = True
    written_label: str = ""

    @classmethod
    def from_array(
        cls, label: str, values: ArrayLike, rate_hz: float, unit: str = MICROVOLT
    ) -> "Channel":
        stored = np.array(values, dtype=float)
        return cls(label, float(rate_hz), unit, len(stored), lambda a, b: stored[a:b].copy())


@dataclass(frozen=True)
class Recording:
    """Channels and annotations. Time is in seconds from the first sample, gaps included.

    `spans` is the time that was recorded. `start` is the clock time of the first sample;
    where the date is unknown it is 1 January 1985, as in EDF+. `bad_channels` are still
    shown, but are never chosen, measured or averaged.
    """

    name: str
    channels: tuple[Channel, ...]
    spans: Spans
    annotations: Marks = field(default_factory=Marks)
    start: datetime | None = None
    format: str = "array"
    warnings: tuple[str, ...] = ()
    bad_channels: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls, signals: Mapping[str, ArrayLike], rate_hz: float, name: str = "recording"
    ) -> "Recording":
        """Make a recording from equally long signals in µV, by channel label."""
        if not rate_hz > 0:
            raise EegcoreError(f"The sampling rate is {rate_hz}. Give one above 0 Hz.")
        channels = tuple(Channel.from_array(k, v, rate_hz) for k, v in signals.items())
        if len({channel.samples for channel in channels}) != 1:
            raise EegcoreError("Give at least one signal, and make all signals equally long.")
        return cls(name, channels, Spans([(0.0, channels[0].samples / rate_hz)]))

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(channel.label for channel in self.channels)

    @property
    def recorded_s(self) -> float:
        return self.spans.total_s

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the end of the last, gaps included."""
        return self.spans.pairs[-1][1] if self.spans else 0.0

    @property
    def gaps(self) -> tuple[Span, ...]:
        return (Spans([(0.0, self.duration_s)]) - self.spans).pairs

    @cached_property
    def eeg_labels(self) -> tuple[str, ...]:
        """The usable EEG channels; where no label says EEG, those that do not say otherwise."""
        kinds = {c.label: channel_kind(c.label) for c in self.channels if c.usable}
        named = tuple(label for label, kind in kinds.items() if kind == "eeg")
        labels = named or tuple(label for label, kind in kinds.items() if kind == "unknown")
        return tuple(label for label in labels if label not in self.bad_channels)

    def with_bad_channels(self, names: Sequence[str]) -> "Recording":
        labels = (found.label if (found := self.find(name)) else name for name in names)
        return replace(self, bad_channels=tuple(labels))

    def is_bad(self, label: str) -> bool:
        """True of a channel that is marked as bad, or is derived from one."""
        parts = [self.find(label)] if self.find(label) else self._parts(label)
        return any(own in self.bad_channels for own in (label, *(p.label for p in parts if p)))

    def central_label(self) -> str:
        """The label of the most central EEG channel."""
        if not self.eeg_labels:
            raise EegcoreError(
                f"'{self.name}' has no usable EEG channel. "
                f"Name the channel to use; it has {listing(self.labels)}."
            )
        return min(self.eeg_labels, key=distance_from_centre)

    def find(self, label: str) -> Channel | None:
        """The recorded channel of this name, however it is spelt, if just one fits."""
        exact = [c for c in self.channels if c.label == label]
        alike = exact or [c for c in self.channels if plain_name(c.label) == plain_name(label)]
        return alike[0] if len(alike) == 1 else None

    def channel(self, label: str) -> Channel:
        """A recorded channel, or one derived from them, such as `C3 - M2` or `C3 - average`."""
        found = self.find(label) or self._derive(label)
        if found is None:
            raise EegcoreError(
                f"'{self.name}' has no channel '{label}'. Choose from {listing(self.labels)}."
            )
        return found

    def read(self, label: str, start_s: float = 0.0, end_s: float | None = None) -> Floats:
        """Samples from `round(start_s * rate_hz)` on, with NaN where nothing was recorded."""
        channel = self.channel(label)
        first = round(start_s * channel.rate_hz)
        stop = round((self.duration_s if end_s is None else end_s) * channel.rate_hz)
        values = np.full(max(stop - first, 0), np.nan)
        recorded_s = 0.0
        for span_start_s, span_end_s in self.spans:
            stored = round(recorded_s * channel.rate_hz)
            recorded_s += span_end_s - span_start_s
            count = min(round(recorded_s * channel.rate_hz), channel.samples) - stored
            at = round(span_start_s * channel.rate_hz)
            low, high = max(first, at), min(stop, at + count)
            if low < high:
                piece = channel.read(stored + low - at, stored + high - at)
                values[low - first : high - first] = piece
        return values

    def _parts(self, label: str) -> list[Channel | None]:
        """A derived channel's active channel, and then its references."""
        active_name, minus, reference_name = label.partition(MINUS)
        names = self.eeg_labels if reference_name == AVERAGE else reference_name.split(MEAN_OF)
        return [self.find(name) for name in (active_name, *names)] if minus and names else [None]

    def _derive(self, label: str) -> Channel | None:
        found = self._parts(label)
        parts = [part for part in found if part is not None]
        return _difference(label, parts[0], parts[1:]) if len(parts) == len(found) else None


def _difference(label: str, active: Channel, references: Sequence[Channel]) -> Channel:
    if any((c.rate_hz, c.unit) != (active.rate_hz, active.unit) for c in references):
        raise EegcoreError(
            f"'{label}' cannot be derived, since its channels differ in rate or unit. "
            "Choose a reference recorded like the channel itself."
        )

    def read(first: int, stop: int) -> Floats:
        reference = sum(channel.read(first, stop) for channel in references) / len(references)
        return active.read(first, stop) - reference

    usable = all(channel.usable for channel in (active, *references))
    return Channel(label, active.rate_hz, active.unit, active.samples, read, usable)
