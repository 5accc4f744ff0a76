"""What a search tells the outside as it goes."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Generation:
    """The state after generation `number` of at most `planned`.

    `measure` names the fitness. `validation` is that measure for the best individual, on
    training rows that its weights were not fitted to. None of these is performance.
    A search over ranges of some axis gives the best individual's `intervals` (low, high and
    weight), and in its first generation the `curves` to draw them on.
    """

    number: int
    planned: int
    measure: str
    best: float
    mean: float
    validation: float | None
    nodes: int
    formula: str
    intervals: list[tuple[float, float, float]] = field(default_factory=list)
    curves: dict[str, list[float]] = field(default_factory=dict)


# Called after each generation. It returns False to stop the search, which keeps its best so far.
Monitor = Callable[[Generation], bool]


def unwatched(generation: Generation) -> bool:
    return True
