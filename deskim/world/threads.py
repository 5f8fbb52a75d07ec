"""A pool of threads for kernels, which release the GIL."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import numpy as np

from deskim.errors import require
from deskim.physics.vectors import Ints

T = TypeVar("T")

_WORTH_SHARING, _FIT_THE_CACHE = 4096, 8_192


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def require_threads(count: int | None) -> None:
    require(count is None or 1 <= count <= 1024, "threads", "from 1 to 1024", count)


def _next_of(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


class Threads:
    def __init__(self) -> None:
        self.count = 1
        self._pool: ThreadPoolExecutor | None = None

    def map(self, work: Callable[[Any], T], jobs: Iterable[Any]) -> Iterator[T]:
        """The calling thread works too, since waking a thread takes as long as a small job."""
        if self.count == 1:
            return map(work, jobs)
        waiting, results = deque(enumerate(jobs)), dict[int, T]()

        def serve() -> None:
            try:
                while (taken := _next_of(waiting)) is not None:
                    results[taken[0]] = work(taken[1])
            finally:
                waiting.clear()  # If one job fails, the other threads stop too.

        helpers = [self._submit(serve) for _ in range(min(self.count, len(waiting)) - 1)]
        try:
            serve()
        finally:
            helpers = [it for it in helpers if not it.cancel()]  # Some were busy all along.
            wait(helpers)
        for helper in helpers:
            helper.result()
        return (results[k] for k in range(len(results)))

    def _submit(self, work: Callable[[], T]) -> Future[T]:
        self._pool = self._pool or ThreadPoolExecutor(self.count - 1, "deskim")
        return self._pool.submit(work)

    def beside(self, work: Callable[[Ints], T], slots: Ints, own_work: Callable[[], object]) -> T:
        """Have another thread do `work` meanwhile. Neither may write what the other reads."""
        if self.count == 1 or len(slots) < _WORTH_SHARING:
            own_work()
            return work(slots)
        other = self._submit(partial(work, slots))
        try:
            own_work()
        finally:
            wait([other])
        return other.result()

    def in_parts(self, work: Callable[[Ints], T], slots: Ints) -> list[T]:
        """Share out work that treats each body by itself."""
        if len(slots) < _WORTH_SHARING:
            return [work(slots)]
        rounds = -(-len(slots) // (self.count * _FIT_THE_CACHE))
        return list(self.map(work, np.array_split(slots, self.count * rounds)))

    @contextlib.contextmanager
    def working(self, count: int | None) -> Iterator[None]:
        """Use some threads, by default one a core, and let them go afterwards."""
        require_threads(count)
        self.count = count or usable_cores()
        try:
            yield
        finally:
            self.count = 1
            if self._pool is not None:
                self._pool.shutdown(cancel_futures=True)
                self._pool = None
