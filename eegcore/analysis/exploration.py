"""A recording's features with no learner, each window with its stage, class and subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegcore.analysis.sampling import evenly_spaced
from eegcore.data import FeatureTable, Input, Recording, Windows
from eegcore.data.arrays import Floats, Strings
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import in_stage_order
from eegcore.dataset import feature_cache
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.every_channel import asks_for_all
from eegcore.features.base import feature_set_class, feature_set_names
from eegcore.features.context import shares_by_prefix
from eegcore.features.signals import EEG

STAGE, CLASS, SUBJECT = "Stage", "Class", "Subject"
_MAX_WINDOWS = 1500


@dataclass(frozen=True)
class Explored:
    """`groups` holds a name for each row, or "" or "?", under `Stage`, `Class` and `Subject`.

    `channel` is None for a feature table.
    """

    table: FeatureTable
    groups: dict[str, Strings]
    subject: str
    channel: str | None
    unit_is_assumed: bool

    @property
    def features(self) -> list[str]:
        """Each column in words, with its band in Hz.

        Recordings are pooled by these and not by name, since a wavelet level such as D2 is
        another band at another sampling rate.
        """
        return [_in_words(column) for column in self.table.inputs]

    def as_relative_powers(self) -> "Explored":
        values = self.table.values.copy()
        for position, fraction in shares_by_prefix(self.table):
            values[:, position] = fraction
        return replace(self, table=replace(self.table, values=values))


def _in_words(column: Input) -> str:
    return column.meaning or column.name


def explorable_sets() -> list[str]:
    """The feature sets that have features before any search has evolved some."""
    names = [name for name in feature_set_names() if not feature_set_class(name).is_evolved]
    # Before scaling, its features are those of `epochs`.
    return [name for name in names if name != "scaled-epochs"]


def explored(scored: ScoredRecording, set_name: str, subject: str | None) -> Explored:
    """Features as measured, before any scaling, on the most central or the chosen channel."""
    source, label, unit_is_assumed = scored.source, None, False
    if isinstance(source, Recording):
        is_named = scored.channels and not asks_for_all(scored)
        label = scored.channels[0] if is_named else source.central_label()
        unit_is_assumed = source.channel(label).unit_is_assumed
        signals = ChannelSelection.of(scored, {EEG: label}, ()).signals
        assert signals is not None
        features = feature_set_class(set_name)()
        table = feature_cache.measured(features, signals, _windows(scored, source))
    else:
        table = source
    windows, subject = table.windows, subject or scored.name
    groups = {
        STAGE: scored.hypnogram.stages_over(windows.onsets_s, windows.durations_s),
        CLASS: _classes(scored, windows),
        SUBJECT: np.full(len(windows), subject),
    }
    return Explored(table, groups, subject, label, unit_is_assumed)


def _classes(scored: ScoredRecording, windows: Windows) -> Strings:
    """The recording's class, or else the label of the mark at each window's centre."""
    classes = np.full(len(windows), scored.label or "", dtype=object)
    if not scored.label:
        events = scored.events.where(lambda mark: mark.is_event)
        for label in events.labels:
            classes[events.labelled(label).spans.contains(windows.centres_s)] = label
    return classes.astype(str)


def by_group(recordings: Sequence[Explored], feature: str, grouping: str) -> dict[str, Floats]:
    """The finite values of one of the `features` in each stage, class or subject."""
    columns, names = [], []
    for recording in recordings:
        if feature in recording.features:
            column = recording.table.values[:, recording.features.index(feature)]
            columns.append(column[np.isfinite(column)])
            names.append(recording.groups[grouping][np.isfinite(column)])
    if not columns:
        return {}
    values, groups = np.concatenate(columns), np.concatenate(names)
    return {name: values[groups == name] for name in in_stage_order(groups[groups != ""])}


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
