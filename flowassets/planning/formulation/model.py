"""One solve's model, built from the plan's inputs and the solve's state."""

from collections.abc import Iterator, Sequence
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
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.planning.formulation import balance, capacities, devices, hvdc, modules, rows, shedding
from flowassets.planning.formulation.added import Added, add_constraints
from flowassets.planning.formulation.assets import Assets, Branches
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.limits import apply_limits, remove_shared_margin
from flowassets.planning.formulation.potentials import add_potentials
from flowassets.planning.formulation.voltage_law import add_voltage_law
from flowassets.planning.state import State, as_series
from flowassets.solver.nonlinear import NonlinearTerm


@dataclass(frozen=True)
class Formulation:
    """A network with its model attached, and the expressions that its results are read from."""

    n: pypsa.Network
    flows: dict[str, Flows]
    backward: hvdc.Backward | None
    added: Added

    @property
    def model(self) -> linopy.Model:
        return self.n.model

    @property
    def nonlinear(self) -> list[NonlinearTerm]:
        return [flows.nonlinear for flows in self.flows.values() if flows.nonlinear]


class Extension:
    """The three points at which a refinement takes part in a solve."""

    def prepare(self, n: pypsa.Network, state: State) -> None:
        """Edit the solve's network, which has its limits and its planned impedances, and no model yet."""

    def constrain(self, n: pypsa.Network, flows: dict[str, Flows], state: State) -> None:
        """Add constraints to `n.model`."""

    def read_solution(self, n: pypsa.Network, state: State) -> State:
        """Write results of the solved `n.model` into the network, or into its state."""
        return state


def formulate(inputs: Inputs, state: State, extensions: Sequence[Extension] = ()) -> Formulation:
    n = prepared_network(inputs, state)
    for extension in extensions:
        extension.prepare(n, state)
    inputs.flow_model.prepare(n, inputs.scenario)
    with strict_arithmetic():
        flows, backward = _add_model(n, inputs, state)
        for extension in extensions:
            extension.constrain(n, flows, state)
    added = add_constraints(n, flows, inputs.scenario)
    with strict_arithmetic():
        if inputs.built:
            inputs.built.tolerate(n, added)
        if state.grid_fixed and not inputs.operated:
            capacities.tolerate_optimised(n, as_series(state.capacities))
            added.tolerate_fixed()
    return Formulation(n, flows, backward, added)


def prepared_network(inputs: Inputs, state: State) -> pypsa.Network:
    """A copy of the network with the solve's limits, capacities and impedances."""
    n, flow_model, scenario = inputs.network.copy(), inputs.flow_model, inputs.scenario
    limits = scenario.explicit().grid
    if flow_model.limits_angles:
        limits = limits.model_copy(update={"max_angle_deg": None})
    if scenario.security.n_minus_1:
        remove_shared_margin(n)
    apply_limits(n, limits)
    hvdc.prepare_links(n, scenario.losses.hvdc_per_1000km if flow_model.has_losses else 0.0)
    if inputs.built:
        inputs.built.impose(n, state.slack)
    if not inputs.operated:
        modules.round_limits(n, inputs.network, scenario.grid.whole_circuits)
    for component, least in as_series({} if state.fixed else state.minimums).items():
        capacities.bound(Assets(n, component), least, room=least)
    for component, name in state.left_out:
        capacities.fix(Assets(n, component), pd.Series({name: 0.0}))
    for component, fixed in as_series(state.fixed).items():
        capacities.fix(Assets(n, component), fixed)
    _plan_impedances(n, inputs, state)
    return n


@contextmanager
def strict_arithmetic() -> Iterator[None]:
    """linopy builds sparse expressions only under its newer rules for aligning labels."""
    with linopy.options as options:
        options(semantics="v1", warn_on_densify=False)
        yield


def _plan_impedances(n: pypsa.Network, inputs: Inputs, state: State) -> None:
    """Take over the capacities of the solve before, and the impedances that go with them."""
    earlier, fixes = as_series(state.capacities), bool(state.fixed or state.left_out)
    for component, nominal in NOMINAL.items():
        static = n.c[component].static
        planned = topology.rating(static) if component in electrical.BRANCHES else static[nominal]
        if inputs.updates_impedances:
            planned = earlier.get(component, planned)
            if fixes or inputs.operated:
                planned = static[f"{nominal}_set"].where(static[f"{nominal}_extendable"]).fillna(planned)
        static[f"{nominal}_opt"] = planned.astype(float)
    table = electrical.branch_table(n)
    drop_factor = table.drop_factor
    # While it may yet be rebuilt, an open branch stays in the voltage law. Afterwards it would only block.
    if inputs.operated or (fixes and inputs.updates_impedances):
        branches = [Assets(n, component) for component in electrical.BRANCHES]
        given = np.concatenate([np.where(own.chosen, np.inf, own.given_capacity) for own in branches])
        drop_factor = drop_factor.mask(given < LEAST_BUILT_SHARE * table.rating, np.inf)
    electrical.set_branch_columns(n, r_pu_planned=table.loss_factor, x_pu_planned=drop_factor)


def _add_model(
    n: pypsa.Network, inputs: Inputs, state: State
) -> tuple[dict[str, Flows], hvdc.Backward | None]:
    flow_model, scenario = inputs.flow_model, inputs.scenario
    devices.start_model(n)
    capacities.add_capacities(n)
    devices.add_dispatch(n)
    hvdc.tie_twins(n)
    feeds, costs = [], []

    present = [component for component in electrical.BRANCHES if not n.c[component].empty]
    flows = {component: flow_model.add_flows(Branches(n, component, scenario)) for component in present}
    for component, of_branches in flows.items():
        feeds.append(balance.feed(n, component, of_branches.flow, bus0=-1, bus1=1))
        if of_branches.loss is not None:
            feeds.append(balance.feed(n, component, of_branches.loss, bus0=-0.5, bus1=-0.5))

    backward = hvdc.add_backward(n)
    if backward:
        feeds.append(balance.feed(n, "Link", backward.draw, bus0=-1, bus1=-1))
        costs.append(backward.cost)

    if scenario.shedding.enabled:
        shed, cost = shedding.add_shedding(n, scenario.shedding)
        feeds.append(shed)
        costs.append(cost)

    buses = flow_model.add_buses(n, scenario, inputs.compensation(n, state.slack))
    balance.add_balance(n, feeds + buses.feeds)
    if flow_model.needs_reactance:
        add_voltage_law(n, flows, angles_are_limited=flow_model.limits_angles)
    with rows.of_kind(n.model, rows.GLOBAL_LIMIT):
        pypsa_internals.add_global_constraints(n)
    add_potentials(n)
    devices.add_objective(n, costs + buses.costs)
    return flows, backward
