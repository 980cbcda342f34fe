"""A plan that was solved loosely may leave no room to complete it, so its minimums give way a little more."""

import logging

import pypsa

from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import State
from flowassets.solver import Status

logger = logging.getLogger(__name__)

WIDER_SLACK = 1e-4


class LowerMinimums(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.built is not None and not self.inputs.operated

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        if state.slack >= WIDER_SLACK:
            return None
        logger.warning("The plan leaves no room. Trying again with minimums %g %% lower.", 100 * WIDER_SLACK)
        return state.changed(slack=WIDER_SLACK)
