"""Real processes for tests: commands forked from one that has done the imports, and servers."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from flowassets.cli import main

DEADLINE_SECONDS = 600
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    [f"flowassets.{name}" for name in ("cli.batch", "cli.running", "pipeline.stages", "pipeline.inspection")]
    + [__name__]
)


class Command:
    """`flowassets ARGUMENTS` in a process of its own, after calling `prepare` there."""

    def __init__(self, log: Path, *arguments, prepare=None):
        self.log = log
        log.write_text("")
        self.process = _forks.Process(
            target=_command, args=(log, list(map(str, arguments)), prepare), daemon=True
        )
        self.process.start()

    @property
    def output(self):
        return self.log.read_text()

    def wait(self):
        self.process.join(DEADLINE_SECONDS)
        if self.process.is_alive():
            self.process.kill()
            raise AssertionError(f"the command hangs:\n{self.output}")
        return self.process.exitcode


def _command(log, arguments, prepare):
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(descriptor, 1)
    os.dup2(descriptor, 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # It inherits the environment of the first test that forked, and a daemon may have no workers.
    os.environ["FLOWASSETS_WORKERS"] = "0"
    multiprocessing.current_process().daemon = False
    if prepare:
        prepare()
    main(arguments)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def server(log: Path, module, *arguments, **environment):
    """`python -m MODULE ARGUMENTS` in the log's folder. Its whole family ends with the block."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=log.parent,
            env=os.environ
            | {"DAGSTER_DISABLE_TELEMETRY": "1"}
            | {name: str(value) for name, value in environment.items()},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        family = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
        print(log.read_text()[-5000:])
