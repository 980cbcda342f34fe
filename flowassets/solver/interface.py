"""The one entry point: choose a solver, run it, and write its answer into the model."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

import linopy

from flowassets.solver.outcome import Outcome, Progress, Status


class WarmStart:
    """Carries what one solve learnt to the next solve of a similar LP."""


def solve(
    model: linopy.Model,
    solver: str = "barrier",
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    threads: int | None = None,
    options: Mapping[str, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    warm_start: WarmStart | None = None,
    checkpoint: Path | None = None,
) -> Outcome:
    """Solve `model` in place."""
    began = time.perf_counter()
    _, condition = model.solve(
        "highs", io_api="direct", solver="ipx", run_crossover="off", output_flag=False,
        ipm_optimality_tolerance=min(tolerance, 1e-8), time_limit=time_limit or 1e9,
    )  # fmt: skip
    status = Status(condition) if condition in set(Status) else Status.STALLED
    objective = model.objective.value if status is Status.OPTIMAL else None
    return Outcome(status, "highs", time.perf_counter() - began, model.nvars, model.ncons, objective=objective)
