"""Keeping the arrays that were computed last, since a search asks for many of them again."""

from collections.abc import Callable, Hashable

import numpy as np


class RecentArrays:
    """Holds about `max_values` numbers.

    `lru_cache` on a method would refer back to its owner, whose large arrays then stay in memory
    until the garbage collector happens to run.
    """

    def __init__(self, max_values: int) -> None:
        self._arrays: dict[Hashable, np.ndarray] = {}
        self._room = max_values

    def get(self, compute: Callable[..., np.ndarray], *arguments: Hashable) -> np.ndarray:
        key = compute.__name__, arguments
        values = self._arrays.pop(key, None)
        if values is None:
            values = compute(*arguments)
            self._room -= values.size
            while self._room < 0 and self._arrays:
                self._room += self._arrays.pop(next(iter(self._arrays))).size
        self._arrays[key] = values
        return values
