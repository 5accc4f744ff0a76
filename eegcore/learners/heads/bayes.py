"""Gaussian Naive Bayes."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from eegcore.data.arrays import Floats
from eegcore.evolution.text import number_text, significant
from eegcore.learners.heads._scaled import count_of
from eegcore.learners.model import Head, Term
from eegcore.learners.quick_bayes import bayes_scores


class BayesHead(Head):
    """`means[class][term]`, and likewise `variances`."""

    name: ClassVar[str] = "bayes"

    priors: tuple[float, ...]
    means: tuple[tuple[float, ...], ...]
    variances: tuple[tuple[PositiveFloat, ...], ...]

    def log_scores(self, terms: Floats) -> Floats:
        means, variances = np.array(self.means), np.array(self.variances)
        # The compiled code does not check its indices.
        if not means.shape == variances.shape == (len(self.priors), terms.shape[1]):
            raise ValueError("the classifier does not fit the terms")
        features = np.ascontiguousarray(terms.T, dtype=float)
        return np.asarray(bayes_scores(features, np.array(self.priors), means, variances).T)

    @property
    def other_numbers(self) -> int:
        return len(self.priors) + count_of(self.means) + count_of(self.variances)

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        return self.rule([term.name for term in terms], classes)

    def rule(self, feature_names: Sequence[str], classes: Sequence[str]) -> list[str]:
        """The whole decision rule, with its numbers rounded to four digits."""
        lines = [
            "Naive Bayes: score(class) = ln(prior) − Σ [ln(SD) + ((feature − mean) ÷ SD)² ÷ 2], "
            "summed over the features below.",
            "A class's probability is exp(score) over the sum of that for all classes.",
        ]
        for row, name in enumerate(classes):
            lines.append(f"{name}: prior {_rounded(self.priors[row])}")
            moments = zip(feature_names, self.means[row], self.variances[row], strict=True)
            for feature, mean, variance in moments:
                lines.append(f"  {feature}: mean {_rounded(mean)}, SD {_rounded(variance**0.5)}")
        return lines


def _rounded(value: float) -> str:
    return number_text(significant(value))
