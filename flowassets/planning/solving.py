"""One step of the planning loop: from a state to a solved network that carries it, and the solve's record."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pypsa

from flowassets import electrical, solver
from flowassets.machine.peak_memory import PeakMemory
from flowassets.planning.diagnosis.failure import explain
from flowassets.planning.errors import PlanningError
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.horizon.joint import Joint, join
from flowassets.planning.refinements.lockstep import Lockstep, States
from flowassets.planning.state import State
from flowassets.results.solve_record import SolveRecord
from flowassets.solver.program import put_away
from flowassets.solver.warm_up import warm_up
from flowassets.time_axis import Horizon

Progress = Callable[[int, solver.Progress], None]
"""Takes the number of the solve, and the barrier's progress in it."""

# Another state would end the same way.
FINAL_FAILURES = (solver.Status.TIME_LIMIT, solver.Status.UNBOUNDED)
# In variables. A smaller model takes little memory, and less time to solve than to collect.
WORTH_COLLECTING = 20_000
# What a plan carries of its scenario, so that it can be completed and operated away from its study.
KEPT_SETTINGS: dict[str, Any] = dict.fromkeys(
    ("costs", "grid", "security", "voltage", "losses", "shedding", "rules"), True
) | {"solver": {"name", "tolerance", "options"}, "ac": {"reactive_cost_eur_per_mvar"}}


