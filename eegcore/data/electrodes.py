"""What a channel's label says: its kind, its electrode and how central that is."""

import re
from typing import Literal

Kind = Literal["eeg", "eog", "emg", "ecg", "other", "unknown"]

_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": 1, "TP": 1, "P": 2, "PO": 3, "O": 4, "I": 5, "N": 5}
_ELECTRODE = re.compile(rf"({'|'.join(_ROWS)})(Z|10|[1-9])(?:[AM][12])?")
_NEUTRAL_WORDS = {"EEG", "REF", "LE", "AR", "POL"}
_KIND_WORDS: dict[Kind, re.Pattern[str]] = {
    "other": re.compile(
        r"LEG|TIB|\b[LR]AT\b|RESP|FLOW|THOR|ABD|CHEST|S[AP]O2|PLETH|PULSE|SNOR|TEMP|\bPOS|BODY"
        r"|STATUS|TRIG|\bSTI|MARKER|EVENT|LIGHT|SOUND|PRES|NASAL|\bHR\b|PHOTIC|\bDC ?\d|\bACC"
    ),
    "eog": re.compile(r"EOG|\b[LR]OC\b|^E[12]\b.+|EYE"),
    "emg": re.compile(r"EMG|CHIN|MENT"),
    "ecg": re.compile(r"E[CK]G"),
}


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", label.upper())


def channel_names(joined: str | None) -> tuple[str, ...]:
    """The labels in `C3+C4`."""
    return tuple(filter(None, map(str.strip, (joined or "").split("+"))))


def plain_name(label: str) -> str:
    """Spell a label so that `EEG C3-REF`, `c3` and `C3..` are equal."""
    words = [word for word in _words(label) if word not in _NEUTRAL_WORDS]
    return "-".join(words or _words(label)) or label


def electrode(label: str) -> str | None:
    """The 10-10 name of the label's active electrode, such as `FC5` for `Fc5.`."""
    match = _ELECTRODE.fullmatch(plain_name(label).split("-")[0])
    return (match[1] + match[2].lower()).replace("FP", "Fp") if match else None


def channel_kind(label: str) -> Kind:
    words = " ".join(_words(label))
    if words.startswith("EEG") and not re.search("E[OMCK]G|PHOTIC|[LR]OC", words):
        return "eeg"
    for kind, pattern in _KIND_WORDS.items():
        if pattern.search(words):
            return kind
    return "eeg" if electrode(label) or "EEG" in words else "unknown"


def distance_from_centre(label: str) -> float:
    """Rank a channel for sleep scoring: the central row first, then nearness to the midline."""
    match = _ELECTRODE.fullmatch(plain_name(label).split("-")[0])
    if not match:
        return 100.0
    sideways = 0 if match[2] == "Z" else (int(match[2]) + 1) // 2
    if match[1] == "T":
        sideways = max(sideways, 4)
    return 1.5 * _ROWS[match[1]] + sideways
