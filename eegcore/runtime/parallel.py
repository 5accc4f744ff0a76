"""Running jobs on this machine's cores or on a dask cluster, with the same results."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from eegcore.data import EegcoreError

T = TypeVar("T")
Job = Callable[[], T]

_PASSED_ON = ("EEGCORE_CACHE", "EEGCORE_CACHE_MB")
_BATCHES_A_WORKER = 12
_CONNECT_S = 10
_WORKER_WAIT_S = 60
_limit_lock = threading.Lock()
_limit_users: list[Any] = []


def local_workers() -> int:
    from joblib import cpu_count

    asked = os.environ.get("EEGCORE_WORKERS", "").strip()
    if asked and not (asked.isdecimal() and int(asked) > 0):
        raise EegcoreError(f"EEGCORE_WORKERS is '{asked}'. Give a whole number above 0.")
    return int(asked) if asked else int(cpu_count())


class Pool:
    """Runs jobs, a few at a time so that their inputs do not pile up in memory."""

    def __init__(self, submit: Callable[[Job[Any]], Future[Any]] | None, workers: int) -> None:
        self._submit, self.workers = submit, workers

    def as_done(self, jobs: Iterable[Job[T]]) -> Iterator[tuple[int, T]]:
        """Each job's position and result, in the order in which they end."""
        numbered = enumerate(jobs)
        if self._submit is None:
            yield from ((position, _single_threaded(job)) for position, job in numbered)
            return
        running: dict[Future[T], int] = {}
        try:
            while True:
                for position, job in islice(numbered, self.workers + 1 - len(running)):
                    running[self._submit(partial(_single_threaded, job))] = position
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()

    def in_order(self, jobs: Iterable[Job[T]]) -> list[T]:
        """The jobs' results, in the order of the jobs."""
        results = dict(self.as_done(jobs))
        return [results[position] for position in sorted(results)]

    def in_batches(
        self,
        function: Callable[[Any, Any], T],
        items: Sequence[Any],
        shared: Any,
        advance: Callable[[int], None] | None = None,
    ) -> list[T]:
        """`function(item, shared)` for each item, in order. Many small items travel together."""
        size = len(items) // (_BATCHES_A_WORKER * self.workers) + 1
        batches = [items[first : first + size] for first in range(0, len(items), size)]
        done: dict[int, list[T]] = {}
        for position, results in self.as_done(partial(_each, function, b, shared) for b in batches):
            done[position] = results
            if advance:
                advance(len(results))
        return list(chain.from_iterable(done[position] for position in sorted(done)))


def _each(function: Callable[[Any, Any], T], items: Sequence[Any], shared: Any) -> list[T]:
    return [function(item, shared) for item in items]


@contextmanager
def pool(scheduler: str | None = None) -> Iterator[Pool]:
    workers = local_workers()
    if scheduler:
        with _cluster(scheduler) as client:
            threads = sum(client.nthreads().values())
            yield Pool(client.get_executor(pure=False).submit, max(threads, 1) * 2)
    elif workers == 1:
        yield Pool(None, 1)
    else:
        with _processes(workers) as submit:
            yield Pool(submit, workers)


@contextmanager
def _processes(workers: int) -> Iterator[Callable[[Job[Any]], Future[Any]]]:
    from joblib.externals import loky

    environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
    environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    # loky replaces a worker whose memory has grown, which loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    executor = loky.ProcessPoolExecutor(
        workers, initializer=_serve_parent, initargs=(os.getpid(),), env=environment
    )
    try:
        yield executor.submit
    except loky.BrokenProcessPool:
        raise EegcoreError(
            "A worker process ended, most likely for lack of memory. "
            "Set EEGCORE_WORKERS=1 and run it again; finished work is kept."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


def _serve_parent(parent: int) -> None:
    """Give way to the dashboard, leave Ctrl+C to the parent, and do not outlive it."""
    import signal

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name != "nt":
        os.nice(5)
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise EegcoreError(
            "A scheduler needs dask. Install eegcore with its 'cluster' extra."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise EegcoreError(
            f"No dask scheduler answers at '{address}'. Start one with 'dask scheduler', "
            "and give its address, as in tcp://host:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
            yield client
        except (TimeoutError, KilledWorker):
            raise EegcoreError(
                f"The scheduler at '{address}' has no worker that lasts. Start one with "
                "'dask worker', with enough memory, and run this again."
            ) from None


def _single_threaded(job: Job[T]) -> T:
    """Sums differ in their last bits with the number of threads, and a search amplifies that."""
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded before it can be limited.

    with _limit_lock:
        _limit_users.append(None if _limit_users else threadpool_limits(1))
    try:
        return job()
    finally:
        with _limit_lock:
            if limit := _limit_users.pop():
                limit.restore_original_limits()
