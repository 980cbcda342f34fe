"""The tables of the solution stage."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.results.draft import Rows
from flowassets.results.solve_record import SolveRecord
from flowassets.results.tabulate.balances import balance_tables
from flowassets.results.tabulate.blocks import of_blocks
from flowassets.results.tabulate.congestion import congestion_tables
from flowassets.results.tabulate.constraints import constraint_tables
from flowassets.results.tabulate.series import branch_flow, long_rows
from flowassets.results.tabulate.units import unit_labels, unit_tables
from flowassets.results.tabulate.voltages import voltage_tables
from flowassets.study import Scenario
from flowassets.time_axis import System

if TYPE_CHECKING:
    import pypsa

_SOLVE_FACTS = {
    "grid_fixed", "solver", "status", "fallback_reason", "gap", "primal_residual", "dual_residual",
    "variables", "constraints", "tangents", "solver_seconds", "peak_memory_gb", "settled", "local_optimum",
}  # fmt: skip


def solution_tables(solved: System, scenario: Scenario, *, is_final: bool) -> Iterator[Rows]:
    """The rows of one solve. Exactly one solve of a flow model, its last, is final."""
    return of_blocks(solved, lambda n: _of_block(n, scenario, is_final))


def _of_block(solved: "pypsa.Network", scenario: Scenario, is_final: bool) -> Iterator[Rows]:
    solve = SolveRecord.of(solved)
    tables = chain(
        [("solves", _solve(solve))],
        unit_tables(solved, scenario.shedding.cost_eur_per_mwh),
        _dispatch(solved),
        _storage_levels(solved),
        _flows(solved),
        _line_parameters(solved),
        _prices(solved),
        balance_tables(solved),
        congestion_tables(solved),
        constraint_tables(solved),
        voltage_tables(solved),
    )
    for name, columns in tables:
        yield name, {"iteration": solve.iteration, "is_final": is_final, **columns}


def _solve(solve: SolveRecord) -> dict[str, Any]:
    change = solve.capacity_change
    return solve.model_dump(include=_SOLVE_FACTS) | {
        "solver_iterations": solve.iterations,
        "objective_eur": solve.objective,
        "solve_seconds": solve.seconds,
        "capacity_change_pct": None if change is None else 100 * change,
    }


def _dispatch(n: "pypsa.Network") -> Iterator[Rows]:
    for component in ("Generator", "StorageUnit", "Store"):
        static = n.components[component].static
        values = {
            "power_mw": electrical.series(n, component, "p", static.index) * static.sign.to_numpy(float),
            "available_mw": available_power(n) if component == "Generator" else None,
        }
        yield from long_rows("dispatch", n, dict(unit_labels(n, component)), values)


def available_power(n: "pypsa.Network") -> np.ndarray:
    """By snapshot and generator; NaN unless the availability varies."""
    per_unit = electrical.series(n, "Generator", "p_max_pu")
    capacity = (n.generators.p_nom_opt * n.generators.sign).to_numpy(float)
    varies = np.ptp(per_unit, axis=0) > 0
    return per_unit * np.where(varies & np.isfinite(capacity) & (capacity >= 0), capacity, np.nan)


def _storage_levels(n: "pypsa.Network") -> Iterator[Rows]:
    for component, level in (("StorageUnit", "state_of_charge"), ("Store", "e")):
        names = n.components[component].static.index
        values = {
            "level_mwh": electrical.series(n, component, level, names),
            "spill_mw": np.nan_to_num(electrical.series(n, component, "spill", names))
            if level != "e"
            else None,
        }
        yield from long_rows("storage_levels", n, dict(unit_labels(n, component)), values)


def _flows(n: "pypsa.Network") -> Iterator[Rows]:
    for component in ("Line", "Transformer", "Link", "Process"):
        names = n.components[component].static.index
        kind = "link" if component == "Process" else component.lower()
        p0, p1 = electrical.series(n, component, "p0", names), electrical.series(n, component, "p1", names)
        values = branch_flow(p0, p1)
        if component == "Line":
            values["limit_mw"] = electrical.series(n, "Line", "s_max_pu", names) * n.lines.s_nom_opt.to_numpy(
                float
            )
        elif kind == "link":
            values |= {
                "p0_mw": p0,
                "p1_mw": p1,
                "is_process": np.broadcast_to(component == "Process", p0.shape),
            }
        yield from long_rows(f"{kind}_flows", n, {kind: names}, values)


def _line_parameters(n: "pypsa.Network") -> Iterator[Rows]:
    lines = n.lines
    if lines.empty:
        return
    # NetCDF files leave out a column that is NaN throughout.
    planned = lines.reindex(
        columns=["r_pu_planned", "x_pu_planned", "r_pu_built", "x_pu_built", "tangent_step_mw"]
    )
    yield (
        "line_parameters",
        {
            "line": lines.index,
            "capacity_mw": lines.s_nom_opt,
            "max_loading_pu": electrical.series(n, "Line", "s_max_pu", lines.index).max(axis=0),
            "r_planned_pu": planned.r_pu_planned,
            "x_planned_pu": planned.x_pu_planned,
            "r_built_pu": planned.r_pu_built,
            "x_built_pu": planned.x_pu_built,
            "tangent_step_mw": planned.tangent_step_mw,
        },
    )


def _prices(n: "pypsa.Network") -> Iterator[Rows]:
    buses, own = n.buses.index, n.generators.loc[topology.shedding_generators(n)]
    shed = electrical.series(n, "Bus", "load_shed", buses).copy()
    by_own = electrical.series(n, "Generator", "p", own.index).clip(min=0) * own.sign.to_numpy(float)
    np.add.at(shed.T, buses.get_indexer(own.bus), by_own.T)
    values = {
        "price_eur_per_mwh": electrical.series(n, "Bus", "marginal_price", buses),
        "load_shed_mw": shed,
    }
    yield from long_rows("prices", n, {"bus": buses}, values)
