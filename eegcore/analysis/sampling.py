"""Thinning a long list, so that a page or a slow measure stays quick."""


def evenly_spaced(count: int, *, at_most: int) -> slice:
    """Return a slice that keeps up to `at_most` of `count` items, spread over them all."""
    return slice(None, None, max((count - 1) // at_most + 1, 1))
