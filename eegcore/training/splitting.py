"""The splits that a user can ask for, and what each one's score means."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegcore.data import Spans
from eegcore.data.errors import choose
from eegcore.dataset.entries import StudyEntry
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.recipe import Recipe
from eegcore.scoring.splits import SPLITTERS, Fold, Part, Unit

SPLITS = ("subject", "recording", "kfold", "paper", "none")
_MEANINGS = {
    "subject": "Scored on people that the detector never saw.",
    "recording": "Scored on each person's left-out recording, after training on their others. "
    "This says nothing of new people.",
    "stretches": "Scored on held-out stretches of time from the training recordings. "
    "Expect less on new people.",
    "stratified": "Scored on held-out trials, in 10 folds. One person's trials may fall on both "
    "sides, so expect less on new people.",
}


@dataclass(frozen=True)
class Split:
    name: str
    splitter: str | None
    meaning: str


def split_name(asked: str | None, entries: Sequence[StudyEntry]) -> str:
    if asked:
        return choose("split", asked, SPLITS)
    subjects = {entry.metadata.subject for entry in entries} - {None}
    return "subject" if len(subjects) > 1 else "kfold"


def make_split(name: str, recipe: Recipe) -> Split:
    if name == "none":
        return Split(name, None, "Fitted only. It was not tested, so it has no score.")
    if name == "paper":
        return Split(name, recipe.protocol.split, recipe.protocol.note)
    splitter = recipe.make_task().kfold if name == "kfold" else name
    return Split(name, splitter, _MEANINGS[splitter])


def folds_of(split: Split, recordings: Sequence[TrainingRows], seed: int) -> list[Fold]:
    if split.splitter is None:
        return []
    units = [
        Unit(rows.name, rows.subject, rows.scored, rows.table.windows.centres_s, rows.labels)
        for rows in recordings
    ]
    return SPLITTERS[split.splitter](units, seed)


def training_part(
    recordings: Sequence[TrainingRows], train: Part, test: Part, guard_s: float
) -> list[TrainingRows]:
    """Return the rows in `train` that are at least `guard_s` from `test`."""
    kept = []
    for rows in recordings:
        if rows.name in train:
            guarded = test.get(rows.name, Spans()).widened(guard_s)
            kept.append(rows.within(train[rows.name] - guarded))
    return kept
