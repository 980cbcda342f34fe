"""Let impedances follow capacities from solve to solve, and end with a solve on the fixed grid."""

import pypsa

from flowassets import electrical
from flowassets.planning.formulation.capacities import of_grid
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import State, optimised_capacities
from flowassets.results.solve_record import SolveRecord


class Impedances(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.iterates and not self.inputs.operated

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        if state.grid_fixed:
            return None
        settings, change = self.inputs.scenario.iteration, SolveRecord.of(solved).capacity_change or 0.0
        is_last = state.iteration >= settings.max_solves or change < settings.tolerance
        state = state.changed(iteration=state.iteration + 1, capacities=optimised_capacities(solved))
        if not is_last:
            return state
        scenario, grid, branches = self.inputs.scenario, of_grid(solved), of_grid(solved, electrical.BRANCHES)
        if scenario.grid.whole_circuits and branches:
            return None  # Rounding fixes them.
        unchanged = not (branches if scenario.needs_voltage_law else grid)
        return state.changed(fixed=grid, grid_fixed=True, unchanged=unchanged)
