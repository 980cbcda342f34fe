"""The tables of the N-1 check."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.electrical.circuits import circuit_count
from flowassets.electrical.infeeds import infeeds, lost_infeed
from flowassets.results.draft import Rows
from flowassets.results.solve_record import SolveRecord
from flowassets.time_axis.horizon import INHERITED

if TYPE_CHECKING:
    import pypsa

    from flowassets.acflow import OutageCheck

# An interior solution has 2.9999999 circuits where it means 3.
_CIRCUIT_DECIMALS = 4


def outage_tables(solved: pypsa.Network, check: OutageCheck) -> Iterator[Rows]:
    """The rows of what `acflow.check_outages` found for a solved network."""
    branches = _branches(solved, check)
    yield "outages", _line_outages(check, branches[branches.component == "line"])
    yield "branch_outages", _branch_outages(solved, check, branches)
    yield "circuits", _circuits(check, branches)
    yield "binding_outages", _binding_outages(solved)
    yield "infeed_losses", _infeed_losses(solved)
    renamed = {
        "value": "worst_value",
        "limit": "limit_value",
        "snapshot": "worst_snapshot",
        "hours": "beyond_h",
    }
    yield "outage_voltages", dict(check.objections.rename(columns=renamed))
    yield "security_summary", _summary(solved, check)


def _branches(n: pypsa.Network, check: OutageCheck) -> pd.DataFrame:
    """The branch table, by the branches' labels."""
    outages, table = check.outages, check.outages.branches
    existing = electrical.branch_column(n, INHERITED).fillna(electrical.branch_column(n, "s_nom"))
    before = circuit_count(existing, table.circuit_mw)
    after = circuit_count(table.capacity, table.circuit_mw).where(outages.closed, 0.0)
    table = table.assign(
        circuits_before=before.round(_CIRCUIT_DECIMALS),
        circuits_after=after.round(_CIRCUIT_DECIMALS),
        is_bridge=outages.is_bridge,
        is_monitored=outages.monitored,
    )
    table = table.reset_index().set_axis(outages.labels)
    return table.assign(component=[name.lower() for name in table.component])


def _line_outages(check: OutageCheck, lines: pd.DataFrame) -> dict[str, Any]:
    as_outage, own = check.by_outage_on_lines.reindex(lines.index), check.by_branch.loc[lines.index]
    has_worst = as_outage.worst_branch.notna()
    secure = check.emergency_rating * own.base_loading_pu / own.post_outage_loading_pu
    return {
        "line": lines.name,
        "circuits": lines.circuits_after,
        "splits_grid": lines.is_bridge,
        "worst_loading_pu": as_outage.worst_loading_pu.where(has_worst),
        "worst_line": as_outage.worst_branch,
        "worst_snapshot": as_outage.worst_snapshot.where(has_worst),
        "worst_method": _method(as_outage.is_ac).where(has_worst),
        "overloaded_pct": as_outage.overloaded_pct,
        "no_ac_flow_pct": as_outage.no_ac_flow_pct if check.is_ac else None,
        "base_loading_pu": own.base_loading_pu,
        "post_outage_loading_pu": own.post_outage_loading_pu,
        "post_outage_method": _method(own.is_ac),
        "secure_loading_pu": secure.fillna(1.0),
        "is_monitored": lines.is_monitored,
        "is_overloaded": own.is_overloaded,
    }


def _branch_outages(n: pypsa.Network, check: OutageCheck, branches: pd.DataFrame) -> dict[str, Any]:
    found, names = check.by_outage, check.outages.names
    failing, worst = branches.reindex(names), branches.reindex(found.worst_branch)
    lost, has_worst = check.cut_off(n).reindex(names), found.worst_branch.notna()
    return {
        "outage": names,
        "component": failing.component.fillna("group"),
        "name": np.where(failing.name.isna(), names, failing.name),
        "fails": found.fails,
        "worst_loading_pu": found.worst_loading_pu.where(has_worst),
        "worst_component": worst.component,
        "worst_name": worst.name,
        "worst_snapshot": found.worst_snapshot.where(has_worst),
        "method": _method(found.is_ac).where(has_worst),
        "overloaded_pct": found.overloaded_pct,
        "no_ac_flow_pct": found.no_ac_flow_pct if check.is_ac else None,
        "no_ac_flow_snapshot": np.where(check.no_flow.any(axis=1), check.no_flow.argmax(axis=1), np.nan),
        "splits_grid": check.outages.splits,
        "cut_off_buses": lost.buses,
        "cut_off_load_mw": lost.load_mw,
        "cut_off_generation_mw": lost.generation_mw,
    }


def _circuits(check: OutageCheck, branches: pd.DataFrame) -> dict[str, Any]:
    own, found = ["component", "name", "bus0", "bus1", "circuit_mw"], check.by_branch
    return dict(branches[[*own, "circuits_before", "circuits_after"]]) | {
        "base_loading_pu": found.base_loading_pu,
        "post_outage_loading_pu": found.post_outage_loading_pu,
        "method": _method(found.is_ac),
        "worst_outage": found.outage,
        "worst_snapshot": found.snapshot,
    }


def _binding_outages(n: pypsa.Network) -> dict[str, Any]:
    rows = n.meta.get("flowassets", {}).get("binding_outages", [])
    return {
        "component": [row["component"].lower() for row in rows],
        "binding_h": [row["hours"] for row in rows],
        **{column: [row[column] for row in rows] for column in ("name", "outage", "shadow_price_eur_per_mw")},
    }


def _infeed_losses(n: pypsa.Network) -> dict[str, Any]:
    units = infeeds(n)
    lost = lost_infeed(n, units)
    units = units.assign(loss_mw=lost.max(axis=0), snapshot=lost.argmax(axis=0))
    zones = topology.zones(n).drop(topology.dc_buses(n)).unique()
    largest = (
        units.sort_values("loss_mw").drop_duplicates("zone", keep="last").set_index("zone").reindex(zones)
    )
    kinds = {"Generator": "generator", "StorageUnit": "storage_unit", "Link": "link", "Process": "process"}
    return {
        "zone": zones,
        "component": largest.component.map(kinds),
        **largest[["name", "loss_mw", "snapshot"]],
    }


def _summary(n: pypsa.Network, check: OutageCheck) -> dict[str, Any]:
    outages, solve = check.outages, SolveRecord.of(n)
    continuous = solve.continuous_objective
    rounding = None if continuous is None else solve.objective - continuous
    return {
        "is_secure": check.is_ac and check.passed,
        "method": "ac" if check.is_ac else "linear",
        "emergency_rating_pu": check.emergency_rating,
        "outages": len(outages),
        "failing_outages": int(check.by_outage.fails.sum()),
        "splitting_outages": int(outages.splits.sum()),
        "branches_without_outage": int(outages.closed.sum() - (outages.branch >= 0).sum()),
        "unmonitored_branches": int((outages.closed & ~outages.monitored).sum()),
        "worst_loading_pu": float(check.by_outage.worst_loading_pu.max()),
        "ac_flows": check.ac_flows,
        "rounding_cost_eur": rounding,
        "rounding_cost_pct": 100 * rounding / abs(continuous)
        if continuous and rounding is not None
        else None,
    }


def _method(is_ac: pd.Series) -> pd.Series:
    return is_ac.map({True: "ac", False: "linear"})
