"""What the user sees: progress and warnings on stderr, results on stdout, and nothing from libraries."""

import io
import logging
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from flowassets.pipeline import progress
from flowassets.pipeline.progress import PROGRESS, Throttle

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Without a terminal, as in a batch job's log, progress is a line now and then.
PLAIN_PROGRESS_SECONDS = 10
_STYLES = {logging.WARNING: ("warning: ", "yellow"), logging.ERROR: ("error: ", "red")}

console = Console(stderr=True, soft_wrap=True, highlight=False)
logger = logging.getLogger(__name__)


class Messages(logging.Handler):
    """Prints each warning once. Progress has a line for each run under way, which is written over."""

    def __init__(self) -> None:
        super().__init__(PROGRESS)
        self.status = console.status(self)
        self.began, self.is_timed = time.monotonic(), False
        self.lines: dict[threading.Thread, str] = {}
        self.warned: set[str] = set()
        if not console.is_interactive:
            self.addFilter(Throttle(PLAIN_PROGRESS_SECONDS))

    def __rich__(self) -> Text:
        lines = [line for thread, line in list(self.lines.items()) if thread.is_alive()]
        return Text(
            "\n".join(f"{self.elapsed} {line}" for line in lines or [""]), no_wrap=True, overflow="ellipsis"
        )

    @property
    def elapsed(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self.began), 60)
        return f"[{minutes}:{seconds:02}]"

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(progress.text(record))
        if record.levelno < logging.WARNING and self.is_timed:
            position, main = progress.position.get(), threading.main_thread()
            message = f"{position}, {message}" if position else message
            self.lines.pop(main, None)
            self.lines[threading.current_thread() if position else main] = message
            message = f"{self.elapsed} {message}"
        if not (record.levelno == PROGRESS and console.is_interactive) and message not in self.warned:
            line = Text.assemble(_STYLES.get(record.levelno, ""), message)
            # A terminal would break words. Logs keep whole lines, and so do paths too long for any line.
            fits = max(map(len, message.split()), default=0) < console.width
            console.print(line, soft_wrap=not (console.is_terminal and fits))
        if record.levelno == logging.WARNING:
            self.warned.add(message)


def is_debugging() -> bool:
    return bool(os.environ.get("FLOWASSETS_DEBUG"))


def write_utf_8_unless_to_a_terminal() -> None:
    """Python would give a file or a pipe the system's code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace"
            )


def show_our_messages_only() -> None:
    ours = logging.getLogger("flowassets")
    ours.handlers, ours.propagate = [Messages()], False
    ours.setLevel(PROGRESS)
    if not is_debugging():
        logging.getLogger().addHandler(logging.NullHandler())
        warnings.simplefilter("ignore")
        logging.captureWarnings(True)


@contextmanager
def live_progress() -> Iterator[None]:
    [messages] = (h for h in logging.getLogger("flowassets").handlers if isinstance(h, Messages))
    if console.is_interactive:
        messages.status.start()
    messages.is_timed = True
    try:
        yield
    finally:
        messages.is_timed = False
        messages.status.stop()


def printable(text: str) -> str:
    """A name from a user's file must not steer the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text
    )


def explain(error: Exception) -> int:
    """Say what ended a command, without a traceback, and give its exit code."""
    from flowassets.study import InputError

    if is_debugging():
        raise error
    if isinstance(error, InputError):
        for problem in error.problems:
            logger.log(logging.ERROR if problem.severity == "error" else logging.WARNING, "%s", problem)
        return BAD_INPUT
    if isinstance(error, OSError):
        logger.error("%s", error)
    else:
        logger.error("%s: %s\nSet FLOWASSETS_DEBUG=1 to see where.", type(error).__name__, error)
    return FAILED


def abandon(code: int) -> None:
    """End the process now, whatever its threads are computing. The folder is safe against that."""
    console.show_cursor()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)
