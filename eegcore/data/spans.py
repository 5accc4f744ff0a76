"""Sets of time: what was recorded, scored, marked as artefact or held out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Bools

Span = tuple[float, float]

# Sums of decimal times differ in their last bits; stretches this close together are one.
TOLERANCE_S = 1e-6


@dataclass(frozen=True, init=False)
class Spans:
    """Sorted, separate `[start_s, end_s)` stretches. Combine them with `|`, `&` and `-`."""

    pairs: tuple[Span, ...]

    def __init__(self, pairs: Iterable[Span] = ()) -> None:
        merged: list[Span] = []
        for start, end in sorted((float(a), float(b)) for a, b in pairs if b - a > TOLERANCE_S):
            if merged and start <= merged[-1][1] + TOLERANCE_S:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        object.__setattr__(self, "pairs", tuple(merged))

    def __iter__(self) -> Iterator[Span]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans(self.pairs + other.pairs)

    def __invert__(self) -> "Spans":
        edges = [-math.inf, *chain.from_iterable(self.pairs), math.inf]
        return Spans(zip(edges[::2], edges[1::2], strict=True))

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other)

    def __sub__(self, other: "Spans") -> "Spans":
        return ~(~self | other)

    @property
    def total_s(self) -> float:
        return sum(end - start for start, end in self.pairs)

    def widened(self, margin_s: float) -> "Spans":
        """Move both ends of each stretch outwards, or inwards for a negative margin."""
        return Spans((start - margin_s, end + margin_s) for start, end in self.pairs)

    def contains(self, times_s: ArrayLike) -> Bools:
        """Tell for each time whether it lies in a stretch."""
        inside: Bools = self._edges_before(times_s) % 2 == 1
        return inside

    def covers(self, starts_s: ArrayLike, ends_s: ArrayLike) -> Bools:
        """Tell for each window whether it lies wholly in one stretch."""
        first = self._edges_before(np.add(starts_s, TOLERANCE_S))
        last = self._edges_before(np.subtract(ends_s, TOLERANCE_S))
        covered: Bools = (first % 2 == 1) & (last <= first)
        return covered

    def _edges_before(self, times_s: ArrayLike) -> np.ndarray:
        edges = np.array(self.pairs, dtype=float).ravel()
        return np.asarray(np.searchsorted(edges, np.asarray(times_s, dtype=float), side="right"))


ALL_TIME = Spans([(-math.inf, math.inf)])