@dataclass(frozen=True)
class Solves:
    """The solves of one plan, each of all its blocks at once. Each starts warm from the one before."""

    by_block: Sequence[Inputs]
    refinements: Lockstep
    progress: Progress | None
    checkpoint: Path | None
    warm_start: solver.WarmStart = field(default_factory=solver.WarmStart)

    @property
    def inputs(self) -> Inputs:
        """The blocks differ in their networks alone."""
        return self.by_block[0]

    def accepted(self, states: States, before: Horizon | None) -> Horizon:
        """The solve of `states`. For a trial that is rejected it is `before`, which then remembers that."""
        if self.inputs.flow_model.solver_name(self.inputs.scenario) == "barrier":
            warm_up()
        began, earlier = time.perf_counter(), None if before is None else SolveRecord.of(before)
        number = max(earlier.solves, earlier.iteration) + 1 if earlier else 1
        with PeakMemory() as memory:
            solved, iterations, solver_seconds = self._attempt(states, before, number)
        _free_model(SolveRecord.of(solved).variables)
        record, seconds, peak = SolveRecord.of(solved), time.perf_counter() - began, memory.gigabytes
        if earlier and earlier.iteration == record.iteration:
            iterations = None if iterations is None else iterations + (earlier.iterations or 0)
            solver_seconds, seconds = solver_seconds + earlier.solver_seconds, seconds + earlier.seconds
            peak = max(peak, earlier.peak_memory_gb)
        effort = {"iterations": iterations, "solver_seconds": solver_seconds, "seconds": seconds}
        for n in solved:
            record.write(n, solves=number, peak_memory_gb=peak, **effort)
        return solved

    def _attempt(
        self, states: States, before: Horizon | None, number: int
    ) -> tuple[Horizon, int | None, float]:
        """The accepted networks, and the solver's iterations and seconds."""
        if states[0].unchanged and before is not None:
            return (
                self._recorded(Horizon(n.copy() for n in before), SolveRecord.of(before), states, before),
                0,
                0.0,
            )
        to_beat = min((state.trial.cost_to_beat for state in states if state.trial), default=None)
        try:
            joint = join(self.by_block, states, self.refinements.by_block)
        except PlanningError:  # such as a load that the trial has cut off
            if to_beat is None or before is None:
                raise
            return _remembering(before, states), 0, 0.0
        outcome = self._solve(joint, states, number)
        effort = outcome.iterations, outcome.seconds
        if outcome.status is solver.Status.OPTIMAL:
            solved = joint.solved(before)
            if to_beat is None or solved.objective <= to_beat:
                record = self._record(outcome, solved)
                return self._recorded(solved, record, tuple(map(State.of, solved)), before), *effort
        if to_beat is not None and before is not None and outcome.status is not solver.Status.TIME_LIMIT:
            return _remembering(before, states), *effort
        is_final = outcome.status in FINAL_FAILURES
        instead = None if is_final else self.refinements.after_failure(outcome.status, states, before)
        if instead is None:
            grid_fixed = states[0].grid_fixed and self.inputs.iterates
            raise explain(outcome.status, joint, self.inputs.scenario, grid_fixed=grid_fixed)
        del joint
        _free_model(outcome.variables)
        return self._attempt(instead, before, number)

    def _solve(self, joint: Joint, states: States, number: int) -> solver.Outcome:
        settings, file = self.inputs.scenario.solver, self.checkpoint
        is_repeated = self.inputs.updates_impedances or any(state.rounded for state in states)
        with put_away(joint.parts):
            return solver.solve(
                joint.model,
                self.inputs.flow_model.solver_name(self.inputs.scenario),
                tolerance=settings.tolerance,
                time_limit=settings.time_limit_s,
                threads=settings.threads,
                options=settings.options,
                progress=partial(self.progress, number) if self.progress else None,
                warm_start=self.warm_start if is_repeated else None,
                nonlinear=joint.nonlinear,
                checkpoint=file.with_stem(f"{file.stem}-{number}") if file else None,
            )

    def _record(self, outcome: solver.Outcome, solved: Horizon) -> SolveRecord:
        scenario = self.inputs.scenario
        own = {
            "status": outcome.status.value,
            "objective": solved.objective,
            "tangents": self.inputs.flow_model.tangents(scenario),
            "settings": scenario.model_dump(mode="json", include=KEPT_SETTINGS, exclude_defaults=True),
            "extra_functionality": scenario.function_name,
        }
        return SolveRecord.model_validate(asdict(outcome) | own)

    def _recorded(
        self, solved: Horizon, record: SolveRecord, states: States, before: Horizon | None
    ) -> Horizon:
        """The networks with their states, and with a record that says where in the iteration they stand."""
        change, furthest = max(map(_capacity_change, solved, states)), max(states, key=_progress)
        if furthest.grid_fixed and before is not None:
            change = SolveRecord.of(before).capacity_change or 0.0
        is_iterating = self.inputs.iterates and furthest.iteration > 1
        settled = change < self.inputs.scenario.iteration.tolerance if is_iterating else None
        place = furthest.model_dump(include={"iteration", "grid_fixed", "continuous_objective"})
        for n, state in zip(solved, states, strict=True):
            record.write(n, capacity_change=change, settled=settled, **place)
            state.changed(trial=None, unchanged=False).write(n)
        return solved


def _progress(state: State) -> tuple[bool, bool]:
    """A period with nothing to fix or to round stays behind the others."""
    return state.continuous_objective is not None, state.grid_fixed


def _free_model(variables: int) -> None:
    """A model is a cycle of references, and the next one needs its memory."""
    if variables > WORTH_COLLECTING:
        gc.collect()


def _remembering(before: Horizon, rejected: States) -> Horizon:
    same = Horizon(n.copy() for n in before)
    for n, tried in zip(same, rejected, strict=True):
        if tried.trial:
            state = State.of(n)
            state.changed(rejected=(*state.rejected, tried.trial.name)).write(n)
    return same


def _capacity_change(solved: pypsa.Network, state: State) -> float:
    """The root mean square change of line and transformer capacities, over their mean."""
    after, before = (electrical.branch_column(solved, column) for column in ("s_nom_opt", "s_nom"))
    if state.capacities:
        before[:] = [state.capacities[component][name] for component, name in before.index]
    finite = np.isfinite(after)
    if not after[finite].any():
        return 0.0
    return float(np.sqrt(((after - before)[finite] ** 2).mean()) / after[finite].mean())
