"""A separate random state for each search.

DEAP's generators and mutations draw from the global `random` and take no generator, so two
searches on the threads of one worker would disturb each other. Everything here therefore draws from
`thread_random`, and DEAP's modules are left as they are. `genes` runs private copies of DEAP's
operators that are bound to it. DEAP's tree generators call each other through their module, which
such a copy would not follow, so `grammar` and `breeding` have equivalents that a test holds to
DEAP's. A function of DEAP that is called directly does not follow the seed.
"""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _ThreadRandom(threading.local):
    """Has the methods of this thread's generator, and outside `seeded` those of `random`."""

    def __getattr__(self, name: str) -> Any:
        return getattr(random, name)


thread_random = _ThreadRandom()


@contextmanager
def seeded(seed: int) -> Iterator[random.Random]:
    """Within the block, `thread_random` is the generator that is yielded, in this thread alone."""
    generator = random.Random(seed)
    # The methods are bound once, since a search calls them millions of times.
    methods = vars(thread_random)
    outer_methods = dict(methods)
    for name in dir(generator):
        if not name.startswith("_"):
            methods[name] = getattr(generator, name)
    try:
        yield generator
    finally:
        methods.clear()
        methods.update(outer_methods)
