"""Progress travels as log records, so the terminal, Dagster and a cluster's workers all hear the same."""

import logging
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flowassets.results import Partition

logger = logging.getLogger(__name__)

# The level of a message that the next one makes obsolete.
PROGRESS = logging.INFO - 5
logging.addLevelName(PROGRESS, "PROGRESS")

# After this long in a user's own code, a run says where it is. It does so again after twice as long.
USER_CODE_SECONDS = 10.0

position = ContextVar("position", default="")
"""Which of a command's runs this thread is on, such as "plan 2 of 9"."""
_subject: ContextVar["Partition | None"] = ContextVar("subject", default=None)


def show(message: str) -> None:
    logger.log(PROGRESS, message)


@contextmanager
def concerning(partition: "Partition") -> Iterator[None]:
    """Warnings then name the scenario, which the code that gives them does not know."""
    token = _subject.set(partition)
    try:
        yield
    finally:
        _subject.reset(token)


@contextmanager
def watching_user_code(label: str, file: Path) -> Iterator[None]:
    """Say which line this thread is at, if it stays long in a user's file, which reports no progress."""
    working, finished = threading.get_ident(), threading.Event()

    def watch() -> None:
        entered, patience = time.monotonic(), USER_CODE_SECONDS
        while not finished.wait(USER_CODE_SECONDS / 10):
            stack = traceback.walk_stack(sys._current_frames()[working])
            line = next((line for frame, line in stack if frame.f_code.co_filename == str(file)), None)
            if line is None:
                entered, patience = time.monotonic(), USER_CODE_SECONDS
            elif (seconds := time.monotonic() - entered) >= patience:
                place = f"{file.name} line {line}"
                message = f"{label}: extra_functionality has run for {seconds:.0f} s, now at {place}"
                record = logger.makeRecord(logger.name, logging.INFO, __file__, 0, message, (), None)
                record.thread = working  # Relays pass on the records of their own thread only.
                logger.handle(record)
                patience *= 2

    watcher = threading.Thread(target=copy_context().run, args=(watch,), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def text(record: logging.LogRecord) -> str:
    message, subject = record.getMessage(), _subject.get()
    if subject is None or record.levelno != logging.WARNING:
        return message
    if subject.stage == "solution" and message.startswith(str(subject.flow_model)):
        return f"{subject.scenario} / {message}"
    return f"{subject.label}: {message}"


class Throttle(logging.Filter):
    """Lets progress through only when nothing has been said for a while."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds = seconds
        self.last = -math.inf

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno == PROGRESS and time.monotonic() - self.last < self.seconds:
            return False
        self.last = time.monotonic()
        return True


class _Relay(logging.Handler):
    def __init__(self, receiver: Callable[[int, str], None]) -> None:
        super().__init__(PROGRESS)
        self.receiver = receiver
        thread = threading.get_ident()
        self.addFilter(lambda record: record.thread == thread)

    def emit(self, record: logging.LogRecord) -> None:
        self.receiver(record.levelno, text(record))


@contextmanager
def relayed(receiver: Callable[[int, str], None], every_seconds: float) -> Iterator[None]:
    """Pass on the level and the text of what this thread logs in flowassets."""
    package, relay = logging.getLogger("flowassets"), _Relay(receiver)
    relay.addFilter(Throttle(every_seconds))
    package.setLevel(min(package.getEffectiveLevel(), PROGRESS))
    package.addHandler(relay)
    try:
        yield
    finally:
        package.removeHandler(relay)
