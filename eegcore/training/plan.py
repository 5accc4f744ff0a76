"""Looking a study over, and settling what a run will learn from which channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from eegcore.data import EegcoreError, Marks, Recording
from eegcore.data.errors import listing
from eegcore.data.marks import in_stage_order
from eegcore.dataset.channels import bound, checked_labels, roles_for
from eegcore.dataset.entries import ScoredRecording, StudyEntry, open_entry
from eegcore.dataset.fingerprints import (
    Fingerprint,
    SignalIdentity,
    fingerprint_of,
    signal_checksum,
)
from eegcore.dataset.selection import ChannelSelection, without_columns
from eegcore.dataset.targets import Target, distinct_labels, review_layer, reviewed_label
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.labeller import Budget, StudyLabels
from eegcore.detection.recipe import Recipe
from eegcore.features.signals import Signals
from eegcore.formats.files import checksum
from eegcore.formats.signals.file_types import companions


@dataclass(frozen=True)
class RecordingInfo:
    """What one recording offers. `checksums` are those of all its files, the signal's first."""

    checksums: Mapping[str, str]
    identity: SignalIdentity
    labels: Mapping[str, Sequence[str]]
    stage_scorers: Sequence[str]
    roles: Mapping[str, str] | None
    is_named: bool
    min_rate_hz: float | None = None
    stages: Sequence[str] = ()

    @property
    def signal_checksum(self) -> str:
        return self.identity.checksum

    @property
    def fingerprint(self) -> Fingerprint:
        return self.identity.fingerprint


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
    # The lowest sampling rate in the study, which bounds the bands that a search may try.
    min_rate_hz: float = 0.0
    # The columns of feature tables that hold the answer.
    ignored_columns: tuple[str, ...] = ()

    def open(self, entry: StudyEntry) -> ScoredRecording:
        recording = without_columns(open_entry(entry), self.ignored_columns)
        recording = replace(
            recording, channels=self.recipe.run_settings.channels or recording.channels
        )
        if entry.name not in self.shuffled:
            return recording
        label, seed = self.shuffled[entry.name]
        return _with_shuffled_cues(replace(recording, label=label), self.target.labels, seed)

    def selection(self, recording: ScoredRecording) -> ChannelSelection:
        source, channels = recording.source, {}
        if isinstance(source, Recording):
            needed = [self.only_role] if self.only_role else None
            channels = bound(source, self.channels, recording.channels, needed)
        return ChannelSelection.of(recording, channels, self.target.labels)


def inspect_recording(entry: StudyEntry, recipe: Recipe) -> RecordingInfo:
    recording = open_entry(entry)
    files = [entry.metadata.path, *companions(entry.metadata.path)]
    for row in entry.rows:
        files += [file for file in (row.marks, row.hypnogram) if file]
    named = recipe.run_settings.channels or recording.channels
    source = recording.source
    roles, min_rate_hz = None, None
    if isinstance(source, Recording):
        roles = _roles(source, named, recipe)
        min_rate_hz = min(source.channel(label).rate_hz for label in roles.values())
    checksums = {file: checksum(file) for file in dict.fromkeys(files)}
    path = entry.metadata.path
    return RecordingInfo(
        checksums=_by_distinct_name(checksums),
        identity=SignalIdentity(
            checksum=signal_checksum(path, checksums[path]),
            released_checksums=frozenset(v for f, v in checksums.items() if f.name == path.name),
            fingerprint=fingerprint_of(source, list(roles.values()) if roles else ()),
        ),
        labels={scorer: scoring.marks.labels for scorer, scoring in recording.scorings.items()},
        stage_scorers=list(recording.hypnograms),
        roles=roles,
        is_named=bool(named),
        min_rate_hz=min_rate_hz,
        stages=in_stage_order(s for one in recording.hypnograms.values() for s in one.states),
    )


def _by_distinct_name(checksums: Mapping[Path, str]) -> dict[str, str]:
    """Name each file with as few of its folders as set it apart from those before it."""
    by_name: dict[str, str] = {}
    for file, value in checksums.items():
        names = ("/".join(file.parts[-count:]) for count in range(1, len(file.parts) + 1))
        by_name[next((name for name in names if name not in by_name), str(file))] = value
    return by_name


def _roles(recording: Recording, named: Sequence[str], recipe: Recipe) -> dict[str, str]:
    if named:
        return roles_for(checked_labels(recording, named))
    preferred = recipe.make_features().preferred_channels(recording)
    labels = preferred or recipe.make_task().labeller.default_channels(recording)
    live = Signals(recording, {label: label for label in labels}).live_roles()
    if not live:
        raise EegcoreError(
            f"The signal of '{recording.name}' is flat in {listing(labels)}. "
            "Name another channel, or leave the recording out."
        )
    return {role: label for role, label in roles_for(labels).items() if label in live}


