"""Processes that do a command's work: plans are solved side by side, and the command needs no PyPSA."""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Self, TypeVar

from flowassets.machine import watchdog
from flowassets.pipeline import progress

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

RELAY_SECONDS = 0.2
POLL_SECONDS = 0.02


class WorkerPool:
    """Each call borrows an idle process, or starts one. With a limit of 0 it is made in this process."""

    def __init__(self, limit: int = 0) -> None:
        self.limit = limit
        self.allow(1)
        self._idle: list[_Worker] = []
        self._started: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def end(self) -> None:
        """Kill every process, whatever it is doing."""
        for worker in self._started:
            worker.end()

    def allow(self, at_once: int) -> None:
        """Say how many calls are made at a time, and so share the cores. Threads take `turns` for them."""
        self.at_once, self.turns = at_once, threading.Semaphore(at_once)

    def start_one(self) -> None:
        """Ahead of the first call, since it takes seconds to import PyPSA."""
        if self.limit:
            self._idle.append(self._start())

    def call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        """Log here what the function logs there. Raises ChildProcessError if the process dies."""
        if not self.limit:
            return function(*arguments)
        try:
            # The last one used has the scenario's network in its cache.
            worker = self._idle.pop()
        except IndexError:
            worker = self._start()
        try:
            answer = worker.call(function, arguments)
        except BrokenProcessPool:
            raise ChildProcessError(self._explain_death(worker.end())) from None
        self._idle.append(worker)
        return answer

    def keep(self, count: int) -> None:
        """End all idle processes but `count`, which frees their memory."""
        while len(self._idle) > count:
            self._idle.pop(0).end()

    def _start(self) -> "_Worker":
        self._started.append(worker := _Worker())
        return worker

    def _explain_death(self, exit_code: int | None) -> str:
        fewer_workers = "--workers 1, " if self.at_once > 1 else ""
        return (
            f"The worker process ended with code {exit_code}, perhaps for want of memory. "
            f"Run again with {fewer_workers}fewer clusters or a coarser resolution."
        )


class _Worker:
    """An executor of one process, since the death of one would fail the calls of all others in its pool."""

    def __init__(self) -> None:
        # After Ctrl-C, Python's helper process frees the executor's semaphores, and would warn that it has.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        spawning = multiprocessing.get_context("spawn")
        self._log, self._their_log = spawning.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(1, spawning, _prepare, (os.getpid(),))
        self._process_id = self._executor.submit(os.getpid)
        self._executor.submit(_load_stages)

    def call(self, function: Callable[..., Answer], arguments: tuple[object, ...]) -> Answer:
        _ = self._process  # A process that has died can no longer be looked up.
        answer = self._executor.submit(_call_and_relay, self._their_log, function, arguments)
        while not answer.done() or self._log.poll():
            if self._log.poll(POLL_SECONDS):
                logger.log(*self._log.recv())
        return answer.result()

    def end(self) -> int | None:
        """Returns the exit code."""
        if process := self._process:
            process.kill()
        self._executor.shutdown()
        return process.exitcode if process else None

    @cached_property
    def _process(self) -> BaseProcess | None:
        with suppress(BrokenProcessPool):
            own = self._process_id.result()
            return next((child for child in multiprocessing.active_children() if child.pid == own), None)
        return None


def _prepare(parent_id: int) -> None:
    # Ctrl-C reaches the whole process group. The command answers it, and its workers end with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watchdog.end_with(parent_id)
    if not os.environ.get("FLOWASSETS_DEBUG"):
        warnings.simplefilter("ignore")
        logging.getLogger().addHandler(logging.NullHandler())


def _load_stages() -> None:
    import_module("flowassets.pipeline.stages")
    # Every solve ends in a garbage collection, which need not look at the libraries each time.
    gc.freeze()


def _call_and_relay(
    log: Connection, function: Callable[..., Answer], arguments: tuple[object, ...]
) -> Answer:
    try:
        with log, progress.relayed(lambda *record: log.send(record), RELAY_SECONDS):
            return function(*arguments)
    except Exception as error:
        # An exception that cannot be unpickled would pass for the death of this process.
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            raise RuntimeError(f"{type(error).__name__}: {error}") from error
        raise
