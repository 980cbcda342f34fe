"""A network of one investment period as an ordinary one, whose costs and limits are those of one year."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.grid.editing import all_series, components, drop, refuse, set_time
from flowassets.grid.placeholders import written_before_1
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)

CYCLING = {
    "Store": ("e_cyclic", "e_initial"),
    "StorageUnit": ("cyclic_state_of_charge", "state_of_charge_initial"),
}


def flatten_period(n: pypsa.Network) -> None:
    """Drop the level of periods, and keep all that PyPSA applies with it."""
    if not isinstance(n.snapshots, pd.MultiIndex):
        return
    periods = n.snapshots.unique(0)
    if len(periods) > 1:
        cause = f"several investment periods ({first_few(periods)}) are not covered here"
        refuse(n, "snapshots", cause, "Use flowassets.optimize, or a study")
    weights = n.investment_period_weightings.reindex(periods, fill_value=1.0).iloc[0].astype(float)
    n.meta.setdefault("flowassets", {})["period"] = {"year": int(periods[0]), **weights.to_dict()}
    _keep_assets(n, periods[0])
    _annualise_limits(n, periods[0])
    keep_bus_limits(n, periods[0])
    _cycle_storage(n)
    set_time(n, TimeAxis.of(n).weightings.droplevel(0), all_series(n))
    pypsa_internals.forget_periods(n)
    _limit_growth(n)


@contextmanager
def restored_period(n: pypsa.Network) -> Iterator[float | None]:
    """Give a network that had a period its labels back for a while. Yields the period's weight in costs."""
    period = n.meta.get("flowassets", {}).get("period")
    if period is None:
        yield None
        return
    weights = pd.DataFrame([period]).set_index("year").rename_axis("period")
    with pypsa_internals.in_period(n, weights):
        yield period["objective"] or 1.0


def _keep_assets(n: pypsa.Network, period: int) -> None:
    for c in components(n):
        if "build_year" not in c.static:
            continue
        built, retired = c.static.build_year, c.static.build_year + c.static.lifetime <= period
        # Build year 0 is the default: such a lifetime serves the annuity and dates no retirement.
        if len(undated := built.index[retired & (built == 0)]):
            logger.warning(
                "Kept %s that have a lifetime but no build_year, which PyPSA would retire before %s: %s",
                c.list_name,
                period,
                first_few(undated),
            )
        if len(absent := built.index[(built > period) | (retired & (built != 0))]):
            logger.warning("Dropped %s that do not exist in %s: %s", c.list_name, period, first_few(absent))
            drop(c, absent)


def _annualise_limits(n: pypsa.Network, period: int) -> None:
    c, weights = n.c["GlobalConstraint"], n.investment_period_weightings
    dated = c.static.investment_period
    drop(c, dated.index[dated.notna() & (dated != period)])
    limits = c.static
    on_energy = limits.type.isin(["primary_energy", "operational_limit"])
    # PyPSA weights the costs under a limit only if that limit names no period.
    on_cost = (limits.type == "transmission_expansion_cost_limit") & limits.investment_period.isna()
    for chosen, weighting in ((on_energy, "years"), (on_cost, "objective")):
        weight = weights[weighting].get(period, 1.0)
        if chosen.any() and not weight > 0:
            cause = f"the weighting {weighting!r} is {weight:g}, so {first_few(limits.index[chosen])} is void"
            refuse(n, f"investment period {period}", cause, "Give a weighting above 0")
        limits.loc[chosen, "constant"] /= weight
    limits["investment_period"] = np.nan


def keep_bus_limits(n: pypsa.Network, period: int) -> None:
    """Columns such as nom_max_wind_2030 become nom_max_wind."""
    buses = n.buses
    for column in buses.columns[buses.columns.str.fullmatch(r"nom_(min|max)_.+_\d+")]:
        undated, year = column.rsplit("_", 1)
        _, bound, carrier = column.split("_", 2)
        if carrier not in n.carriers.index:
            limit, tighter = buses.pop(column), np.fmin if bound == "max" else np.fmax
            if int(year) == period:
                buses[undated] = tighter(limit, buses.get(undated, np.nan))


def _cycle_storage(n: pypsa.Network) -> None:
    # Before PyPSA 1.0 these switches were on by default, and said only where cyclic storage closes its cycle.
    if written_before_1(n):
        return
    for component, (cyclic, initial) in CYCLING.items():
        units = n.c[component].static
        units[cyclic] = units[f"{cyclic}_per_period"] | (units[cyclic] & ~units[f"{initial}_per_period"])


def _limit_growth(n: pypsa.Network) -> None:
    """All that is extendable is built in this period, so a carrier's max_growth caps its capacity."""
    growth = n.carriers.max_growth.astype(float)
    for carrier, limit in growth[np.isfinite(growth)].items():
        n.add(
            "GlobalConstraint",
            f"max_growth of {carrier}",
            type="tech_capacity_expansion_limit",
            carrier_attribute=carrier,
            sense="<=",
            constant=limit,
        )
