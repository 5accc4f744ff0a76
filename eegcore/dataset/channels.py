"""Which channel plays which role, in training and when a detector meets a new recording."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from eegcore.data import EegcoreError, Recording
from eegcore.data.channel_probe import probe
from eegcore.data.electrodes import channel_kind, derivation, electrode, plain_name
from eegcore.data.errors import listing
from eegcore.features.signals import EEG, EVERY_EEG

_ROLE_KINDS = (EEG, "eog", "emg")


def roles_for(labels: Sequence[str]) -> dict[str, str]:
    """The label in each role. A channel's role is its kind, or its name if the kind has several."""
    kinds = [_role_kind(label) for label in labels]
    roles = {}
    for kind, label in zip(kinds, labels, strict=True):
        role = kind if kinds.count(kind) == 1 else plain_name(label).lower()
        roles[role] = label
    if len(roles) < len(labels):
        raise EegcoreError(f"The channels {listing(labels)} name one twice. Name each once.")
    return roles


def _role_kind(label: str) -> str:
    kind = channel_kind(label)
    return kind if kind in _ROLE_KINDS else EEG


def checked_labels(recording: Recording, labels: Sequence[str]) -> list[str]:
    """The labels that a user named, as the recording spells them.

    Naming a channel overrules the file's list of bad channels, but not the user's own.
    """
    listed = [label for label in recording.bad_channels if label not in recording.bad_in_file]
    by_user = replace(recording, bad_channels=tuple(listed))
    channels = [recording.channel(label) for label in labels]
    for channel in channels:
        if not channel.usable or by_user.is_bad(channel.label):
            why = "is marked as bad, or has a bad part" if channel.usable else "has no usable scale"
            raise EegcoreError(
                f"The channel '{channel.label}' of '{recording.name}' {why}. Choose another."
            )
    return [channel.label for channel in channels]


def bound(
    recording: Recording,
    trained: Mapping[str, str],
    named: Sequence[str] = (),
    needed: Collection[str] | None = None,
) -> dict[str, str]:
    """A label for each needed role. `trained` holds the labels that the roles were trained on."""
    if EVERY_EEG in trained:
        every = checked_labels(recording, named) or recording.eeg_labels
        return {label: label for label in every or [recording.central_label()]}
    given = _named_roles(checked_labels(recording, named), trained, recording.name)
    labels = {}
    for role, trained_label in trained.items():
        if needed is None or role in needed:
            labels[role] = given.get(role) or _label_for(recording, role, trained_label)
    return labels


def _named_roles(labels: Sequence[str], trained: Mapping[str, str], name: str) -> dict[str, str]:
    roles = roles_for(labels)
    if roles.keys() <= trained.keys():
        return roles
    if len(labels) != len(trained):
        raise EegcoreError(
            f"The detector reads {listing(trained)}, and {listing(labels)} were named for "
            f"'{name}'. Name one channel for each, in that order, joined by '+'."
        )
    return dict(zip(trained, labels, strict=True))


def _label_for(recording: Recording, role: str, trained_label: str) -> str:
    """The channel that was trained on, one at the same electrode, or the best of its kind."""
    usable = [c for c in recording.channels if c.usable and not recording.is_bad(c.label)]
    label = _same_derivation(recording, trained_label)
    if label is None and electrode(trained_label):
        site = derivation(trained_label).active
        alike = [c for c in usable if c.kind != "other" and derivation(c.label).active == site]
        label = alike[0].label if len(alike) == 1 else None
    if role == EEG:
        if label is None or (recording.eeg_labels and probe(recording.channel(label)).is_dead):
            return recording.central_label()
        return label
    label = label or next((c.label for c in usable if c.kind == role), None)
    if label is None:
        raise EegcoreError(
            f"The detector needs the channel '{trained_label or role.upper()}', and "
            f"'{recording.name}' has no such usable channel. "
            f"Name the ones to use; it has {listing(recording.labels)}."
        )
    return label


def _same_derivation(recording: Recording, label: str) -> str | None:
    if not label:
        return None
    try:
        channel = recording.channel(label)
    except EegcoreError:
        return None
    is_another_quantity = channel.kind == "other" and channel_kind(label) == "eeg"
    if not channel.usable or recording.is_bad(channel.label) or is_another_quantity:
        return None
    return channel.label
