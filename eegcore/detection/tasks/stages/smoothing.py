"""Smoothing stage probabilities with the chances of going from one stage to the next."""

from collections.abc import Sequence

import numba
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.text import significant
from eegcore.learners.model import Stored

_STRENGTHS = (0.0, 0.2, 0.35, 0.5, 0.7, 1.0)


class Smoothing(Stored):
    """`transitions[from][to]`. At `strength` 1 this is a hidden Markov model; at 0, nothing."""

    transitions: tuple[tuple[PositiveFloat, ...], ...]
    shares: tuple[PositiveFloat, ...]
    strength: NonNegativeFloat = Field(le=1)

    def applied(self, probabilities: Floats) -> Floats:
        """For one unbroken run of epochs."""
        if np.shape(self.transitions) != (probabilities.shape[1],) * 2:
            raise ValueError("the transitions do not fit the stages")
        coupling = (np.array(self.transitions) / self.shares) ** self.strength
        return np.asarray(_forward_backward(probabilities + 1e-12, coupling))

    def describe(self, classes: Sequence[str]) -> list[str]:
        rows = (
            f"from {name:<2}: "
            + "  ".join(f"{to} {p:g}" for to, p in zip(classes, row, strict=True))
            for name, row in zip(classes, self.transitions, strict=True)
        )
        shares = ", ".join(f"{name} {p:g}" for name, p in zip(classes, self.shares, strict=True))
        return [
            "Neighbouring epochs are coupled by (transition ÷ share) to the power "
            f"{self.strength:g}.",
            *rows,
            f"shares: {shares}",
        ]


def fitted_smoothing(runs: Sequence[tuple[Floats, Ints]], class_count: int) -> Smoothing:
    """From runs of probabilities with their true classes, which are −1 where unknown."""
    counts = np.full((class_count, class_count), 0.5)
    for _, truth in runs:
        known = (truth[:-1] >= 0) & (truth[1:] >= 0)
        np.add.at(counts, (truth[:-1][known], truth[1:][known]), 1)
    rounded = np.vectorize(lambda value: significant(value, 3))
    transitions = rounded(counts / counts.sum(axis=1, keepdims=True)).tolist()
    shares = rounded(counts.sum(axis=0) / counts.sum()).tolist()
    choices = [Smoothing(transitions=transitions, shares=shares, strength=s) for s in _STRENGTHS]
    return max(
        choices, key=lambda c: sum((c.applied(p).argmax(axis=1) == t).sum() for p, t in runs)
    )


@numba.njit(cache=True, nogil=True)
def _forward_backward(evidence: Floats, coupling: Floats) -> Floats:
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
