"""A refinement looks at a solve, and may ask for another."""

from dataclasses import dataclass

import pypsa

from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import Extension
from flowassets.planning.state import State
from flowassets.solver import Status


@dataclass
class Refinement(Extension):
    """One for each plan. A rerun makes a new one, so all that it must remember goes into the state."""

    inputs: Inputs

    @property
    def applies(self) -> bool:
        """Whether it takes part in this plan."""
        return True

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        """The state of the next solve, or None if it is satisfied with this one."""
        return None

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        """A state to try instead of one that gave no plan. `before` is the last accepted solve."""
        return None
