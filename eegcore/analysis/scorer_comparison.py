"""Where two scorers of one recording agree, and where they do not."""

from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import STAGES, UNSCORED
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.targets import distinct_labels
from eegcore.scoring.classes import class_scores, confusion


@dataclass(frozen=True)
class Comparison:
    """Each of the `differences` has a label that says what differs."""

    what: str
    measure: str
    value: float | None
    differences: Marks


def compare_scorers(opened: ScoredRecording, first: str, second: str) -> list[Comparison]:
    """Each label that both used, in the time that both scored, and their stages."""
    from eegcore.scoring.events import match

    if first == second or not {first, second} <= opened.scorings.keys():
        raise EegcoreError("Choose two different scorers who have marks on this recording.")
    one, other = opened.scorings[first], opened.scorings[second]
    found = []
    for label in distinct_labels(m.label for m in one.marks if m.is_event and other.marks):
        if theirs := other.marks.labelled(label):
            matching = match(theirs, one.marks.labelled(label), one.scored & other.scored)
            alone = ((first, matching.misses), (second, matching.false_alarms))
            marks = Marks(
                replace(m, label=f"{label}: only {name}") for name, own in alone for m in own
            )
            found.append(Comparison(label, "F1", matching.counts.f1, marks))
    if {first, second} <= opened.hypnograms.keys():
        found.append(compare_stages(opened.hypnograms[first], opened.hypnograms[second]))
    return found


def compare_stages(first: Hypnogram, second: Hypnogram) -> Comparison:
    onsets_s = np.arange(first.start_s, first.end_s, EPOCH_S)
    one, other = first.stages_over(onsets_s), second.stages_over(onsets_s)
    differs = (one != other) & (one != UNSCORED) & (other != UNSCORED)
    rows = zip(onsets_s[differs].tolist(), one[differs], other[differs], strict=True)
    marks = Marks(Mark(onset_s, EPOCH_S, f"{a} against {b}") for onset_s, a, b in rows)
    return Comparison(
        "stages", "κ", class_scores(confusion(one, other, STAGES), STAGES).kappa, marks
    )
