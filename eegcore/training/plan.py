"""Looking a study over, and settling what a run will learn from which channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eegcore.data import EegcoreError, Marks, Recording
from eegcore.data.errors import listing
from eegcore.dataset.channels import bound, checked_labels, roles_for
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, distinct_labels, review_layer, reviewed_label
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.recipe import Recipe
from eegcore.detection.task import Budget, Survey
from eegcore.features.signals import Signals
from eegcore.formats.files import checksum


@dataclass(frozen=True)
class RecordingInfo:
    """What one recording offers. `checksums` are by file name, the signal's first."""

    checksums: Mapping[str, str]
    labels: Mapping[str, Sequence[str]]
    stagers: Sequence[str]
    roles: Mapping[str, str] | None
    is_named: bool

    @property
    def signal_checksum(self) -> str:
        return next(iter(self.checksums.values()))


@dataclass(frozen=True)
class Plan:
    """`channels` maps each role to its label, which is empty where recordings differ in it."""

    recipe: Recipe
    target: Target
    channels: Mapping[str, str]
    seed: int
    entry_count: int
    checksums: Mapping[str, str]
    # The class of each whole-recording trial, and a seed for the cues', when they are shuffled.
    shuffled: Mapping[str, tuple[str | None, int]] = field(default_factory=dict)
    only_role: str | None = None

    def open(self, entry: StudyEntry) -> ScoredRecording:
        opened = open_entry(entry)
        opened = replace(opened, channels=self.recipe.values["channels"] or opened.channels)
        if entry.name not in self.shuffled:
            return opened
        label, seed = self.shuffled[entry.name]
        return _with_shuffled_cues(replace(opened, label=label), self.target.labels, seed)

    def selection(self, opened: ScoredRecording) -> ChannelSelection:
        source, named = opened.source, opened.channels
        needed = [self.only_role] if self.only_role else None
        roles = bound(source, self.channels, named, needed) if isinstance(source, Recording) else {}
        return ChannelSelection.of(opened, roles, self.target.labels)


def inspect_recording(entry: StudyEntry, recipe: Recipe) -> RecordingInfo:
    opened = open_entry(entry)
    files = [
        entry.metadata.path,
        *(f for row in entry.rows for f in (row.marks, row.hypnogram) if f),
    ]
    named = recipe.values["channels"] or opened.channels
    source = opened.source
    roles = _roles(source, named, recipe) if isinstance(source, Recording) else None
    return RecordingInfo(
        checksums={file.name: checksum(file) for file in dict.fromkeys(files)},
        labels={scorer: own.marks.labels for scorer, own in opened.scorings.items()},
        stagers=list(opened.hypnograms),
        roles=roles,
        is_named=bool(named),
    )


def _roles(recording: Recording, named: Sequence[str], recipe: Recipe) -> dict[str, str]:
    if named:
        return roles_for(checked_labels(recording, named))
    preferred = recipe.make_features().preferred_channels(recording)
    labels = preferred or recipe.make_task().default_channels(recording)
    sound = Signals(recording, {label: label for label in labels}).live_roles()
    if not sound:
        raise EegcoreError(
            f"The signal of '{recording.name}' is flat in {listing(labels)}. "
            "Name another channel, or leave the recording out."
        )
    return {role: label for role, label in roles_for(labels).items() if label in sound}


def make_plan(
    entries: Sequence[StudyEntry],
    infos: Sequence[RecordingInfo],
    recipe: Recipe,
    labels: Sequence[str],
    scorer: str | None,
    seed: int,
) -> Plan:
    _check_distinct(entries, infos)
    target = recipe.make_task().target(survey_of(entries, infos), labels, scorer)
    plan = Plan(
        recipe,
        replace(target, corrections=recipe.values["corrections"]),
        _common_channels(entries, infos),
        seed,
        len(entries),
        {entry.name: info.signal_checksum for entry, info in zip(entries, infos, strict=True)},
    )
    return _shuffled(plan, entries) if recipe.values["shuffle_labels"] else plan


