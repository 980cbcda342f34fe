"""Tasks on the workers of a Dask cluster that shares the results folder."""

import logging
import queue
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from flowassets.pipeline import catalog, execution, progress
from flowassets.pipeline.task import Task, TaskResult
from flowassets.study import InputError, Problem

if TYPE_CHECKING:
    import distributed

logger = logging.getLogger(__name__)

CONNECT_SECONDS = 10
POLL_SECONDS = 0.1


def workers(address: str) -> int:
    with _client(address) as client:
        return len(client.nthreads())


def execute(address: str, task: Task) -> TaskResult:
    """Run a task on a worker, and log here what it logs there. If the worker dies, another carries on."""
    topic = f"flowassets-{task.partition.stage}-{uuid.uuid4().hex}"
    heard: queue.SimpleQueue[tuple[int, str]] = queue.SimpleQueue()
    with _client(address) as client:
        if not client.nthreads():
            logger.info("Waiting for a worker to join %s", address)
        client.subscribe_topic(topic, lambda event: heard.put(event[1]))
        future = client.submit(_on_worker, task, catalog.fingerprint(task.case), topic, key=topic)
        while not (future.done() and heard.empty()):
            with suppress(queue.Empty):
                logger.log(*heard.get(timeout=POLL_SECONDS))
        return future.result()


def _on_worker(task: Task, fingerprint: str, topic: str) -> TaskResult:
    from distributed import get_worker

    worker = get_worker()
    if catalog.fingerprint(task.case) != fingerprint:
        return TaskResult(
            error=f"Worker {worker.name} has another version of flowassets. Install the same one."
        )
    try:
        with progress.relayed(lambda *record: worker.log_event(topic, record), every_seconds=1):
            result = execution.execute(task)
    except Exception as error:
        # Dask leaves a task pending for ever if it cannot pickle the exception, so only text goes back.
        logger.exception("The %s failed", task.partition)
        return TaskResult(error=f"{type(error).__name__}: {error} (see the log of worker {worker.name})")
    return replace(result, worker=str(worker.name))


@contextmanager
def _client(address: str) -> Iterator["distributed.Client"]:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install flowassets with its extra; in a clone: pip install '.[dask]'"
        raise InputError([Problem(address, "Dask scheduler", "needs Dask", remedy)]) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start it, or correct the address, which looks like tcp://host:8786"
        raise InputError(
            [Problem(address, "Dask scheduler", f"cannot be reached ({error})", remedy)]
        ) from None
    try:
        yield client
    finally:
        client.close()
