"""Processes that do a command's work: plans are solved side by side, and the command needs no PyPSA."""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, Self, TypeVar

from flowassets.pipeline import progress

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

RELAY_SECONDS = 0.2
# A third of the time that a worker takes to start would go to these, which most runs never use.
_SELDOM_USED = ("seaborn", "matplotlib.pyplot", "plotly.express", "pydeck", "openpyxl", "tsam")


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
    with _importing_quickly():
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


@contextmanager
def _importing_quickly() -> Iterator[None]:
    """Modules that are seldom used load on first use, and no garbage collection ever looks at the others."""
    deferred = {name: _Deferred(name) for name in _SELDOM_USED if name not in sys.modules}
    sys.modules.update(deferred)
    gc.disable()
    yield
    gc.freeze()
    gc.enable()
    for module in deferred.values():
        module.withdraw()


class _Deferred(ModuleType):
    """Stands in for a module. importlib's own LazyLoader would load it at the next import statement."""

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__") and attribute != "__path__":
            raise AttributeError(attribute)
        self.withdraw()
        return getattr(import_module(self.__name__), attribute)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
