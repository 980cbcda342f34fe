"""What the caller asks of a solve."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from flowassets.solver.outcome import Progress
from flowassets.solver.termination import Errors
from flowassets.solver.warm_start import WarmStart

LOOSEST_FEASIBILITY = 1e-6  # a rough optimum is a choice, but a plan that breaks its limits is of no use
WORTHWHILE_COST = 1e9  # floating-point operations


@dataclass(frozen=True)
class SolveSettings:
    tolerance: float
    time_limit: float | None
    threads: int
    progress: Callable[[Progress], None] | None
    warm_start: WarmStart | None
    checkpoint: Path | None
    approximate_from: float = WORTHWHILE_COST
    """The cost of a factorisation from which on cheaper, approximate ones are tried."""
    began: float = field(default_factory=time.perf_counter)

    @property
    def tolerances(self) -> Errors:
        feasibility = min(self.tolerance, LOOSEST_FEASIBILITY)
        return Errors(gap=self.tolerance, primal=feasibility, dual=feasibility)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return float("inf") if self.time_limit is None else self.time_limit - self.seconds
