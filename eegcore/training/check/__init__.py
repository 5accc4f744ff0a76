"""Checking a study in seconds, without training, for whatever would spoil a run or its score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from eegcore.data import EegcoreError, Study
from eegcore.dataset.entries import StudyEntry, study_entries
from eegcore.detection.recipe import Recipe
from eegcore.problems import describe_os_error
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool
from eegcore.training.check import amounts, answer_columns, copies, coverage, folds, signals
from eegcore.training.check.choices import possible_plans, recipes_for, suited_to_labels
from eegcore.training.check.hypnograms import hypnogram_problems
from eegcore.training.check.survey import Survey, survey_of
from eegcore.training.plan import Plan, RecordingInfo, inspect_recording, make_plan, study_labels
from eegcore.training.problems import LEAVE_OUT, Problem, error
from eegcore.training.request import Request
from eegcore.training.splitting import split_name

_Result = TypeVar("_Result")
# Problems of one choice of label and scorer, which another choice may not have.
_OF_ONE_CHOICE = ("cannot_learn", "too_little", "overlapping_trials")


@dataclass(frozen=True)
class CheckedStudy:
    """The recordings that could be read, and all that is wrong. With an error, `plan` is None."""

    problems: list[Problem]
    plan: Plan | None = None
    entries: Sequence[StudyEntry] = ()
    infos: Sequence[RecordingInfo] = ()
    surveys: Sequence[Survey] = ()


class _StoppedError(Exception):
    """The caller no longer wants the result."""


@dataclass(frozen=True)
class _Watcher:
    """Takes a journal's place, to end the check between recordings."""

    should_stop: Callable[[], bool] = lambda: False

    def begin(self, phase: str, total: int) -> None:
        self.advance()

    def advance(self, count: int = 1) -> None:
        if self.should_stop():
            raise _StoppedError


def check_study(
    study: Study, request: Request, should_stop: Callable[[], bool] = lambda: False
) -> list[Problem]:
    """Return what is wrong with this very run, the errors first. Bad input raises nothing.

    Once `should_stop` gives True, the check ends soon, with an empty list that means nothing.
    """
    try:
        return run_check(study, request, Pool(None, 1), _Watcher(should_stop)).problems
    except _StoppedError:
        return []


def run_check(
    study: Study, request: Request, workers: Pool, journal: Journal | _Watcher
) -> CheckedStudy:
    try:
        recipe = request.make_recipe()
    except EegcoreError as refusal:
        return CheckedStudy([error("cannot_learn", None, str(refusal))])
    entries, infos, problems = _inspected(study, recipe, request.split, workers, journal)
    if not entries:
        return CheckedStudy(_in_order(problems))
    try:
        plan = make_plan(entries, infos, recipe, request.labels, request.scorer, request.seed)
    except EegcoreError as refusal:
        return CheckedStudy(_in_order([*problems, error("cannot_learn", None, str(refusal))]))
    plan, surveys, found = _surveyed(entries, plan, request.split, workers, journal)
    problems = _in_order(problems + found)
    if problems and problems[0].level == "error":
        return CheckedStudy(problems)
    return CheckedStudy(problems, plan, entries, infos, surveys)


def check_open_choices(
    study: Study, recipe_name: str | None, labels: Sequence[str], scorer: str | None, workers: Pool
) -> list[Problem]:
    """Check a study whose recipe, label or scorer is not chosen yet, under each likely choice."""
    recipes = recipes_for(study, recipe_name, labels)
    entries, infos, problems = _inspected(study, recipes[0], None, workers, _Watcher())
    if not entries:
        return _in_order(problems)
    if recipe_name is None:
        recipes = list(suited_to_labels(recipes, study_labels(entries, infos)))
    try:
        plans = possible_plans(entries, infos, recipes, labels, scorer)
    except EegcoreError as refusal:
        return _in_order([*problems, error("cannot_learn", None, str(refusal))])
    by_plan = [_surveyed(entries, plan, None, workers, _Watcher())[2] for plan in plans]
    best = min(by_plan, key=_obstacles)
    for found in by_plan:
        problems += [p for p in found if found is best or p.kind not in _OF_ONE_CHOICE]
    return _in_order(problems)


def _obstacles(problems: Sequence[Problem]) -> list[int]:
    return [sum(problem.kind == kind for problem in problems) for kind in _OF_ONE_CHOICE]


def _inspected(
    study: Study, recipe: Recipe, split: str | None, workers: Pool, journal: Journal | _Watcher
) -> tuple[list[StudyEntry], list[RecordingInfo], list[Problem]]:
    """Read every recording, and find the faults that do not depend on what is learnt."""
    try:
        entries = study_entries(study)
    except EegcoreError as refusal:
        return [], [], [error("unreadable", None, str(refusal))]
    if not entries:
        return [], [], [error("unreadable", None, "The study has no recordings. Add at least one.")]
    journal.begin("Reading recordings", len(entries))
    inspect = partial(_attempt, inspect_recording, "unreadable")
    results = workers.in_batches(inspect, entries, recipe, journal.advance)
    readable, infos, problems = [], [], []
    for entry, result in zip(entries, results, strict=True):
        if isinstance(result, Problem):
            problems.append(result)
        else:
            readable.append(entry)
            infos.append(result)
    problems += copies.copy_problems(readable, infos, split_name(split, readable))
    return readable, infos, problems


def _surveyed(
    entries: Sequence[StudyEntry],
    plan: Plan,
    split: str | None,
    workers: Pool,
    journal: Journal | _Watcher,
) -> tuple[Plan, list[Survey], list[Problem]]:
    """Label every recording as the run would. The plan returned ignores any answer columns."""
    journal.begin("Checking the study", len(entries))
    survey = partial(_attempt, survey_of, "cannot_learn")
    results = workers.in_batches(survey, entries, plan, journal.advance)
    problems = [result for result in results if isinstance(result, Problem)]
    surveys = [result for result in results if isinstance(result, Survey)]
    used = [survey for survey in surveys if survey.rows.scored]
    if not problems:
        problems += amounts.amount_problems(surveys, plan)
    if used and all(problem.level != "error" for problem in problems):
        name = split_name(split, [survey.entry for survey in used])
        problems += folds.fold_problems(used, plan, name)
    ignored, column_problems = answer_columns.answer_columns(used)
    problems += column_problems
    problems += coverage.coverage_problems(surveys, plan)
    problems += hypnogram_problems([fit for survey in surveys for fit in survey.hypnogram_fits])
    summaries = {survey.name: survey.signal for survey in used if survey.signal}
    problems += signals.signal_problems(summaries)
    # Features that fill their roles from any montage are meant for studies that mix them.
    if not plan.recipe.make_features().channel_roles:
        problems += signals.mixed_sites(summaries)
    return replace(plan, ignored_columns=ignored), surveys, problems


def _attempt(
    function: Callable[[StudyEntry, Any], _Result], kind: str, entry: StudyEntry, shared: object
) -> _Result | Problem:
    """One bad recording must not hide what is wrong with the others."""
    try:
        return function(entry, shared)
    except EegcoreError as refusal:
        return error(kind, entry.name, str(refusal), LEAVE_OUT)
    except OSError as failure:
        return error(kind, entry.name, describe_os_error(failure), LEAVE_OUT)


def _in_order(problems: Sequence[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.level != "error")
