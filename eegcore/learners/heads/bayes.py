"""Gaussian Naive Bayes."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from eegcore.data.arrays import Floats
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

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        return [f"Naive Bayes tells {' from '.join(classes)} by {len(terms)} features."]
