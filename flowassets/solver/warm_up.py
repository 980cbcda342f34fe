"""A tiny solve that loads or compiles the barrier's kernels, so that no real solve is timed with that."""

from functools import cache

import numpy as np
from scipy import sparse

from flowassets.solver.driver import run_barrier
from flowassets.solver.program import AT_MOST, EQUAL, Program
from flowassets.solver.settings import SolveSettings

HOURS = 20


@cache
def warm_up() -> None:
    """One plant, and a dear alternative, serve a rising load."""
    hourly, capacity = np.eye(HOURS), np.ones((HOURS, 1))
    program = Program(
        sparse.csr_array(np.block([[hourly, hourly, 0 * capacity], [hourly, 0 * hourly, -capacity]])),
        sense=np.repeat([EQUAL, AT_MOST], HOURS).astype(np.int8),
        rhs=np.append(np.arange(1.0, HOURS + 1), np.zeros(HOURS)),
        cost=np.repeat([1.0, 10.0, 50.0], [HOURS, HOURS, 1]),
        lower=np.zeros(2 * HOURS + 1),
        upper=np.full(2 * HOURS + 1, np.inf),
    )
    for approximate_from in (0, np.inf):  # in single precision and in double
        run_barrier(lambda: program, SolveSettings(1e-6, None, 1, None, None, None, approximate_from))
