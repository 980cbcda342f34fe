"""All that flowassets takes from PyPSA beyond its public interface.

A plan is built from the parts of `create_model`, on a sparse model. A test compares this module with the
installed PyPSA, so an upgrade that moves or adds a part fails there first.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import linopy
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs
from pypsa.network import power_flow
from pypsa.network.io import _ImporterHDF5, _ImporterNetCDF
from pypsa.optimization import constraints, global_constraints, mga, variables
from pypsa.optimization.common import get_bus_counts
from pypsa.optimization.optimize import define_objective
from pypsa.optimization.window import SnapshotWindow

from flowassets.adapters import netcdf_file

NOMINAL: dict[str, str] = nominal_attrs
"""The name of the capacity of each component that has one."""
BALANCE = "Bus-nodal_balance"
_START_WORKER = mga._worker_init


def call_in_new_workers(function: Callable[[], None]) -> None:
    """Let each process in which PyPSA searches for near-optimal alternatives call a function first."""
    mga._worker_init = partial(_start_worker, function)


def _start_worker(function: Callable[[], None]) -> None:
    _START_WORKER()
    function()


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """An importer, whose tables can be looked at before they become a network."""
    with netcdf_file.opened(path) as dataset:
        yield _ImporterNetCDF(dataset)


def open_hdf5(path: Path) -> AbstractContextManager[Any]:
    return _ImporterHDF5(path)


def import_from(n: pypsa.Network, importer: Any, name: str) -> None:
    n._import_from_importer(importer, basename=name)


def set_weightings(n: pypsa.Network, weightings: pd.DataFrame) -> None:
    """Replace the snapshots and leave the series alone, all of which `set_snapshots` would reindex."""
    n._snapshots_data = weightings


def forget_periods(n: pypsa.Network) -> None:
    n._investment_periods_data = n.investment_period_weightings.iloc[:0]
    n._multi_invest = 0


def set_periods(n: pypsa.Network, weights: pd.DataFrame) -> None:
    """For a network whose snapshots and series have their periods already."""
    n._investment_periods_data = weights


def set_scenarios(n: pypsa.Network, weights: pd.Series) -> None:
    """For a network whose tables have their scenarios already."""
    n._scenarios_data = weights.to_frame()


def forget_scenarios(n: pypsa.Network) -> None:
    n._scenarios_data, n._risk_preference = n._scenarios_data.iloc[:0], None


@contextmanager
def in_period(n: pypsa.Network, weights: pd.DataFrame) -> Iterator[None]:
    """Label the snapshots of a network and of its series with one investment period for a while."""

    def relabel(snapshots: pd.Index) -> None:
        set_weightings(n, n._snapshots_data.set_axis(snapshots))
        n._optimize_window = SnapshotWindow(n, snapshots, snapshots)
        for c in n.components.values():
            for attribute, series in c.dynamic.items():
                c.dynamic[attribute] = series.set_axis(snapshots)

    plain = n.snapshots
    dated = pd.MultiIndex.from_product([weights.index, plain], names=["period", "timestep"])
    dated.name = "snapshot"
    relabel(dated)
    n._investment_periods_data, n._multi_invest = weights, 1
    try:
        yield
    finally:
        relabel(plain)
        forget_periods(n)


def forget_objective(n: pypsa.Network) -> None:
    n._objective = n._objective_constant = None


def apply_types(n: pypsa.Network) -> None:
    """Give typed lines and transformers their impedances."""
    power_flow.apply_line_types(n)
    power_flow.apply_transformer_types(n)


def attached_model(n: pypsa.Network) -> linopy.Model | None:
    """`n.model`, without its warning where there is none."""
    return n._model


def attach_model(n: pypsa.Network, model: linopy.Model) -> None:
    n._multi_invest, n._linearized_uc = 0, 1
    n._optimize_window = SnapshotWindow(n, n.snapshots, n.snapshots)
    n._model = model


def detach_model(n: pypsa.Network, objective: float) -> None:
    """Let go of the model, and leave the network as solved."""
    n._model = n._optimize_window = None
    n._objective, n._objective_constant = objective, 0.0


def add_spill_and_store_power(n: pypsa.Network) -> None:
    variables.define_spillage_variables(n, n.snapshots)
    variables.define_operational_variables(n, n.snapshots, "Store", "p")


def add_phase_shifts(n: pypsa.Network) -> None:
    variables.define_phase_shift_variables(n, n.snapshots)


def add_commitment(n: pypsa.Network, component: str) -> None:
    variables.define_status_variables(n, n.snapshots, component, True)
    variables.define_start_up_variables(n, n.snapshots, component, True)
    variables.define_shut_down_variables(n, n.snapshots, component, True)
    constraints.define_operational_constraints_for_committables(n, n.snapshots, component)


def add_ramp_limits(n: pypsa.Network, component: str) -> None:
    constraints.define_ramp_limit_constraints(n, n.snapshots, component, "p")


def add_set_points(n: pypsa.Network, component: str, variable: str) -> None:
    constraints.define_fixed_operation_constraints(n, n.snapshots, component, variable)


def add_storage_levels(n: pypsa.Network) -> None:
    constraints.define_storage_unit_constraints(n, n.snapshots)
    constraints.define_store_constraints(n, n.snapshots)


def add_energy_limits(n: pypsa.Network) -> None:
    """Those on a generator's total energy."""
    constraints.define_total_supply_constraints(n, n.snapshots)


def add_global_constraints(n: pypsa.Network) -> None:
    global_constraints.define_primary_energy_limit(n, n.snapshots, [])
    global_constraints.define_transmission_expansion_cost_limit(n, n.snapshots)
    global_constraints.define_transmission_volume_expansion_limit(n, n.snapshots)
    global_constraints.define_operational_limit(n, n.snapshots)


def costs(n: pypsa.Network) -> linopy.LinearExpression | None:
    """The capital cost of all that is extendable, and the variable costs. None if there are neither."""
    try:
        define_objective(n, n.snapshots, include_objective_constant=False, piecewise_options=[])
    except ValueError as error:
        if "assigned costs" not in str(error):
            raise
        return None
    return n.model.objective.expression


def device_counts(n: pypsa.Network) -> pd.Series:
    """The number of generators, storage, links and processes at each bus that has any."""
    with _devices_alone(n):
        return get_bus_counts(n).reindex(n.buses.index).dropna()


def device_feeds(n: pypsa.Network, buses: pd.Index) -> linopy.LinearExpression:
    """What those feed into some buses, with the links' ports and delays."""
    with _devices_alone(n):
        constraints.define_nodal_balance_constraints(n, n.snapshots, piecewise_options=[], buses=buses)
    feeds = n.model.constraints[BALANCE].lhs
    n.model.remove_constraints(BALANCE)
    return feeds


@contextmanager
def _devices_alone(n: pypsa.Network) -> Iterator[None]:
    tables = {name: n.c[name].static for name in ("Line", "Transformer", "Load", "ShuntImpedance")}
    for component, table in tables.items():
        n.c[component].static = table.iloc[:0]
    try:
        yield
    finally:
        for component, table in tables.items():
            n.c[component].static = table
