"""Looking a study over, and settling what a run will learn from which channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eegcore.data import EegcoreError, Marks, Recording
from eegcore.data.errors import listing
from eegcore.detection.cases import Case, Opened, open_case
from eegcore.detection.channels import bound, checked_labels, roles_for
from eegcore.detection.examples import Example
from eegcore.detection.material import Material
from eegcore.detection.recipe import Recipe
from eegcore.detection.targets import Target, distinct_labels, review_layer, reviewed_label
from eegcore.detection.task import Budget, Survey
from eegcore.features.signals import Signals
from eegcore.formats.files import checksum


@dataclass(frozen=True)
class Look:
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
    case_count: int
    checksums: Mapping[str, str]
    # The class of each whole-recording trial, and a seed for the cues', when they are shuffled.
    shuffled: Mapping[str, tuple[str | None, int]] = field(default_factory=dict)
    only_role: str | None = None

    def open(self, case: Case) -> Opened:
        opened = open_case(case)
        opened = replace(opened, channels=self.recipe.values["channels"] or opened.channels)
        if case.name not in self.shuffled:
            return opened
        label, seed = self.shuffled[case.name]
        return _with_shuffled_cues(replace(opened, label=label), self.target.labels, seed)

    def material(self, opened: Opened) -> Material:
        source, named = opened.source, opened.channels
        needed = [self.only_role] if self.only_role else None
        roles = bound(source, self.channels, named, needed) if isinstance(source, Recording) else {}
        return Material.of(opened, roles, self.target.labels)


def look_at(case: Case, recipe: Recipe) -> Look:
    opened = open_case(case)
    files = [case.facts.path, *(f for row in case.rows for f in (row.marks, row.hypnogram) if f)]
    named = recipe.values["channels"] or opened.channels
    source = opened.source
    roles = _roles(source, named, recipe) if isinstance(source, Recording) else None
    return Look(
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
    cases: Sequence[Case],
    looks: Sequence[Look],
    recipe: Recipe,
    labels: Sequence[str],
    scorer: str | None,
    seed: int,
) -> Plan:
    _check_distinct(cases, looks)
    target = recipe.make_task().target(survey_of(cases, looks), labels, scorer)
    plan = Plan(
        recipe,
        replace(target, corrections=recipe.values["corrections"]),
        _common_channels(cases, looks),
        seed,
        len(cases),
        {case.name: look.signal_checksum for case, look in zip(cases, looks, strict=True)},
    )
    return _shuffled(plan, cases) if recipe.values["shuffle_labels"] else plan


def survey_of(cases: Sequence[Case], looks: Sequence[Look]) -> Survey:
    given = [(s, label) for look in looks for s, own in look.labels.items() for label in own]
    scorers = list(dict.fromkeys(scorer for look in looks for scorer in look.labels))
    # A reviewer who rejected everything has still said something of that label.
    marked = {label.casefold() for _, label in given}
    given += [(s, own) for s in scorers if (own := reviewed_label(s)) and own not in marked]
    events = {}
    for label in distinct_labels(label for _, label in given):
        markers = {s for s, other in given if other.casefold() == label.casefold()}
        events[label] = [s for s in scorers if s in markers or s == review_layer(label)]
    stagers = list(dict.fromkeys(scorer for look in looks for scorer in look.stagers))
    return Survey(events, stagers, distinct_labels(c.facts.label for c in cases if c.facts.label))


def _check_distinct(cases: Sequence[Case], looks: Sequence[Look]) -> None:
    seen: dict[str, Case] = {}
    for case, look in zip(cases, looks, strict=True):
        first = seen.setdefault(look.signal_checksum, case)
        if first is not case:
            raise EegcoreError(
                f"'{first.name}' and '{case.name}' are copies of one file, so a test on one "
                "would be a test on training data. Leave one out."
            )


def _common_channels(cases: Sequence[Case], looks: Sequence[Look]) -> dict[str, str]:
    signals = [look.roles for look in looks if look.roles is not None]
    if signals and len(signals) < len(looks):
        raise EegcoreError("The study mixes signals and feature tables. Train on one kind.")
    if not signals:
        return {}
    first = dict(next((look.roles for look in looks if look.is_named and look.roles), signals[0]))
    if any(look.is_named for look in looks):
        return first
    for case, roles in zip(cases, signals, strict=True):
        shared = {role: label for role, label in first.items() if role in roles}
        if not shared:
            raise EegcoreError(
                f"'{case.name}' shares no channel with the recordings before it, which have "
                f"{listing(first.values())}. Name the channels in the study's channel column."
            )
        first = shared
    # A role that was filled by rule is filled by rule again in each new recording.
    return {role: "" if role in ("eeg", "eog", "emg") else label for role, label in first.items()}


def _shuffled(plan: Plan, cases: Sequence[Case]) -> Plan:
    if plan.recipe.kind != "trials":
        raise EegcoreError("Only trials' labels can be shuffled. Leave out shuffle_labels.")
    order = np.random.default_rng(plan.seed).permutation(len(cases)).tolist()
    labels = {
        c.name: (cases[i].facts.label, plan.seed + i) for c, i in zip(cases, order, strict=True)
    }
    return replace(plan, shuffled=labels)


def _with_shuffled_cues(opened: Opened, labels: Sequence[str], seed: int) -> Opened:
    scorings = {}
    for scorer, scoring in opened.scorings.items():
        cues = scoring.marks.labelled(*labels)
        order = np.random.default_rng(seed).permutation(len(cues)).tolist()
        mixed = [replace(cue, label=cues[i].label) for cue, i in zip(cues, order, strict=True)]
        scorings[scorer] = replace(scoring, marks=Marks(mixed))
    return replace(opened, scorings=scorings)


def example_of(case: Case, plan: Plan) -> Example:
    opened = plan.open(case)
    recipe = plan.recipe
    seed = int(plan.checksums[case.name][:8], 16) + plan.seed
    budget = Budget(recipe.values["most_values"] // plan.case_count, seed)
    material = plan.material(opened)
    example = recipe.make_task().example(material, plan.target, recipe.make_features(), budget)
    table = replace(example.table, values=example.table.values.astype(np.float32, copy=False))
    signals = material.signals
    rates_hz = [signals.rate_hz(role) for role in signals.roles] if signals else []
    cautions = [
        text for rate_hz in set(rates_hz) for text in recipe.make_features().cautions(rate_hz)
    ]
    notes = (*opened.notes, *example.notes, *sorted(cautions))
    return replace(example, table=table, subject=case.facts.subject, notes=notes)
