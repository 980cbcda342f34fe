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
from flowassets.planning.formulation.model import Formulation, formulate
from flowassets.planning.formulation.solution import solved_network
from flowassets.planning.refinements import Refinement
from flowassets.planning.state import State
from flowassets.results.solve_record import SolveRecord
from flowassets.solver.warm_up import warm_up

Progress = Callable[[int, solver.Progress], None]
"""Takes the number of the solve, and the barrier's progress in it."""

# Another state would end the same way.
FINAL_FAILURES = (solver.Status.TIME_LIMIT, solver.Status.UNBOUNDED)
# In variables. A smaller model takes little memory, and less time to solve than to collect.
LARGE_MODEL = 20_000
# What a plan carries of its scenario, so that it can be completed and operated away from its study.
KEPT_SETTINGS: dict[str, Any] = dict.fromkeys(
    ("costs", "grid", "security", "voltage", "losses", "shedding", "rules"), True
) | {"solver": {"name", "tolerance", "options"}, "ac": {"reactive_cost_eur_per_mvar"}}


@dataclass(frozen=True)
class Solves:
    """The solves of one plan. Each starts warm from the one before."""

    inputs: Inputs
    refinements: Sequence[Refinement]
    progress: Progress | None
    checkpoint: Path | None
    warm_start: solver.WarmStart = field(default_factory=solver.WarmStart)

    def accepted(self, state: State, before: pypsa.Network | None) -> pypsa.Network:
        """The solve of `state`. For a trial that is rejected it is `before`, which then remembers that."""
        if self.inputs.flow_model.solver_name(self.inputs.scenario) == "barrier":
            warm_up()
        began, earlier = time.perf_counter(), None if before is None else SolveRecord.of(before)
        number = max(earlier.solves, earlier.iteration) + 1 if earlier else 1
        with PeakMemory() as memory:
            solved, iterations, solver_seconds = self._attempt(state, before, number)
        _free_model(SolveRecord.of(solved).variables)
        record, seconds, peak = SolveRecord.of(solved), time.perf_counter() - began, memory.gigabytes
        if earlier and earlier.iteration == record.iteration:
            iterations = None if iterations is None else iterations + (earlier.iterations or 0)
            solver_seconds, seconds = solver_seconds + earlier.solver_seconds, seconds + earlier.seconds
            peak = max(peak, earlier.peak_memory_gb)
        effort = {"iterations": iterations, "solver_seconds": solver_seconds, "seconds": seconds}
        record.write(solved, solves=number, peak_memory_gb=peak, **effort)
        return solved

    def _attempt(
        self, state: State, before: pypsa.Network | None, number: int
    ) -> tuple[pypsa.Network, int | None, float]:
        """The accepted network, and the solver's iterations and seconds."""
        if state.unchanged and before is not None:
            return self._recorded(before.copy(), SolveRecord.of(before), state, before), 0, 0.0
        try:
            formulation = formulate(self.inputs, state, self.refinements)
        except PlanningError:  # such as a load that the trial has cut off
            if state.trial is None or before is None:
                raise
            return _remembering(before, state.trial.name), 0, 0.0
        outcome = self._solve(formulation, state, number)
        effort = outcome.iterations, outcome.seconds
        if outcome.status is solver.Status.OPTIMAL:
            solved = solved_network(formulation, self.inputs, state, self.refinements, before)
            if state.trial is None or solved.objective <= state.trial.cost_to_beat:
                return self._recorded(
                    solved, self._record(outcome, solved), State.of(solved), before
                ), *effort
        if state.trial and before is not None and outcome.status is not solver.Status.TIME_LIMIT:
            return _remembering(before, state.trial.name), *effort
        instead = self._instead_of(outcome.status, state, before)
        if instead is None:
            raise self._error(outcome.status, formulation, state)
        del formulation
        _free_model(outcome.variables)
        return self._attempt(instead, before, number)

    def _solve(self, formulation: Formulation, state: State, number: int) -> solver.Outcome:
        settings, file = self.inputs.scenario.solver, self.checkpoint
        return solver.solve(
            formulation.n.model,
            self.inputs.flow_model.solver_name(self.inputs.scenario),
            tolerance=settings.tolerance,
            time_limit=settings.time_limit_s,
            threads=settings.threads,
            options=settings.options,
            progress=partial(self.progress, number) if self.progress else None,
            warm_start=self.warm_start if self.inputs.updates_impedances or state.rounded else None,
            nonlinear=formulation.nonlinear,
            checkpoint=file.with_stem(f"{file.stem}-{number}") if file else None,
        )

    def _instead_of(self, status: solver.Status, state: State, before: pypsa.Network | None) -> State | None:
        if status in FINAL_FAILURES:
            return None
        return next(filter(None, (r.after_failure(status, state, before) for r in self.refinements)), None)

    def _error(self, status: solver.Status, formulation: Formulation, state: State) -> PlanningError:
        return explain(
            status, formulation, self.inputs.scenario, grid_fixed=state.grid_fixed and self.inputs.iterates
        )

    def _record(self, outcome: solver.Outcome, solved: pypsa.Network) -> SolveRecord:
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
        self, solved: pypsa.Network, record: SolveRecord, state: State, before: pypsa.Network | None
    ) -> pypsa.Network:
        """The network with its state, and with a record that says where in the iteration it stands."""
        change = _capacity_change(solved, state)
        if state.grid_fixed and before is not None:
            change = SolveRecord.of(before).capacity_change or 0.0
        is_iterating = self.inputs.iterates and state.iteration > 1
        settled = change < self.inputs.scenario.iteration.tolerance if is_iterating else None
        place = state.model_dump(include={"iteration", "grid_fixed", "continuous_objective"})
        record.write(solved, capacity_change=change, settled=settled, **place)
        state.changed(trial=None, unchanged=False).write(solved)
        return solved


def _free_model(variables: int) -> None:
    """A model is a cycle of references, and the next one needs its memory."""
    if variables > LARGE_MODEL:
        gc.collect()


def _remembering(before: pypsa.Network, rejected: str) -> pypsa.Network:
    same, state = before.copy(), State.of(before)
    state.changed(rejected=(*state.rejected, rejected)).write(same)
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
