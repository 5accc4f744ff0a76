"""Keeping a small study's recordings open, while many quick fits read them in one process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

_Entry = TypeVar("_Entry")
_Opened = TypeVar("_Opened")

# Text files are held in memory whole, so a large study keeps only its first recordings.
_MAX_KEPT = 24
_kept: ContextVar[dict[str, Any] | None] = ContextVar("kept_open", default=None)


@contextmanager
def keeping_open() -> Iterator[None]:
    """Within this block, and in this thread, each recording of a study is read once."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def kept_open(open_entry: Callable[[_Entry], _Opened]) -> Callable[[_Entry], _Opened]:
    """Make a function that opens a study's entry heed `keeping_open`."""

    @wraps(open_entry)
    def open_once(entry: _Entry) -> _Opened:
        kept = _kept.get()
        if kept is None:
            return open_entry(entry)
        key = repr(entry)
        opened: _Opened = kept[key] if key in kept else open_entry(entry)
        if len(kept) < _MAX_KEPT:
            kept[key] = opened
        return opened

    return open_once
