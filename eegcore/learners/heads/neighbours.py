"""k nearest neighbours, which keeps its training rows."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from eegcore.data.arrays import Floats
from eegcore.learners.heads._scaled import ScaledHead, count_of
from eegcore.learners.model import Term


class NeighboursHead(ScaledHead):
    name: ClassVar[str] = "neighbours"

    count: PositiveInt
    rows: tuple[tuple[float, ...], ...]
    targets: tuple[int, ...]

    def scores_of(self, scaled: Floats) -> Floats:
        from sklearn.neighbors import NearestNeighbors

        search = NearestNeighbors(n_neighbors=self.count, algorithm="brute").fit(self.rows)
        targets = np.array(self.targets)
        votes = targets[search.kneighbors(scaled, return_distance=False)]
        # Half a vote for each class keeps the log odds finite.
        return np.log((votes[:, :, None] == np.unique(targets)).sum(axis=1) + 0.5)

    @property
    def other_numbers(self) -> int:
        return self.scaling.size + count_of(self.rows) + len(self.targets)

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        return self.sentence(f"A vote of the {self.count} nearest training rows", terms, classes)
