"""PyPSA's planning problem without its grid: dispatch, storage and costs.

The variables and rows are PyPSA's, under PyPSA's names, except that simple limits are variable bounds.
"""

import linopy
import numpy as np
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.planning.formulation import commitment, rows
from flowassets.planning.formulation.assets import Assets

RAMP_LIMITS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
SET_POINTS = {
    "p": rows.SETTING,
    "e": rows.ENERGY_SETTING,
    "p_dispatch": rows.SETTING,
    "p_store": rows.SETTING,
    "state_of_charge": rows.ENERGY_SETTING,
}


def start_model(n: pypsa.Network) -> None:
    """Attach an empty sparse model, as PyPSA's `create_model` does with a dense one."""
    n.calculate_dependent_values()
    pypsa_internals.attach_model(n, linopy.Model(force_dim_names=True, sparse=True))


def add_dispatch(n: pypsa.Network) -> None:
    for component, name in (("Generator", "p"), ("Link", "p"), ("Process", "p"), ("Store", "e")):
        units = Assets(n, component)
        if not units.static.empty:
            # The limits of a committable unit go with its status.
            is_committed = units.static.index.isin(commitment.committed(n, component))
            lower = np.where(is_committed, -np.inf, units.attribute(f"{name}_min_pu"))
            upper = np.where(is_committed, np.inf, units.attribute(f"{name}_max_pu"))
            units.limited_variable(name, lower, upper)
    commitment.add_commitment(n)
    storage = Assets(n, "StorageUnit")
    if not storage.static.empty:
        storage.limited_variable("p_dispatch", 0, storage.attribute("p_max_pu"))
        storage.limited_variable("p_store", 0, -storage.attribute("p_min_pu"))
        storage.limited_variable("state_of_charge", 0, storage.attribute("max_hours"))
    pypsa_internals.add_spill_and_store_power(n)
    for component in ("Generator", "Link", "Process", "StorageUnit", "Store"):
        if _is_given(n, component, *RAMP_LIMITS):
            with rows.of_kind(n.model, rows.SETTING):
                pypsa_internals.add_ramp_limits(n, component)
        for name, kind in SET_POINTS.items():
            if _is_given(n, component, f"{name}_set"):
                with rows.of_kind(n.model, kind):
                    pypsa_internals.add_set_points(n, component, name)
    with rows.of_kind(n.model, rows.STORAGE_LEVEL):
        pypsa_internals.add_storage_levels(n)
    with rows.of_kind(n.model, rows.ENERGY_SETTING):
        pypsa_internals.add_energy_limits(n)


def add_objective(n: pypsa.Network, further_costs: list[linopy.LinearExpression]) -> None:
    """Minimise the capital cost of all that is extendable, the variable costs, and `further_costs`."""
    total = pypsa_internals.costs(n)
    if total is None:
        # Where nothing costs anything, every feasible plan is optimal.
        total = (0 * n.model[next(iter(n.model.variables))]).sum()
    n.model.objective = sum(further_costs, total)


def _is_given(n: pypsa.Network, component: str, *attributes: str) -> bool:
    """PyPSA would expand these attributes over all snapshots just to find them empty."""
    units = Assets(n, component)
    return any(not np.isnan(units.attribute(name)).all() for name in attributes if name in units.static)
