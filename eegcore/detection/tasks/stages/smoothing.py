"""Smoothing stage probabilities with the probabilities of stage transitions."""

from collections.abc import Sequence

import numba
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.text import significant
from eegcore.learners.model import Stored

_STRENGTHS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0)


class Smoothing(Stored):
    """`transitions[from][to]` are probabilities, and `shares` the prior of each stage.

    At `strength` 1 this is a hidden Markov model, and at 0 it changes nothing.
    """

    transitions: tuple[tuple[PositiveFloat, ...], ...]
    shares: tuple[PositiveFloat, ...]
    strength: NonNegativeFloat = Field(le=1)

    def applied(self, probabilities: Floats) -> Floats:
        """For one unbroken run of epochs."""
        if np.shape(self.transitions) != (probabilities.shape[1],) * 2:
            raise ValueError("the transitions do not fit the stages")
        coupling = (np.array(self.transitions) / self.shares) ** self.strength
        return np.asarray(forward_backward(probabilities + 1e-12, coupling))

    def describe(self, classes: Sequence[str]) -> list[str]:
        lines = [
            "Neighbouring epochs are coupled by (transition ÷ prior) to the power "
            f"{self.strength:g}."
        ]
        for stage, row in zip(classes, self.transitions, strict=True):
            lines.append(f"from {stage:<2}: {'  '.join(_labelled(classes, row))}")
        lines.append(f"priors: {', '.join(_labelled(classes, self.shares))}")
        return lines


def _labelled(classes: Sequence[str], values: Sequence[float]) -> list[str]:
    return [f"{stage} {value:g}" for stage, value in zip(classes, values, strict=True)]


def fitted_smoothing(runs: Sequence[tuple[Floats, Ints]], class_count: int) -> Smoothing:
    """From runs of probabilities with their true classes, which are −1 where unknown."""
    counts = np.full((class_count, class_count), 0.5)
    for _, truth in runs:
        known = (truth[:-1] >= 0) & (truth[1:] >= 0)
        np.add.at(counts, (truth[:-1][known], truth[1:][known]), 1)
    rounded = np.vectorize(lambda value: significant(value, 3))
    transitions = rounded(counts / counts.sum(axis=1, keepdims=True)).tolist()
    priors = rounded(counts.sum(axis=0) / counts.sum()).tolist()

    def correct_epochs(smoothing: Smoothing) -> int:
        correct = 0
        for probabilities, truth in runs:
            correct += int((smoothing.applied(probabilities).argmax(axis=1) == truth).sum())
        return correct

    choices = [Smoothing(transitions=transitions, shares=priors, strength=s) for s in _STRENGTHS]
    return max(choices, key=correct_epochs)


@numba.njit(cache=True, nogil=True)
def forward_backward(evidence: Floats, coupling: Floats) -> Floats:
    """The posterior of a hidden Markov model, from `evidence[epoch, state]`."""
    forward = evidence.copy()
    for i in range(1, len(forward)):
        forward[i] *= (forward[i - 1][:, None] * coupling).sum(axis=0)
        forward[i] /= forward[i].sum()
    backward = np.ones(evidence.shape[1])
    for i in range(len(forward) - 1, -1, -1):
        forward[i] *= backward
        forward[i] /= forward[i].sum()
        backward = (coupling * (evidence[i] * backward)).sum(axis=1)
        backward /= backward.sum()
    return forward
