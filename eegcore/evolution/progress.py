"""What a search tells the outside as it goes."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Generation:
    """The state after generation `number` of at most `planned`.

    `measure` names the fitness. `validation` is that measure for the best individual, on
    training rows that neither its fit nor its selection saw. None of these is performance.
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
