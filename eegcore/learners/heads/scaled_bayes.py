"""Naive Bayes on principal components."""

from collections.abc import Sequence
from typing import ClassVar

from eegcore.data.arrays import Floats
from eegcore.learners.heads._scaled import ScaledHead
from eegcore.learners.heads.bayes import BayesHead
from eegcore.learners.model import Term


class ScaledBayesHead(ScaledHead):
    name: ClassVar[str] = "scaled-bayes"

    bayes: BayesHead

    def scores_of(self, scaled: Floats) -> Floats:
        return self.bayes.log_scores(scaled)

    @property
    def other_numbers(self) -> int:
        return self.scaling.size + self.bayes.other_numbers

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        names = self.scaling.component_names or [f"standardised {term.name}" for term in terms]
        return self.sentence("Naive Bayes", terms, classes) + self.bayes.rule(names, classes)
