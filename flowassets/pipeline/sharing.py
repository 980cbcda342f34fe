"""When a solve may start: the sharing of this machine's cores and memory among a results folder's solves."""

import logging
import math
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import NamedTuple

from filelock import BaseFileLock, Timeout

from flowassets.machine.free_memory import total_memory_gb
from flowassets.machine.hardware import cores
from flowassets.pipeline import catalog
from flowassets.pipeline.case import Case
from flowassets.results import Partition, ResultsFolder

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.2
# Solves up to this size gain more from running side by side than from sharing their work among cores.
SMALL_GB = 3.0


class Share(NamedTuple):
    """What one solve takes of the machine. It may start once that many cores are free."""

    threads: int
    cores: int
    """No fewer than its threads, and enough for its memory, of which each core comes with an equal part."""

    @classmethod
    def of(cls, threads: int | None, memory_gb: float, at_once: int = 1) -> "Share":
        """Given the scenario's `solver.threads`, and how many solves would like to run."""
        count = len(cores())
        threads = threads or (max(1, count // at_once) if memory_gb <= SMALL_GB else count)
        return cls(threads, min(count, max(threads, math.ceil(count * memory_gb / total_memory_gb()))))


def share_of(folder: ResultsFolder, case: Case, partition: Partition, at_once: int = 1) -> Share:
    memory_gb = catalog.inspection(folder, case.name).memory_of(partition.stress_test)
    return Share.of(case.scenario.solver.threads, memory_gb, at_once)


def side_by_side(
    folder: ResultsFolder, work: Iterable[tuple[Case, list[Partition]]], at_once: int = 1
) -> int:
    """How many runs of this work a queue may start, so that none has to wait in `reserve`."""
    shares = [share_of(folder, case, p, at_once) for case, own in work for p in own if p.stage.spec.solves]
    return len(cores()) // max((share.cores for share in shares), default=len(cores()))


@contextmanager
def reserve(folder: ResultsFolder, share: Share) -> Iterator[None]:
    """Wait for a share of the machine and hold it. A killed process gives its share back."""
    host = socket.gethostname()
    free = [folder.scratch.lock(f"core-{core}-of-{host}") for core in cores()]
    with ExitStack() as held:
        # One solve gathers at a time, or two could each hold half of what they need for ever.
        with waiting(folder.scratch.lock(f"cores-of-{host}"), "for cores and memory"):
            missing = share.cores - _take(free, share.cores, held)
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
