"""PyPSA's planning problem without its grid: capacities, dispatch, storage, global constraints and costs.

The variables and rows are PyPSA's, under PyPSA's names, except that simple limits are variable bounds.
"""

import linopy
import numpy as np
import pypsa
from pypsa.descriptors import nominal_attrs
from pypsa.optimization import constraints, global_constraints, variables
from pypsa.optimization.optimize import define_objective
from pypsa.optimization.window import SnapshotWindow

from flowassets.planning.assets import Assets

RAMP_LIMITS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
SET_POINTS = ("p", "e", "p_dispatch", "p_store", "state_of_charge")


def start_model(n: pypsa.Network) -> None:
    """Attach an empty sparse model, as PyPSA's `create_model` does with a dense one."""
    n.calculate_dependent_values()
    n._multi_invest = 0
    n._optimize_window = SnapshotWindow(n, n.snapshots, n.snapshots)
    n._model = linopy.Model(force_dim_names=True, sparse=True)


def add_capacities(n: pypsa.Network) -> None:
    for component, nominal in nominal_attrs.items():
        assets = Assets(n, component)
        if not assets.extendable.any():
            continue
        lower, upper = (
            assets.array(assets.static[f"{nominal}_{end}"])[assets.extendable.to_numpy()]
            for end in ("min", "max")
        )
        n.model.add_variables(lower, upper, name=f"{component}-{nominal}")
        if (assets.extendable & assets.static[f"{nominal}_set"].notna()).any():
            constraints.define_fixed_nominal_constraints(n, component, nominal)


def add_dispatch(n: pypsa.Network) -> None:
    snapshots = n.snapshots
    for component, name in (("Generator", "p"), ("Link", "p"), ("Process", "p"), ("Store", "e")):
        units = Assets(n, component)
        if not units.static.empty:
            units.limited_variable(name, units.attribute(f"{name}_min_pu"), units.attribute(f"{name}_max_pu"))
    storage = Assets(n, "StorageUnit")
    if not storage.static.empty:
        storage.limited_variable("p_dispatch", 0, storage.attribute("p_max_pu"))
        storage.limited_variable("p_store", 0, -storage.attribute("p_min_pu"))
        storage.limited_variable("state_of_charge", 0, storage.attribute("max_hours"))
    variables.define_spillage_variables(n, snapshots)
    variables.define_operational_variables(n, snapshots, "Store", "p")
    for component in ("Generator", "Link", "Process", "StorageUnit", "Store"):
        if _is_given(n, component, *RAMP_LIMITS):
            constraints.define_ramp_limit_constraints(n, snapshots, component, "p")
        for name in SET_POINTS:
            if _is_given(n, component, f"{name}_set"):
                constraints.define_fixed_operation_constraints(n, snapshots, component, name)
    constraints.define_storage_unit_constraints(n, snapshots)
    constraints.define_store_constraints(n, snapshots)
    constraints.define_total_supply_constraints(n, snapshots)


def add_global_constraints(n: pypsa.Network) -> None:
    global_constraints.define_primary_energy_limit(n, n.snapshots, [])
    global_constraints.define_transmission_expansion_cost_limit(n, n.snapshots)
    global_constraints.define_transmission_volume_expansion_limit(n, n.snapshots)
    global_constraints.define_tech_capacity_expansion_limit(n, n.snapshots)
    global_constraints.define_operational_limit(n, n.snapshots)
    global_constraints.define_nominal_constraints_per_bus_carrier(n, n.snapshots)


def add_objective(n: pypsa.Network, further_costs: list[linopy.LinearExpression]) -> None:
    """Minimise the capital cost of all that is extendable, the variable costs, and `further_costs`."""
    try:
        define_objective(n, n.snapshots, include_objective_constant=False, piecewise_options=[])
        total = n.model.objective.expression
    except ValueError as error:
        if "assigned costs" not in str(error):
            raise
        # Where nothing costs anything, every feasible plan is optimal.
        total = (0 * n.model[next(iter(n.model.variables))]).sum()
    n.model.objective = sum(further_costs, total)


def _is_given(n: pypsa.Network, component: str, *attributes: str) -> bool:
    """PyPSA would expand these attributes over all snapshots just to find them empty."""
    units = Assets(n, component)
    return any(not np.isnan(units.attribute(name)).all() for name in attributes if name in units.static)
