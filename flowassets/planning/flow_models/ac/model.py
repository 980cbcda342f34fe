"""The flow model ac. Its methods load PyPSA, which its traits do without."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowassets.planning.formulation.flow_model import BusTerms, CompensationRange, FlowModel, Flows

if TYPE_CHECKING:
    import pypsa

    from flowassets.planning.formulation.assets import Branches, Values
    from flowassets.study import Scenario


class AC(FlowModel):
    """The AC power flow, with impedances that follow the capacity."""

    needs_reactance = has_losses = needs_resistance = True
    nonlinear = limits_angles = impedances_follow_capacity = has_voltages = True

    def check(self, n: pypsa.Network) -> None:
        from flowassets.planning.flow_models.ac import branches

        branches.require_reactance(n)

    def prepare(self, n: pypsa.Network, scenario: Scenario) -> None:
        from flowassets.planning.flow_models.ac import branches, magnitudes

        branches.open_those_without_capacity(n)
        magnitudes.hold_set_points(n, scenario.voltage)

    def add_flows(self, branches: Branches) -> Flows:
        from flowassets.planning.flow_models.ac import free_branches, held_branches, magnitudes
        from flowassets.planning.flow_models.ac.branches import ClosedBranches

        kind = free_branches if magnitudes.finds_voltages(branches.n) else held_branches
        return kind.add_flows(ClosedBranches(branches))

    def add_buses(
        self, n: pypsa.Network, scenario: Scenario, compensation: CompensationRange | None
    ) -> BusTerms:
        from flowassets.planning.flow_models.ac import buses

        return buses.add_buses(n, scenario, compensation)

    def read_solution(self, n: pypsa.Network, scenario: Scenario) -> None:
        from flowassets.planning.flow_models.ac import buses

        buses.read_solution(n, scenario)

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        static = branches.static
        return {
            "r_pu_planned": static.r_pu_built,
            "x_pu_planned": static.x_pu_built,
            "tangent_step_mw": np.nan,
        }

    def bus_losses(self, solved: pypsa.Network) -> np.ndarray:
        from flowassets.planning.flow_models.ac import verification

        return verification.shunt_power(solved).real

    def bus_errors(self, solved: pypsa.Network) -> dict[str, np.ndarray]:
        from flowassets.planning.flow_models.ac import verification

        return verification.bus_errors(solved)

    def flow_errors(self, solved: pypsa.Network) -> np.ndarray:
        from flowassets.planning.flow_models.ac import verification

        return verification.flow_errors(solved)

    def excess_flow(self, solved: pypsa.Network, component: str, limit: np.ndarray) -> np.ndarray:
        from flowassets.planning.flow_models.ac import verification

        return verification.excess_flow(solved, component, limit)
