"""Applying an event detector to each EEG channel, and grouping the marks that coincide."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import EegcoreError, Mark, Marks, Recording
from eegcore.data.arrays import Ints
from eegcore.data.errors import listing
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.predictor import Prediction
from eegcore.detection.task import task_of
from eegcore.features.signals import EVERY_EEG

ALL_CHANNELS = "all"
# Two marks coincide by the rule that matches a detection to a scorer's mark.
_MIN_OVERLAP = 0.2

Select = Callable[[ScoredRecording], ChannelSelection]


@dataclass(frozen=True)
class Pass:
    """One pass of a detector over a recording: the channels that it read, and what it gave."""

    selection: ChannelSelection
    prediction: Prediction


def asks_for_all(recording: ScoredRecording) -> bool:
    """Whether the channel is given as `all`, and no recorded channel has that very name."""
    source, named = recording.source, recording.channels
    if len(named) != 1 or named[0].casefold() != ALL_CHANNELS:
        return False
    return not (isinstance(source, Recording) and named[0] in source.labels)


def runs_on_each_channel(detector: Pipeline) -> bool:
    """Whether it finds events on one EEG channel, and so can be applied to each in turn."""
    eeg_roles = [role for role in detector.channels if role not in ("eog", "emg")]
    is_one_channel = len(eeg_roles) == 1 and eeg_roles != [EVERY_EEG]
    return is_one_channel and task_of(detector).kind == "events"


def check_all_channels(detector: Pipeline) -> None:
    """Refuse `all` for a detector that it has no meaning for."""
    if not runs_on_each_channel(detector) and EVERY_EEG not in detector.channels:
        raise EegcoreError(
            "Only a detector that finds events on one EEG channel can be applied to every "
            "channel. Name the channels for this one, or leave the choice to it."
        )


def passes(
    detector: Pipeline, recording: ScoredRecording, select: Select
) -> tuple[list[Pass], list[str]]:
    """Apply a detector once, or to each EEG channel if `all` are asked for.

    Also returns the detector's notices, and a sentence for each reason to leave channels out.
    """
    if asks_for_all(recording):
        check_all_channels(detector)
        recording = replace(recording, channels=())
        if runs_on_each_channel(detector) and isinstance(recording.source, Recording):
            return _on_each_channel(detector, recording, recording.source, select)
    selection = select(recording)
    prediction = task_of(detector).predictor.predict(detector, selection)
    return [Pass(selection, prediction)], list(prediction.notices)


def marks_of(done: list[Pass]) -> Marks:
    return Marks(mark for one in done for mark in one.prediction.marks)


def _on_each_channel(
    detector: Pipeline, recording: ScoredRecording, source: Recording, select: Select
) -> tuple[list[Pass], list[str]]:
    done: list[Pass] = []
    left_out: dict[str, list[str]] = {}
    if source.bad_channels:
        left_out["Listed as bad."] = list(source.bad_channels)
    reason = ""
    for label in source.eeg_labels or [source.central_label()]:
        try:
            done.append(_on_channel(detector, select(replace(recording, channels=(label,))), label))
        except EegcoreError as error:
            reason = str(error)
            left_out.setdefault(reason, []).append(label)
    if not done:
        raise EegcoreError(f"No channel of '{recording.name}' could be analysed. {reason}")
    notes = []
    for reason, labels in left_out.items():
        notes.append(f"Channels left out: {listing(labels)}. {reason}")
    for one in done:
        notes += [f"{one.selection.first_channel}: {notice}" for notice in one.prediction.notices]
    return done, notes


def _on_channel(detector: Pipeline, selection: ChannelSelection, label: str) -> Pass:
    # The EEG channel comes first, since measures and plots go by the first channel.
    channels = dict(sorted(selection.channels.items(), key=lambda item: item[1] != label))
    signals = selection.signals
    if signals and next(iter(channels)) not in signals.live_roles():
        raise EegcoreError("The signal is flat throughout.")
    prediction = task_of(detector).predictor.predict(detector, selection)
    named = replace(prediction, marks=prediction.marks.with_fields(channel=label))
    return Pass(replace(selection, channels=channels), named)


def event_numbers(marks: Marks) -> Ints:
    """Number the marks from 1, so that those that coincide on different channels share a number.

    The most confident mark leads an event, and each other channel adds the mark that overlaps it
    best. Marks are never chained, so a train of spindles does not become one long event.
    """
    leaders = np.full(len(marks), -1)
    by_kind: dict[tuple[str | None, str | None, str], list[int]] = {}
    for position, mark in enumerate(marks):
        by_kind.setdefault((mark.recording, mark.scorer, mark.label), []).append(position)
    for positions in by_kind.values():
        indices = np.array(positions)
        leaders[indices] = indices[_leaders([marks[position] for position in positions])]
    return np.asarray(np.unique(leaders, return_inverse=True)[1] + 1)


def _leaders(marks: list[Mark]) -> Ints:
    """For each of these marks, which are in order of onset, the position of its event's leader."""
    onsets_s = np.array([mark.onset_s for mark in marks])
    ends_s = np.array([mark.end_s for mark in marks])
    longest_s = (ends_s - onsets_s).max()
    leaders = np.full(len(marks), -1)
    for leader in np.argsort([-(mark.score or 0.0) for mark in marks], kind="stable"):
        if leaders[leader] >= 0:
            continue
        leaders[leader] = leader
        onset_s, end_s = onsets_s[leader], ends_s[leader]
        near = np.arange(*np.searchsorted(onsets_s, [onset_s - longest_s, end_s]))
        near = near[leaders[near] < 0]
        shared_s = np.minimum(ends_s[near], end_s) - np.maximum(onsets_s[near], onset_s)
        joint_s = np.maximum(ends_s[near], end_s) - np.minimum(onsets_s[near], onset_s)
        overlaps = shared_s / np.maximum(joint_s, 1e-9)
        channels = {marks[leader].channel}
        for index in np.argsort(-overlaps, kind="stable"):
            channel = marks[near[index]].channel
            if overlaps[index] >= _MIN_OVERLAP and channel not in channels:
                channels.add(channel)
                leaders[near[index]] = leader
    return leaders


def group_channels(marks: Marks) -> Marks:
    """Group the marks that coincide on different channels into one event each.

    The most confident mark leads an event. From each other channel, the mark with the same label
    that overlaps it best joins it, if their intersection over union is at least 0.2.

    Parameters
    ----------
    marks : Marks
        Events that name their channel, as from `detect(recording, channel="all")`.

    Returns
    -------
    Marks
        A mark for each event, from its earliest onset to its latest end, in seconds. It has the
        leading mark's score, and its channels joined by `+`, the most confident first.

    Examples
    --------
    >>> marks = eegcore.load_detector("spindles").detect(recording, channel="all")
    >>> events = eegcore.group_channels(marks)
    """
    members: dict[int, list[Mark]] = {}
    for number, mark in zip(event_numbers(marks).tolist(), marks, strict=True):
        members.setdefault(number, []).append(mark)
    return Marks(map(_united, members.values()))


def _united(members: list[Mark]) -> Mark:
    if len(members) == 1:
        return members[0]
    members = sorted(members, key=lambda mark: -(mark.score or 0.0))
    onset_s = min(mark.onset_s for mark in members)
    duration_s = round(max(mark.end_s for mark in members) - onset_s, 6)
    channel = "+".join(mark.channel for mark in members if mark.channel)
    return replace(members[0], onset_s=onset_s, duration_s=duration_s, channel=channel)
