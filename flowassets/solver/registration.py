"""The barrier under the name "flowassets", wherever linopy or PyPSA takes a solver's name."""

import functools
import inspect
import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import highspy
import linopy

from flowassets.adapters import highs_options
from flowassets.solver.external import fallback_options
from flowassets.solver.interface import solve
from flowassets.solver.outcome import Progress
from flowassets.solver.program import beyond_barrier

logger = logging.getLogger(__name__)

NAME = "flowassets"
# By HiGHS's name for an option: ours, and those of Gurobi, CPLEX and others, in small letters.
_SYNONYMS = {
    "ipm_optimality_tolerance": ("tolerance", "barconvtol", "barrier.convergetol"),
    "time_limit": ("timelimit",),
    "threads": (),
    "mip_rel_gap": ("mipgap", "mip.tolerances.mipgap"),
    "log_to_console": ("logtoconsole",),
    "output_flag": ("outputflag",),
}
_SWITCHES = ("log_to_console", "output_flag")
_SETTINGS = {"ipm_optimality_tolerance": "tolerance", "time_limit": "time_limit", "threads": "threads"}
_FILES = ("problem_fn", "solution_fn", "basis_fn", "warmstart_fn")


def register_with_linopy() -> None:
    """linopy lists its solvers in a closed enumeration, so this wraps `Model.solve` for the one name."""
    if not getattr(linopy.Model.solve, "knows_flowassets", False):
        linopy.Model.solve = _with_barrier(linopy.Model.solve)
        linopy.Model.compute_infeasibilities = _with_highs(linopy.Model.compute_infeasibilities)


def _with_barrier(original: Callable[..., tuple[str, str]]) -> Callable[..., tuple[str, str]]:
    signature = inspect.signature(original)

    @functools.wraps(original)
    def solve_or_pass_on(*arguments: Any, **keywords: Any) -> tuple[str, str]:
        given = signature.bind(*arguments, **keywords).arguments
        if given.get("solver_name") != NAME or given.get("remote") or given.get("mock_solve"):
            return original(*arguments, **keywords)
        model, _ = given.pop("self"), given.pop("solver_name")
        options = _in_terms_of_highs(given.pop("solver_options", {}))
        if reason := beyond_barrier(model):
            logger.warning("HiGHS takes over from the barrier: %s.", reason)
            highspy.Highs.resetGlobalScheduler(True)  # or HiGHS refuses a new thread count
            return original(model, "highs", **given, **fallback_options(options))
        return _solve(model, options, given)

    solve_or_pass_on.knows_flowassets = True  # type: ignore[attr-defined]
    return solve_or_pass_on


def _with_highs(original: Callable[[linopy.Model], list[int]]) -> Callable[[linopy.Model], list[int]]:
    """linopy asks the solver which rows conflict. The barrier keeps no model to ask, so HiGHS makes one."""

    @functools.wraps(original)
    def compute_infeasibilities(model: linopy.Model) -> list[int]:
        if model.solver is None and "infeasible" in model.termination_condition:
            model.solve("highs", output_flag=False)
        return original(model)

    return compute_infeasibilities


def _in_terms_of_highs(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with those that solvers share under HiGHS's names and of the right types."""
    names = {other: own for own, others in _SYNONYMS.items() for other in (own, *others)}
    translated = {}
    for name, value in options.items():
        if name.lower() not in names:
            translated[name] = value
        elif value is not None:
            translated[names[name.lower()]] = _typed(name, names[name.lower()], value)
    return translated


def _typed(written: str, name: str, value: Any) -> float:
    """YAML leaves a number such as 1e-4 as text."""
    if name in _SWITCHES:
        return str(value).lower() not in ("0", "0.0", "false", "off")
    try:
        return int(float(value)) if name == "threads" else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"The solver option {written!r} must be a number, not {value!r}.") from None


def _solve(model: linopy.Model, options: dict[str, Any], arguments: dict[str, Any]) -> tuple[str, str]:
    settings = {own: options[name] for name, own in _SETTINGS.items() if name in options}
    others = {name: value for name, value in options.items() if name not in (*_SETTINGS, *_SWITCHES)}
    if unused := [*others, *(name for name in _FILES if arguments.get(name))]:
        logger.warning("The barrier has no use for the options %s.", ", ".join(unused))
    rejected = highs_options.rejected(others)
    for_highs = {name: value for name, value in others.items() if name not in rejected}
    shown, log_file = all(options.get(name, True) for name in _SWITCHES), arguments.get("log_fn")
    model.solver = None
    with ExitStack() as files:
        log = files.enter_context(Path(log_file).open("w", encoding="utf-8")) if log_file else None
        outcome = solve(
            model, options=for_highs, progress=lambda state: _write(_iteration(state), log, shown), **settings
        )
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