def survey_of(entries: Sequence[StudyEntry], infos: Sequence[RecordingInfo]) -> Survey:
    given = [(s, label) for info in infos for s, own in info.labels.items() for label in own]
    scorers = list(dict.fromkeys(scorer for info in infos for scorer in info.labels))
    # A reviewer who rejected everything has still said something of that label.
    marked = {label.casefold() for _, label in given}
    given += [(s, own) for s in scorers if (own := reviewed_label(s)) and own not in marked]
    events = {}
    for label in distinct_labels(label for _, label in given):
        markers = {s for s, other in given if other.casefold() == label.casefold()}
        events[label] = [s for s in scorers if s in markers or s == review_layer(label)]
    stagers = list(dict.fromkeys(scorer for info in infos for scorer in info.stagers))
    return Survey(
        events, stagers, distinct_labels(c.metadata.label for c in entries if c.metadata.label)
    )


def _check_distinct(entries: Sequence[StudyEntry], infos: Sequence[RecordingInfo]) -> None:
    seen: dict[str, StudyEntry] = {}
    for entry, info in zip(entries, infos, strict=True):
        first = seen.setdefault(info.signal_checksum, entry)
        if first is not entry:
            raise EegcoreError(
                f"'{first.name}' and '{entry.name}' are copies of one file, so a test on one "
                "would be a test on training data. Leave one out."
            )


def _common_channels(
    entries: Sequence[StudyEntry], infos: Sequence[RecordingInfo]
) -> dict[str, str]:
    signals = [info.roles for info in infos if info.roles is not None]
    if signals and len(signals) < len(infos):
        raise EegcoreError("The study mixes signals and feature tables. Train on one kind.")
    if not signals:
        return {}
    first = dict(next((info.roles for info in infos if info.is_named and info.roles), signals[0]))
    if any(info.is_named for info in infos):
        return first
    for entry, roles in zip(entries, signals, strict=True):
        shared = {role: label for role, label in first.items() if role in roles}
        if not shared:
            raise EegcoreError(
                f"'{entry.name}' shares no channel with the recordings before it, which have "
                f"{listing(first.values())}. Name the channels in the study's channel column."
            )
        first = shared
    # A role that was filled by rule is filled by rule again in each new recording.
    return {role: "" if role in ("eeg", "eog", "emg") else label for role, label in first.items()}


def _shuffled(plan: Plan, entries: Sequence[StudyEntry]) -> Plan:
    if plan.recipe.kind != "trials":
        raise EegcoreError("Only trials' labels can be shuffled. Leave out shuffle_labels.")
    order = np.random.default_rng(plan.seed).permutation(len(entries)).tolist()
    labels = {
        c.name: (entries[i].facts.label, plan.seed + i) for c, i in zip(entries, order, strict=True)
    }
    return replace(plan, shuffled=labels)


def _with_shuffled_cues(
    opened: ScoredRecording, labels: Sequence[str], seed: int
) -> ScoredRecording:
    scorings = {}
    for scorer, scoring in opened.scorings.items():
        cues = scoring.marks.labelled(*labels)
        order = np.random.default_rng(seed).permutation(len(cues)).tolist()
        mixed = [replace(cue, label=cues[i].label) for cue, i in zip(cues, order, strict=True)]
        scorings[scorer] = replace(scoring, marks=Marks(mixed))
    return replace(opened, scorings=scorings)


def training_rows_of(entry: StudyEntry, plan: Plan) -> TrainingRows:
    opened = plan.open(entry)
    recipe = plan.recipe
    seed = int(plan.checksums[entry.name][:8], 16) + plan.seed
    budget = Budget(recipe.values["max_values"] // plan.entry_count, seed)
    selection = plan.selection(opened)
    example = recipe.make_task().example(selection, plan.target, recipe.make_features(), budget)
    table = replace(example.table, values=example.table.values.astype(np.float32, copy=False))
    signals = selection.signals
    rates_hz = [signals.rate_hz(role) for role in signals.roles] if signals else []
    cautions = [
        text for rate_hz in set(rates_hz) for text in recipe.make_features().cautions(rate_hz)
    ]
    notes = (*opened.notes, *example.notes, *sorted(cautions))
    return replace(example, table=table, subject=entry.metadata.subject, notes=notes)
