"""Wait for another thread without going deaf to Ctrl-C and SIGTERM."""

from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

Result = TypeVar("Result")

POLL_SECONDS = 0.2


def result_of(future: Future[Result]) -> Result:
    """METIS and Polars reinstall signal handlers so that no signal ends a plain wait, hence the polling."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(POLL_SECONDS)
    return future.result()
