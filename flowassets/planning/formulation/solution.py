"""Write a solved model into its network."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.adapters.pypsa_internals import BALANCE, NOMINAL
from flowassets.planning.formulation import shedding
from flowassets.planning.formulation.assets import Assets, Branches, Expression
from flowassets.planning.formulation.flow_model import FlowModel
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import Extension, Formulation, strict_arithmetic
from flowassets.planning.state import State
from flowassets.study import Scenario
from flowassets.time_axis import TimeAxis


def solved_network(
    formulation: Formulation,
    inputs: Inputs,
    state: State,
    extensions: Sequence[Extension],
    before: pypsa.Network | None,
) -> pypsa.Network:
    """The formulation's network with the results in, the model out, and the links as they were given."""
    n, network, flow_model, scenario = formulation.n, inputs.network, inputs.flow_model, inputs.scenario
    with strict_arithmetic():
        n.optimize.assign_solution()
        _assign_flows(formulation)
        _assign_angles(formulation, flow_model)
        _assign_prices(n)
        _assign_limit_prices(n)
        flow_model.read_solution(n, scenario)
        formulation.added.record(before)
        for extension in extensions:
            state = extension.read_solution(n, state)
    state.write(n)
    pypsa_internals.detach_model(n, n.objective - shedding.weightless_penalty(n, scenario.shedding))
    shedding.clear_round_off(n)
    _clip_capacities(n)
    _release_capacities(n, network)
    _restore_links(n, network)
    _describe_branches(n, flow_model, scenario)
    _assign_bus_results(n)
    return n


def _assign_flows(formulation: Formulation) -> None:
    n = formulation.n
    for component, flows in formulation.flows.items():
        flow = _values(n, component, flows.flow)
        half_loss = 0.0 if flows.loss is None else _values(n, component, flows.loss) / 2
        series = n.c[component].dynamic
        for variable in set(series) - set(n.c[component].defaults.index):
            if f"{component}-{variable}" in n.model.variables:
                del series[variable]
        series["p0"], series["p1"] = half_loss + flow, half_loss - flow
    if formulation.backward:
        del n.links_t["backward"]
        draw = _values(n, "Link", formulation.backward.draw)
        n.links_t["p0"], n.links_t["p1"] = n.links_t.p0 + draw, n.links_t.p1 + draw


def _assign_angles(formulation: Formulation, flow_model: FlowModel) -> None:
    n, table = formulation.n, electrical.branch_table(formulation.n)
    parts = [
        _values(n, component, flows.angle_over_reactance) for component, flows in formulation.flows.items()
    ]
    flows = np.hstack([np.empty((len(n.snapshots), 0)), *parts])
    reactance = electrical.branch_column(n, "x_pu_planned")
    if flow_model.impedances_follow_capacity:
        # The cycles' residuals spread by reactance. A branch that has grown a lot must get little of them.
        growth = (reactance / table.drop_factor).where(np.isfinite(reactance) & (reactance != 0), 1.0)
        flows, reactance = flows * growth.to_numpy(), reactance / growth
    grid = electrical.LinearFlow(n.buses.index, table, reactance)
    injections = flows @ grid.incidence.T
    angles = grid.angles(injections, electrical.phase_shifts(n)) * (n.buses.carrier != "DC").to_numpy()
    n.buses_t["v_ang"] = pd.DataFrame(angles, n.snapshots, n.buses.index)


def _assign_prices(n: pypsa.Network) -> None:
    constraints = n.model.constraints
    hours = TimeAxis.of(n).cost_hours
    duals = _frame(n, "Bus", constraints[BALANCE].dual.transpose("snapshot", "name").to_pandas())
    n.buses_t["marginal_price"] = duals.div(np.where(hours > 0, hours, np.nan), axis="index")
    for name in n.global_constraints.index:
        if f"GlobalConstraint-{name}" in constraints:
            n.global_constraints.loc[name, "mu"] = constraints[f"GlobalConstraint-{name}"].dual.item()


def _assign_limit_prices(n: pypsa.Network) -> None:
    """The duals of the branches' limits, as in PyPSA: mu_lower ≥ 0 backward, and mu_upper ≤ 0 forward."""
    for component, flow in (("Line", "s"), ("Transformer", "s"), ("Link", "p")):
        branches = Assets(n, component)
        names = branches.static.index[branches.priced]
        # Where each direction has a variable, both rise towards their limit.
        rows = {
            "mu_lower": {f"{flow}-lower": 1, "backward-upper": -1},
            "mu_upper": {f"{flow}-upper": 1, "forward-upper": 1},
        }
        for side in ("lower", "upper"):  # PyPSA's names, where extra_functionality has asked for them
            rows[f"mu_{side}"] |= {f"{kind}-{flow}-{side}": 1 for kind in ("fix", "ext")}
        for attribute, signs in rows.items():
            total = pd.DataFrame(0.0, n.snapshots, names)
            for name, sign in signs.items():
                if len(names) and f"{component}-{name}" in n.model.constraints:
                    dual = n.model.constraints[f"{component}-{name}"].dual.transpose("snapshot", "name")
                    total += sign * _frame(n, component, dual.to_pandas())[names]
            n.c[component].dynamic[attribute] = total


def _clip_capacities(n: pypsa.Network) -> None:
    """A solver meets bounds only to its tolerance."""
    for component, nominal in NOMINAL.items():
        assets = Assets(n, component)
        optimised = assets.static[f"{nominal}_opt"]
        within = optimised.clip(assets.static[f"{nominal}_min"], assets.static[f"{nominal}_max"])
        assets.static[f"{nominal}_opt"] = optimised.mask(assets.extendable, within)


def _release_capacities(n: pypsa.Network, network: pypsa.Network) -> None:
    """What was fixed for this solve alone must not be fixed when the plan is optimised again."""
    for component, nominal in NOMINAL.items():
        n.c[component].static[f"{nominal}_set"] = network.c[component].static[f"{nominal}_set"]


def _restore_links(n: pypsa.Network, network: pypsa.Network) -> None:
    kept = [column for column in n.links if column.endswith(("_opt", "p_nom_max", "p_min_pu", "p_max_pu"))]
    n.c["Link"].static = network.links.assign(**n.links[kept])
    n.links_t["efficiency"] = network.links_t.efficiency.copy()


def _describe_branches(n: pypsa.Network, flow_model: FlowModel, scenario: Scenario) -> None:
    built = electrical.branch_table(n)
    electrical.set_branch_columns(
        n,
        r_pu_built=built.loss_factor.mask(built.is_open, np.inf),
        x_pu_built=built.drop_factor.mask(built.is_open, np.inf),
    )
    for component in electrical.BRANCHES:
        branches = Branches(n, component, scenario)
        n.c[component].static = branches.static.assign(**flow_model.describe_losses(branches))


def _assign_bus_results(n: pypsa.Network) -> None:
    loads = electrical.series(n, "Load", "p_set")
    n.loads_t["p"] = pd.DataFrame(loads, n.snapshots, n.loads.index)
    n.buses_t["p"] = pd.DataFrame(electrical.injections(n), n.snapshots, n.buses.index)


def _values(n: pypsa.Network, component: str, expression: Expression) -> pd.DataFrame:
    return _frame(n, component, expression.solution.transpose("snapshot", "name").to_pandas())


def _frame(n: pypsa.Network, component: str, values: pd.DataFrame) -> pd.DataFrame:
    return values.reindex(index=n.snapshots, columns=n.c[component].static.index).fillna(0.0).astype(float)
