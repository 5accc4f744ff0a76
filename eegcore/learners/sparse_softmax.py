"""Multinomial regression in which each term has a weight in only some of the classes.

Fitness is the loss to expect on a group (a subject) that the weights were not fitted to: the
training loss plus Takeuchi's correction, summed by group. A term that helps one subject and no
other gains nothing by it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints

_MAX_STEPS = 30
_MAX_HALVINGS = 12
# Newton's method stops when it expects to gain less log likelihood than this.
_MIN_STEP_GAIN = 0.05
# Curvature is taken from about this many rows, the least certain ones most often.
_CURVATURE_ROWS = 3000


@dataclass(frozen=True)
class Rows:
    """`is_class[class, row]`, sorted so that each group is one run, which begins at `starts`.

    `offsets[class, row]` are added to the scores. `uniform_draws` holds a number from 0 to 1
    for each row, by which rows are sampled. `subject_penalty` multiplies the correction, since the
    best of many formulas is also the luckiest. `operator_penalty` is the loss that each further
    node of a term must save, however few the rows.
    """

    is_class: Floats
    offsets: Floats
    starts: Ints
    uniform_draws: Floats
    ridge: float
    subject_penalty: float = 1.0
    operator_penalty: float = 0.0
    bias_ridge: float = 0.01

    def take(self, chosen: Ints) -> "Rows":
        """The chosen rows, which are in rising order. The penalties shrink with their number."""
        starts = np.unique(np.searchsorted(chosen, self.starts))
        fraction = len(chosen) / len(self.uniform_draws)
        return Rows(
            is_class=self.is_class.take(chosen, 1),
            offsets=self.offsets.take(chosen, 1),
            starts=starts[starts < len(chosen)],
            uniform_draws=self.uniform_draws[chosen],
            ridge=self.ridge * fraction,
            subject_penalty=self.subject_penalty,
            operator_penalty=self.operator_penalty * fraction,
            bias_ridge=self.bias_ridge * fraction,
        )

    @property
    def class_count(self) -> int:
        return len(self.is_class)

    def sums_by_group(self, values: Floats, residuals: Floats) -> Floats:
        """`sums[group, term, class]` of `values[term, row] × residuals[class, row]`."""
        edges = zip(self.starts, [*self.starts[1:], None], strict=True)
        return np.array([values[:, a:b] @ residuals[:, a:b].T for a, b in edges], dtype=float)


@dataclass(frozen=True, eq=False)
class SparseSoftmax:
    """`values[term, row]` are standardised, and term 0 is the constant 1.

    `weights[term, class]` is 0 wherever `used` is False. A vector of parameters lists the used
    weights in the order of `np.nonzero(used)`.
    """

    rows: Rows
    values: Floats
    used: Bools
    weights: Floats

    @classmethod
    def of_biases(cls, rows: Rows) -> "SparseSoftmax":
        used = np.arange(rows.class_count)[None] > 0
        ones = np.ones((1, rows.is_class.shape[1]), dtype=np.float32)
        return cls(rows, ones, used, np.zeros(used.shape)).fitted()

    @cached_property
    def _likelihood(self) -> tuple[Floats, float]:
        scores = self.weights.T.astype(np.float32) @ self.values + self.rows.offsets
        scores -= scores.max(axis=0)
        # The floor keeps products of probabilities clear of subnormal numbers, which are slow.
        odds = np.exp(np.maximum(scores, -18.0))
        total = odds.sum(axis=0)
        losses = np.log(total) - (scores * self.rows.is_class).sum(axis=0)
        return odds / total, float(losses.sum(dtype=float))

    @property
    def probabilities(self) -> Floats:
        return self._likelihood[0]

    @cached_property
    def residuals(self) -> Floats:
        return self.rows.is_class - self.probabilities

    @cached_property
    def _ridges(self) -> Floats:
        return np.where(np.nonzero(self.used)[0] == 0, self.rows.bias_ridge, self.rows.ridge)

    @property
    def loss(self) -> float:
        return self._likelihood[1] + float(self._ridges @ self.weights[self.used] ** 2) / 2

    @cached_property
    def gradients(self) -> Floats:
        """`gradients[group, parameter]`: each group's gradient of the log likelihood."""
        return self.rows.sums_by_group(self.values, self.residuals)[:, self.used]

    @cached_property
    def sample(self) -> tuple[Ints, Floats]:
        """The rows that stand for all in the curvature, and how many each stands for."""
        uncertainty = 1.02 - np.square(self.probabilities).sum(axis=0)
        if len(uncertainty) <= _CURVATURE_ROWS:
            return np.arange(len(uncertainty)), np.ones_like(uncertainty)
        chances = np.minimum(uncertainty * (_CURVATURE_ROWS / uncertainty.sum()), 1)
        chosen = np.flatnonzero(self.rows.uniform_draws < chances)
        return chosen, 1 / chances[chosen]

    @cached_property
    def weighted(self) -> tuple[Floats, Floats, Floats]:
        """On the sample: probabilities, each parameter's term, and that times its probability."""
        terms, classes = np.nonzero(self.used)
        probabilities = self.probabilities.take(self.sample[0], axis=1)
        design = self.values.take(self.sample[0], axis=1)[terms]
        return probabilities, design, design * probabilities[classes]

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the loss's curvature in the parameters."""
        _, design, weighted = self.weighted
        classes = np.nonzero(self.used)[1]
        counted = weighted * self.sample[1]
        curvature = (counted @ design.T) * (classes[:, None] == classes) - counted @ weighted.T
        return np.linalg.inv(curvature + np.diag(self._ridges))

    @cached_property
    def influences(self) -> Floats:
        """`influences[group, parameter]`: how far each group has moved each weight."""
        return np.asarray(self.spread(self.gradients) @ self.covariance)

    def spread(self, gradients: Floats) -> Floats:
        """How the groups' gradients, along the first axis, differ from their mean."""
        count = len(gradients)
        scale = np.sqrt(self.rows.subject_penalty * count / max(count - 1, 1))
        return np.asarray((gradients - gradients.mean(axis=0)) * scale)

    @cached_property
    def expected_loss(self) -> float:
        return self.loss + float((self.influences * self.spread(self.gradients)).sum())

    def on(self, chosen: Ints) -> "SparseSoftmax":
        return SparseSoftmax(
            self.rows.take(chosen), self.values.take(chosen, 1), self.used, self.weights
        )

    def held_out_loss(self) -> float:
        """The loss on each group in turn, with the weights fitted again to the others."""
        everything = np.arange(self.values.shape[1])
        groups = np.split(everything, self.rows.starts[1:])
        total = 0.0
        for group in groups:
            others = self.on(np.delete(everything, group)).fitted() if len(groups) > 1 else self
            total += replace(self.on(group), weights=others.weights)._likelihood[1]
        return total

    def fitted(self) -> "SparseSoftmax":
        """Newton's method, from the present weights."""
        fit = self
        for _ in range(_MAX_STEPS):
            gradient = fit.gradients.sum(axis=0) - fit._ridges * fit.weights[fit.used]
            step = fit.covariance @ gradient
            if step @ gradient / 2 < _MIN_STEP_GAIN:
                break
            tries = (fit.moved(step / 2**halving) for halving in range(_MAX_HALVINGS))
            better = next((tried for tried in tries if tried.loss < fit.loss), None)
            if better is None:
                break
            fit = better
        return fit

    def moved(self, step: Floats) -> "SparseSoftmax":
        weights = self.weights.copy()
        weights[self.used] += step
        return SparseSoftmax(self.rows, self.values, self.used, weights)

    @cached_property
    def importances(self) -> Floats:
        """`importance` of each parameter by itself."""
        optimism = np.square(self.influences).sum(axis=0)
        return np.asarray((self.weights[self.used] ** 2 / 2 - optimism) / np.diag(self.covariance))

    def importance(self, parameters: Ints) -> float:
        """About how much the expected loss would rise without these parameters."""
        precision = np.linalg.inv(self.covariance[np.ix_(parameters, parameters)])
        weights, influences = self.weights[self.used][parameters], self.influences[:, parameters]
        return float(
            weights @ precision @ weights / 2 - ((influences @ precision) * influences).sum()
        )

    def without(self, parameters: Ints) -> "SparseSoftmax":
        """Drop parameters, and move the others to make up for them. Every term keeps its place."""
        block = self.covariance[np.ix_(parameters, parameters)]
        shift = np.linalg.solve(block, self.weights[self.used][parameters])
        weights = self.moved(-self.covariance[:, parameters] @ shift).weights
        used = self.used.copy()
        used.flat[np.flatnonzero(used)[parameters]] = False
        return SparseSoftmax(self.rows, self.values, used, weights * used)


