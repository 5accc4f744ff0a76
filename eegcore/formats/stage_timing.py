"""Telling stages from events by their timing, where a label alone does not settle it.

The stages of a hypnogram take turns: they do not overlap, and they begin on a grid of epochs.
Triggers and other events do neither.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data import Hypnogram, Mark, Marks
from eegcore.data.marks import UNSCORED
from eegcore.formats.stage_words import (
    is_event_name,
    is_short_for_wake,
    stage_named,
    state_name,
)
from eegcore.formats.text import number

_USUAL_EPOCHS_S = (30.0, 20.0, 10.0, 5.0, 4.0)
_SHORTEST_STAGE_S = 1.0
_SLACK_S = 0.06
_MIN_MARKS_FOR_GRID = 4
_NUMBERED_S = re.compile(r"s\s*[1-4]", re.IGNORECASE)
# BrainVision pads a trigger's number, as in "S  1".
_PADDED_TRIGGER = re.compile(r"[SR]\s+\d+")

MarksByLabel = Mapping[str, Sequence[Mark]]


@dataclass(frozen=True)
class StageMarks:
    """The stage of each mark that is one, and the marks that act as stages of unknown name."""

    stages: Mapping[Mark, str]
    unknown: frozenset[Mark]


def epoch_grid_s(onsets_s: ArrayLike, epoch_s: float | None = None) -> float | None:
    """Return the epoch length on whose grid all the onsets lie, if there is one."""
    onsets = np.unique(np.asarray(onsets_s, dtype=float))
    lengths_s = [epoch_s] if epoch_s else []
    steps = np.diff(onsets)
    if len(steps) >= _MIN_MARKS_FOR_GRID and np.ptp(steps) < _SLACK_S:
        lengths_s.append(max(float(steps.mean()), _SHORTEST_STAGE_S))
    for length_s in (*lengths_s, *_USUAL_EPOCHS_S):
        phases_s = (onsets - onsets[:1] + _SLACK_S) % length_s
        if np.all(phases_s <= 2 * _SLACK_S):
            return length_s
    return None


def find_stages(marks: Sequence[Mark], epoch_s: float | None, is_hypnogram: bool) -> StageMarks:
    """Sort out one scorer's marks. `is_hypnogram` says that the file is known to hold stages."""
    by_label: dict[str, list[Mark]] = defaultdict(list)
    for mark in marks:
        by_label[mark.label].append(mark)
    stages = {}
    for label, name in _stage_labels(by_label, epoch_s).items():
        stages.update(dict.fromkeys(by_label.pop(label), name))
    if not stages and not is_hypnogram:
        return StageMarks({}, frozenset())
    in_turn = _taking_turns(list(stages), by_label, epoch_s)
    # Beside a lone W, which may be a cue, other single letters are not taken for stages.
    is_sure = len(set(stages.values())) > 1 or any(stage_named(mark.label) for mark in stages)
    unknown = set()
    for label, fitting in in_turn.items():
        stage = stage_named(label, alone=True) if is_sure or is_hypnogram else None
        is_consistent = len(fitting) == len(by_label[label])
        if stage == UNSCORED or (stage and is_consistent and number(label) is None):
            stages.update(dict.fromkeys(fitting, stage))
        elif is_consistent and not is_event_name(label):
            unknown.update(fitting)
    for label, labelled in by_label.items():
        if label.casefold().startswith("sleep") and state_name(label) != label:
            unknown.update(labelled)
    return StageMarks(stages, frozenset(unknown))


def events_among_stages(marks: Sequence[Mark], epoch_s: float | None) -> set[Mark]:
    """Find the triggers and notes that stand in a column of stages, off the grid of epochs."""
    certain = [mark for mark in marks if stage_named(mark.label) or is_short_for_wake(mark.label)]
    grid_s = epoch_grid_s(_onsets(certain), epoch_s) if certain else None
    events = set()
    for mark in set(marks).difference(certain):
        if grid_s is None or number(mark.label) is not None or mark.is_stage:
            continue
        is_instant = mark.duration_s < _SHORTEST_STAGE_S
        is_on_grid = epoch_grid_s([certain[0].onset_s, mark.onset_s], epoch_s or grid_s)
        if is_instant and (not is_on_grid or is_event_name(mark.label)):
            events.add(mark)
    return events & _not_stages(marks, epoch_s) if events else events


def _not_stages(marks: Sequence[Mark], epoch_s: float | None) -> set[Mark]:
    found = find_stages(marks, epoch_s, is_hypnogram=False)
    return set(marks) - found.stages.keys() - found.unknown


