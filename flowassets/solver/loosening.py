"""A second try for programs that are feasible only within round-off.

Capacities that one solve chose and the next holds fixed leave no room at all, or miss the load by a hair.
A barrier needs an interior, so its prices then grow without end.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flowassets.solver.certificate import certify
from flowassets.solver.driver import Result, run_barrier
from flowassets.solver.outcome import Status
from flowassets.solver.program import Program
from flowassets.solver.settings import SolveSettings

SHARE_OF_TOLERANCE = 0.2


def may_lack_interior(result: Result, settings: SolveSettings) -> bool:
    """Whether presolve met a contradiction, or the barrier stalled at a point that is all but feasible."""
    if result.status is Status.INFEASIBLE:
        return result.iterations == 0
    stalled_at = result.errors if result.status is Status.STALLED else None
    return stalled_at is not None and stalled_at.primal <= 10 * settings.tolerances.primal


def run_loosened(read: Callable[[], Program], settings: SolveSettings, first: Result) -> Result:
    """Solve with slightly wider limits. Unless that solves the original program too, `first` stands."""
    share = SHARE_OF_TOLERANCE * settings.tolerances.primal
    result = run_barrier(
        lambda: _loosened(read(), share), replace(settings, warm_start=None, checkpoint=None)
    )
    if result.solution is not None:
        errors = certify(read(), result.solution)
        if errors.over(settings.tolerances) <= 1:
            iterations = (first.iterations or 0) + (result.iterations or 0)
            return result._replace(errors=errors, iterations=iterations)
    return first


def _loosened(program: Program, share: float) -> Program:
    """Each inequality and each bound of a free variable, widened by a share of its limit."""

    def room(limits: np.ndarray) -> np.ndarray:
        return share * abs(np.where(np.isfinite(limits), limits, 0))

    is_free = program.lower != program.upper
    return program._replace(
        rhs=program.rhs + program.sense * room(program.rhs),
        lower=program.lower - is_free * room(program.lower),
        upper=program.upper + is_free * room(program.upper),
    )
