"""Learning and testing each mark on the channel that it names."""

from collections import Counter
from dataclasses import replace

from eegcore.data import EegcoreError, Mark, Marks, Recording, Spans
from eegcore.dataset.entries import Scoring
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, scorings_of
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.evaluator import Outcome
from eegcore.detection.labeller import Budget
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.events.evaluator import EventDetails, EventEvaluator, EventRecord
from eegcore.detection.tasks.events.labeller import EventLabeller
from eegcore.features.base import FeatureSet
from eegcore.features.signals import EEG
from eegcore.scoring import ranks
from eegcore.scoring.events import Counts


class ByChannelLabeller(EventLabeller):
    def training_rows(
        self, selection: ChannelSelection, target: Target, features: FeatureSet, budget: Budget
    ) -> TrainingRows:
        channels = marked_channels(selection, target)
        budget = replace(budget, values=budget.values // len(channels))
        all_rows = []
        for channel in channels:
            rows = super().training_rows(channel, target, features, budget)
            all_rows.append(replace(rows, channel=channel.channels.get(EEG)))
        first = all_rows[0]
        if [channel.channels for channel in channels] == [selection.channels]:
            return first
        names = ", ".join(str(channel.channel) for channel in channels)
        note = f"The marks of '{selection.name}' were used on the channels they name: {names}."
        return replace(first, other_channels=tuple(all_rows[1:]), notes=(*first.notes, note))


class ByChannelEvaluator(EventEvaluator):
    def test(
        self, pipeline: Pipeline, selection: ChannelSelection, target: Target, part: Spans
    ) -> Outcome[EventRecord]:
        outcomes = []
        for channel in marked_channels(selection, target):
            outcomes.append(super().test(pipeline, channel, target, part))
        if len(outcomes) == 1:
            return outcomes[0]
        records = [outcome.record for outcome in outcomes]
        windows = ranks.pooled([record.windows for record in records])
        record = EventRecord(
            counts=sum((record.counts for record in records), Counts()),
            sweep=[sum(at, Counts()) for at in zip(*(r.sweep for r in records), strict=True)],
            windows=[[i, *counts] for i, counts in enumerate(windows.T.tolist()) if any(counts)],
            chance_hits=sum(record.chance_hits for record in records),
        )
        # The gallery draws one channel, and so lists the events of the most marked one.
        details = outcomes[0].details
        assert isinstance(details, EventDetails)
        return Outcome(sum((outcome.marks for outcome in outcomes), Marks()), record, details)


def marked_channels(selection: ChannelSelection, target: Target) -> list[ChannelSelection]:
    """Return each channel that has marks, with those alone. The most marked comes first.

    A mark that names no usable channel belongs to the selected one. Where the user chose a
    channel, only that is used; it gets all the marks if none of them names it.
    """
    recording, selected = selection.recording, selection.channels.get(EEG)
    source = recording.source
    if selected is None or len(selection.channels) > 1 or not isinstance(source, Recording):
        return [selection]
    marks = [m for scoring in scorings_of(recording, target).values() for m in scoring.marks]
    labels = {name: _usable_label(source, name) or selected for name in {m.channel for m in marks}}
    counts = Counter(labels[mark.channel] for mark in marks)
    if counts.keys() <= {selected} or (recording.channels and selected not in counts):
        return [selection]

    def on_channel(label: str) -> ChannelSelection:
        def is_kept(mark: Mark) -> bool:
            is_target = mark.label.casefold() == target.labels[0].casefold()
            return not is_target or labels.get(mark.channel, label) == label

        scorings = {
            scorer: Scoring(scoring.marks.where(is_kept), scoring.scored)
            for scorer, scoring in recording.scorings.items()
        }
        return ChannelSelection.of(
            replace(recording, scorings=scorings), {EEG: label}, target.labels
        )

    used = [selected] if recording.channels else [label for label, _ in counts.most_common()]
    return [on_channel(label) for label in used]


def _usable_label(recording: Recording, name: str | None) -> str | None:
    try:
        channel = recording.channel(name) if name else None
    except EegcoreError:
        return None
    return (
        channel.label
        if channel and channel.usable and not recording.is_bad(channel.label)
        else None
    )