class GainEstimates:
    """What each of many new terms would gain, from the loss's slope and curvature alone.

    It takes two matrix products for all of them, where a refit would take several for each.
    """

    def __init__(self, fit: SparseSoftmax, values: Floats) -> None:
        self.fit = fit
        chosen, counts = fit.sample
        probabilities, _, weighted = fit.weighted
        class_count, classes = fit.rows.class_count, np.nonzero(fit.used)[1]
        # coupling[a, b, row] is the curvature of a row's loss in the scores of classes a and b.
        leaning = (
            np.eye(class_count, dtype=np.float32)[:, :, None] - probabilities[:, None]
        ) * counts
        coupling = leaning * probabilities
        sampled = values.take(chosen, axis=1)
        diagonal = np.square(sampled) @ coupling.reshape(-1, len(chosen)).T
        cross = sampled @ (leaning[:, classes] * weighted).reshape(-1, len(chosen)).T
        cross = cross.reshape(len(values), class_count, -1).astype(float)
        # overlap[candidate, class, parameter]: how far the present weights can do the same work.
        self.overlap = cross @ fit.covariance
        self.curvature = (
            diagonal.reshape(-1, class_count, class_count)
            - self.overlap @ cross.transpose(0, 2, 1)
            + fit.rows.ridge * np.eye(class_count)
        )
        gradients = fit.rows.sums_by_group(values, fit.residuals)
        self.slope = gradients.sum(axis=0)
        spread = fit.spread(gradients).transpose(1, 2, 0)
        self.spread = spread - self.overlap @ fit.spread(fit.gradients).T

    def of_adding(self, classes: Ints) -> Floats:
        """`gain[candidate, choice]` of weights in the classes of each row of `classes`."""
        precision = np.linalg.inv(self.curvature[:, classes[:, :, None], classes[:, None]])
        slope, spread = self.slope[:, classes, None], self.spread[:, classes]
        return _form(precision, slope) / 2 - _form(precision, spread)

    def of_replacing(self, candidates: Ints, term: int) -> Floats:
        """The gain of each of these candidates if it took over all the weights of a term."""
        fit = self.fit
        classes = np.flatnonzero(fit.used[term])
        old = np.flatnonzero(np.nonzero(fit.used)[0] == term)
        precision = np.linalg.inv(self.curvature[np.ix_(candidates, classes, classes)])
        slope = self.slope[np.ix_(candidates, classes)][..., None]
        spread = self.spread[np.ix_(candidates, classes)]
        overlap = self.overlap[np.ix_(candidates, classes, old)]
        shift = overlap.transpose(0, 2, 1) @ precision
        old_precision = np.linalg.inv(fit.covariance[np.ix_(old, old)] + shift @ overlap)
        old_weights = fit.weights[term, classes, None] - shift @ slope
        old_influences = fit.influences[:, old].T - shift @ spread
        gain = _form(precision, slope) / 2 - _form(precision, spread)
        return gain - _form(old_precision, old_weights) / 2 + _form(old_precision, old_influences)


def _form(matrices: Floats, vectors: Floats) -> Floats:
    """The sum of vᵀ M v over the columns v of `vectors`."""
    return np.asarray(((matrices @ vectors) * vectors).sum(axis=(-2, -1)))
