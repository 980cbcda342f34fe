"""Run a kernel over all blocks on all threads, and add up what the threads found."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from flowassets.solver.blocks import Blocks
from flowassets.solver.elimination import Sums
from flowassets.solver.workers import Workers


class Passes:
    def __init__(self, blocks: Blocks, workers: Workers) -> None:
        self.blocks, self.workers = blocks, workers
        work = blocks.row_start.astype(float) + blocks.entry_start + np.arange(len(blocks.row_start))
        cuts = np.searchsorted(work, np.linspace(0, work[-1], workers.count + 1)).tolist()
        self._spans = list(pairwise(cuts))

    def run(self, kernel: Callable[..., None], *arguments: object) -> None:
        self.workers.each(lambda thread: kernel(self._spans[thread], self.blocks, *arguments))

    def collect(self, kernel: Callable[..., Any], *arguments: object) -> tuple[Sums, list[Any]]:
        """The total of the threads' sums, and what each thread's kernel returned."""

        def task(thread: int) -> tuple[Sums, Any]:
            sums = Sums(np.zeros(len(self.blocks.b)), np.zeros(len(self.blocks.linking_cost)))
            return sums, kernel(self._spans[thread], sums, self.blocks, *arguments)

        (total, *others), returned = zip(*self.workers.each(task), strict=True)
        for sums in others:
            total.equalities[:] += sums.equalities
            total.linking[:] += sums.linking
        total.linking[-1] = 0  # the spare linking variable
        return total, list(returned)

    def total(self, kernel: Callable[..., None], *arguments: object) -> Sums:
        return self.collect(kernel, *arguments)[0]
