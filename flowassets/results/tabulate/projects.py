"""What a plan adds of each asset, and how it runs without a project."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.results.solve_record import SolveRecord
from flowassets.results.tabulate import assessment
from flowassets.results.tabulate.assessment import LEAST_ADDED, LEAST_COST_SHARE, Row
from flowassets.results.tabulate.solution import available_power
from flowassets.results.tabulate.units import KINDS, overnight_costs, unit_labels
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa

_OF_ADEQUACY = ("operating_cost_eur", "shedding_cost_eur", "co2_t", "load_shed_mwh", "solve_seconds")


def additions(plan: "pypsa.Network") -> pd.DataFrame:
    """A row of project_assets for each asset, with PyPSA's `kind` and whether anything of it `is_built`."""
    table = pd.concat(
        [_additions(plan, kind) for kind in KINDS if len(plan.c[kind].static)], ignore_index=True
    )
    solve = SolveRecord.of(plan)
    # As in the view investments, less than this is the solver's rounding.
    least_share = max(LEAST_COST_SHARE, (solve.gap or 0.0) * min(1, 100 / solve.variables**0.5))
    cost = table.annual_cost_eur.abs()
    is_built = (cost == 0) | (cost > least_share * abs(solve.objective))
    is_built &= table.added_mw.fillna(table.added_mwh) > LEAST_ADDED
    amounts = ["added_mw", "added_mwh", "annual_cost_eur", "overnight_cost_eur"]
    table[amounts] = table[amounts].mul(is_built, axis="index")
    return table.assign(is_built=is_built)


def _additions(plan: "pypsa.Network", kind: str) -> pd.DataFrame:
    c, nominal = plan.c[kind], KINDS[kind].nominal
    static = c.static
    added = (
        (static[f"{nominal}_opt"] - static[nominal]).where(static[f"{nominal}_extendable"], 0.0).clip(lower=0)
    )
    rows = unit_labels(plan, kind).assign(
        kind=kind,
        bus1=static.get("bus1"),
        added_mw=np.nan if kind == "Store" else added,
        added_mwh=added * (1.0 if kind == "Store" else static.get("max_hours", np.nan)),
        annual_cost_eur=added * c.periodized_cost.to_numpy(),
        overnight_cost_eur=added * overnight_costs(c),
    )
    return rows.drop(topology.reversed_twins(plan).index) if kind == "Link" else rows


def operation(solved: "pypsa.Network", shedding_cost: float) -> Row:
    """A row of project_operation. Curtailment and losses are those of the view indicators."""
    time, adequacy = TimeAxis.of(solved), assessment.adequacy(solved, shedding_cost)
    produced = electrical.series(solved, "Generator", "p") * solved.generators.sign.to_numpy(float)
    hvdc = topology.hvdc_links(solved)
    lost = [electrical.branch_series(solved, end) for end in ("p0", "p1")]
    lost += [electrical.series(solved, "Link", end, hvdc) for end in ("p0", "p1")]
    return {name: adequacy[name] for name in _OF_ADEQUACY} | {
        "failure": None,
        "curtailed_mwh": time.energy(np.nan_to_num(available_power(solved) - produced)).sum(),
        "losses_mwh": time.energy(np.hstack(lost)).sum(),
    }


def failure(finding: str) -> Row:
    return dict.fromkeys([*_OF_ADEQUACY, "curtailed_mwh", "losses_mwh"]) | {"failure": finding}
