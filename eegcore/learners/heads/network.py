"""A perceptron with one hidden layer."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
from scipy.special import expit

from eegcore.data.arrays import Floats
from eegcore.learners.heads._scaled import ScaledHead, count_of
from eegcore.learners.model import Term


class NetworkHead(ScaledHead):
    """`hidden[input][unit]` and `output[unit][class]`; the last row of each holds the biases."""

    name: ClassVar[str] = "network"

    activation: Literal["relu", "logistic"]
    hidden: tuple[tuple[float, ...], ...]
    output: tuple[tuple[float, ...], ...]

    def scores_of(self, scaled: Floats) -> Floats:
        hidden, output = np.array(self.hidden), np.array(self.output)
        sums = scaled @ hidden[:-1] + hidden[-1]
        units = np.maximum(sums, 0) if self.activation == "relu" else expit(sums)
        return np.asarray(units @ output[:-1] + output[-1])

    @property
    def other_numbers(self) -> int:
        return self.scaling.size + count_of(self.hidden) + count_of(self.output)

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        what = f"A perceptron with {len(self.output) - 1} {self.activation} units"
        return self.sentence(what, terms, classes)
