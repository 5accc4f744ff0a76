"""A formula for each class, which claims a row by being 0 or more."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from eegcore.data.arrays import Bools, Floats
from eegcore.learners.model import Head, Term


class ClaimsHead(Head):
    name: ClassVar[str] = "claims"

    def log_scores(self, terms: Floats) -> Floats:
        # This keeps the outputs' order, and keeps a huge one from looking certain.
        return np.asarray(np.arcsinh(terms))

    def sums(self, terms: Floats, is_class: Bools) -> dict[str, float]:
        claims = (terms >= 0).sum(axis=1)
        return {"no_claim": int((claims == 0).sum()), "several_claims": int((claims > 1).sum())}

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        return [
            "Each class has a formula, which claims a trial by being 0 or more. "
            "With no claim or several, the largest output wins."
        ]