def make_plan(
    entries: Sequence[StudyEntry],
    infos: Sequence[RecordingInfo],
    recipe: Recipe,
    labels: Sequence[str],
    scorer: str | None,
    seed: int,
) -> Plan:
    if all(info.roles is None for info in infos):
        recipe = recipe.fallen_back()
    target = recipe.make_task().labeller.target(study_labels(entries, infos), labels, scorer)
    plan = Plan(
        recipe=recipe,
        target=replace(target, corrections=recipe.run_settings.corrections),
        channels=recipe.make_features().channel_roles or _common_channels(entries, infos),
        seed=seed,
        entry_count=len(entries),
        min_rate_hz=min(info.min_rate_hz or 0.0 for info in infos),
        checksums={
            entry.name: info.signal_checksum for entry, info in zip(entries, infos, strict=True)
        },
    )
    return _shuffled(plan, entries) if recipe.run_settings.shuffle_labels else plan


def study_labels(entries: Sequence[StudyEntry], infos: Sequence[RecordingInfo]) -> StudyLabels:
    labels_by_scorer: dict[str, set[str]] = {}
    stage_scorers: list[str] = []
    for info in infos:
        stage_scorers += info.stage_scorers
        for scorer, labels in info.labels.items():
            labels_by_scorer.setdefault(scorer, set()).update(labels)
    classes = [entry.metadata.label for entry in entries if entry.metadata.label]
    return StudyLabels(
        scorers_by_event=_scorers_by_label(labels_by_scorer),
        stage_scorers=list(dict.fromkeys(stage_scorers)),
        trial_classes=distinct_labels(classes),
        stages=in_stage_order(stage for info in infos for stage in info.stages),
    )


def _scorers_by_label(labels_by_scorer: Mapping[str, set[str]]) -> dict[str, list[str]]:
    labels: set[str] = set().union(*labels_by_scorer.values())
    marked = {label.casefold() for label in labels}
    # A reviewer who rejected everything has still said something of that label.
    for scorer in labels_by_scorer:
        reviewed = reviewed_label(scorer)
        if reviewed and reviewed not in marked:
            labels.add(reviewed)
    scorers: dict[str, list[str]] = {label: [] for label in distinct_labels(labels)}
    for scorer, given in labels_by_scorer.items():
        folded = {label.casefold() for label in given}
        for label in scorers:
            if label.casefold() in folded or scorer == review_layer(label):
                scorers[label].append(scorer)
    return scorers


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
    if not plan.recipe.make_task().rows_are_trials:
        raise EegcoreError("Only trials' labels can be shuffled. Leave out shuffle_labels.")
    order = np.random.default_rng(plan.seed).permutation(len(entries)).tolist()
    shuffled = {}
    for entry, other in zip(entries, order, strict=True):
        shuffled[entry.name] = (entries[other].metadata.label, plan.seed + other)
    return replace(plan, shuffled=shuffled)


def _with_shuffled_cues(
    recording: ScoredRecording, labels: Sequence[str], seed: int
) -> ScoredRecording:
    scorings = {}
    for scorer, scoring in recording.scorings.items():
        cues = scoring.marks.labelled(*labels)
        order = np.random.default_rng(seed).permutation(len(cues)).tolist()
        mixed = [replace(cue, label=cues[i].label) for cue, i in zip(cues, order, strict=True)]
        scorings[scorer] = replace(scoring, marks=Marks(mixed))
    return replace(recording, scorings=scorings)


def training_rows_of(entry: StudyEntry, plan: Plan) -> TrainingRows:
    """Open, measure and label one recording."""
    recipe, features = plan.recipe, plan.recipe.make_features()
    selection = plan.selection(plan.open(entry))
    seed = int(plan.checksums[entry.name][:8], 16) + plan.seed
    budget = Budget(recipe.run_settings.max_values // plan.entry_count, seed)
    rows = recipe.make_task().labeller.training_rows(selection, plan.target, features, budget)
    cautions = []
    if signals := selection.signals:
        for rate_hz in {signals.rate_hz(role) for role in signals.roles}:
            cautions += features.cautions(rate_hz)
    return replace(
        rows,
        table=replace(rows.table, values=rows.table.values.astype(np.float32, copy=False)),
        subject=entry.metadata.subject,
        entry=entry,
        notes=(*selection.recording.notes, *rows.notes, *sorted(cautions)),
    )
