"""What all solves of one plan have in common."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flowassets.planning.formulation.built import Built
from flowassets.planning.formulation.flow_model import CompensationRange, FlowModel
from flowassets.study import Scenario


@dataclass(frozen=True)
class Inputs:
    """A normalised network, and the way it is planned."""

    network: pypsa.Network
    flow_model: FlowModel
    scenario: Scenario
    built: Built | None = None
    """The capacities of an earlier plan that is completed or operated."""
    least_compensation: pd.Series | None = None
    """By bus, what earlier periods have built under myopic foresight."""

    def compensation(self, n: pypsa.Network, slack: float) -> CompensationRange | None:
        if self.built:
            return self.built.compensation(n, slack)
        if self.least_compensation is None:
            return None
        least = self.least_compensation.reindex(n.buses.index, fill_value=0.0).to_numpy(float)
        return least, np.full(len(least), np.inf)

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