def _stage_labels(by_label: MarksByLabel, epoch_s: float | None) -> dict[str, str]:
    """Accept the unambiguous names, and short ones such as `S2` where they behave as stages."""
    certain, doubtful = {}, {}
    for label in by_label:
        if stage := stage_named(label):
            certain[label] = stage
        elif stage := stage_named(label, among_stages=True):
            doubtful[label] = stage
    anchors = _marks_of(by_label, certain or filter(is_short_for_wake, doubtful))
    if not anchors:
        return {}
    # A scorer has one spelling for a stage, so S2 beside N2 is a trigger, and then so is S1.
    are_triggers = any(
        _NUMBERED_S.fullmatch(label) and stage in certain.values()
        for label, stage in doubtful.items()
    )
    has_many_stages = bool(certain) or len(set(doubtful.values())) >= 3
    accepted = dict(certain)
    for label, stage in doubtful.items():
        marks = by_label[label]
        others = [mark for mark in anchors if mark.label != label]
        if _have_lengths(anchors):
            is_stage = _have_lengths(marks) and (label == stage or _mostly_outside(marks, others))
        elif (are_triggers and _NUMBERED_S.fullmatch(label)) or _mostly_coincide(marks, others):
            is_stage = False
        elif epoch_grid_s(_onsets([*anchors, *marks]), epoch_s):
            is_stage = True
        else:
            is_usual = stage not in certain.values() and not _PADDED_TRIGGER.fullmatch(label)
            is_stage = is_usual and has_many_stages and not _show_a_grid(anchors, epoch_s)
        if is_stage:
            accepted[label] = stage
    return accepted


def _taking_turns(
    stages: Sequence[Mark], by_label: MarksByLabel, epoch_s: float | None
) -> dict[str, list[Mark]]:
    """Find the other marks that stand where a stage is missing, by label."""
    others = _marks_of(by_label, by_label)
    if not others:
        return {}
    if _have_lengths(stages or others):
        fitting = _filling_holes(stages, others, epoch_s)
    elif stages:
        fitting = _in_free_epochs(stages, by_label, epoch_s)
    else:
        fitting = others
    found = defaultdict(list)
    for mark in fitting:
        found[mark.label].append(mark)
    return found


def _filling_holes(
    stages: Sequence[Mark], others: Sequence[Mark], epoch_s: float | None
) -> list[Mark]:
    long_marks = Marks(mark for mark in others if mark.duration_s >= _SHORTEST_STAGE_S)
    unstaged = ~Marks(stages).spans.widened(-_SLACK_S)
    is_free = unstaged.covers(long_marks.onsets_s, long_marks.ends_s)
    free = [mark for mark, fits in zip(long_marks, is_free, strict=True) if fits]
    everything = Marks([*stages, *free])
    follows = _near([mark.onset_s for mark in free], everything.ends_s)
    precedes = _near([mark.end_s for mark in free], everything.onsets_s)
    epoch_s = epoch_s or Hypnogram(Marks(stages).with_fields(label="W")).epoch_s
    found = []
    for mark, has_before, has_after in zip(free, follows, precedes, strict=True):
        is_whole_epochs = (mark.duration_s + _SLACK_S) % epoch_s <= 2 * _SLACK_S or not stages
        if (has_before and has_after) or ((has_before or has_after) and is_whole_epochs):
            found.append(mark)
    return found


def _in_free_epochs(
    stages: Sequence[Mark], by_label: MarksByLabel, epoch_s: float | None
) -> list[Mark]:
    """Among stages that are given by their onsets alone, find the marks that begin an epoch."""
    onsets_s = _onsets(stages)
    has_grid = epoch_grid_s(onsets_s, epoch_s) is not None
    found: list[Mark] = []
    unfamiliar: list[Mark] = []
    for label, marks in by_label.items():
        is_stage_word = stage_named(label, alone=True) is not None and number(label) is None
        if is_event_name(label) or stage_named(label, among_stages=True):
            continue
        fits = not _near(_onsets(marks), onsets_s).any()
        if has_grid:
            fits &= epoch_grid_s([*onsets_s, *_onsets(marks)], epoch_s) is not None
        if not is_stage_word:
            unfamiliar += marks
        if fits and (has_grid or (is_stage_word and not _have_lengths(marks))):
            found += marks
    # Among a technician's notes at all times, one that falls on an epoch's start is chance.
    if not set(unfamiliar) <= set(found):
        return list(set(found) - set(unfamiliar))
    return found


def _marks_of(by_label: MarksByLabel, labels: Iterable[str]) -> list[Mark]:
    marks: list[Mark] = []
    for label in labels:
        marks += by_label[label]
    return marks


def _onsets(marks: Sequence[Mark]) -> list[float]:
    return [mark.onset_s for mark in marks]


def _have_lengths(marks: Sequence[Mark]) -> bool:
    return 2 * sum(mark.duration_s >= _SHORTEST_STAGE_S for mark in marks) >= len(marks)


def _show_a_grid(marks: Sequence[Mark], epoch_s: float | None) -> bool:
    return len(marks) >= _MIN_MARKS_FOR_GRID and epoch_grid_s(_onsets(marks), epoch_s) is not None


def _mostly_outside(marks: Sequence[Mark], stages: Sequence[Mark]) -> bool:
    spans = Marks(marks).spans
    return (spans & Marks(stages).spans).total_s < spans.total_s / 2


def _mostly_coincide(marks: Sequence[Mark], stages: Sequence[Mark]) -> bool:
    return bool(_near(_onsets(marks), _onsets(stages)).mean() > 0.5)


def _near(times_s: ArrayLike, targets_s: ArrayLike) -> np.ndarray:
    """Tell for each time whether it falls on one of the targets."""
    times, targets = np.asarray(times_s, dtype=float), np.sort(targets_s)
    before = np.searchsorted(targets, times - _SLACK_S)
    return np.asarray(np.searchsorted(targets, times + _SLACK_S) > before)
