"""Mamdani rules over Low and High of each input."""

from collections.abc import Sequence
from typing import ClassVar

import numba
import numpy as np
from pydantic import Field

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.evolution.text import number_text
from eegcore.learners.model import Head, Stored, Term

MAX_INPUTS = 8


class Rule(Stored):
    is_high: tuple[bool, ...] = Field(max_length=MAX_INPUTS)
    target: int = Field(ge=0)


class FuzzyHead(Head):
    """Low is 1 up to `lows[term]`, and falls to 0 at `highs[term]`. High is 1 − Low.

    The class of the strongest rule wins, which is the middle of the maximum. In a tie, or
    where no rule fires, it is that of the rule whose conditions hold best on average.
    """

    name: ClassVar[str] = "fuzzy"

    lows: tuple[float, ...]
    highs: tuple[float, ...]
    rules: tuple[Rule, ...] = Field(min_length=1)
    class_count: int = Field(ge=2, le=100)

    def log_scores(self, terms: Floats) -> Floats:
        is_high = np.array([rule.is_high for rule in self.rules])
        targets = np.array([rule.target for rule in self.rules])
        if is_high.shape[1] != terms.shape[1] or targets.max() >= self.class_count:
            raise ValueError("the rules do not fit the terms")
        grades = high_grades(terms, np.array(self.lows), np.array(self.highs))
        return np.asarray(np.log(class_merits(grades, is_high, targets, self.class_count) + 1e-12))

    def nodes(self, terms: Sequence[Term]) -> int:
        """Two corners an input; in a rule, each input with its Low or High, and the class."""
        return 2 * len(terms) + len(self.rules) * (2 * len(terms) + 1)

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        lines = []
        for rule in sorted(self.rules, key=lambda rule: rule.target):
            conditions = []
            for term, is_high in zip(terms, rule.is_high, strict=True):
                conditions.append(f"{term.name} is {'high' if is_high else 'low'}")
            lines.append(f"If {' and '.join(conditions)}, then {classes[rule.target]}.")
        for term, low, high in zip(terms, self.lows, self.highs, strict=True):
            lines.append(
                f"{term.name} is low up to {number_text(low)} and high from {number_text(high)}."
            )
        return lines


def high_grades(values: Floats, lows: Floats, highs: Floats) -> Floats:
    return np.asarray(((values - lows) / np.maximum(highs - lows, 1e-12)).clip(0, 1), order="C")


@numba.njit(cache=True, nogil=True)
def class_merits(grades: Floats, is_high: Bools, targets: Ints, class_count: int) -> Floats:
    """`merits[row, class]`: its strongest rule's firing, and a little for that rule's nearness."""
    merits = np.zeros((len(grades), class_count))
    for row in range(len(grades)):
        for rule in range(len(targets)):
            firing, nearness = 1.0, 1.0
            for term in range(grades.shape[1]):
                grade = grades[row, term] if is_high[rule, term] else 1 - grades[row, term]
                firing, nearness = min(firing, grade), nearness + grade
            merits[row, targets[rule]] = max(merits[row, targets[rule]], firing + 1e-6 * nearness)
    return merits
