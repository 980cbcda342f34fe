"""Threads that run kernels side by side. Work is shared out statically, so results repeat exactly."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Self, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from flowassets.machine.signals import result_of

Result = TypeVar("Result")


class Workers:
    """A pool of threads. While it is open, BLAS keeps to the thread that calls it."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.cancelled = np.zeros(1, np.bool_)
        """Long kernels poll this, so that Ctrl-C need not wait for them."""

    def __enter__(self) -> Self:
        self._pool = ThreadPoolExecutor(self.count, thread_name_prefix="barrier")
        self._libraries = ThreadpoolController().select(user_api="blas")
        self._blas = self._libraries.limit(limits=1)
        return self

    def __exit__(self, *_: object) -> None:
        self.cancelled[0] = True
        self._pool.shutdown()
        self._blas.restore_original_limits()

    def threaded_blas(self, worthwhile: bool) -> AbstractContextManager[object]:
        """Lend all threads to BLAS, for work that only one of ours has."""
        return self._libraries.limit(limits=self.count) if worthwhile else nullcontext()

    def each(self, task: Callable[[int], Result]) -> list[Result]:
        """Call `task` once with every thread's number."""
        return [task(0)] if self.count == 1 else self.interruptibly(task)

    def interruptibly(self, task: Callable[[int], Result]) -> list[Result]:
        """As `each`, but the calling thread only waits, and so stays free to take a signal."""
        futures = [self._pool.submit(task, thread) for thread in range(self.count)]
        return [result_of(future) for future in futures]

    def slices(self, length: int, task: Callable[[slice], Result]) -> list[Result]:
        """Call `task` on equal parts of a range."""
        return self.each(lambda t: task(slice(length * t // self.count, length * (t + 1) // self.count)))
