"""A grid that turns out too tight once it is fixed is tried again, a little larger."""

import logging

import pypsa

from flowassets.planning.formulation.capacities import extendable_grid
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State
from flowassets.solver import Status

logger = logging.getLogger(__name__)

SOLVER_TOLERANCES = 10


class HeadroomGiven(Notes):
    given: bool = False


class Headroom(Refinement):
    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        if before is None or not state.grid_fixed or state.read(HeadroomGiven).given:
            return None
        share = SOLVER_TOLERANCES * self.inputs.scenario.solver.tolerance
        logger.warning("The fixed grid is too tight. Trying again with %.2g %% more capacity.", 100 * share)
        capacities = dict(state.capacities)
        for assets, names in extendable_grid(before):
            chosen = names.intersection(assets.static.index[assets.chosen])
            raised = (state.capacity(assets.component) * (1 + share)).clip(upper=assets.max_capacity)
            capacities[assets.component] = capacities[assets.component] | raised[chosen].to_dict()
        return state.changed(HeadroomGiven(given=True), capacities=capacities)
