"""A random state of its own for each search.

DEAP draws from the global `random`, so two searches in one process would disturb each other.
Its modules are given a stand-in that draws from the calling thread's own generator, and from
the global one outside `seeded`, which leaves other users of DEAP as they were.
"""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from deap import algorithms, gp
from deap.tools import crossover, emo, mutation, selection


class _ThreadRandom(threading.local):
    def __getattr__(self, name: str) -> Any:
        return getattr(random, name)


thread_random = _ThreadRandom()
for _module in (algorithms, gp, crossover, emo, mutation, selection):
    _module.random = thread_random


@contextmanager
def seeded(seed: int) -> Iterator[random.Random]:
    """Within the block, DEAP draws from the generator that is yielded, in this thread alone."""
    generator = random.Random(seed)
    own = vars(thread_random)
    outer = dict(own)
    own.update({name: getattr(generator, name) for name in dir(generator) if name[0] != "_"})
    try:
        yield generator
    finally:
        own.clear()
        own.update(outer)
