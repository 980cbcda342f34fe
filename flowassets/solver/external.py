"""HiGHS, and any other solver that linopy knows."""

import logging
from collections.abc import Mapping

import highspy
import linopy

from flowassets.adapters import highs_options
from flowassets.solver.certificate import certify
from flowassets.solver.driver import Result
from flowassets.solver.outcome import Status
from flowassets.solver.program import beyond_linear, read_program, read_solution
from flowassets.solver.settings import SolveSettings

logger = logging.getLogger(__name__)

# Each solver's own names for a time limit and a thread count.
OPTION_NAMES = {
    "highs": ("time_limit", "threads"),
    "gurobi": ("TimeLimit", "Threads"),
    "cplex": ("timelimit", "threads"),
    "xpress": ("timelimit", "threads"),
    "copt": ("TimeLimit", "Threads"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_IPAR_NUM_THREADS"),
    "cbc": ("sec", "threads"),
    "scip": ("limits/time", "lp/threads"),
}
# HiGHS's names for HiPO. It takes "ipm" to mean that where HiPO is installed.
_HIPO = ("hipo", "ipm")


def run_external(
    model: linopy.Model, name: str, settings: SolveSettings, options: Mapping[str, object]
) -> Result:
    """Let linopy solve the model. Only the termination condition `optimal` counts."""
    if name not in linopy.available_solvers:
        raise ValueError(
            f"No solver {name!r} is installed. Use barrier or {', '.join(linopy.available_solvers)}."
        )
    if name != "highs":
        model.solve(name, **{**_limits(name, settings), **options})
        return _result(model, iterations=None)

    if faults := highs_options.rejected(options):
        raise ValueError(
            " ".join(f"Option {option!r}: {cause}. {remedy}." for option, (cause, remedy) in faults.items())
        )
    options = highs_options.with_logging(options)
    for method in _methods(model, options):
        defaults = {
            "run_crossover": "choose",
            "ipm_optimality_tolerance": settings.tolerance,
            "mip_rel_gap": settings.tolerance,
            # Through a file, since linopy's direct interface lets HiGHS print before it can be silenced.
            "io_api": "lp",
            "progress": False,
        }
        highspy.Highs.resetGlobalScheduler(True)  # or HiGHS refuses a new thread count
        model.solve(name, **{**defaults, **_limits(name, settings), **options, "solver": method})
        iterations = model.solver_model.getInfo().ipm_iteration_count
        model.solver = None  # frees HiGHS's copy of the program
        result = _result(model, iterations if iterations >= 0 else None)
        if result.status in (Status.OPTIMAL, Status.TIME_LIMIT):
            break
        if result.status is not Status.STALLED and method not in _HIPO:
            break
    return result


def _methods(model: linopy.Model, options: Mapping[str, object]) -> list[object]:
    """HiPO is the quickest on large programs, but may end undecided or call a feasible program infeasible."""
    if beyond_linear(model):
        return [options.get("solver", "choose")]
    first = options.get("solver", "hipo")
    return [first, "ipx", "simplex"] if first in _HIPO else [first]


def fallback_options(options: Mapping[str, object]) -> dict[str, object]:
    """Those options that HiGHS takes. Beside the barrier, the others may be meant for a third solver."""
    if faults := highs_options.rejected(options):
        logger.warning("HiGHS does not take the options %s, and runs without them.", ", ".join(faults))
    return {name: value for name, value in options.items() if name not in faults}


def _limits(name: str, settings: SolveSettings) -> dict[str, object]:
    if name not in OPTION_NAMES:
        return {}
    time_limit, threads = OPTION_NAMES[name]
    limits: dict[str, object] = {threads: settings.threads}
    if settings.time_limit is not None:
        limits[time_limit] = max(settings.seconds_left, 0.0)
    return limits


def _result(model: linopy.Model, iterations: int | None) -> Result:
    condition = model.termination_condition
    status = Status(condition) if condition in set(Status) else Status.STALLED
    if status is not Status.OPTIMAL:
        return Result(status, iterations)
    solution = None if beyond_linear(model) else read_solution(model)
    return Result(status, iterations, errors=solution and certify(read_program(model), solution))
