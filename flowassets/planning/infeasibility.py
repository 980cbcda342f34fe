"""Where, when and by how much a problem is infeasible, from at most two elastic solves.

The first leaves out the limits on totals, such as a CO2 cap, and finds the snapshots that cannot be
served even so. If there are none, the second finds how far those limits would have to move.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.adapters.pypsa_internals import BALANCE, NOMINAL
from flowassets.electrical import topology
from flowassets.planning import elastic
from flowassets.planning.assets import Assets
from flowassets.planning.elastic import Slack
from flowassets.planning.forced import forced_power
from flowassets.planning.messages import limit_name, quantity
from flowassets.planning.problem import Problem
from flowassets.study import Scenario
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

VOLTAGE_LAW = "Kirchhoff-Voltage-Law"
# Rows that tie a flow or a dispatch to its capacity. Standing still meets them, so they need no slack.
CAPACITY_ROWS = r"\w+-(?:(?!v_ang)\w+-(?:lower|upper)|tangent-.+)"
# For each MW, in the order in which rows give way. A bus's balance gives way early, but only by forced power.
PENALTIES = {"added": 0.5, "forced": 1.0, "setting": 10.0, "law": 100.0, "balance": 1000.0}
ROUND_OFF = 100 * elastic.TOLERANCE
MOST_FINDINGS = 3


def find_causes(problem: Problem, scenario: Scenario) -> list[str] | None:
    """Sentences on what keeps a problem from a solution. None if an elastic solve fails."""
    n = problem.n
    if crossed := list(_crossed_bounds(n)):
        return crossed[:MOST_FINDINGS]
    totals = [name for name, rows in n.model.constraints.items() if "snapshot" not in rows.coord_names]
    breaches = elastic.least_breaches(
        problem, _snapshot_slacks(problem, scenario), scenario.solver, without=totals
    )
    if breaches is None:
        return None
    breaches = breaches[breaches.amount > ROUND_OFF * np.abs(electrical.load(n)).max(initial=1.0)]
    if breaches.empty and totals:
        breaches = elastic.least_breaches(problem, _total_slacks(n, totals), scenario.solver)
        if breaches is None:
            return None
        breaches = breaches[breaches.amount > ROUND_OFF * (1 + breaches.rhs.abs())]
    groups = breaches.groupby(["constraint", "direction"], sort=False)
    return [_describe(n, scenario, rows) for _, rows in groups][:MOST_FINDINGS]


def _crossed_bounds(n: pypsa.Network) -> Iterator[str]:
    for name, variable in n.model.variables.items():
        gap = (variable.lower - variable.upper).where(variable.labels >= 0, 0.0)
        if (gap > 0).any():
            worst = gap.isel(gap.argmax(...))
            place = " at ".join(str(gap.get_index(d)[i.item()]) for d, i in reversed(gap.argmax(...).items()))
            yield f"The minimum of {name} for {place} is {worst.item():.6g} above its maximum. Lower it."


def _snapshot_slacks(problem: Problem, scenario: Scenario) -> Iterator[Slack]:
    n, buses = problem.n, Assets(problem.n, "Bus")
    for direction in (1, -1):
        forced = np.zeros((len(n.snapshots), len(n.buses)))
        for component, at, power in forced_power(n):
            if not (component == "Load" and direction > 0 and scenario.shedding.enabled):
                forced += electrical.by_bus(n, (-direction * power).clip(min=0), at)
        if BALANCE in n.model.constraints:
            yield Slack(BALANCE, direction, PENALTIES["forced"], most=buses.array(forced))
    # A storage level could be helped at any earlier time. The latest is the one at which it is missed.
    later = xr.DataArray(np.linspace(1.5, 1, len(n.snapshots)), coords=[n.snapshots])
    per_mwh = later / max(TimeAxis.of(n).storage_hours.max(), 1.0)
    for name, rows in n.model.constraints.items():
        is_added = name in problem.added.origins
        if "snapshot" in rows.coord_names and (is_added or not re.fullmatch(CAPACITY_ROWS, name)):
            penalty = PENALTIES["added" if is_added else _kind(name)]
            for direction in (1, -1):
                yield Slack(name, direction, penalty * per_mwh if _is_energy(name) else penalty)


def _total_slacks(n: pypsa.Network, totals: list[str]) -> Iterator[Slack]:
    """Each limit is measured in its largest term, and a global constraint gives way before any other."""
    for name in totals:
        rows = n.model.constraints[name].mutable()
        penalty = 1.0 if name.startswith("GlobalConstraint") else PENALTIES["setting"]
        largest = np.abs(rows.coeffs.to_numpy()[rows.vars.to_numpy() >= 0]).max(initial=0) or 1.0
        for direction in (1, -1):
            yield Slack(name, direction, penalty / largest)


def _kind(constraint: str) -> str:
    if constraint == BALANCE:
        return "balance"
    return "setting" if re.search("_set$|ramp_limit|v_ang", constraint) else "law"


def _is_energy(constraint: str) -> bool:
    return constraint.endswith(("energy_balance", "state_of_charge_set", "-e_set", "e_sum_min", "e_sum_max"))


def _describe(n: pypsa.Network, scenario: Scenario, breaches: pd.DataFrame) -> str:
    """The worst breach of one constraint in one direction, how many more there are, and the remedy."""
    worst = breaches.iloc[0]
    if worst.constraint == BALANCE:
        finding, remedy = _surplus(n, worst) if worst.direction < 0 else _shortage(n, scenario, worst)
    elif worst.constraint.startswith("GlobalConstraint-"):
        finding, remedy = _global_limit(n, worst)
    else:
        finding, remedy = _other_row(n, worst)
    more = ""
    if others := [name for name in breaches["name"].unique() if name != worst["name"]]:
        more += "" if worst.constraint == VOLTAGE_LAW else f" The same goes for {first_few(others)}."
    if (snapshots := breaches.snapshot.nunique()) > 1:
        more += f" This concerns {snapshots:,} snapshots, the first at {_first(n, breaches.snapshot)}."
    return f"{finding[0].upper()}{finding[1:]}.{more} {remedy}."


def _first(n: pypsa.Network, snapshots: pd.Series) -> object:
    return n.snapshots[n.snapshots.isin(snapshots.unique()).argmax()]


def _surplus(n: pypsa.Network, worst: pd.Series) -> tuple[str, str]:
    bus, electric = worst["name"], topology.electricity_buses(n)
    alike = n.buses.index.isin(electric) if bus in electric else n.buses.carrier == n.buses.carrier[bus]
    load = electrical.load(n)[n.snapshots.get_loc(worst.snapshot), alike].clip(min=0).sum()
    finding = f"bus {bus!r} cannot get rid of {quantity(worst.amount)} at {worst.snapshot}"
    if forced := _largest_forced(n, worst, "give"):
        finding += f": {forced}, where the whole load is {quantity(load)}"
    return finding, "Lower what is forced (p_min_pu, p_set, a negative load), or add storage or transmission"


def _shortage(n: pypsa.Network, scenario: Scenario, worst: pd.Series) -> tuple[str, str]:
    finding = f"supplies to bus {worst['name']!r} fall {quantity(worst.amount)} short of the load"
    finding += f" at {worst.snapshot}"
    if forced := _largest_forced(n, worst, "take"):
        finding += f": {forced}"
    other = "lower what is forced (p_min_pu, p_set)" if scenario.shedding.enabled else "enable shedding"
    return finding, f"Allow more generation or transmission, or {other}"


def _largest_forced(n: pypsa.Network, worst: pd.Series, verb: str) -> str:
    snapshot, found = n.snapshots.get_loc(worst.snapshot), []
    for component, buses, power in forced_power(n):
        here = pd.Series(-worst.direction * power[snapshot], buses.index)[buses == worst["name"]]
        found += [(mw, f"{component} {name!r}") for name, mw in here[here > 0].items()]
    largest = sorted(found, reverse=True)[:2]
    return " and ".join(f"{unit} must {verb} {quantity(mw)}" for mw, unit in largest)


def _global_limit(n: pypsa.Network, worst: pd.Series) -> tuple[str, str]:
    name = worst.constraint.removeprefix("GlobalConstraint-")
    if name not in n.global_constraints.index:
        return _other_row(n, worst)
    limit = f"{limit_name(n, name)} ({n.global_constraints.constant[name]:.6g}) is {worst.amount:.6g}"
    if worst.direction < 0:
        return f"{limit} below the least that any plan needs", "Raise it, or allow more of what it spares"
    return f"{limit} above the most that any plan reaches", "Lower it, or raise the potentials"


def _other_row(n: pypsa.Network, worst: pd.Series) -> tuple[str, str]:
    when = "" if worst.snapshot is None else f" at {worst.snapshot}"
    amount = quantity(worst.amount, "MWh" if _is_energy(worst.constraint) else "MW")
    if worst.constraint == VOLTAGE_LAW:
        branches = [place["name"] for _, place in elastic.variables_in(n.model, worst.label)]
        finding = (
            f"the voltage law drives {amount} more around {first_few(branches)} than they can carry{when}"
        )
        return finding, "Lower the phase shift, or raise their limits"
    component, _, attribute = worst.constraint.partition("-")
    if component not in ("Bus", *NOMINAL) or worst["name"] is None:
        place = "" if worst["name"] is None else f" for {worst['name']!r}"
        return (
            f"the constraint {worst.constraint!r}{place} is missed by {worst.amount:.6g}{when}",
            "Loosen it",
        )
    unit = f"{component} {worst['name']!r}"
    if attribute == "energy_balance":
        state = "lacks" if worst.direction > 0 else "cannot get rid of"
        remedy = "Loosen its initial, least or set level, or let it charge and discharge faster"
        return f"{unit} {state} {amount}{when} to keep its level within bounds", remedy
    setting = "v_ang_max" if attribute.startswith("v_ang") else attribute.removeprefix("p-")
    return f"{unit} misses its {setting} by {amount}{when}", f"Loosen {setting}, or the limits it runs into"
