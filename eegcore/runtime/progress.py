"""What a search tells the outside as it goes."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Generation:
    """The state after generation `number` of at most `planned`.

    `measure` names the fitness. `validation` is that measure for the best individual, on
    training rows that its weights were not fitted to. None of these is performance.
    """

    number: int
    planned: int
    measure: str
    best: float
    mean: float
    validation: float | None
    nodes: int
    formula: str


# Called after each generation. It returns False to stop the search, which keeps its best so far.
Monitor = Callable[[Generation], bool]


def unwatched(generation: Generation) -> bool:
    return True
