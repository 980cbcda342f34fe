"""The peak memory of a stretch of work."""

import threading
from typing import Self

import psutil

from flowassets.machine.hardware import return_freed_memory

SAMPLE_SECONDS = 0.05


class PeakMemory:
    """Samples the process's resident memory, since the system's own peak never forgets earlier work."""

    def __init__(self) -> None:
        self.gigabytes = 0.0
        self._process = psutil.Process()
        self._finished = threading.Event()
        self._sampler = threading.Thread(target=self._watch, name="peak-memory", daemon=True)

    def __enter__(self) -> Self:
        return_freed_memory()
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._sampler.join()
        self._sample()

    def _watch(self) -> None:
        while not self._finished.wait(SAMPLE_SECONDS):
            self._sample()

    def _sample(self) -> None:
        self.gigabytes = max(self.gigabytes, self._process.memory_info().rss / 1e9)
