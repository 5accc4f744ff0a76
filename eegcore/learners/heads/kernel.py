"""A support vector machine, one class against the rest."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.learners.heads._scaled import ScaledHead, count_of
from eegcore.learners.model import Term

_BATCH_ROWS = 2000


class KernelHead(ScaledHead):
    """`weights[class][vector]`."""

    name: ClassVar[str] = "kernel"

    kernel: Literal["rbf", "poly", "sigmoid"]
    gamma: float
    vectors: tuple[tuple[float, ...], ...]
    weights: tuple[tuple[float, ...], ...]
    biases: tuple[float, ...]

    def scores_of(self, scaled: Floats) -> Floats:
        from sklearn.metrics.pairwise import pairwise_kernels

        vectors, weights = np.array(self.vectors), np.array(self.weights).T
        options = {"metric": self.kernel, "gamma": self.gamma, "coef0": 0, "filter_params": True}
        batches = np.array_split(scaled, len(scaled) // _BATCH_ROWS + 1)
        scores = [pairwise_kernels(batch, vectors, **options) @ weights for batch in batches]
        return np.asarray(np.concatenate(scores) + self.biases)

    @property
    def other_numbers(self) -> int:
        gamma = 1
        machine = count_of(self.vectors) + count_of(self.weights) + len(self.biases) + gamma
        return self.scaling.size + machine

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        return self.sentence(f"A support vector machine ({self.kernel} kernel)", terms, classes)
