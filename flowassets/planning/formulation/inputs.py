"""What all solves of one plan have in common."""

from dataclasses import dataclass

import pypsa

from flowassets.planning.formulation.built import Built
from flowassets.planning.formulation.flow_model import FlowModel
from flowassets.study import Scenario


@dataclass(frozen=True)
class Inputs:
    """A normalised network, and the way it is planned."""

    network: pypsa.Network
    flow_model: FlowModel
    scenario: Scenario
    built: Built | None = None
    """The capacities of an earlier plan that is completed or operated."""

    @property
    def operated(self) -> bool:
        return self.built is not None and self.built.fixed

    @property
    def iterates(self) -> bool:
        """Whether impedances follow capacities from solve to solve."""
        if self.flow_model.impedances_follow_capacity:
            return False
        return self.flow_model.iterative or self.scenario.needs_voltage_law

    @property
    def updates_impedances(self) -> bool:
        """Whether the impedances of a plan's last solve are those of the grid as built."""
        return self.iterates or self.flow_model.impedances_follow_capacity
