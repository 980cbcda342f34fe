"""What the formulation asks of a flow model.

Whether a stored plan is current depends on its model's traits, so this module must import quickly.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import linopy
    import pypsa

    from flowassets.planning.formulation.assets import Branches, Expression, Terms, Values
    from flowassets.solver.nonlinear import NonlinearTerm
    from flowassets.study import Scenario


@dataclass(frozen=True)
class Flows:
    """Mid-line flow from bus0 to bus1, and the loss, of which each end bears half. Both in MW."""

    flow: Expression
    loss: Expression | None = None
    linear_flow: Expression | None = None
    """The angle over the planned reactance, where that is not the flow itself."""
    nonlinear: NonlinearTerm | None = None
    reactive: Terms = field(default_factory=list)
    """The mid-line reactive flow, where the plan has one."""

    @property
    def angle_over_reactance(self) -> Expression:
        return self.flow if self.linear_flow is None else self.linear_flow


class BusTerms(NamedTuple):
    """What a flow model adds to the buses' energy balance, and to the objective."""

    feeds: list[Expression]
    costs: list[linopy.LinearExpression]


CompensationRange = tuple[np.ndarray, np.ndarray]
"""The least and the most Mvar by bus."""


@dataclass(frozen=True)
class FlowModel:
    """A way to represent power flow. One that `repeats` another lets impedances follow capacities."""

    name: str
    repeats: str | None = None
    twin: str | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The first release's name for `repeats`."""

    needs_reactance: ClassVar[bool] = False
    """Whether flows obey the voltage law."""
    has_losses: ClassVar[bool] = False
    """Whether lines and HVDC links lose power."""
    needs_resistance: ClassVar[bool] = False
    needs_length: ClassVar[bool] = False

    # The other traits and all methods but add_flows are internal.
    nonlinear: ClassVar[bool] = False
    """Whether its flows have nonlinear terms, which only the barrier can solve."""
    limits_angles: ClassVar[bool] = False
    """Whether `add_flows` keeps the angles across branches within their limits."""
    impedances_follow_capacity: ClassVar[bool] = False
    """Whether they do so within one solve."""
    has_voltages: ClassVar[bool] = False
    """Whether its flows are those of the AC power flow, voltage magnitudes included."""

    def __post_init__(self) -> None:
        first = self.repeats or self.twin
        for name in ("repeats", "twin"):
            object.__setattr__(self, name, first)

    @property
    def iterative(self) -> bool:
        return self.repeats is not None

    def add_flows(self, branches: Branches) -> Flows:
        """Add the variables and constraints of `branches`. The balance and the voltage law follow."""
        raise NotImplementedError

    def solver_name(self, scenario: Scenario) -> str:
        return "barrier" if self.nonlinear else scenario.solver.name

    def tangents(self, scenario: Scenario) -> int:
        """How many tangents in each direction stand for the loss parabola."""
        return 0

    def check(self, n: pypsa.Network) -> None:
        """Raise an `InputError` if the model cannot plan this network."""

    def prepare(self, n: pypsa.Network, scenario: Scenario) -> None:
        """Edit the network of one solve, once it has its limits and its planned impedances."""

    def add_buses(
        self, n: pypsa.Network, scenario: Scenario, compensation: CompensationRange | None
    ) -> BusTerms:
        """Add the buses' own variables and constraints, after the flows and the shedding."""
        return BusTerms([], [])

    def read_solution(self, n: pypsa.Network, scenario: Scenario) -> None:
        """Write results of the solved `n.model` beyond flows, losses and prices."""

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        """Columns for the solved branches that say where the loss parabola and its tangents lie."""
        return {"tangent_step_mw": np.nan}

    def bus_losses(self, solved: pypsa.Network) -> np.ndarray | float:
        """What each bus loses itself, in MW by snapshot."""
        return 0.0

    def bus_errors(self, solved: pypsa.Network) -> dict[str, np.ndarray]:
        """Further breaches of the laws that a plan is verified by, each by snapshot and bus."""
        return {}

    def flow_errors(self, solved: pypsa.Network) -> np.ndarray:
        """How far the flows are from the linear power flow of the same injections, by snapshot and branch.

        This needs no cycles, so it checks the voltage law independently of its rows.
        """
        from flowassets import electrical

        drop_factor = electrical.branch_column(solved, "x_pu_planned")
        grid = electrical.LinearFlow(solved.buses.index, electrical.branch_table(solved), drop_factor)
        flows = electrical.mid_line_flows(solved) * np.isfinite(drop_factor.to_numpy())
        return np.abs(grid.loop_flows(flows, electrical.phase_shifts(solved)))

    def excess_flow(self, solved: pypsa.Network, component: str, limit: np.ndarray) -> np.ndarray:
        """By how much the lines, or the transformers, exceed their limit or gain power."""
        from flowassets import electrical

        p0, p1 = (electrical.series(solved, component, end) for end in ("p0", "p1"))
        loss = p0 + p1
        used = np.abs(p0 - p1) / 2 + loss if self.needs_resistance else np.maximum(p0, p1)
        return np.maximum(used - limit, -loss)
