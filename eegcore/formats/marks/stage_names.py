"""Sleep stages by name, in the usual spellings and languages, and by numeric code."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

from eegcore.data import EegcoreError, Mark, Marks
from eegcore.data.errors import NeedsAnswerError, listing
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import UNSCORED
from eegcore.formats.text import folded, number

_FILLER = re.compile(
    r"\b(?:sdo|sro|sleep ?stages?|schlafstadium|slaapstadium|stages?|stadium|stade|stadio|estadio"
    r"|estagio|etapa|fase|phase|sleep|schlaf|sommeil|sueno|sonno|sono|slaap|de|di|del|do"
    r"|стадия|сон|сна)(?:\b|(?=\d))"
)
_SPELLINGS = {
    "W": "wake awake wk waking wakefulness wakestate wach eveil veille vigilia despierto veglia "
    "sveglio wakker waak acordado vaken vagen czuwanie бодрствование 清醒 觉醒 覚醒",
    "N1": "n1 nrem1 nonrem1 nremn1 nonrapideyemovementsleepn1",
    "N2": "n2 nrem2 nonrem2 nremn2 nonrapideyemovementsleepn2",
    "N3": "n3 nrem3 nonrem3 nremn3 nonrapideyemovementsleepn3 sws slowwavesleep deepsleep "
    "tiefschlaf n34 n3n4",
    "N4": "n4 nrem4 nonrem4 nremn4 nonrapideyemovementsleepn4",
    "NREM": "nrem nonrem nrems nonrapideyemovementsleep",
    "R": "rem rapideyemovementsleep paradoxal paradoxical",
    UNSCORED: "unscored notscored movementtime unstaged nostage nonscore unscorable",
}
# These name other things too, such as triggers, so they are stages only among stages.
_DOUBTFUL = {
    "W": "w s0",
    "N1": "s1",
    "N2": "s2",
    "N3": "s3 s34",
    "N4": "s4",
    "R": "r mor sp",
    UNSCORED: "? mt",
}
# These are stages only after the word "stage", or in a list that holds nothing but stages.
_BARE = {
    "W": "0",
    "N1": "1 i",
    "N2": "2 ii",
    "N3": "3 iii 34 deep",
    "N4": "4 iv",
    UNSCORED: "u m a ns nde art artefact artifact artefakt movement mvt unknown undefined "
    "indeterminate none na nan",
}
_RK = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N4", 5: "R"}
_NEGATIVE = dict.fromkeys(range(-9, 0), UNSCORED)
CODE_TABLES: dict[str, dict[int, str]] = {
    "aasm": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "R"} | _NEGATIVE,
    "rk": _RK | {6: UNSCORED, 9: UNSCORED},
    "dreams": {5: "W", 4: "R", 3: "N1", 2: "N2", 1: "N3", 0: "N4"} | _NEGATIVE,
    "ucddb": {0: "W", 1: "R", 2: "N1", 3: "N2", 4: "N3", 5: "N4"}
    | dict.fromkeys(range(6, 100), UNSCORED),
}
ELAN_CODES = _RK | _NEGATIVE | {6: UNSCORED}


def _by_spelling(table: Mapping[str, str]) -> dict[str, str]:
    return {word: stage for stage, words in table.items() for word in words.split()}


_SURE, _MAYBE, _ALONE = map(_by_spelling, (_SPELLINGS, _DOUBTFUL, _BARE))


def stage_named(label: str, *, among_stages: bool = False, alone: bool = False) -> str | None:
    """The stage that a label names. `alone` says that it can be nothing but a stage."""
    words = folded(label)
    core = _FILLER.sub("", words).replace(" ", "")
    whole = words.replace(" ", "")
    # "Phase 1" of an experiment is no stage, so that word counts for nothing by itself.
    says_stage = core != whole and not words.startswith(("phase", "fase"))
    found = _SURE.get(core) or _SURE.get(whole)
    if among_stages or alone or says_stage:
        found = found or _MAYBE.get(core)
    if alone or says_stage or (among_stages and core != whole):
        found = found or _ALONE.get(core)
    return found


def stage_labels(labels: Iterable[str], *, alone: bool = False) -> dict[str, str]:
    """The stage of each label that names one, judged in the company of the others."""
    distinct = set(labels)
    among = any(map(stage_named, distinct)) or bool({"w", "s0"} & set(map(folded, distinct)))
    stages = {label: stage_named(label, among_stages=among, alone=alone) for label in distinct}
    return {label: stage for label, stage in stages.items() if stage}


def with_stage_names(marks: Iterable[Mark], epoch_s: float | None = None) -> Marks:
    """Respell the stages. One with no duration lasts until the next, the last for an epoch."""
    ordered = Marks(marks)
    names = stage_labels(ordered.labels)
    events = [mark for mark in ordered if mark.label not in names]
    scorings: dict[object, list[Mark]] = {}
    for mark in ordered:
        if mark.label in names:
            stage = replace(mark, label=names[mark.label])
            scorings.setdefault((mark.recording, mark.scorer), []).append(stage)
    return Marks([*(m for own in scorings.values() for m in _lasting(own, epoch_s)), *events])


def _lasting(stages: list[Mark], epoch_s: float | None) -> list[Mark]:
    steps = [after.onset_s - before.onset_s for before, after in pairwise(stages)]
    is_regular = len(steps) > 2 and max(steps) - min(steps) < 1e-3 < steps[0] <= EPOCH_S
    steps.append(epoch_s or (steps[0] if is_regular else EPOCH_S))
    pairs = zip(stages, steps, strict=True)
    return [mark if mark.duration_s else replace(mark, duration_s=step) for mark, step in pairs]


def code_table(codes: str) -> dict[int, str]:
    """A table by name, or one written as `0=W;1=N1;…`."""
    if named := CODE_TABLES.get(codes.strip().casefold()):
        return named
    table = {}
    for entry in filter(str.strip, re.split("[;,]", codes)):
        code, _, name = entry.partition("=")
        value, stage = number(code), stage_named(name, alone=True)
        if value is None or stage is None:
            raise EegcoreError(
                f"'{codes}' is not a table of stage codes. Choose from {listing(CODE_TABLES)}, "
                "or write one as in '0=W;1=N1;2=N2;3=N3;4=R'."
            )
        table[int(value)] = stage
    return table


def decoded(cells: list[str], table: Mapping[int, str] | None, name: str) -> list[str]:
    """Turn cells that hold nothing but stages, as names or codes, into stages."""
    values = {cell: number(cell) for cell in set(cells)}
    codes = {value for value in values.values() if value is not None}
    names = stage_labels((cell for cell, v in values.items() if v is None), alone=True)
    if codes and table is None:
        # Beside a named wake or REM, 1 to 4 can only be the stages of those numbers.
        if not ({"W", "R"} & set(names.values()) and codes <= {1, 2, 3, 4}):
            raise NeedsAnswerError(
                f"'{name}' gives stages as bare numbers, which mean different things in different "
                f"labs. Give its codes ({', '.join(CODE_TABLES)}, or '0=W;1=N1;…') and its epoch "
                "length, with --codes and --epoch or in the study's codes and epoch_s columns."
            )
        table = _RK
    names |= {c: table[int(v)] for c, v in values.items() if table and v is not None and v in table}
    if unknown := sorted(set(values) - set(names) - {""}):
        raise NeedsAnswerError(
            f"'{name}' holds {listing(cell[:40] for cell in unknown)}, which the stage names and "
            "codes do not include. Give a code table that fits, or mend those entries."
        )
    return [names.get(cell, UNSCORED) for cell in cells]
