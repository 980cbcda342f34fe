"""One solve's linear program, built from a network, a flow model and a scenario."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.planning import balance, devices, hvdc, shedding
from flowassets.planning.ac.formulation import shunt_losses
from flowassets.planning.added import Added, add_constraints
from flowassets.planning.assets import Assets, Branches
from flowassets.planning.built import Built
from flowassets.planning.fixed_grid import add_headroom, fix_grid
from flowassets.planning.flow_models import FLOW_MODELS, FlowModel, Flows
from flowassets.planning.limits import apply_limits
from flowassets.planning.potentials import add_potentials
from flowassets.planning.voltage_law import add_voltage_law
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.study import Scenario


@dataclass(frozen=True)
class Problem:
    """A network with its model attached, and the expressions that its results are read from."""

    n: pypsa.Network
    flows: dict[str, Flows]
    backward: hvdc.Backward | None
    added: Added

    @property
    def nonlinear(self) -> list[NonlinearTerm]:
        return [flows.nonlinear for flows in self.flows.values() if flows.nonlinear]


@dataclass(frozen=True)
class Grid:
    """The grid that a solve starts from: the network's own, or that of an earlier plan."""

    previous: pypsa.Network | None = None
    fixed: bool = False
    headroom: float = 0.0
    """The share by which a fixed grid is larger than that of `previous`."""
    voltages: pd.DataFrame | None = None
    """Magnitudes by snapshot and bus, for AC physics; 1 pu by default."""
    unbuilt: tuple[tuple[str, str], ...] = ()
    """Branches that stay open under AC physics, by component and name."""
    built: Built | None = None
    """The capacities of a plan that is completed or operated."""

    @property
    def operated(self) -> bool:
        return self.built is not None and self.built.fixed


def build_model(network: pypsa.Network, flow_model: str, scenario: Scenario) -> linopy.Model:
    """The linear program of a flow model's first solve on a normalised network."""
    return build_problem(network, FLOW_MODELS[flow_model], scenario, Grid()).n.model


def build_problem(network: pypsa.Network, flow_model: FlowModel, scenario: Scenario, grid: Grid) -> Problem:
    n = network.copy()
    # AC physics limits the angle itself, where the linear models limit the loading in its place.
    apply_limits(
        n, scenario.grid.model_copy(update={"max_angle_deg": None}) if flow_model.nonlinear else scenario.grid
    )
    hvdc.prepare_links(n, scenario.losses.hvdc_per_1000km if flow_model.has_losses else 0.0)
    if grid.built:
        grid.built.impose(n)
    _start_from(n, grid, flow_model)
    if flow_model.nonlinear:
        _start_ac_from(n, grid)
    with strict_arithmetic():
        flows, backward = _formulate(n, flow_model, scenario)
    added = add_constraints(n, flows, scenario)
    if grid.fixed:
        with strict_arithmetic():
            fix_grid(n)
            added.admit_fixed(grid.previous)
    if grid.built:
        with strict_arithmetic():
            grid.built.admit(n, added)
    return Problem(n, flows, backward, added)


@contextmanager
def strict_arithmetic() -> Iterator[None]:
    """linopy builds sparse expressions only under its newer rules for aligning labels."""
    with linopy.options as options:
        options(semantics="v1", warn_on_densify=False)
        yield


def _formulate(
    n: pypsa.Network, flow_model: FlowModel, scenario: Scenario
) -> tuple[dict[str, Flows], hvdc.Backward | None]:
    devices.start_model(n)
    devices.add_capacities(n)
    devices.add_dispatch(n)
    hvdc.tie_twins(n)
    feeds, costs = [], []

    present = [component for component in electrical.BRANCHES if not n.c[component].empty]
    flows = {component: flow_model.add_flows(Branches(n, component, scenario)) for component in present}
    for component, of_branches in flows.items():
        feeds.append(balance.feed(n, component, of_branches.flow, bus0=-1, bus1=1))
        if of_branches.loss is not None:
            feeds.append(balance.feed(n, component, of_branches.loss, bus0=-0.5, bus1=-0.5))

    if flow_model.nonlinear and (drawn := shunt_losses(n)).any():
        feeds.append(linopy.LinearExpression.from_constant(n.model, Assets(n, "Bus").array(-drawn)))

    backward = hvdc.add_backward(n)
    if backward:
        feeds.append(balance.feed(n, "Link", backward.draw, bus0=-1, bus1=-1))
        costs.append(backward.cost)

    if scenario.shedding.enabled:
        shed, cost = shedding.add_shedding(n, scenario.shedding)
        feeds.append(shed)
        costs.append(cost)

    balance.add_balance(n, feeds)
    if flow_model.needs_reactance:
        add_voltage_law(n, flows)
    pypsa_internals.add_global_constraints(n)
    add_potentials(n)
    devices.add_objective(n, costs)
    return flows, backward


def _start_from(n: pypsa.Network, grid: Grid, flow_model: FlowModel) -> None:
    """Take over the capacities of the earlier plan, and the impedances that go with them."""
    for component, nominal in NOMINAL.items():
        static = n.c[component].static
        own = topology.rating(static) if component in electrical.BRANCHES else static[nominal]
        earlier = own if grid.previous is None else grid.previous.c[component].static[f"{nominal}_opt"]
        if grid.operated and (flow_model.iterative or flow_model.nonlinear):
            earlier = static[f"{nominal}_set"].where(static[f"{nominal}_extendable"]).fillna(own)
        static[f"{nominal}_opt"] = earlier.astype(float)
    if grid.headroom:
        add_headroom(n, grid.headroom)
    table = electrical.branch_table(n)
    # While it may yet be rebuilt, an open branch stays in the voltage law. Afterwards it would only block.
    is_open = table.is_open & grid.fixed
    if grid.operated:
        is_open = np.concatenate(
            [Assets(n, component).given_capacity == 0 for component in electrical.BRANCHES]
        )
    drop_factor = table.drop_factor.mask(is_open, np.inf)
    electrical.set_branch_columns(n, r_pu_planned=table.loss_factor, x_pu_planned=drop_factor)


def _start_ac_from(n: pypsa.Network, grid: Grid) -> None:
    """Take over the voltages, and open the branches that can have no capacity."""
    if grid.voltages is not None:
        n.buses_t["v_mag_pu"] = grid.voltages.reindex(columns=n.buses.index, fill_value=1.0)
    for component in electrical.BRANCHES:
        branches = Assets(n, component)
        unbuilt = branches.static.index.isin([name for kind, name in grid.unbuilt if kind == component])
        ruled_out = (branches.max_capacity == 0) | branches.extendable & (branches.static.s_nom_set == 0)
        branches.static.loc[unbuilt | ruled_out, "x_pu_planned"] = np.inf
