"""Processes that do a command's work: plans are solved side by side, and the command needs no PyPSA."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, Self, TypeVar

from flowassets.pipeline import imports, progress

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

RELAY_SECONDS = 0.2


class Workers:
    """Each call borrows an idle process, or starts one. With a limit of 0 it is made in this process."""

    def __init__(self, limit: int = 0) -> None:
        self.limit = limit
        self.at_once = 1
        """How many calls its user makes at a time, and so how many share the cores."""
        self._idle: list[_Worker] = []
        self._started: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._started:
            worker.end()

    def start_one(self) -> None:
        """Ahead of the first call, since it takes seconds to import PyPSA."""
        if self.limit:
            self._started.append(worker := _Worker())
            self._idle.append(worker)

    def call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        """Log here what the function logs there. Raises ChildProcessError if the process dies."""
        if not self.limit:
            return function(*arguments)
        try:
            # The last one used still has the networks of the stage before.
            worker = self._idle.pop()
        except IndexError:
            self._started.append(worker := _Worker())
        answer, error = worker.call(function, arguments)
        self._idle.append(worker)
        if error:
            raise error
        return answer

    def keep(self, count: int) -> None:
        """End all idle processes but `count`, which frees their memory."""
        while len(self._idle) > count:
            self._idle.pop(0).end()


class _Worker:
    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")
        self.pipe, theirs = spawning.Pipe()
        self.process = spawning.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    def call(self, *request: object) -> tuple[Any, Exception | None]:
        try:
            self.pipe.send(request)
            while (message := self.pipe.recv())[0] == "log":
                logger.log(*message[1:])
        except (EOFError, ConnectionError):
            self.end()
            raise ChildProcessError(
                f"The worker process ended with code {self.process.exitcode}, perhaps for want of memory. "
                "Run again with --workers 1, fewer clusters or a coarser resolution."
            ) from None
        return message[1:]

    def end(self) -> None:
        self.process.kill()
        self.process.join()


def _serve(pipe: Connection) -> None:
    # Ctrl-C reaches the whole process group. The command answers it, and its workers end with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if not os.environ.get("FLOWASSETS_DEBUG"):
        warnings.simplefilter("ignore")
        logging.getLogger().addHandler(logging.NullHandler())
    # Otherwise a user's function could start no process of its own.
    multiprocessing.current_process().daemon = False
    with imports.kept_for_good(), imports.seldom_used_deferred():
        import_module("flowassets.pipeline.stages")
    with suppress(EOFError, ConnectionError):
        while True:
            function, arguments = pipe.recv()
            try:
                with progress.relayed(lambda *record: pipe.send(("log", *record)), RELAY_SECONDS):
                    pipe.send(("answer", function(*arguments), None))
            except Exception as error:
                pipe.send(("answer", None, _portable(error)))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _portable(error: Exception) -> Exception:
    """A copy that can be pickled, with its traceback as a note."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_exception(error)))
    return copy
