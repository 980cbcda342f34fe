"""The figures of a plan that was completed or operated, for the tables of true cost and stress tests."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import reactive, topology, voltages
from flowassets.results.draft import Rows
from flowassets.results.schema import TABLES
from flowassets.results.solve_record import SolveRecord
from flowassets.results.tabulate.balances import balance_tables
from flowassets.results.tabulate.blocks import of_blocks
from flowassets.results.tabulate.series import snapshot_columns
from flowassets.results.tabulate.units import (
    COMPENSATION,
    KINDS,
    compensation_costs,
    unit_labels,
    unit_tables,
)
from flowassets.time_axis import System, TimeAxis, TimeBlock, blocks

if TYPE_CHECKING:
    import pypsa

Row = dict[str, Any]

# As in the view investments, smaller additions are the solver's rounding.
LEAST_ADDED = 1e-3
LEAST_COST_SHARE = 1e-6


def claim(plan: System, shedding_cost: float) -> Row:
    """A row of completed_plans, before any solve."""
    return _blank("completed_plans") | {
        "claimed_cost_eur": total_cost(plan, shedding_cost),
        "solve_seconds": 0.0,
    }


def completion(solved: System, shedding_cost: float) -> Row:
    return {
        "completed_cost_eur": total_cost(solved, shedding_cost),
        "completed_load_shed_mwh": shed_mwh(solved),
        "gap": SolveRecord.of(solved).gap,
    }


def operation(solved: System, shedding_cost: float) -> Row:
    return {
        "operated_cost_eur": total_cost(solved, shedding_cost),
        "operated_load_shed_mwh": shed_mwh(solved),
    }


def seconds(solved: System) -> float:
    return SolveRecord.of(solved).seconds


def total_cost(solved: System, shedding_cost: float) -> float:
    """The present value over periods, and the expected cost over conditions."""
    return sum(TimeBlock.of(n).weight * _total(n, shedding_cost) for n in blocks(solved))


def shed_mwh(solved: System) -> float:
    """Over all years of the periods, and expected over conditions."""
    total = 0.0
    for n in blocks(solved):
        block = TimeBlock.of(n)
        total += block.years * block.probability * float(TimeAxis.of(n).energy(electrical.load_shed(n)).sum())
    return total


def additions(plan: System, completed: System, shedding_cost: float) -> Iterator[Rows]:
    """What the completed plan has beyond the plan, in each period."""
    planned = {TimeBlock.of(n): n for n in blocks(plan)}
    return of_blocks(completed, lambda n: _additions(planned[TimeBlock.of(n)], n, _total(n, shedding_cost)))


def _additions(plan: "pypsa.Network", completed: "pypsa.Network", total_cost: float) -> Iterator[Rows]:
    solve = SolveRecord.of(completed)
    # The rounding grows with the gap, which the variables share.
    least_share = max(LEAST_COST_SHARE, (solve.gap or 0.0) * min(1, 100 / solve.variables**0.5))
    for component, kind in KINDS.items():
        components, optimised = completed.components[component], f"{kind.nominal}_opt"
        static = components.static
        if not static[f"{kind.nominal}_extendable"].any():
            continue
        added = (static[optimised] - plan.components[component].static[optimised]).reindex(static.index)
        cost = added * components.periodized_cost.to_numpy()
        hours = 1.0 if component == "Store" else static.get("max_hours", np.nan)
        rows = unit_labels(completed, component).rename(columns={"bus": "bus0"})
        rows = rows.assign(
            bus1=static.get("bus1"),
            added_mw=np.nan if component == "Store" else added,
            added_mwh=added * hours,
            annual_cost_eur=cost,
            added_mvar=np.nan,
        )
        real = (added > LEAST_ADDED) & (cost.abs() > least_share * abs(total_cost))
        if component == "Link":
            real &= ~static.index.isin(topology.reversed_twins(completed).index)
        yield "completions", dict(rows[real])
    if voltages.are_planned(completed):
        yield "completions", _added_compensation(plan, completed)


def _added_compensation(plan: "pypsa.Network", completed: "pypsa.Network") -> Row:
    capacity = completed.buses[reactive.COMPENSATION]
    added = capacity - plan.buses.get(reactive.COMPENSATION, 0.0)
    buses = added.index[added > voltages.least_range_mvar(completed)]
    return _blank("completions") | {
        "component": COMPENSATION,
        "carrier": COMPENSATION,
        "name": buses,
        "bus0": buses,
        "added_mvar": added[buses],
        "annual_cost_eur": (compensation_costs(completed) * added / capacity)[buses],
    }


def conditions(stressed: "pypsa.Network", physics: str) -> Row:
    """A row of stress_tests, before its solve."""
    load = TimeAxis.of(stressed).energy(electrical.load(stressed).clip(min=0)).sum()
    return _blank("stress_tests") | {
        "physics": physics,
        "snapshots": len(stressed.snapshots),
        "load_mwh": load,
    }


def adequacy(solved: "pypsa.Network", shedding_cost: float) -> Row:
    shed, when, costs = electrical.load_shed(solved), snapshot_columns(solved), _costs(solved, shedding_cost)
    is_own = (costs.component == "generator") & costs.name.isin(topology.shedding_generators(solved))
    is_shedding = is_own | (costs.component == "load_shedding")
    by_snapshot, by_bus = shed.sum(axis=1), TimeAxis.of(solved).energy(shed)
    row = {
        "load_shed_mwh": by_bus.sum(),
        "shedding_hours": when["weight_h"][by_snapshot > 0].sum(),
        "worst_shed_mw": by_snapshot.max(),
        "operating_cost_eur": costs.variable_cost_eur[~is_shedding].sum(),
        "shedding_cost_eur": costs.variable_cost_eur[is_shedding].sum(),
        "co2_t": float(dict(balance_tables(solved))["emissions"]["co2_t"].sum(skipna=False)),
        "solve_seconds": seconds(solved),
    }
    if shed.any():
        worst = by_snapshot.argmax()
        # Snapshots of weighting 0 have power, but no energy.
        bus = (by_bus if by_bus.any() else shed[worst]).argmax()
        row |= {
            "worst_snapshot": worst,
            "worst_time": when["time"][worst].item(),
            "worst_bus": solved.buses.index[bus],
        }
    return row


def shedding(solved: "pypsa.Network") -> Row:
    shed = electrical.load_shed(solved)
    snapshots, buses = np.nonzero(shed)
    when = {column: values[snapshots] for column, values in snapshot_columns(solved).items()}
    return when | {"bus": solved.buses.index[buses], "shed_mw": shed[snapshots, buses]}


def _blank(table: str) -> Row:
    partition = ("scenario", "flow_model", "stress_test")
    return {column: None for column in TABLES[table].column_names if column not in partition}


def _costs(n: "pypsa.Network", shedding_cost: float) -> pd.DataFrame:
    tables = (pd.DataFrame(rows) for name, rows in unit_tables(n, shedding_cost) if name == "costs")
    return pd.concat(tables, ignore_index=True)


def _total(n: "pypsa.Network", shedding_cost: float) -> float:
    return float(_costs(n, shedding_cost)[["capital_cost_eur", "variable_cost_eur"]].sum().sum())
