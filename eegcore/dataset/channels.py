"""Which channel plays which role, in training and when a detector meets a new recording."""

from collections.abc import Collection, Mapping, Sequence

from eegcore.data import EegcoreError, Recording
from eegcore.data.electrodes import channel_kind, electrode, plain_name
from eegcore.data.errors import listing
from eegcore.features.signals import EEG

_KINDS = (EEG, "eog", "emg")


def roles_for(labels: Sequence[str]) -> dict[str, str]:
    """A lone channel of its kind plays that kind; several play their own names."""
    kinds = [kind if (kind := channel_kind(label)) in _KINDS else EEG for label in labels]
    roles = {
        kind if kinds.count(kind) == 1 else plain_name(label).lower(): label
        for kind, label in zip(kinds, labels, strict=True)
    }
    if len(roles) < len(labels):
        raise EegcoreError(f"The channels {listing(labels)} name one twice. Name each once.")
    return roles


def checked_labels(recording: Recording, labels: Sequence[str]) -> list[str]:
    """The labels as the recording spells them."""
    channels = [recording.channel(label) for label in labels]
    for channel in channels:
        if not channel.usable or recording.is_bad(channel.label):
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
    given = _given(checked_labels(recording, named), trained, recording.name)
    return {
        role: given.get(role) or _found(recording, role, label)
        for role, label in trained.items()
        if needed is None or role in needed
    }


def _given(labels: Sequence[str], trained: Mapping[str, str], name: str) -> dict[str, str]:
    roles = roles_for(labels)
    if roles.keys() <= trained.keys():
        return roles
    if len(labels) != len(trained):
        raise EegcoreError(
            f"The detector reads {listing(trained)}, and {listing(labels)} were named for "
            f"'{name}'. Name one channel for each, in that order, joined by '+'."
        )
    return dict(zip(trained, labels, strict=True))


def _found(recording: Recording, role: str, label: str) -> str:
    try:
        return checked_labels(recording, [label or "\0"])[0]
    except EegcoreError:
        usable = [c.label for c in recording.channels if c.usable and not recording.is_bad(c.label)]
    site = electrode(label)
    alike = [other for other in usable if site and electrode(other) == site]
    if len(alike) == 1:
        return alike[0]
    if role == EEG:
        return recording.central_label()
    of_kind = [other for other in usable if channel_kind(other) == role]
    if of_kind:
        return of_kind[0]
    raise EegcoreError(
        f"The detector needs the channel '{label or role.upper()}', and '{recording.name}' has no "
        f"such usable channel. Name the ones to use; it has {listing(recording.labels)}."
    )
