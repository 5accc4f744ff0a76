"""Montages: lists of recorded or derived channels, by rule or saved by name."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from eegcore.data import EegcoreError, Recording
from eegcore.data.electrodes import derivation
from eegcore.data.recording import AVERAGE, MEAN_OF, MINUS
from eegcore.workspace.database import Database

AS_RECORDED = "As recorded"
BIPOLAR = "Bipolar"
_AASM = (
    *(("E1", "M2"), ("E2", "M2")),
    *(("F4", "M1"), ("C4", "M1"), ("O2", "M1")),
    *(("F3", "M2"), ("C3", "M2"), ("O1", "M2")),
)
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")


@dataclass(frozen=True)
class _Derivation:
    """A recorded channel. `reference` is empty where the label does not name one."""

    label: str
    active: str
    reference: str


def montages(database: Database, recording: Recording) -> dict[str, list[str]]:
    """The standard and the saved montages, cut down to the channels that this recording has."""
    candidates = _standard_montages(recording)
    with database.read() as db:
        for name, labels in db.execute("SELECT name, channels FROM montages"):
            candidates[name] = json.loads(labels)
    possible = {}
    for name, labels in candidates.items():
        present = [label for label in labels if _exists(recording, label)]
        if present:
            possible[name] = present
    return possible


def save_montage(database: Database, name: str, labels: Sequence[str]) -> None:
    """Save a list of channels by name. With no labels, the montage is deleted."""
    if not name.strip() or name.strip() == AS_RECORDED:
        raise EegcoreError("A montage needs a name of its own. Type one first.")
    with database.write() as db:
        db.execute("DELETE FROM montages WHERE name = ?", [name.strip()])
        if labels:
            db.execute(
                "INSERT INTO montages VALUES (?, ?)", [name.strip(), json.dumps(list(labels))]
            )


def _standard_montages(recording: Recording) -> dict[str, list[str]]:
    derivations = [_derivation(label) for label in recording.labels]
    neighbours = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
    standard = {
        AS_RECORDED: [channel.label for channel in recording.channels if channel.usable],
        "AASM": _labels_for(derivations, _AASM),
        BIPOLAR: _labels_for(derivations, neighbours),
    }
    eeg = recording.eeg_labels
    if len(eeg) > 2:
        standard["Average reference"] = [f"{label}{MINUS}{AVERAGE}" for label in eeg]
    first_at = {channel.active: channel.label for channel in reversed(derivations)}
    if "M1" in first_at and "M2" in first_at:
        mastoids = first_at["M1"], first_at["M2"]
        scalp = [label for label in eeg if label not in mastoids]
        standard["Linked mastoids"] = [f"{label}{MINUS}{MEAN_OF.join(mastoids)}" for label in scalp]
    return standard


def _derivation(label: str) -> _Derivation:
    active, reference = derivation(label)
    return _Derivation(label, active, reference or "")


def _labels_for(derivations: Sequence[_Derivation], pairs: Sequence[tuple[str, str]]) -> list[str]:
    labels = []
    for active, reference in pairs:
        label = _label_for(derivations, active.upper(), reference.upper())
        if label is not None:
            labels.append(label)
    return labels


def _label_for(derivations: Sequence[_Derivation], active: str, reference: str) -> str | None:
    """The recorded channel between two electrodes, or else a difference that gives it."""
    at_active = [channel for channel in derivations if channel.active == active]
    at_reference = [channel for channel in derivations if channel.active == reference]
    for recorded in at_active:
        if recorded.reference == reference:
            return recorded.label
    for first, second in product(at_active, at_reference):
        # A difference is true only between channels that share their reference.
        if first.reference == second.reference:
            return f"{first.label}{MINUS}{second.label}"
    return None


def _exists(recording: Recording, label: str) -> bool:
    try:
        return recording.channel(label).usable
    except EegcoreError:
        return False
