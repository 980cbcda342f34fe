"""A grid that turns out too tight once it is fixed is tried again, a little larger."""

import logging

import pandas as pd
import pypsa

from flowassets.planning.formulation.assets import Assets
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State, as_series, by_name
from flowassets.solver import Status

logger = logging.getLogger(__name__)

SOLVER_TOLERANCES = 10


class HeadroomGiven(Notes):
    given: bool = False


class Headroom(Refinement):
    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        if before is None or not state.fixed or state.rounded or state.read(HeadroomGiven).given:
            return None
        share = SOLVER_TOLERANCES * self.inputs.scenario.solver.tolerance
        logger.warning("The fixed grid is too tight. Trying again with %.2g %% more capacity.", 100 * share)
        fixed, capacities = as_series(state.fixed), as_series(state.capacities)
        for component, own in fixed.items():
            assets = Assets(before, component)
            chosen = own.index.intersection(assets.static.index[assets.chosen])
            own[chosen] = (own * (1 + share)).clip(upper=assets.max_capacity[own.index])[chosen]
            capacities[component].update(own)
        raised = {"fixed": by_name(pd.concat(fixed)), "capacities": by_name(pd.concat(capacities))}
        return state.changed(HeadroomGiven(given=True), **raised)
