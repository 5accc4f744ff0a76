"""The base of heads that standardise their terms, and perhaps project them by PCA."""

from collections.abc import Sequence

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.evolution.text import significant
from eegcore.learners.model import Head, Stored, Term

# Standardised values are held within this, so that no distance or activation overflows.
_MAX_Z_SCORE = 1e6


class Scaling(Stored):
    """`components[component][term]` is empty without PCA."""

    means: tuple[float, ...]
    spreads: tuple[float, ...]
    components: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def fitted(cls, terms: Floats, kept_variance: float | None = None) -> "Scaling":
        spreads = terms.std(axis=0)
        spreads[spreads <= 1e-12 * np.abs(terms).max(axis=0)] = 1.0
        plain = cls(means=terms.mean(axis=0).tolist(), spreads=spreads.tolist())
        if kept_variance is None or not np.ptp(terms, axis=0).any():
            return plain
        from sklearn.decomposition import PCA

        components = PCA(kept_variance, svd_solver="full").fit(plain.applied(terms)).components_
        return cls(means=plain.means, spreads=plain.spreads, components=components.tolist())

    @property
    def size(self) -> int:
        """How many fitted numbers it holds."""
        return len(self.means) + len(self.spreads) + count_of(self.components)

    @property
    def component_names(self) -> list[str]:
        return [f"component {number}" for number in range(1, len(self.components) + 1)]

    def applied(self, terms: Floats) -> Floats:
        scaled = (terms - self.means) / np.maximum(self.spreads, 1e-300)
        scaled = scaled.clip(-_MAX_Z_SCORE, _MAX_Z_SCORE)
        if self.components:
            scaled = scaled @ np.array(self.components).T
        return np.asarray(scaled)


class ScaledHead(Head):
    scaling: Scaling

    def log_scores(self, terms: Floats) -> Floats:
        return self.scores_of(self.scaling.applied(terms))

    def scores_of(self, scaled: Floats) -> Floats:
        raise NotImplementedError

    def sentence(self, what: str, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        count = len(self.scaling.components)
        through = f", through their first {count} principal components" if count else ""
        return [f"{what} tells {' from '.join(classes)} by {len(terms)} features{through}."]


def count_of(matrix: Sequence[Sequence[float]]) -> int:
    return sum(len(row) for row in matrix)


def stored_vector(values: Floats) -> tuple[float, ...]:
    """Six digits are kept, which halves the size of the file."""
    return tuple(significant(value, 6) for value in values)


def stored_matrix(values: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(stored_vector(row) for row in values)
