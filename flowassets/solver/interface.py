"""The one entry point: choose a solver, run it, and write its answer into the model."""

import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import linopy

from flowassets.machine.hardware import cores
from flowassets.machine.shelf import Shelved
from flowassets.solver.driver import Result, run_barrier
from flowassets.solver.external import fallback_options, run_external
from flowassets.solver.loosening import may_lack_interior, run_loosened
from flowassets.solver.nonlinear import NonlinearTerm, joined
from flowassets.solver.outcome import Outcome, Progress, Status
from flowassets.solver.program import beyond_barrier, put_away, read_program, write_failure, write_solution
from flowassets.solver.settings import SolveSettings
from flowassets.solver.warm_start import WarmStart

logger = logging.getLogger(__name__)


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
    nonlinear: Sequence[NonlinearTerm] = (),
) -> Outcome:
    """Solve `model` in place: its solution, duals, objective and status are set as by `model.solve()`.

    Unless the outcome is optimal, the model holds no numbers. What the barrier cannot take or finish
    goes to HiGHS, and the outcome says why.

    Args:
        solver: `barrier`, `highs`, or any other name that linopy knows.
        tolerance: The relative duality gap, for the barrier and HiGHS.
        time_limit: Seconds, a fallback included.
        threads: All available cores by default.
        options: Passed unchanged to any solver but the barrier.
        progress: Called in each of the barrier's iterations.
        warm_start: Shortens the barrier's later solves of similar models.
        checkpoint: A file where the barrier saves its iterate every few minutes, and resumes from.
        nonlinear: Variables that are functions of others. Only the barrier takes them, so nothing falls
            back to HiGHS, and the optimum is a local one.
    """
    if not tolerance > 0:
        raise ValueError(f"The tolerance must be above zero, not {tolerance}.")
    path = Path(checkpoint) if checkpoint else None
    settings = SolveSettings(tolerance, time_limit, threads or len(cores()), progress, warm_start, path)
    result = fallback_reason = None
    if term := joined(nonlinear):
        result = _solve_nonlinear(model, term, solver, settings)
    elif solver == "barrier":
        result, fallback_reason = _try_barrier(model, settings)
    if fallback_reason:
        logger.warning("HiGHS takes over from the barrier: %s.", fallback_reason)
        solver, options = "highs", fallback_options(options or {})
    if result is None:
        result = run_external(model, solver, settings, options or {})
    if result.status is not Status.OPTIMAL:
        write_failure(model, result.status)
    gap, primal_residual, dual_residual = result.errors or (None, None, None)
    return Outcome(
        result.status,
        solver,
        settings.seconds,
        model.nvars,
        model.ncons,
        fallback_reason,
        result.iterations,
        model.objective.value,
        gap,
        primal_residual,
        dual_residual,
        local_optimum=term is not None and result.status is Status.OPTIMAL,
    )


def _try_barrier(model: linopy.Model, settings: SolveSettings) -> tuple[Result | None, str | None]:
    """The barrier's result, or the reason why there is none."""
    if reason := beyond_barrier(model):
        return None, reason
    result = _run(model, settings, None)
    if result.status is Status.STALLED:
        return None, f"it stalled after {result.iterations} iterations"
    return result, None


def _solve_nonlinear(
    model: linopy.Model, term: NonlinearTerm, solver: str, settings: SolveSettings
) -> Result:
    if reason := f"the solver is {solver}" if solver != "barrier" else beyond_barrier(model):
        raise ValueError(f"A nonlinear term needs the barrier and a model that it takes, but {reason}.")
    term = term.renumbered(model.variables.label_index.vlabels, model.constraints.label_index.clabels)
    if (term.limits < 0).any():
        raise ValueError("The rows that limit a nonlinear term's arguments must stay in the model.")
    return _run(model, settings, term)


def _run(model: linopy.Model, settings: SolveSettings, term: NonlinearTerm | None) -> Result:
    if settings.warm_start:
        settings.warm_start.prepare(model)
    program = Shelved(read_program(model))
    with put_away([model]):
        result = run_barrier(program.load, settings, term)
        if term is None and may_lack_interior(result, settings):
            result = run_loosened(program.load, settings, result)
    if result.solution is not None and result.objective is not None:
        write_solution(model, result.solution, result.objective)
    return result
