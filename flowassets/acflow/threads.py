"""Compile loops so that threads can share their work."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba


def kernel(function: Callable) -> Callable:
    """Compile on first use. Division by zero gives inf or NaN, which marks a failed case."""
    compile_ = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        return compile_(cache=True)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return compile_()


def share_out(work: Callable[[int, int], None], cases: int) -> None:
    """Call `work(first, stride)` on each core. Taking turns spreads the slow cases, which come in runs."""
    threads = max(1, min(numba.config.NUMBA_NUM_THREADS, cases))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads), [threads] * threads))
