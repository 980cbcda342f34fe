"""The barrier under the name "flowassets", wherever linopy or PyPSA takes a solver's name."""

import functools
import inspect
import logging
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import linopy

from flowassets.solver.interface import solve
from flowassets.solver.outcome import Progress

logger = logging.getLogger(__name__)

NAME = "flowassets"
# In small letters: our names for the settings, and those of HiGHS, Gurobi, CPLEX and others.
_SETTINGS = {
    "tolerance": ("tolerance", "ipm_optimality_tolerance", "barconvtol", "barrier.convergetol"),
    "time_limit": ("time_limit", "timelimit"),
    "threads": ("threads",),
}
_LOGGING = ("log_to_console", "logtoconsole", "output_flag", "outputflag")


def register_solver() -> None:
    """Let `network.optimize(solver_name="flowassets")` and `model.solve("flowassets")` use the barrier.

    linopy lists its solvers in a closed enumeration, so this wraps `Model.solve`. Other names pass through.
    """
    original = linopy.Model.solve
    if getattr(original, "knows_flowassets", False):
        return
    signature = inspect.signature(original)

    @functools.wraps(original)
    def solve_or_pass_on(*arguments: Any, **keywords: Any) -> tuple[str, str]:
        given = signature.bind(*arguments, **keywords).arguments
        if given.get("solver_name") != NAME or given.get("remote") or given.get("mock_solve"):
            return original(*arguments, **keywords)
        return _solve(given["self"], given.get("solver_options", {}), given.get("log_fn"))

    solve_or_pass_on.knows_flowassets = True  # type: ignore[attr-defined]
    linopy.Model.solve = solve_or_pass_on


def _solve(model: linopy.Model, options: dict[str, Any], log_file: str | Path | None) -> tuple[str, str]:
    given = {name.lower(): value for name, value in options.items()}
    settings = {
        own: given[name] for own, names in _SETTINGS.items() for name in reversed(names) if name in given
    }
    known = {*_LOGGING, *(name for names in _SETTINGS.values() for name in names)}
    if ignored := [name for name in options if name.lower() not in known]:
        logger.warning("The flowassets solver has no use for the options %s.", ", ".join(ignored))
    shown = all(given.get(name, True) for name in _LOGGING)
    model.solver = None
    with ExitStack() as files:
        log = files.enter_context(Path(log_file).open("w", encoding="utf-8")) if log_file else None
        outcome = solve(model, progress=lambda state: _write(_iteration(state), log, shown), **settings)
        _write(f"{outcome.solver}: {outcome.status} after {outcome.seconds:.1f} s", log, shown)
    return model.status, model.termination_condition


def _iteration(state: Progress) -> str:
    return (
        f"{state.iteration:4d}  objective {state.objective: .8e}  gap {state.gap:.1e}  "
        f"primal {state.primal_residual:.1e}  dual {state.dual_residual:.1e}  {state.seconds:.1f} s"
    )


def _write(line: str, log: TextIO | None, shown: bool) -> None:
    if shown:
        print(line, flush=True)
    if log:
        print(line, file=log, flush=True)
