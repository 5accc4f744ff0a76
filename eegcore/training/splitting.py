"""The splits that a user can ask for, and what each one's score means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import Spans
from eegcore.data.errors import choose
from eegcore.dataset.entries import StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.recipe import Recipe
from eegcore.scoring.splits import SPLITTERS, Fold, Part, Unit

SPLITS = ("subject", "recording", "kfold", "paper", "none")
_MEANINGS = {
    "subject": "Cross-validated by subject: scored on subjects that the detector never saw.",
    "recording": "Scored on each subject's left-out recording, after training on their others. "
    "This says nothing of new subjects.",
    "stretches": "Scored on held-out stretches of time from the training recordings. "
    "Expect less on new subjects.",
    "stratified": "Scored on held-out trials, in 10 folds. One subject's trials may fall on both "
    "sides, so expect less on new subjects.",
}
# What is left of the splits that go by subject, where the study does not name every one.
_MEANINGS_WITHOUT_SUBJECTS = {
    "recording": "Scored on each left-out recording. Those without a subject were taken as one "
    "subject's, so this says nothing of new subjects.",
    "first-recording-within-person": "The published protocol: trained on a first recording and "
    "scored on the others. Those without a subject were taken as one subject's.",
    "first-recording-against-others": "The published protocol: trained on the first recording and "
    "scored on the others. Subjects are not named, so these may be of the same subject.",
}
_WITHIN_SUBJECT = ("recording", "first-recording-within-person")
_OF_ROWS = ("stratified", "random-70-30", "random-90-10")
# A span this short picks out one row by its centre, and is no stretch of time.
_POINT_S = 1e-3
_MAX_CONTEXT_FRACTION = 0.1
# An evolved measurement's window ends within this many mark lengths of its centre.
_EVOLVED_REACH_IN_MARKS = 5


@dataclass(frozen=True)
class Split:
    name: str
    splitter: str | None
    meaning: str

    @property
    def is_within_subject(self) -> bool:
        """Whether each fold trains on one subject alone."""
        return self.splitter in _WITHIN_SUBJECT

    @property
    def splits_rows(self) -> bool:
        """Whether single rows are held out, and not stretches or recordings."""
        return self.splitter in _OF_ROWS


def split_name(asked: str | None, entries: Sequence[StudyEntry]) -> str:
    if asked:
        return choose("split", asked, SPLITS)
    subjects = {entry.metadata.subject for entry in entries} - {None}
    return "subject" if len(subjects) > 1 else "kfold"


def make_split(name: str, recipe: Recipe, recordings: Sequence[TrainingRows]) -> Split:
    if name == "none":
        return Split(name, None, "Fitted only. It was not tested, so it has no score.")
    if name == "paper":
        splitter, meaning = recipe.protocol.split, recipe.protocol.note
    else:
        splitter = recipe.make_task().kfold if name == "kfold" else name
        meaning = _MEANINGS[splitter]
    if not all(rows.subject for rows in recordings):
        meaning = _MEANINGS_WITHOUT_SUBJECTS.get(splitter, meaning)
    if splitter in _OF_ROWS and any(map(has_overlaps, recordings)):
        meaning += " Overlapping windows were held out in unbroken runs, and share no samples."
    return Split(name, splitter, meaning)


def has_overlaps(rows: TrainingRows) -> bool:
    windows = rows.table.windows
    return bool((windows.ends_s[:-1] > windows.onsets_s[1:] + _POINT_S).any())


def folds_of(split: Split, recordings: Sequence[TrainingRows], seed: int) -> list[Fold]:
    if split.splitter is None:
        return []
    units = []
    for rows in recordings:
        centres_s = rows.table.windows.centres_s
        units.append(
            Unit(rows.name, rows.subject, rows.scored, centres_s, rows.labels, has_overlaps(rows))
        )
    return SPLITTERS[split.splitter](units, seed)


def training_part(
    recordings: Sequence[TrainingRows], train: Part, test: Part, recipe: Recipe
) -> list[TrainingRows]:
    """Return the rows in `train` that share no sample with a window that is tested."""
    guard_s, context_s = recipe.make_task().guard_s, recipe.make_features().context_s()
    kept = []
    for rows in recordings:
        if rows.name not in train:
            continue
        spans = train[rows.name]
        if tested := test.get(rows.name):
            spans -= tested.widened(guard_s) | _too_near(rows, tested, context_s)
            for other in rows.other_channels:
                spans -= _too_near(other, tested, context_s)
        kept.append(rows.within(spans))
    return kept


def _too_near(rows: TrainingRows, tested: Spans, context_s: float) -> Spans:
    """Return the centres of the rows whose windows, or context, reach into a tested window."""
    windows = rows.table.windows
    if not len(windows):
        # Measurements are yet to be evolved, and their windows grow with the marks.
        mark_s = float(np.median(rows.marks.durations_s)) if rows.marks else 0.0
        return tested.widened(_EVOLVED_REACH_IN_MARKS * mark_s)
    # A short recording must keep some rows to train on, so there only the nearest context counts.
    context_s = min(context_s, _MAX_CONTEXT_FRACTION * rows.scored.total_s)
    # The rows may be a sample, so a tested stretch holds windows that are not among them.
    stretches = Spans(span for span in tested if span[1] - span[0] > _POINT_S)
    samples = stretches.widened(float(np.median(windows.durations_s)) / 2 - _POINT_S)
    samples |= windows.take(tested.contains(windows.centres_s)).spans
    is_clear = (~samples.widened(context_s - _POINT_S)).covers(windows.onsets_s, windows.ends_s)
    centres_s = windows.centres_s[~is_clear]
    # A row stands for the time up to its neighbours, so none of that time is trained on either.
    reach_s = _POINT_S / 10
    if stretches and len(windows) > 1:
        reach_s = float(np.median(np.diff(windows.onsets_s))) / 2
    return Spans(zip(centres_s - reach_s, centres_s + reach_s, strict=True))
