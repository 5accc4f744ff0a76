"""Progress bars on standard error. Where that is not a terminal, they print nothing."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from eegcore.runtime.journal import Journal


def _bars() -> progress.Progress:
    console = Console(stderr=True)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )


@contextmanager
def counting(title: str) -> Iterator[Callable[[int, int], bool]]:
    with _bars() as bars:
        bar = bars.add_task(title, total=None)

        def advance(done: int, total: int) -> bool:
            bars.update(bar, completed=done, total=total)
            return True

        yield advance


@contextmanager
def watching(journal: Journal) -> Iterator[None]:
    ended = threading.Event()
    with _bars() as bars:
        bar = bars.add_task("Starting", total=None)

        def watch() -> None:
            while not bars.disable and not ended.wait(0.5):
                now = journal.progress()
                title = now.phase
                if now.running:
                    name = now.running[0]
                    title += f", {name}: {now.fits[name][-1].best:.3f}"
                bars.update(bar, description=title, completed=now.done, total=now.total or None)

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
