"""Checking that there is enough to learn from, and counting what artefact marks take away."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from eegcore.data.errors import listing
from eegcore.dataset.entries import is_review
from eegcore.scoring.splits import FOLDS
from eegcore.training.check.survey import Survey
from eegcore.training.plan import Plan
from eegcore.training.problems import Cure, Problem, error, warning
from eegcore.training.report import LeftOut

_MAX_LEFT_OUT_FRACTION = 0.1


class _Examples(NamedTuple):
    """What a kind of task learns from, and how many of them each class needs."""

    unit: str
    minimum: int


_EXAMPLES = {
    "events": _Examples("marks", 20),
    "stages": _Examples("epochs", FOLDS),
    "trials": _Examples("trials", FOLDS),
}


def example_unit(plan: Plan) -> str:
    return _EXAMPLES[plan.recipe.kind].unit


def few_examples(surveys: Sequence[Survey], plan: Plan) -> dict[str, int]:
    """Count each class that occurs, but too seldom to be learnt or scored well."""
    minimum = _EXAMPLES[plan.recipe.kind].minimum
    return {name: count for name, count in _pooled(surveys).items() if count < minimum}


def left_out(surveys: Sequence[Survey], plan: Plan) -> LeftOut | None:
    time_s = sum(survey.artefact_s for survey in surveys)
    count = sum(survey.artefact_examples for survey in surveys)
    if not time_s and not count:
        return None
    return LeftOut(
        time_s=round(time_s, 3),
        of_time_s=round(time_s + sum(survey.rows.scored.total_s for survey in surveys), 3),
        marks=count,
        of_marks=count + _pooled(surveys).total(),
        unit=example_unit(plan),
    )


def _is_all_marked(surveys: Sequence[Survey], plan: Plan) -> bool:
    if example_unit(plan) != "marks" or plan.target.uses_reviews:
        return False
    return not any(survey.rows.scored - survey.rows.marks.spans for survey in surveys)


def amount_problems(surveys: Sequence[Survey], plan: Plan) -> list[Problem]:
    if not any(survey.rows.scored for survey in surveys):
        notes = [note for survey in surveys for note in survey.rows.notes]
        cause = notes[0] if notes else f"Nothing is labelled {listing(plan.target.labels)}."
        return [error("cannot_learn", None, f"No recording has anything to learn from. {cause}")]
    if _is_all_marked(surveys, plan):
        message = (
            "The marks cover all the scored time, so there is only the class 'event', and no "
            "background to tell it from. Add time without marks, or use the recipe 'trials'."
        )
        return [error("cannot_learn", None, message)]
    problems = []
    # A few reviews are enough to correct a detector.
    few = {} if plan.target.uses_reviews else few_examples(surveys, plan)
    unit, minimum = _EXAMPLES[plan.recipe.kind]
    for name, count in few.items():
        by_whom = f" by '{plan.target.scorer}'" if len(plan.target.scorers) > 1 else ""
        message = (
            f"There is too little to learn '{name}' from: only {count} {unit}{by_whom}, and fewer "
            f"than {minimum} give neither a sound detector nor a sound score. Add more {unit}."
        )
        problems.append(warning("too_little", None, message, _busier_scorer(surveys, plan)))
    lost = left_out(surveys, plan)
    if lost and lost.marks > _MAX_LEFT_OUT_FRACTION * lost.of_marks:
        message = (
            f"Artefact marks cover {lost.marks} of the {lost.of_marks} {unit}, which are neither "
            "learnt from nor tested, so the score may flatter. Check that they mark artefacts."
        )
        problems.append(warning("artefacts", None, message))
    return problems


def _pooled(surveys: Sequence[Survey]) -> Counter[str]:
    pooled: Counter[str] = Counter()
    for survey in surveys:
        pooled.update(survey.examples)
    return pooled


def _busier_scorer(surveys: Sequence[Survey], plan: Plan) -> Cure | None:
    counts: Counter[str] = Counter()
    for survey in surveys:
        counts.update({name: len(scoring.marks) for name, scoring in survey.scorings.items()})
    for name, count in counts.most_common():
        if not is_review(name) and count >= _EXAMPLES[plan.recipe.kind].minimum:
            title = f"Learn the {count} marks by {name}"
            cure = Cure(title=title, action="choose", name="scorer", value=name)
            return None if name == plan.target.scorer else cure
    return None
