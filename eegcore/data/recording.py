"""Recordings: channels that are read on demand, on a clock that keeps its gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats
from eegcore.data.channel import MICROVOLT, Channel, referenced
from eegcore.data.channel_probe import first_sound_channel, probe
from eegcore.data.electrodes import (
    AASM_CENTRAL,
    Derivation,
    Kind,
    derivation,
    numbers_its_electrodes,
    plain_name,
    scoring_rank,
)
from eegcore.data.errors import EegcoreError, listing
from eegcore.data.marks import Marks
from eegcore.data.spans import Span, Spans

__all__ = ["AVERAGE", "MEAN_OF", "MICROVOLT", "MINUS", "Channel", "Recording"]

# A derived channel is named "C3 - M2", "C3 - M1 & M2" (their mean) or "C3 - average".
MINUS = " - "
MEAN_OF = " & "
AVERAGE = "average"
_MIN_EEG_RATE_HZ = 32.0


@dataclass(frozen=True)
class Recording:
    """The channels and annotations of one recording.

    Time is in seconds from the first sample, gaps included, and voltages are in µV. Get one from
    `read_recording`, `from_mne` or `Recording.from_arrays`.

    Attributes
    ----------
    name : str
        The name of its file.
    channels : tuple of Channel
        In file order. Each has a `label`, `rate_hz`, `unit`, `samples`, `kind` and
        `unit_is_assumed`.
    spans : Spans
        The stretches of time that were recorded, in seconds.
    annotations : Marks
        The events and stages that the file holds, with those of its trigger channels.
    start : datetime or None
        The clock time of the first sample. Where only the date is unknown, it is 1 January 1985,
        as in EDF+.
    format : str
        The file format, such as `EDF+C`.
    warnings : tuple of str
        What was odd about the file, though it could be read.
    bad_channels : tuple of str
        Channels that the file or the user lists as bad. They are shown, but are never chosen
        by default or averaged.
    bad_in_file : tuple of str
        The bad channels that only the file lists. A user may still ask for one by name.
    path : pathlib.Path or None
        The file that it was read from.

    Examples
    --------
    >>> recording = eegcore.read_recording("sample_data/synthetic-1.edf")
    >>> first_page_uv = recording.read("C3-M2", 0, 30)
    """

    name: str
    channels: tuple[Channel, ...]
    spans: Spans
    annotations: Marks = field(default_factory=Marks)
    start: datetime | None = None
    format: str = "array"
    warnings: tuple[str, ...] = ()
    bad_channels: tuple[str, ...] = ()
    bad_in_file: tuple[str, ...] = ()
    path: Path | None = None

    @classmethod
    def from_arrays(
        cls, signals: Mapping[str, ArrayLike], rate_hz: float, name: str = "recording"
    ) -> "Recording":
        """Make a recording from signals that are already in memory.

        Parameters
        ----------
        signals : mapping of str to array_like
            Equally long signals in µV, by channel label. NaN is a missing sample.
        rate_hz : float
            The sampling rate in Hz.
        name : str
            What messages call the recording.

        Returns
        -------
        Recording
            A recording with a copy of the signals, and no gaps or annotations.

        Raises
        ------
        EegcoreError
            If the rate is not above 0, or the signals differ in length.

        Examples
        --------
        >>> eegcore.Recording.from_arrays({"C3-M2": [0.0] * 3000}, rate_hz=100).duration_s
        30.0
        """
        if not rate_hz > 0:
            raise EegcoreError(f"The sampling rate is {rate_hz}. Give one above 0 Hz.")
        channels = tuple(Channel.from_array(k, v, rate_hz) for k, v in signals.items())
        if len({channel.samples for channel in channels}) != 1:
            raise EegcoreError("Give at least one signal, and make all signals equally long.")
        return cls(name, channels, Spans([(0.0, channels[0].samples / rate_hz)]))

    @property
    def labels(self) -> tuple[str, ...]:
        """The channels' labels, in file order."""
        return tuple(channel.label for channel in self.channels)

    @property
    def recorded_s(self) -> float:
        """The recorded time in seconds, without the gaps."""
        return self.spans.total_s

    @property
    def duration_s(self) -> float:
        """The seconds from the first sample to the end of the last, gaps included."""
        return self.spans.pairs[-1][1] if self.spans else 0.0

    @property
    def gaps(self) -> tuple[Span, ...]:
        """The start and end, in seconds, of each stretch in which nothing was recorded."""
        return (Spans([(0.0, self.duration_s)]) - self.spans).pairs

    def read(self, label: str, start_s: float = 0.0, end_s: float | None = None) -> Floats:
        """Read a stretch of one channel.

        Parameters
        ----------
        label : str
            A recorded channel, or a derivation such as `C3-M2` or `C3 - average`.
        start_s, end_s : float
            In seconds from the first sample. The default is the whole recording.

        Returns
        -------
        numpy.ndarray
            The samples from `round(start_s * rate_hz)` on, in µV for a voltage, with NaN where
            nothing was recorded.

        Raises
        ------
        EegcoreError
            If there is no such channel, and it cannot be derived.

        Examples
        --------
        >>> recording = eegcore.Recording.from_arrays({"C3": [5, 9], "A2": [1, 2]}, rate_hz=1)
        >>> recording.read("C3-M2")
        array([4., 7.])
        """
        channel = self.channel(label)
        first = round(start_s * channel.rate_hz)
        stop = round((self.duration_s if end_s is None else end_s) * channel.rate_hz)
        values = np.empty(max(stop - first, 0))
        filled, recorded_s = 0, 0.0
        for span_start_s, span_end_s in self.spans:
            stored = round(recorded_s * channel.rate_hz)
            recorded_s += span_end_s - span_start_s
            count = min(round(recorded_s * channel.rate_hz), channel.samples) - stored
            at = round(span_start_s * channel.rate_hz)
            low, high = max(first, at), min(stop, at + count)
            if low < high:
                piece = channel.read(stored + low - at, stored + high - at)
                values[filled : low - first] = np.nan
                values[low - first : high - first] = piece
                filled = high - first
        values[filled:] = np.nan
        return values

    def find(self, label: str) -> Channel | None:
        """The recorded channel of this name, however it is spelt, if just one fits."""
        alike = [c for c in self.channels if c.label == label]
        alike = alike or [c for c in self.channels if plain_name(c.label) == plain_name(label)]
        if not alike and not self._is_numbered:
            alike = [c for c in self.channels if derivation(c.label) == derivation(label)]
        alike = alike or [c for c in self.channels if label and c.written_label == label]
        return alike[0] if len(alike) == 1 else None

    def channel(self, label: str) -> Channel:
        """A recorded channel, or one derived from them, such as `C3-M2` or `C3 - average`."""
        parts = self._parts(label)
        if not parts:
            raise EegcoreError(
                f"'{self.name}' has no channel '{label}'. Choose from {listing(self.labels)}."
            )
        return referenced(label, parts[0], parts[1:]) if len(parts) > 1 else parts[0]

    def kind_of(self, label: str) -> Kind:
        """A channel's kind, which is `eeg` for an unknown one that serves as the EEG."""
        kind = self.channel(label).kind
        if kind == "unknown" and self._parts(label)[0].label in self._eeg_candidates:
            return "eeg"
        return kind

    def depends_on(self, label: str, other: str) -> bool:
        """Whether the channel `label` is `other`, however that is spelt, or is derived from it."""
        if derivation(label) == derivation(other):
            return True
        return self.find(other) in self._parts(label)

    @cached_property
    def eeg_labels(self) -> tuple[str, ...]:
        """The usable EEG channels that are not listed as bad."""
        return tuple(label for label in self._eeg_candidates if label not in self.bad_channels)

    def with_bad_channels(self, names: Sequence[str]) -> "Recording":
        """A copy in which these channels are bad, besides those that the file lists."""
        labels = []
        for name in names:
            channel = self.find(name)
            labels.append(channel.label if channel else name)
        in_file = tuple(label for label in self.bad_in_file if label not in labels)
        return replace(self, bad_channels=(*labels, *in_file), bad_in_file=in_file)

    def is_bad(self, label: str) -> bool:
        """Whether a channel is listed as bad, or is derived from one that is."""
        labels = [label, *(part.label for part in self._parts(label))]
        return any(name in self.bad_channels for name in labels)

    def central_label(self) -> str:
        """The label of the default EEG channel, which may be a derived one.

        It is the best derivation for sleep scoring whose signal is sound: C4-M1 or C3-M2 where
        the recording has or allows one, and otherwise the most central channel.
        """
        if not self.eeg_labels:
            raise EegcoreError(
                f"'{self.name}' has no usable EEG channel. "
                f"Name the channel to use; it has {listing(self.labels)}."
            )
        return self._default_label

    @cached_property
    def _default_label(self) -> str:
        candidates = [c for c in self.channels if c.label in self.eeg_labels]
        candidates += self._aasm_derivations(candidates)
        return first_sound_channel(sorted(candidates, key=_preference)).label

    def _aasm_derivations(self, eeg: Sequence[Channel]) -> list[Channel]:
        """C3-M2 and C4-M1 where their electrodes were recorded apart, in file order."""
        mastoids = dict(AASM_CENTRAL)
        derived = []
        for channel in eeg:
            site = derivation(channel.label).active
            if site not in mastoids:
                continue
            label = f"{site}-{mastoids[site]}"
            parts = self._parts(label)
            if len(parts) != 2 or parts[0] is not channel or self.is_bad(label):
                continue
            mastoid = parts[1]
            is_alike = (mastoid.rate_hz, mastoid.unit) == (channel.rate_hz, channel.unit)
            # Subtracting a live mastoid would make a dead electrode look alive.
            if is_alike and mastoid.usable and not probe(channel).is_dead:
                derived.append(referenced(label, channel, [mastoid]))
        return derived

    @cached_property
    def _eeg_candidates(self) -> tuple[str, ...]:
        """The usable EEG channels; where none is known as EEG, those of unknown kind."""
        usable = [channel for channel in self.channels if channel.usable]
        named = tuple(channel.label for channel in usable if channel.kind == "eeg")
        return named or tuple(channel.label for channel in usable if channel.kind == "unknown")

    @cached_property
    def _is_numbered(self) -> bool:
        return numbers_its_electrodes(self.labels)

    def _parts(self, label: str) -> list[Channel]:
        """The active channel and then any references, or nothing if one of them is absent."""
        if recorded := self.find(label):
            return [recorded]
        active, minus, reference = label.partition(MINUS)
        if minus:
            names = self.eeg_labels if reference == AVERAGE else reference.split(MEAN_OF)
            found = [self.find(name) for name in (active, *names)]
            if names and None not in found:
                return [channel for channel in found if channel]
        return self._pair(derivation(label))

    def _pair(self, wanted: Derivation) -> list[Channel]:
        """Two channels whose difference is the derivation, since they share their reference."""
        if wanted.reference is None or self._is_numbered:
            return []
        voltages = [c for c in self.channels if c.kind != "other"]
        by_derivation = {derivation(c.label): c for c in reversed(voltages)}
        for channel in voltages:
            active, shared = derivation(channel.label)
            reference = by_derivation.get(Derivation(wanted.reference, shared))
            if active == wanted.active and reference and reference is not channel:
                return [channel, reference]
        return []


def _preference(channel: Channel) -> tuple[bool, bool, float]:
    """Lower is better. A slow channel with an EEG label is a trend or an envelope."""
    return (
        channel.rate_hz < _MIN_EEG_RATE_HZ,
        channel.unit != MICROVOLT,
        scoring_rank(channel.label),
    )
