"""Checking that the study can be split as asked, and that the split means what it seems to."""

from collections.abc import Sequence

from eegcore.data import EegcoreError, Spans
from eegcore.data.errors import listing
from eegcore.dataset.training_rows import TrainingRows
from eegcore.scoring.splits import Fold
from eegcore.training.check.amounts import example_unit
from eegcore.training.check.survey import Survey
from eegcore.training.plan import Plan
from eegcore.training.problems import Cure, Problem, error, warning
from eegcore.training.splitting import folds_of, has_overlaps, make_split, training_part

_KFOLD = Cure(title="Use ten folds instead", action="choose", name="split", value="kfold")
_NO_TEST = Cure(title="Fit without a score", action="choose", name="split", value="none")


def fold_problems(surveys: Sequence[Survey], plan: Plan, split_name: str) -> list[Problem]:
    recordings = [survey.rows for survey in surveys]
    unnamed = [rows.name for rows in recordings if not rows.subject]
    try:
        split = make_split(split_name, plan.recipe, recordings)
        folds = folds_of(split, recordings, plan.seed)
    except EegcoreError as refusal:
        if split_name == "subject" and 0 < len(unnamed) < len(recordings):
            message = f"{refusal} It is empty for {listing(unnamed)}."
            return [error("missing_subject", _only(unnamed), message, _KFOLD)]
        return [error("split", None, str(refusal), _KFOLD)]
    if not folds:
        return []
    problems = _missing_subjects(recordings, unnamed)
    if split.splits_rows and (names := [rows.name for rows in recordings if has_overlaps(rows)]):
        message = (
            f"The {example_unit(plan)} of {listing(names)} overlap in time. They are therefore "
            "tested in unbroken runs, and none that shares samples with a tested one is trained on."
        )
        problems.append(warning("overlapping_trials", _only(names), message))
    if plan.target.uses_reviews:
        return problems
    for fold in folds:
        if lack := _lack(recordings, fold, plan):
            message = (
                f"There is too little to test: the training data of the fold '{fold.name}' holds "
                f"{lack}. Each class needs marks in more than one subject or stretch of time; with "
                "fewer, the split 'none' fits without a score."
            )
            return [*problems, error("too_little", None, message, _NO_TEST)]
    return problems


def _only(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def _missing_subjects(recordings: Sequence[TrainingRows], unnamed: Sequence[str]) -> list[Problem]:
    if not unnamed or len(recordings) < 2:
        return []
    # Collections of single trials seldom identify anyone. The sentence beside the score says so.
    are_single_trials = all(sum(rows.summary.class_sizes.values()) == 1 for rows in recordings)
    if are_single_trials and len(unnamed) == len(recordings):
        return []
    message = (
        f"No subject is given for {listing(unnamed)}, so one subject may be on both sides of a "
        "fold, and the score says nothing of new subjects. Fill in the subject column."
    )
    return [warning("missing_subject", _only(unnamed), message)]


def _lack(recordings: Sequence[TrainingRows], fold: Fold, plan: Plan) -> str | None:
    """Say what is missing from a fold's training data, if a fit to it must fail."""
    if not any(rows.summary.class_sizes for rows in recordings):
        for rows in recordings:
            spans = fold.train.get(rows.name, Spans())
            if any(channel.marks.within(spans) for channel in (rows, *rows.other_channels)):
                return None
        return "no marks"
    classes: set[str] = set()
    for rows in training_part(recordings, fold.train, fold.test, plan.recipe):
        classes.update(rows.labels[rows.labelled].tolist())
    if len(classes) > 1:
        return None
    return f"only the class {listing(classes)}" if classes else "nothing"
