"""A weighted sum of genes that was fitted to 1 for its class and 0 for the others."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from eegcore.data.arrays import Bools, Floats
from eegcore.learners.heads.linear import LinearHead, sum_text
from eegcore.learners.model import Term

# With this slope, the probability and the output agree near the cut.
_SLOPE = 4.0


class LeastSquaresHead(LinearHead):
    """With two classes, the first one's numbers are all 0, and its output is 1 less the other's."""

    name: ClassVar[str] = "least-squares"

    def outputs(self, terms: Floats) -> Floats:
        outputs = super().log_scores(terms)
        if len(self.biases) == 2:
            return np.column_stack([1 - outputs[:, 1], outputs[:, 1]])
        return outputs

    def log_scores(self, terms: Floats) -> Floats:
        return self.outputs(terms) * (_SLOPE / 2)

    def sums(self, terms: Floats, is_class: Bools) -> dict[str, float]:
        return {"squared_error": float(np.square(self.outputs(terms) - is_class).sum())}

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        rows = zip(classes, self.biases, self.weights, strict=True)
        sums = [f"output({name}) = {sum_text(bias, row, terms)}" for name, bias, row in rows]
        if len(classes) == 2:
            return [sums[1], f"Above 0.5 it is {classes[1]}, and otherwise {classes[0]}."]
        return [*sums, "The largest output wins."]
