"""A scored recording with its channels chosen, ready to be measured."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from eegcore.data import FeatureTable, Mark, Recording, Spans, Windows
from eegcore.data.electrodes import channel_kind
from eegcore.dataset import feature_cache
from eegcore.dataset.entries import ScoredRecording
from eegcore.features.bad_signal import find_bad_signal
from eegcore.features.base import FeatureSet
from eegcore.features.signals import EEG, Signals

_MAX_BAD_FRACTION = 0.9


@dataclass(frozen=True)
class ChannelSelection:
    """`channels` maps roles to labels, and is empty for a feature table."""

    recording: ScoredRecording
    channels: Mapping[str, str]
    skip: Spans

    @classmethod
    def of(
        cls, recording: ScoredRecording, channels: Mapping[str, str], target_labels: Sequence[str]
    ) -> "ChannelSelection":
        """Skip the artefacts on these channels or their electrodes, unless they are the target."""
        source = recording.source
        targets = {label.casefold() for label in target_labels}

        def is_skipped(mark: Mark) -> bool:
            if not mark.is_artefact or mark.label.casefold() in targets:
                return False
            if mark.channel is None:
                return True
            if not isinstance(source, Recording):
                return False
            return any(source.depends_on(label, mark.channel) for label in channels.values())

        return cls(recording, channels, recording.events.where(is_skipped).spans)

    @property
    def name(self) -> str:
        return self.recording.name

    @property
    def channel(self) -> str | None:
        """The label that marks get, where there is just one."""
        return next(iter(self.channels.values())) if len(self.channels) == 1 else None

    @property
    def end_s(self) -> float:
        spans = self.recording.spans
        return spans.pairs[-1][1] if spans else 0.0

    @property
    def usable_spans(self) -> Spans:
        """The recorded time, without artefacts."""
        return self.recording.spans - self.skip

    @cached_property
    def bad_signal(self) -> Spans:
        """The time in which one of the EEG channels holds no usable EEG.

        Where that would be most of the recording, the rules do not suit it, and none is given.
        """
        source, bad = self.recording.source, Spans()
        if not isinstance(source, Recording):
            return bad
        for label in self.channels.values():
            if channel_kind(label) in ("eeg", "unknown"):
                bad |= find_bad_signal(source, label).spans
        return bad if bad.total_s < _MAX_BAD_FRACTION * source.recorded_s else Spans()

    @cached_property
    def by_channel(self) -> list["ChannelSelection"]:
        """Each channel alone, with only its own artefacts skipped."""
        labels = self.channels.values()
        return [ChannelSelection.of(self.recording, {EEG: label}, ()) for label in labels]

    @property
    def first_channel(self) -> str | None:
        return next(iter(self.channels.values()), None)

    @property
    def table_windows(self) -> Windows | None:
        """A feature table's rows are the only windows that it can be measured in."""
        source = self.recording.source
        return source.windows if isinstance(source, FeatureTable) else None

    @property
    def signals(self) -> Signals | None:
        source = self.recording.source
        return Signals(source, self.channels, self.skip) if isinstance(source, Recording) else None

    def table(
        self, features: FeatureSet, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """Measure the windows and put them in context. Training asks for all inputs."""
        source, signals = self.recording.source, self.signals
        if signals is None:
            assert isinstance(source, FeatureTable)
            values = source.values.copy()
            values[self.skip.contains(source.windows.centres_s)] = float("nan")
            whole = features.in_context(replace(source, values=values), wanted)
            table = whole.take(whole.windows.onsets_s.searchsorted(windows.onsets_s))
        elif features.cheap:
            table = features.in_context(features.measure(signals, windows, wanted), wanted)
        else:
            table = features.in_context(feature_cache.measured(features, signals, windows), wanted)
        return replace(table, name=self.name)


def without_columns(recording: ScoredRecording, names: Collection[str]) -> ScoredRecording:
    """Drop these columns, if the recording is a feature table that has them."""
    table = recording.source
    if not names or not isinstance(table, FeatureTable):
        return recording
    return replace(recording, source=table.select([n for n in table.names if n not in names]))
