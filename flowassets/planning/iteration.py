"""Plan a network: one solve, or several in which impedances follow capacities."""

import gc
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pypsa

from flowassets import electrical, solver
from flowassets.machine.peak_memory import PeakMemory
from flowassets.planning import advice, hvdc, shedding
from flowassets.planning.ac.formulation import require_reactance
from flowassets.planning.ac.solves import solve_until_flows_agree
from flowassets.planning.diagnosis import explain
from flowassets.planning.fixed_grid import extendable_grid
from flowassets.planning.flow_models import FLOW_MODELS, FlowModel, Lossy
from flowassets.planning.problem import Grid, build_problem
from flowassets.planning.solution import solved_network
from flowassets.solver.warm_up import warm_up
from flowassets.study import Scenario

logger = logging.getLogger(__name__)

# A grid that turns out too tight once fixed is tried again, larger by this many solver tolerances.
HEADROOM_TOLERANCES = 10
FINAL_FAILURES = (solver.Status.TIME_LIMIT, solver.Status.UNBOUNDED)
# What a plan carries of its scenario, so that it can be completed and operated away from its study.
KEPT_SETTINGS: dict[str, Any] = dict.fromkeys(("costs", "grid", "losses", "shedding", "rules"), True) | {
    "solver": {"name", "tolerance", "options"}
}


class _TooTightError(Exception):
    """The fixed grid has no plan, and has not yet been given headroom."""


def plan(
    network: pypsa.Network,
    flow_model: str,
    scenario: Scenario,
    *,
    done: Sequence[pypsa.Network] = (),
    progress: Callable[[int, solver.Progress], None] | None = None,
    checkpoint: Path | None = None,
) -> Iterator[pypsa.Network]:
    """Yield each solve of a normalised network that follows those in `done`. The last is the result.

    Raises `PlanningError` unless a solve is optimal.
    """
    planner = Planner(network, FLOW_MODELS[flow_model], scenario, progress, checkpoint)
    last = done[-1] if done else None
    hvdc.warn_of_replaced_efficiencies(network)
    if planner.flow_model.nonlinear and scenario.solver.name != "barrier":
        logger.warning(
            "%s is not linear, so the barrier solves it, not %s.", flow_model, scenario.solver.name
        )
    planner.prepare()
    while last is None or not planner.is_result(last):
        last = planner.solve_after(last)
        if planner.is_result(last):
            shedding.warn_of_shedding(last, flow_model)
            advice.warn_of_loss_free_flow(last, flow_model)
        yield last


@dataclass(frozen=True)
class Planner:
    """The solves of one network under one flow model."""

    network: pypsa.Network
    flow_model: FlowModel
    scenario: Scenario
    progress: Callable[[int, solver.Progress], None] | None
    checkpoint: Path | None
    warm_start: solver.WarmStart = field(default_factory=solver.WarmStart)

    def is_result(self, solved: pypsa.Network) -> bool:
        return not self.flow_model.iterative or _record(solved)["grid_fixed"]

    def prepare(self) -> None:
        if self.flow_model.nonlinear:
            require_reactance(self.network)
        if self.scenario.solver.name == "barrier" or self.flow_model.nonlinear:
            warm_up()

    def solve_after(self, previous: pypsa.Network | None) -> pypsa.Network:
        settings = self.scenario.iteration
        before = {"iteration": 0, "capacity_change": np.inf} if previous is None else _record(previous)
        iteration = int(before["iteration"]) + 1
        fixed = iteration > settings.max_solves or before["capacity_change"] < settings.tolerance
        if fixed:
            solved = self._measured(partial(self._solve_fixed, previous, iteration))
        else:
            solved = self.solve_from(Grid(previous), iteration)
        change = before["capacity_change"] if fixed else _capacity_change(previous, solved)
        _record(solved).update(
            iteration=iteration,
            grid_fixed=fixed,
            capacity_change=change,
            settled=None if previous is None else change < settings.tolerance,
        )
        return solved

    def solve_from(self, grid: Grid, iteration: int = 1) -> pypsa.Network:
        """One solve; under AC physics, as many as its voltages need."""
        if self.flow_model.nonlinear:
            return self._measured(partial(solve_until_flows_agree, self._solve, grid))
        return self._measured(partial(self._solve, grid, iteration))

    def _measured(self, solve: Callable[[], pypsa.Network]) -> pypsa.Network:
        began = time.perf_counter()
        with PeakMemory() as memory:
            solved = solve()
        # The model is a cycle of references, and the next one needs its memory.
        gc.collect()
        _record(solved).update(
            tangents=self.scenario.losses.tangents if isinstance(self.flow_model, Lossy) else 0,
            seconds=time.perf_counter() - began,
            peak_memory_gb=memory.gigabytes,
        )
        return solved

    def _solve_fixed(self, previous: pypsa.Network, iteration: int) -> pypsa.Network:
        if not extendable_grid(self.network):
            same = previous.copy()
            _record(same).update(iterations=0, solver_seconds=0.0)
            return same
        with suppress(_TooTightError):
            return self._solve(Grid(previous, fixed=True), iteration)
        headroom = HEADROOM_TOLERANCES * self.scenario.solver.tolerance
        logger.warning(
            "The fixed grid is too tight. Trying again with %.2g %% more capacity.", 100 * headroom
        )
        gc.collect()
        return self._solve(Grid(previous, fixed=True, headroom=headroom), iteration)

    def _solve(self, grid: Grid, iteration: int) -> pypsa.Network:
        problem = build_problem(self.network, self.flow_model, self.scenario, grid)
        settings, checkpoint = self.scenario.solver, self.checkpoint
        nonlinear = self.flow_model.nonlinear
        outcome = solver.solve(
            problem.n.model,
            "barrier" if nonlinear else settings.name,
            tolerance=settings.tolerance,
            time_limit=settings.time_limit_s,
            threads=settings.threads,
            options=settings.options,
            progress=partial(self.progress, iteration) if self.progress else None,
            warm_start=self.warm_start if self.flow_model.iterative or nonlinear else None,
            nonlinear=problem.nonlinear,
            checkpoint=checkpoint.with_stem(f"{checkpoint.stem}-{iteration}") if checkpoint else None,
        )
        if outcome.status is not solver.Status.OPTIMAL:
            if grid.fixed and not grid.headroom and outcome.status not in FINAL_FAILURES:
                raise _TooTightError
            raise explain(outcome.status, problem, self.scenario, grid_fixed=grid.fixed)
        solved = solved_network(problem, self.network, self.flow_model, self.scenario)
        record = asdict(outcome) | {
            "status": outcome.status.value,
            "solver_seconds": outcome.seconds,
            "objective": solved.objective,
            "settings": self.scenario.model_dump(mode="json", include=KEPT_SETTINGS, exclude_defaults=True),
            "extra_functionality": self.scenario.function_name,
        }
        solved.meta = {**solved.meta, "flowassets": {**solved.meta.get("flowassets", {}), "solve": record}}
        return solved


def _record(solved: pypsa.Network) -> dict[str, Any]:
    return solved.meta["flowassets"]["solve"]


def _capacity_change(previous: pypsa.Network | None, solved: pypsa.Network) -> float:
    """The root mean square change of line and transformer capacities, over their mean."""
    after = electrical.branch_column(solved, "s_nom_opt")
    before = electrical.branch_column(*((solved, "s_nom") if previous is None else (previous, "s_nom_opt")))
    finite = np.isfinite(after)
    if not after[finite].any():
        return 0.0
    return float(np.sqrt(((after - before)[finite] ** 2).mean()) / after[finite].mean())
