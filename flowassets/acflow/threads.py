"""Share independent cases among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba


def share_out(work: Callable[[int, int], None], cases: int) -> None:
    """Call `work(first, stride)` on each core. Taking turns spreads the slow cases, which come in runs."""
    threads = max(1, min(numba.config.NUMBA_NUM_THREADS, cases))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads), [threads] * threads))
