"""What the heads share that see their terms standardised, and perhaps projected by PCA."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.learners.model import Head, Stored, Term

# Standardised values are held within this, so that no distance or activation overflows.
_FARTHEST = 1e6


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

    def applied(self, terms: Floats) -> Floats:
        scaled = ((terms - self.means) / np.maximum(self.spreads, 1e-300)).clip(
            -_FARTHEST, _FARTHEST
        )
        return np.asarray(scaled @ np.array(self.components).T if self.components else scaled)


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


def listed(values: Any) -> Any:
    """An array as nested lists, to six digits, which halves the file."""
    return np.vectorize(lambda value: float(f"{value:.6g}"), otypes=[float])(values).tolist()
