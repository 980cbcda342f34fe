"""Let impedances follow capacities from solve to solve, and end with a solve on the fixed grid."""

import pypsa

from flowassets.planning.formulation.capacities import extendable_grid
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import State, optimised_capacities
from flowassets.results.solve_record import SolveRecord


class Impedances(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.flow_model.iterative and not self.inputs.operated

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        if state.grid_fixed:
            return None
        settings, change = self.inputs.scenario.iteration, SolveRecord.of(solved).capacity_change or 0.0
        is_last = state.iteration >= settings.max_solves or change < settings.tolerance
        return state.changed(
            iteration=state.iteration + 1,
            capacities=optimised_capacities(solved),
            grid_fixed=is_last,
            unchanged=is_last and not extendable_grid(self.inputs.network),
        )
