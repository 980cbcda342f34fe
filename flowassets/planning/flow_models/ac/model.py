"""The flow model ac. Its methods load PyPSA, which its traits do without."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowassets.planning.formulation.flow_model import FlowModel, Flows

if TYPE_CHECKING:
    import pypsa

    from flowassets.planning.formulation.assets import Branches, Values


class AC(FlowModel):
    """The AC power flow at given voltage magnitudes, with impedances that follow the capacity."""

    needs_reactance = has_losses = needs_resistance = True
    nonlinear = limits_angles = impedances_follow_capacity = has_voltages = True

    def check(self, n: pypsa.Network) -> None:
        from flowassets.planning.flow_models.ac.branches import require_reactance

        require_reactance(n)

    def prepare(self, n: pypsa.Network) -> None:
        from flowassets.planning.flow_models.ac.branches import open_those_without_capacity

        open_those_without_capacity(n)

    def add_flows(self, branches: Branches) -> Flows:
        from flowassets.planning.flow_models.ac.branches import add_branches

        return Flows(*add_branches(branches, branches.scenario.grid.max_angle_deg))

    def bus_losses(self, n: pypsa.Network) -> np.ndarray:
        from flowassets.planning.flow_models.ac.branches import shunt_losses

        return shunt_losses(n)

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        static = branches.static
        return {
            "r_pu_planned": static.r_pu_built,
            "x_pu_planned": static.x_pu_built,
            "tangent_step_mw": np.nan,
        }

    def flow_errors(self, solved: pypsa.Network) -> np.ndarray:
        from flowassets.planning.flow_models.ac.branches import flow_errors

        return flow_errors(solved)

    def excess_flow(self, p0: np.ndarray, p1: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """A negative resistance or conductance may gain power."""
        return np.abs(p0 - p1) / 2 + p0 + p1 - limit
