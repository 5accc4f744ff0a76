"""What a channel's label says: its kind, its electrodes and how well they suit sleep scoring."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["eeg", "eog", "emg", "ecg", "other", "unknown"]

MASTOIDS = ("M1", "M2")
# The central derivations of the AASM manual: the recommended one, and its backup.
AASM_CENTRAL = (("C4", "M1"), ("C3", "M2"))

# Each row of the 10-10 system, by its distance from the central row.
_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": 1, "TP": 1, "P": 2, "PO": 3, "O": 4, "I": 5, "N": 5}
_SITE = rf"({'|'.join(_ROWS)})(Z|10|[1-9])"
_ELECTRODE = re.compile(rf"{_SITE}([AM][12])?")
_SYNONYMS = {"A1": "M1", "A2": "M2", "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_NEUTRAL_WORDS = {"EEG", "REF", "LE", "AR", "POL"}
_FAR_FROM_CENTRE = 100.0

# Devices name these after an electrode, as in "EEG Cz Impedance" or "Alpha_TP9".
_ABOUT_AN_ELECTRODE = re.compile(
    r"IMPED|\bIMP\b|\bK?OHMS?\b|RESIST|QUALITY|\b(RAW)?CQ\b|\bEQ\b|\bHSI\b|OFFSET|\bPOW(ER)?\b"
    r"|\b(DELTA|THETA|ALPHA|BETA|GAMMA)\b|\bAEEG\b|COUNTER|INTERPOLATED|BATTERY|MARKER|TIMESTAMP"
)
_KIND_WORDS: dict[Kind, re.Pattern[str]] = {
    "other": re.compile(
        r"LEG|TIB|\b[LR]AT\b|RESP|FLOW|THOR|ABD|CHEST|S[AP]O2|PLETH|PULSE|SNOR|TEMP|\bPOS|BODY"
        r"|STATUS|TRIG|\bSTI|EVENT|LIGHT|SOUND|PRES|NASAL|\bHR\b|PHOTIC|\bDC ?\d|\bACC|GYRO"
        r"|\bPPG|\bGSR|\bEDA\b|^OTHER\b|^(ANALOG|DIGITAL) CHANNEL|VALIDATION"
    ),
    "eog": re.compile(r"EOG|\b[LR]OC\b|^E[12]\b.+|EYE"),
    "emg": re.compile(r"EMG|CHIN|MENT"),
    "ecg": re.compile(r"E[CK]G"),
}


class Derivation(NamedTuple):
    """Electrode names in capitals. `reference` is None where the label does not give one."""

    active: str
    reference: str | None


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", label.upper())


def channel_names(joined: str | None) -> tuple[str, ...]:
    """The labels in `C3+C4`."""
    names = [name.strip() for name in (joined or "").split("+")]
    return tuple(name for name in names if name)


def plain_name(label: str) -> str:
    """Spell a label so that `EEG C3-REF`, `c3` and `C3..` are equal.

    Stored detectors name their channels' roles in this spelling, so it cannot change.
    """
    words = [word for word in _words(label) if word not in _NEUTRAL_WORDS]
    return "-".join(words or _words(label)) or label


@lru_cache(maxsize=8192)
def derivation(label: str) -> Derivation:
    """The electrodes of a label. `EEG C3-A2`, `C3:M2` and `C3M2` all give C3 and M2."""
    words = plain_name(label).removeprefix("RAW-").removeprefix("EOG-").split("-")
    run_together = _ELECTRODE.fullmatch(words[0])
    if run_together and run_together[3]:
        words[:1] = [run_together[1] + run_together[2], run_together[3]]
    active, *rest = [_SYNONYMS.get(word, word) for word in words]
    return Derivation(active, "-".join(rest) or None)


def numbers_its_electrodes(labels: Iterable[str]) -> bool:
    """Whether A1, A2, A3… are positions on a cap or probe, as with BioSemi, and not the ears."""
    return any(derivation(label).active == "A3" for label in labels)


def electrode(label: str) -> str | None:
    """The 10-10 name of the label's active electrode, such as `FC5` for `Fc5.`."""
    match = _ELECTRODE.fullmatch(plain_name(label).removeprefix("RAW-").split("-")[0])
    if not match:
        return None
    return (match[1] + match[2].lower()).replace("FP", "Fp")


def site_name(label: str) -> str:
    """One spelling of a derivation for all recordings: `Fp1-M2` for `EEG FP1-A2`."""
    if electrode(label) is None:
        return plain_name(label)
    parts = filter(None, derivation(label))
    return "-".join(electrode(part) or part for part in parts)


@lru_cache(maxsize=8192)
def channel_kind(label: str) -> Kind:
    """The kind that a label suggests. `Channel.kind` also weighs the file's type and unit."""
    words = " ".join(_words(label))
    if _ABOUT_AN_ELECTRODE.search(words):
        return "other"
    if words.startswith("EEG") and not re.search("E[OMCK]G|PHOTIC|[LR]OC", words):
        return "eeg"
    for kind, pattern in _KIND_WORDS.items():
        if pattern.search(words):
            return kind
    return "eeg" if electrode(label) or "EEG" in words else "unknown"


def distance_from_centre(label: str) -> float:
    """How far the active electrode is from Cz. Rows count for more than steps sideways."""
    match = _ELECTRODE.fullmatch((electrode(label) or "").upper())
    if not match:
        return _FAR_FROM_CENTRE
    sideways = 0 if match[2] == "Z" else (int(match[2]) + 1) // 2
    if match[1] == "T":
        sideways = max(sideways, 4)
    return 1.5 * _ROWS[match[1]] + sideways


def scoring_rank(label: str) -> float:
    """Rank a derivation for sleep scoring; lower is better.

    C4-M1 and C3-M2 come first. Otherwise the most central electrode wins, with a bonus for a
    mastoid reference and a penalty for a scalp one, which cancels what both electrodes pick up.
    """
    active, reference = derivation(label)
    if (active, reference) in AASM_CENTRAL:
        return -10.0
    distance = distance_from_centre(label)
    if reference is None or distance == _FAR_FROM_CENTRE:
        return distance
    if reference.startswith(MASTOIDS):
        return distance - 2.5
    if electrode(reference) is None:
        return distance
    nearer, farther = sorted((distance, distance_from_centre(reference)))
    return nearer + 2.0 + 0.1 * farther
