"""A recording's features with no learner, each window with its stage, class and person."""

from dataclasses import dataclass, replace

import numpy as np

from eegcore.analysis.sampling import evenly_spaced
from eegcore.data import FeatureTable, Recording, Windows
from eegcore.data.arrays import Strings
from eegcore.data.hypnogram import EPOCH_S
from eegcore.dataset import feature_cache
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.selection import ChannelSelection
from eegcore.features.base import feature_set_class
from eegcore.features.context import shares_by_prefix
from eegcore.features.signals import EEG

_MAX_WINDOWS = 1500


@dataclass(frozen=True)
class Explored:
    """`groups` holds a name for each row, or "" or "?", under `Stage`, `Class` and `Person`."""

    table: FeatureTable
    groups: dict[str, Strings]
    person: str

    def as_relative_powers(self) -> "Explored":
        values = self.table.values.copy()
        for position, fraction in shares_by_prefix(self.table):
            values[:, position] = fraction
        return replace(self, table=replace(self.table, values=values))


def explored(scored: ScoredRecording, set_name: str, subject: str | None) -> Explored:
    """Features as measured, before any scaling, on the most central or the chosen channel."""
    source, table = scored.source, scored.source
    if isinstance(source, Recording):
        label = scored.channels[0] if scored.channels else source.central_label()
        signals = ChannelSelection.of(scored, {EEG: label}, ()).signals
        assert signals is not None
        table = feature_cache.measured(
            feature_set_class(set_name)(), signals, _windows(scored, source)
        )
    assert isinstance(table, FeatureTable)
    windows, person = table.windows, subject or scored.name
    classes = np.full(len(windows), scored.label or "", dtype=object)
    events = scored.events.where(lambda mark: mark.is_event)
    if not scored.label:
        for label in events.labels:
            classes[events.labelled(label).spans.contains(windows.centres_s)] = label
    stages = scored.hypnogram.stages_over(windows.onsets_s, windows.durations_s)
    groups = {
        "Stage": stages,
        "Class": classes.astype(str),
        "Person": np.full(len(windows), person),
    }
    return Explored(table, groups, person)


def _windows(scored: ScoredRecording, recording: Recording) -> Windows:
    """Epochs of a night; else its marks, where it has some; else all of a short recording."""
    events = scored.events.where(lambda mark: mark.is_event and mark.duration_s >= 0.5)
    if events and not scored.hypnogram and not scored.label:
        windows = Windows(events.onsets_s, events.durations_s.clip(max=EPOCH_S))
    elif recording.duration_s < 2 * EPOCH_S:
        windows = Windows(np.zeros(1), np.array([recording.duration_s]))
    else:
        onsets_s = np.arange(
            scored.hypnogram.start_s % EPOCH_S, recording.duration_s - EPOCH_S + 0.05, EPOCH_S
        )
        windows = Windows(onsets_s, np.full(len(onsets_s), EPOCH_S))
    return windows.take(evenly_spaced(len(windows), at_most=_MAX_WINDOWS))
