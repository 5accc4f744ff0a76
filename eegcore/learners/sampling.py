"""Choosing among training rows: balanced samples, and splits for inner validation."""

import numpy as np

from eegcore.data.arrays import Bools, Ints
from eegcore.learners.base import Problem

_VALIDATION_FRACTION = 0.3
_SPLIT_TRIES = 20


def validation_rows(problem: Problem, random: np.random.Generator) -> Bools:
    """About 30% of the rows, in whole groups if that leaves every class on both sides."""
    group_count, targets = problem.groups.max() + 1, problem.targets
    class_count = len(problem.classes)
    for _ in range(_SPLIT_TRIES):
        wanted = max(round(_VALIDATION_FRACTION * group_count), 1)
        is_validation = (random.permutation(group_count) < wanted)[problem.groups]
        if len(set(targets[is_validation])) == len(set(targets[~is_validation])) == class_count:
            return np.asarray(is_validation)
    is_validation = np.zeros(len(targets), dtype=bool)
    for target in range(class_count):
        rows = random.permutation(np.flatnonzero(targets == target))
        count = min(round(_VALIDATION_FRACTION * len(rows) + 0.3), len(rows) - 1)
        is_validation[rows[:count]] = True
    return is_validation


def balanced(problem: Problem, max_rows: int, random: np.random.Generator | None = None) -> Problem:
    """Undersample every class to the size of the smallest."""
    random = random or np.random.default_rng(problem.seed)
    counts = np.bincount(problem.targets)
    size = min(counts.min(), max_rows // len(counts))
    kept = []
    for target in range(len(counts)):
        kept.append(random.choice(np.flatnonzero(problem.targets == target), size, replace=False))
    return problem.take(np.sort(np.concatenate(kept)))


def capped(problem: Problem, max_class_rows: int) -> Problem:
    """Undersample only the classes that have more than `max_class_rows` rows."""
    random = np.random.default_rng(problem.seed)
    kept = []
    for target in range(len(problem.classes)):
        rows = np.flatnonzero(problem.targets == target)
        kept.append(random.permutation(rows)[:max_class_rows])
    return problem.take(np.sort(np.concatenate(kept)))


def inner_folds(problem: Problem, count: int) -> list[Ints]:
    """The validation rows of each fold: whole groups, stratified by their first row's class.

    A fold that would take all the rows of a class is left out.
    """
    random = np.random.default_rng(problem.seed)
    first_class = problem.targets[np.unique(problem.groups, return_index=True)[1]]
    order = np.lexsort((random.random(len(first_class)), first_class))
    fold_of_row = (np.argsort(order) % count)[problem.groups]
    folds: list[Ints] = []
    for fold in range(count):
        rows = np.flatnonzero(fold_of_row == fold)
        if len(rows) and len(set(np.delete(problem.targets, rows))) == len(problem.classes):
            folds.append(rows)
    return folds
