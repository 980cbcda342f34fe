"""The sharing of this machine's cores and memory among the solves of a results folder."""

import logging
import math
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from filelock import BaseFileLock, Timeout

from flowassets.machine.free_memory import total_memory_gb
from flowassets.machine.hardware import cores
from flowassets.results import ResultsFolder

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.2
# Solves up to this size gain more from running side by side than from sharing their work among cores.
SMALL_GB = 3.0


def threads(needed_gb: float, at_once: int) -> int:
    """For a solve whose scenario does not say, if this many would like to run."""
    return max(1, len(cores()) // at_once) if needed_gb <= SMALL_GB else len(cores())


def shares(threads: int | None, needed_gb: float) -> int:
    """How many cores a solve takes up, if each core comes with an equal part of the memory."""
    count = len(cores())
    return min(count, max(threads or count, math.ceil(count * needed_gb / total_memory_gb())))


def solves_at_once(demands: Iterable[int]) -> int:
    """How many solves fit side by side, given the shares that each kind of them takes."""
    return len(cores()) // min(demands, default=len(cores()))


@contextmanager
def reserve(folder: ResultsFolder, count: int) -> Iterator[None]:
    """Wait for `count` shares of the machine and hold them. A killed process gives its shares back."""
    host = socket.gethostname()
    free = [folder.scratch.lock(f"core-{core}-of-{host}") for core in cores()]
    with ExitStack() as held:
        # One solve gathers at a time, or two could each hold half of what they need for ever.
        with waiting(folder.scratch.lock(f"cores-of-{host}"), "for cores and memory"):
            missing = count - _take(free, count, held)
            if missing:
                logger.info("Waiting for cores and memory that another solve is using")
            while missing:
                time.sleep(POLL_SECONDS)
                missing -= _take(free, missing, held)
        yield


@contextmanager
def waiting(lock: BaseFileLock, what_for: str) -> Iterator[None]:
    """Hold a lock, and say so if that takes a while."""
    held: AbstractContextManager[object]
    try:
        held = lock.acquire(timeout=1)
    except Timeout:
        logger.info("Waiting %s", what_for)
        held = lock.acquire()
    with held:
        yield


def _take(locks: Iterable[BaseFileLock], count: int, held: ExitStack) -> int:
    taken = 0
    for lock in locks:
        if taken < count and not lock.is_locked:
            with suppress(Timeout):
                held.enter_context(lock.acquire(blocking=False))
                taken += 1
    return taken
