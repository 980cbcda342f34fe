"""Share independent cases among threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Case = TypeVar("Case")
Result = TypeVar("Result")


def share_out(work: Callable[[int, int], None], cases: int) -> None:
    """Call `work(first, stride)` on each core. Taking turns spreads the slow cases, which come in runs."""
    threads = max(1, min(numba.config.NUMBA_NUM_THREADS, cases))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads), [threads] * threads))


def map_cases(work: Callable[[Case], Result], cases: Sequence[Case]) -> Iterator[Result]:
    """The result of each case in order, computed on all cores."""
    with ThreadPoolExecutor(max(1, min(numba.config.NUMBA_NUM_THREADS, len(cases)))) as pool:
        yield from pool.map(work, cases)
