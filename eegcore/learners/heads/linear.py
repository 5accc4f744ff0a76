"""Each class's score is a constant plus a weighted sum of the terms."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.evolution.text import number_text, significant
from eegcore.learners.model import Head, Term

# A weighted term brings a plus, a times and the weight with it.
NODES_PER_WEIGHT = 3


def weighted_nodes(size: int, uses: int) -> int:
    """A shared formula counts once, and once more for each sum that names it."""
    return NODES_PER_WEIGHT * uses + min(size * uses, size + uses)


class LinearHead(Head):
    """`weights[class][term]`. A class whose numbers are all 0 is the others' reference."""

    name: ClassVar[str] = "linear"

    biases: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]

    @classmethod
    def rounded(cls, biases: Floats, weights: Floats) -> "LinearHead":
        """Keep four digits of each number, so that all of them can be shown."""
        return cls(
            biases=tuple(map(significant, biases)),
            weights=tuple(tuple(map(significant, row)) for row in weights),
        )

    def log_scores(self, terms: Floats) -> Floats:
        return np.asarray(terms @ np.array(self.weights).T + np.array(self.biases))

    def nodes(self, terms: Sequence[Term]) -> int:
        uses = np.count_nonzero(self.weights, axis=0).tolist()
        sizes = [len(term.formula) for term in terms]
        return int(np.count_nonzero(self.biases)) + sum(map(weighted_nodes, sizes, uses))

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        rows = zip(classes, self.biases, self.weights, strict=True)
        sums = [f"score({name}) = {sum_text(bias, row, terms)}" for name, bias, row in rows]
        if len(classes) == 2 and not self.biases[0] and not any(self.weights[0]):
            return [sums[1], f"probability({classes[1]}) = 1 ÷ (1 + exp(−score))"]
        return [*sums, "A class's probability is exp(score) over the sum of that for all classes."]


def sum_text(bias: float, weights: Sequence[float], terms: Sequence[Term]) -> str:
    parts = [number_text(bias)]
    for weight, term in zip(weights, terms, strict=True):
        if weight:
            parts.append(f"{'+' if weight > 0 else '−'} {number_text(abs(weight))} × {term.name}")
    return " ".join(parts)
