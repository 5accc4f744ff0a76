"""A logistic regression on a few terms, which can tell quickly what another term would add."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from eegcore.data.arrays import Floats, Ints

_MAX_NEWTON_STEPS = 25
_CONVERGED_GAIN = 0.01
_RIDGE_ROUNDS = 6
# A poor sum leaves nearly all the loss, and a ridge that large would keep it poor.
_MAX_REMAINING = 0.4
MIN_SD = 1e-3


@dataclass(frozen=True)
class WeightedRows:
    """Training rows, sorted by group, with `is_event` as 0 or 1.

    Neighbouring rows say the same thing, so `weights` are set for a mark to count about once.
    `group_starts` holds the first row of each subject, or of each stretch of time.
    """

    is_event: Floats
    weights: Floats
    group_starts: Ints
    ridge: float = 1.0
    subject_penalty: float = 0.0

    def sum_by_group(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.group_starts, axis=-1)


@dataclass(frozen=True)
class Penalties:
    """The ridge is `shrinkage` times the loss that remains, and at least `min_ridge`."""

    shrinkage: float
    min_ridge: float
    subject_penalty: float

    def applied(self, rows: WeightedRows, log_loss: float, null_loss: float) -> WeightedRows:
        ridge = self.shrinkage * min(log_loss, _MAX_REMAINING * null_loss)
        return replace(rows, ridge=max(ridge, self.min_ridge), subject_penalty=self.subject_penalty)


class PlainFit(NamedTuple):
    """Weights for terms as they are written, and the fraction of deviance that they explain."""

    bias: float
    weights: Floats
    explained: float


def fit_plain(rows: WeightedRows, terms: Floats, penalties: Penalties) -> PlainFit:
    """Fit `terms[term, row]`, letting the ridge settle on the loss that remains."""
    means, sds = terms.mean(axis=1), np.maximum(terms.std(axis=1), MIN_SD)
    standardised = list((terms - means[:, None]) / sds[:, None])
    null_loss = log_loss = LogisticSum.fit(rows, []).log_loss
    start = None
    for _ in range(_RIDGE_ROUNDS):
        fit = LogisticSum.fit(penalties.applied(rows, log_loss, null_loss), standardised, start)
        start, log_loss = fit.coefficients, fit.log_loss
    weights = fit.coefficients[1:] / sds
    return PlainFit(float(fit.coefficients[0] - weights @ means), weights, 1 - log_loss / null_loss)


def row_losses(log_odds: Floats, is_event: Floats) -> Floats:
    softplus = np.log1p(np.exp(-np.abs(log_odds))) + np.maximum(log_odds, 0)
    return np.asarray(softplus - is_event * log_odds)


@dataclass(frozen=True, eq=False)
class LogisticSum:
    """`values[term, row]` are standardised, and term 0 is the constant 1."""

    rows: WeightedRows
    values: Floats
    coefficients: Floats

    @classmethod
    def fit(
        cls, rows: WeightedRows, terms: Sequence[Floats], start: Floats | None = None
    ) -> "LogisticSum":
        """Fit by Newton's method, halving any step that does not lower the loss."""
        values = np.array([np.ones(len(rows.weights)), *terms], dtype=np.float32)
        if start is None:
            prevalence = np.average(rows.is_event, weights=rows.weights)
            start = np.r_[np.log(prevalence / (1 - prevalence)), np.zeros(len(terms))]
        best = cls(rows, values, start)
        for _ in range(_MAX_NEWTON_STEPS):
            step = best.covariance @ best.gradient
            if step @ best.gradient < 2 * _CONVERGED_GAIN:
                break
            tries = (cls(rows, values, best.coefficients + step / 2**n) for n in range(8))
            better = next((tried for tried in tries if tried.loss < best.loss), None)
            if better is None:
                break
            best = better
        return best

    @cached_property
    def log_odds(self) -> Floats:
        return np.asarray(self.coefficients.astype(np.float32) @ self.values)

    @cached_property
    def log_loss(self) -> float:
        return float(row_losses(self.log_odds, self.rows.is_event) @ self.rows.weights)

    @property
    def loss(self) -> float:
        """The negative log likelihood, plus the ridge penalty."""
        return self.log_loss + float(self._ridges @ self.coefficients**2 / 2)

    @cached_property
    def expected_loss(self) -> float:
        """The loss to expect on a new subject: Takeuchi's correction, with subjects as units."""
        by_group = self.rows.sum_by_group(self.values * self._residuals).astype(float)
        by_group -= by_group.mean(axis=1, keepdims=True)
        optimism = np.einsum("ig,ij,jg->", by_group, self.covariance, by_group)
        return float(self.loss + self.rows.subject_penalty * optimism)

    @cached_property
    def gradient(self) -> Floats:
        return np.asarray(self.values @ self._residuals - self._ridges * self.coefficients)

    @cached_property
    def covariance(self) -> Floats:
        hessian = (self._weighted_values @ self.values.T).astype(float)
        return np.linalg.inv(hessian + np.diag(self._ridges))

    def gains(self, candidate: Floats) -> Floats:
        """Estimate the fall in loss if `candidate` is added (position 0) or replaces a term.

        This is the score test for adding it, less the Wald test for dropping the other.
        """
        overlap = self._weighted_values @ candidate
        explained = self.covariance @ overlap
        information = float((candidate * candidate) @ self._curvatures) + self.rows.ridge
        information = max(float(information - overlap @ explained), self.rows.ridge)
        coefficient = (candidate @ self._residuals - explained @ self.gradient) / information
        others = self.coefficients - explained * coefficient
        variances = np.diag(self.covariance) + explained**2 / information
        losses = others**2 / variances / 2
        losses[0] = 0.0
        return np.asarray(coefficient**2 * information / 2 - losses)

    @cached_property
    def _ridges(self) -> Floats:
        return np.r_[1e-3, np.full(len(self.values) - 1, self.rows.ridge)]

    @cached_property
    def _probabilities(self) -> Floats:
        return np.asarray(expit(self.log_odds))

    @cached_property
    def _residuals(self) -> Floats:
        return (self.rows.is_event - self._probabilities) * self.rows.weights

    @cached_property
    def _curvatures(self) -> Floats:
        return self._probabilities * (1 - self._probabilities) * self.rows.weights

    @cached_property
    def _weighted_values(self) -> Floats:
        return self.values * self._curvatures
