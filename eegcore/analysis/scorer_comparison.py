"""Where two scorers of one recording agree, and where they do not."""

from dataclasses import dataclass

import numpy as np

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import STAGES, UNSCORED, in_stage_order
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


def compare_scorers(recording: ScoredRecording, first: str, second: str) -> list[Comparison]:
    """Compare each label that both used, in the time that both scored, and their stages."""
    from eegcore.scoring.events import match

    if first == second or not {first, second} <= recording.scorings.keys():
        raise EegcoreError("Choose two different scorers who have marks on this recording.")
    one, other = recording.scorings[first], recording.scorings[second]
    comparisons = []
    for label in distinct_labels(mark.label for mark in one.marks if mark.is_event):
        if other_marks := other.marks.labelled(label):
            matching = match(other_marks, one.marks.labelled(label), one.scored & other.scored)
            differences = matching.misses.with_fields(label=f"{label}: only {first}")
            differences += matching.false_alarms.with_fields(label=f"{label}: only {second}")
            comparisons.append(Comparison(label, "F1", matching.counts.f1, differences))
    hypnograms = recording.hypnograms
    if first in hypnograms and second in hypnograms:
        comparisons.append(compare_stages(hypnograms[first], hypnograms[second]))
    return comparisons


def compare_stages(first: Hypnogram, second: Hypnogram) -> Comparison:
    """Compare epoch by epoch: in 30 s, or in the longer epochs of the two if both are shorter."""
    epoch_s = min(max(first.epoch_s, second.epoch_s), EPOCH_S)
    onsets_s = np.arange(first.start_s, first.end_s, epoch_s)
    one, other = first.stages_over(onsets_s, epoch_s), second.stages_over(onsets_s, epoch_s)
    differs = (one != other) & (one != UNSCORED) & (other != UNSCORED)
    rows = zip(onsets_s[differs].tolist(), one[differs], other[differs], strict=True)
    differences = Marks(Mark(onset_s, epoch_s, f"{a} against {b}") for onset_s, a, b in rows)
    stages = in_stage_order([*STAGES, *first.states, *second.states])
    kappa = class_scores(confusion(one, other, stages), stages).kappa
    return Comparison("stages", "κ", kappa, differences)
