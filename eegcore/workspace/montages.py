"""Montages: lists of recorded or derived channels, by rule or saved by name."""

import json
from collections.abc import Sequence
from itertools import pairwise

from eegcore.data import EegcoreError, Recording
from eegcore.data.electrodes import electrode, plain_name
from eegcore.data.recording import AVERAGE, MEAN_OF, MINUS
from eegcore.workspace.database import Database

AS_RECORDED = "As recorded"
_AASM = ("F4 M1", "C4 M1", "O2 M1", "F3 M2", "C3 M2", "O1 M2", "E1 M2", "E2 M2")
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
_OLD_NAMES = {"A1": "M1", "A2": "M2", "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def montages(database: Database, recording: Recording) -> dict[str, list[str]]:
    """Those that this recording's channels allow."""
    chains = [chain.split() for chain in _CHAINS]
    bipolar = [f"{a} {b}" for chain in chains for a, b in pairwise(chain)]
    sites, eeg = _sites(recording), recording.eeg_labels
    ears = [sites[name][0] for name in ("M1", "M2") if name in sites]
    found = {
        AS_RECORDED: [channel.label for channel in recording.channels if channel.usable],
        "AASM": _pairs(sites, _AASM),
        "Bipolar": _pairs(sites, bipolar),
        "Average reference": [f"{label}{MINUS}{AVERAGE}" for label in eeg if len(eeg) > 2],
        "Linked mastoids": [
            f"{x}{MINUS}{MEAN_OF.join(ears)}" for x in eeg if len(ears) == 2 and x not in ears
        ],
    }
    with database.read() as db:
        found |= {name: json.loads(own) for name, own in db.execute("SELECT * FROM montages")}
    possible = {name: [x for x in own if _exists(recording, x)] for name, own in found.items()}
    return {name: labels for name, labels in possible.items() if labels}


def save_montage(database: Database, name: str, labels: Sequence[str]) -> None:
    """With no labels, the montage is deleted."""
    if not name.strip() or name.strip() == AS_RECORDED:
        raise EegcoreError("A montage needs a name of its own. Type one first.")
    with database.write() as db:
        db.execute("DELETE FROM montages WHERE name = ?", [name.strip()])
        if labels:
            db.execute(
                "INSERT INTO montages VALUES (?, ?)", [name.strip(), json.dumps(list(labels))]
            )


def _sites(recording: Recording) -> dict[str, tuple[str, str]]:
    """The label at each electrode, and the reference that it was recorded against."""
    sites = {}
    for label in reversed(recording.labels):
        active, _, reference = plain_name(label).removeprefix("EOG-").partition("-")
        site = electrode(label) or active
        sites[_OLD_NAMES.get(site, site)] = (label, _OLD_NAMES.get(reference, reference))
    return sites


def _pairs(sites: dict[str, tuple[str, str]], pairs: Sequence[str]) -> list[str]:
    """A difference is true only between channels that share their reference."""
    labels = []
    for active, reference in map(str.split, pairs):
        if active in sites and sites[active][1] == reference.upper():
            labels.append(sites[active][0])
        elif active in sites and reference in sites and sites[active][1] == sites[reference][1]:
            labels.append(f"{sites[active][0]}{MINUS}{sites[reference][0]}")
    return labels


def _exists(recording: Recording, label: str) -> bool:
    try:
        return recording.channel(label).usable
    except EegcoreError:
        return False
