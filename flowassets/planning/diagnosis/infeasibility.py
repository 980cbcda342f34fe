"""Where, when and by how much a problem is infeasible, from at most two elastic solves.

The first leaves out the limits on totals, such as a CO2 cap, and finds the snapshots that cannot be
served even so. If there are none, the second finds how far those limits would have to move.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.adapters.pypsa_internals import BALANCE, NOMINAL
from flowassets.electrical import topology
from flowassets.planning.diagnosis import elastic
from flowassets.planning.diagnosis.elastic import Slack
from flowassets.planning.diagnosis.forced import forced_power
from flowassets.planning.diagnosis.messages import amount, limit_name
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.model import Formulation
from flowassets.study import Scenario
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

# A bus's balance is relaxed early, but only by the power that is forced on it.
FORCED_PENALTY = 1.0
ROUND_OFF = 100 * elastic.TOLERANCE
MOST_FINDINGS = 3


def find_causes(formulation: Formulation, scenario: Scenario) -> list[str] | None:
    """Sentences on what keeps a problem from a solution. None if an elastic solve fails."""
    n = formulation.n
    if crossed := list(_crossed_bounds(n)):
        return crossed[:MOST_FINDINGS]
    relaxable = (name for name in n.model.constraints if rows.kind_of(n.model, name).penalty is not None)
    totals = [name for name in relaxable if not _is_by_snapshot(n, name)]
    breaches = elastic.least_breaches(
        formulation, _snapshot_slacks(formulation, scenario), scenario.solver, without=totals
    )
    if breaches is None:
        return None
    breaches = breaches[breaches.amount > ROUND_OFF * np.abs(electrical.load(n)).max(initial=1.0)]
    if breaches.empty and totals:
        breaches = elastic.least_breaches(formulation, _total_slacks(n, totals), scenario.solver)
        if breaches is None:
            return None
        breaches = breaches[breaches.amount > ROUND_OFF * (1 + breaches.rhs.abs())]
    groups = breaches.groupby(["constraint", "direction"], sort=False)
    return [_describe(n, scenario, group) for _, group in groups][:MOST_FINDINGS]


def _crossed_bounds(n: pypsa.Network) -> Iterator[str]:
    for name, variable in n.model.variables.items():
        gap = (variable.lower - variable.upper).where(variable.labels >= 0, 0.0)
        if (gap > 0).any():
            worst = gap.isel(gap.argmax(...))
            place = " at ".join(str(gap.get_index(d)[i.item()]) for d, i in reversed(gap.argmax(...).items()))
            yield f"The minimum of {name} for {place} is {worst.item():.6g} above its maximum. Lower it."


def _snapshot_slacks(formulation: Formulation, scenario: Scenario) -> Iterator[Slack]:
    n, buses = formulation.n, Assets(formulation.n, "Bus")
    for direction in (1, -1):
        forced = np.zeros((len(n.snapshots), len(n.buses)))
        for component, at, power in forced_power(n):
            if not (component == "Load" and direction > 0 and scenario.shedding.enabled):
                forced += electrical.by_bus(n, (-direction * power).clip(min=0), at)
        if BALANCE in n.model.constraints:
            yield Slack(BALANCE, direction, FORCED_PENALTY, most=buses.array(forced))
    # A storage level could be helped at any earlier time. The latest is the one at which it is missed.
    later = xr.DataArray(np.linspace(1.5, 1, len(n.snapshots)), coords=[n.snapshots])
    per_mwh = later / max(TimeAxis.of(n).storage_hours.max(), 1.0)
    for name in n.model.constraints:
        kind = rows.kind_of(n.model, name)
        if _is_by_snapshot(n, name) and kind.penalty is not None:
            for direction in (1, -1):
                yield Slack(name, direction, kind.penalty * per_mwh if kind.unit == "MWh" else kind.penalty)


def _total_slacks(n: pypsa.Network, totals: list[str]) -> Iterator[Slack]:
    """Each limit is measured in its largest term, and global constraints are relaxed before any other."""
    for name in totals:
        limit = n.model.constraints[name].mutable()
        penalty = 1.0 if rows.kind_of(n.model, name) is rows.GLOBAL_LIMIT else 10.0
        largest = np.abs(limit.coeffs.to_numpy()[limit.vars.to_numpy() >= 0]).max(initial=0) or 1.0
        for direction in (1, -1):
            yield Slack(name, direction, penalty / largest)


def _is_by_snapshot(n: pypsa.Network, constraint: str) -> bool:
    """Whether each of its rows concerns one snapshot, and is no limit on a total."""
    return "snapshot" in n.model.constraints[constraint].coord_names


def _describe(n: pypsa.Network, scenario: Scenario, breaches: pd.DataFrame) -> str:
    """The worst breach of one constraint in one direction, how many more there are, and the remedy."""
    worst = breaches.iloc[0]
    kind = rows.kind_of(n.model, worst.constraint)
    if kind.describe:
        finding, remedy = kind.describe(worst)
    elif kind is rows.BALANCE:
        finding, remedy = _surplus(n, worst) if worst.direction < 0 else _shortage(n, scenario, worst)
    elif kind is rows.REACTIVE_BALANCE:
        finding, remedy = _reactive_power(scenario, worst)
    elif kind is rows.GLOBAL_LIMIT:
        finding, remedy = _global_limit(n, worst)
    else:
        finding, remedy = _other_row(n, worst)
    more = ""
    if others := [name for name in breaches["name"].unique() if name != worst["name"]]:
        more += (
            "" if kind is rows.VOLTAGE_LAW or kind.describe else f" The same goes for {first_few(others)}."
        )
    if (snapshots := breaches.snapshot.nunique()) > 1:
        more += f" This concerns {snapshots:,} snapshots, the first at {_first(n, breaches.snapshot)}."
    return f"{finding[0].upper()}{finding[1:]}.{more} {remedy}."


def _first(n: pypsa.Network, snapshots: pd.Series) -> object:
    return n.snapshots[n.snapshots.isin(snapshots.unique()).argmax()]


def _surplus(n: pypsa.Network, worst: pd.Series) -> tuple[str, str]:
    bus, electric = worst["name"], topology.electricity_buses(n)
    alike = n.buses.index.isin(electric) if bus in electric else n.buses.carrier == n.buses.carrier[bus]
    load = electrical.load(n)[n.snapshots.get_loc(worst.snapshot), alike].clip(min=0).sum()
    finding = f"bus {bus!r} cannot get rid of {amount(worst.amount)} at {worst.snapshot}"
    if forced := _largest_forced(n, worst, "give"):
        finding += f": {forced}, where the whole load is {amount(load)}"
    return finding, "Lower what is forced (p_min_pu, p_set, a negative load), or add storage or transmission"


def _shortage(n: pypsa.Network, scenario: Scenario, worst: pd.Series) -> tuple[str, str]:
    finding = f"supplies to bus {worst['name']!r} fall {amount(worst.amount)} short of the load"
    finding += f" at {worst.snapshot}"
    if forced := _largest_forced(n, worst, "take"):
        finding += f": {forced}"
    other = "lower what is forced (p_min_pu, p_set)" if scenario.shedding.enabled else "enable shedding"
    return finding, f"Allow more generation or transmission, or {other}"


def _reactive_power(scenario: Scenario, worst: pd.Series) -> tuple[str, str]:
    state = "lacks" if worst.direction > 0 else "cannot get rid of"
    finding = f"bus {worst['name']!r} {state} {amount(worst.amount, 'Mvar')} at {worst.snapshot}"
    if scenario.voltage.optimize:
        return finding, "Widen the voltage band or the reactive ranges, or plan with voltage.compensation"
    return finding, "Check its q_set and shunts, or plan voltages with voltage.optimize"


def _largest_forced(n: pypsa.Network, worst: pd.Series, verb: str) -> str:
    snapshot, found = n.snapshots.get_loc(worst.snapshot), []
    for component, buses, power in forced_power(n):
        here = pd.Series(-worst.direction * power[snapshot], buses.index)[buses == worst["name"]]
        found += [(mw, f"{component} {name!r}") for name, mw in here[here > 0].items()]
    largest = sorted(found, reverse=True)[:2]
    return " and ".join(f"{unit} must {verb} {amount(mw)}" for mw, unit in largest)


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
    kind = rows.kind_of(n.model, worst.constraint)
    gap = amount(worst.amount, kind.unit)
    if kind is rows.VOLTAGE_LAW:
        branches = [place["name"] for _, place in elastic.variables_in(n.model, worst.label)]
        finding = f"the voltage law drives {gap} more around {first_few(branches)} than they can carry{when}"
        return finding, "Lower the phase shift, or raise their limits"
    component, _, attribute = worst.constraint.partition("-")
    if component not in ("Bus", *NOMINAL) or worst["name"] is None:
        place = "" if worst["name"] is None else f" for {worst['name']!r}"
        return (
            f"the constraint {worst.constraint!r}{place} is missed by {worst.amount:.6g}{when}",
            "Loosen it",
        )
    unit = f"{component} {worst['name']!r}"
    if kind is rows.STORAGE_LEVEL:
        state = "lacks" if worst.direction > 0 else "cannot get rid of"
        remedy = "Loosen its initial, least or set level, or let it charge and discharge faster"
        return f"{unit} {state} {gap}{when} to keep its level within bounds", remedy
    setting = "v_ang_max" if kind is rows.ANGLE_LIMIT else attribute.removeprefix("p-")
    return f"{unit} misses its {setting} by {gap}{when}", f"Loosen {setting}, or the limits it runs into"
