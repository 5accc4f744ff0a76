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
    people = {entry.metadata.subject for entry in entries} - {None}
    return choose("split", asked, SPLITS) if asked else "subject" if len(people) > 1 else "kfold"


def make_split(name: str, recipe: Recipe) -> Split:
    if name == "none":
        return Split(name, None, "Fitted only. It was not tested, so it has no score.")
    if name == "paper":
        return Split(name, recipe.paper["split"], recipe.paper["note"])
    splitter = recipe.make_task().kfold if name == "kfold" else name
    return Split(name, splitter, _MEANINGS[splitter])


def folds_of(split: Split, examples: Sequence[TrainingRows], seed: int) -> list[Fold]:
    units = [
        Unit(e.name, e.subject, e.known, e.table.windows.centres_s, e.labels) for e in examples
    ]
    return SPLITTERS[split.splitter](units, seed) if split.splitter else []


def training_part(
    examples: Sequence[TrainingRows], train: Part, test: Part, guard_s: float
) -> list[TrainingRows]:
    return [
        example.within(train[example.name] - test.get(example.name, Spans()).widened(guard_s))
        for example in examples
        if example.name in train
    ]
