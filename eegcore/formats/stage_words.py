"""The words for sleep stages, in the usual spellings and languages."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from eegcore.data.marks import NREM, UNSCORED, stage_of
from eegcore.formats.text import folded

_FILLER = re.compile(
    r"\b(?:sdo|sro|sleep ?stages?|schlafstadium|slaapstadium|stages?|stadium|stade|stadio|estadio"
    r"|estagio|etapa|fase|phase|sleep|schlaf|sommeil|sueno|sonno|sono|slaap|de|di|del|do"
    r"|стадия|сон|сна)(?:\b|(?=\d))"
)
_UNAMBIGUOUS = {
    "W": "wake awake wk waking wakefulness wakestate wach eveil veille vigilia despierto veglia "
    "sveglio wakker waak acordado vaken vagen czuwanie бодрствование 清醒 觉醒 覚醒",
    "N1": "n1 nrem1 nonrem1 nremn1 nonrapideyemovementsleepn1",
    "N2": "n2 nrem2 nonrem2 nremn2 nonrapideyemovementsleepn2",
    "N3": "n3 nrem3 nonrem3 nremn3 nonrapideyemovementsleepn3 sws slowwavesleep deepsleep "
    "tiefschlaf n34 n3n4",
    "N4": "n4 nrem4 nonrem4 nremn4 nonrapideyemovementsleepn4",
    NREM: "nrem nonrem nrems nonrapideyemovementsleep",
    "R": "rem rapideyemovementsleep paradoxal paradoxical",
    UNSCORED: "unscored notscored movementtime unstaged nostage nonscore unscorable",
}
# These name other things too, such as triggers, so they are stages only among stages.
_AMBIGUOUS = {
    "W": "w s0",
    "N1": "s1 nr1",
    "N2": "s2 nr2",
    "N3": "s3 s34 nr3",
    "N4": "s4 nr4",
    NREM: "nr",
    "R": "r mor sp ps",
    UNSCORED: "? mt",
}
# These are stages only after the word "stage", or where nothing but a stage can stand.
_BARE = {
    "W": "0",
    "N1": "1 i",
    "N2": "2 ii",
    "N3": "3 iii 34 deep",
    "N4": "4 iv",
    NREM: "n",
    "R": "rems",
    UNSCORED: "u m a l x ns nde uns unk art artf arte artefact artifact artefacts artifacts "
    "artefakt artefacto artefatto movement movements move mov mvt mvmt bodymovement bewegung "
    "mouvement movimiento movimento beweging unknown unbekannt inconnu undefined undef undefiniert "
    "indeterminate inconclusive unsure uncertain unclassified unlabeled unlabelled undetermined "
    "unspecified notstaged noscore unscoreable notscorable invalid missing nodata nosignal "
    "excluded disconnected lights lightson lighton none null na nan",
}
_STAGE_PREFIX = re.compile(r"(sleep[ _-]?stage|stage|schlafstadium)[ _:-]+(?=\w)", re.IGNORECASE)
# Whatever its timing, a label with one of these words is no state of a hypnogram.
_EVENT_WORD = re.compile(
    r"lights? ?o(ff|n|ut)|licht|arousal|apn|hypop|desat|snor|spindle|complex|seiz|\bsz\b|span\b"
    r"|^bad|edge|boundary|segment|stimul|response|trigger|calib|biocal|impedan|record|\bstart"
    r"|\bend\b|\bstop|\bevent\b|comment|position|supine|prone"
)


def _by_spelling(table: Mapping[str, str]) -> dict[str, str]:
    stages = {}
    for stage, words in table.items():
        stages.update(dict.fromkeys(words.split(), stage))
    return stages


_BY_UNAMBIGUOUS = _by_spelling(_UNAMBIGUOUS)
_BY_AMBIGUOUS = _by_spelling(_AMBIGUOUS)
_BY_BARE = _by_spelling(_BARE)


@lru_cache(maxsize=4096)
def stage_named(label: str, *, among_stages: bool = False, alone: bool = False) -> str | None:
    """Return the stage label that `label` spells, if any.

    `among_stages` says that other labels in the file are stages, and `alone` that this one can be
    nothing but a stage.
    """
    words = folded(label)
    core = _FILLER.sub("", words).replace(" ", "")
    whole = words.replace(" ", "")
    # "Phase 1" of an experiment is no stage, so that word counts for nothing by itself.
    says_stage = core != whole and not words.startswith(("phase", "fase"))
    found = _BY_UNAMBIGUOUS.get(core) or _BY_UNAMBIGUOUS.get(whole)
    if among_stages or alone or says_stage:
        found = found or _BY_AMBIGUOUS.get(core)
    if alone or says_stage or (among_stages and core != whole):
        found = found or _BY_BARE.get(core)
    is_custom = stage_of(label) not in (None, label)
    return found or (label if is_custom else None)


def stage_labels(labels: Iterable[str], *, alone: bool = False) -> dict[str, str]:
    """Return the stage of each label that names one, judged in the company of the others."""
    distinct = set(labels)
    among_stages = any(stage_named(label) or is_short_for_wake(label) for label in distinct)
    stages = {}
    for label in distinct:
        if stage := stage_named(label, among_stages=among_stages, alone=alone):
            stages[label] = stage
    return stages


def is_short_for_wake(label: str) -> bool:
    return folded(label) in ("w", "s0")


def is_event_name(label: str) -> bool:
    return _EVENT_WORD.search(folded(label)) is not None


def state_name(label: str) -> str:
    """Return `QS` for `Sleep stage QS`, and any other label as it is."""
    prefix = _STAGE_PREFIX.match(label)
    return label[prefix.end() :] if prefix else label
