"""How large a scenario's linear program will be, and whether it fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import psutil
import pypsa

from flowassets.constraints import workflow_rules
from flowassets.electrical import topology
from flowassets.grid.checks.findings import ever_nonzero, extreme
from flowassets.grid.checks.trial import Calendar, average_snapshot, clustered
from flowassets.grid.clustering import min_clusters
from flowassets.grid.editing import CAPACITY, all_series
from flowassets.machine.free_memory import available_memory_gb
from flowassets.study import InputError, Problem, Scenario

# Peak memory is the libraries, plus the model by variable, plus the barrier's factor by equality row.
BASE_GB = 0.75
BYTES_PER_VARIABLE = 600
BYTES_PER_FACTOR_ENTRY = 8
# A row of the factor grows with the root of the bus count: 80 entries at 50 buses, and 165 at 250.
FACTOR_ENTRIES_PER_ROW_AND_ROOT = 11
# With capacities fixed, limits are bounds, and what was not built leaves in presolve.
OPERATED_SHARE = 0.9

_RESOLUTIONS = ("1h", "2h", "3h", "4h", "6h", "12h", "24h")
_SET_POINTS = ["p_set", "e_set", "p_dispatch_set", "p_store_set", "state_of_charge_set"]
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
_LAST_RESORTS = ("48h", "168h", "720h")


@dataclass(frozen=True)
class Size:
    """One solve. No built-in flow model has more variables or constraints, but for the user's own."""

    variables: int
    constraints: int
    memory_gb: float


@dataclass
class _Block:
    """What each snapshot adds to the linear program, and the capacities that all of them share."""

    buses: int
    capacities: int
    shared_rows: int
    variables: int = 0
    substituted: int = 0
    """Further variables, which the barrier replaces before they take memory."""
    equalities: int = 0
    inequalities: int = 0

    def over(self, snapshots: int) -> Size:
        variables = self.capacities + snapshots * self.variables
        row_entries = FACTOR_ENTRIES_PER_ROW_AND_ROOT * self.buses**0.5
        factor = BYTES_PER_FACTOR_ENTRY * snapshots * self.equalities * row_entries
        memory_gb = BASE_GB + (variables * BYTES_PER_VARIABLE + factor) / 1e9
        rows = self.shared_rows + snapshots * (self.equalities + self.inequalities)
        return Size(int(variables + snapshots * self.substituted), int(rows), float(memory_gb))


def estimate_size(n: pypsa.Network, scenario: Scenario, *, with_losses: bool) -> Size:
    """The size after clustering and resampling, for a network as read in which checks found no error."""
    block = _block(clustered(average_snapshot(n), scenario.clusters), scenario, with_losses)
    block.inequalities += _varying_rows(n)
    return block.over(Calendar(n).count(scenario.resolution, scenario.segments))


def operated_memory_gb(n: pypsa.Network, scenario: Scenario, snapshots: int) -> float:
    """The peak memory of operating one of the scenario's plans over so many snapshots."""
    block = _block(clustered(average_snapshot(n), scenario.clusters), scenario, with_losses=True)
    return BASE_GB + OPERATED_SHARE * (block.over(snapshots).memory_gb - BASE_GB)


def check_memory(
    n: pypsa.Network, scenario: Scenario, source: str, *, with_losses: bool, available_gb: float | None = None
) -> list[Problem]:
    """An error, with a size that would fit, if one solve needs more memory than there is."""
    if available_gb is None:
        # The estimate includes the libraries, which this process has loaded already.
        available_gb = available_memory_gb() + min(BASE_GB, psutil.Process().memory_info().rss / 1e9)
    size = estimate_size(n, scenario, with_losses=with_losses)
    if size.memory_gb <= available_gb:
        return []
    cause = (
        f"{size.variables:,} variables need about {size.memory_gb:,.1f} GB of memory, "
        f"and {available_gb:,.1f} GB are available"
    )
    smaller = _smaller_sizes(n, scenario, with_losses)
    fitting = (f"{text} would fit, at about {gb:.1f} GB" for text, gb in smaller if gb <= available_gb)
    remedy = next(fitting, "No size of this network fits: free some memory or use a larger machine")
    return [Problem(source, "size", cause, remedy)]


def _smaller_sizes(n: pypsa.Network, scenario: Scenario, with_losses: bool) -> Iterator[tuple[str, float]]:
    """Settings and their memory, best first: time is coarsened down to days before clusters are halved."""
    average, calendar = average_snapshot(n), Calendar(n)
    clusters = scenario.clusters or len(topology.electricity_buses(average))
    fewest = min_clusters(average)
    times = _coarser_times(calendar, scenario, _RESOLUTIONS)
    while True:
        block = _block(clustered(average, clusters), scenario, with_losses)
        if clusters <= fewest:
            times |= _coarser_times(calendar, scenario, _LAST_RESORTS)
        for snapshots, time in times.items():
            yield f"Setting clusters to {clusters}{time}", block.over(snapshots).memory_gb
        if clusters <= fewest:
            return
        clusters = max(clusters // 2, fewest)


def _coarser_times(calendar: Calendar, scenario: Scenario, resolutions: tuple[str, ...]) -> dict[int, str]:
    """By number of snapshots, the scenario's own time and each resolution that is coarser."""
    own = calendar.count(scenario.resolution, scenario.segments)
    times = {own: f" and resolution to {scenario.resolution}" if scenario.resolution else ""}
    for resolution in resolutions:
        try:
            snapshots = calendar.count(resolution)
        except InputError:
            continue
        if snapshots < min(times):
            times[snapshots] = f" and resolution to {resolution}"
    return times


def _block(n: pypsa.Network, scenario: Scenario, with_losses: bool) -> _Block:
    extendable = {name: n.c[name].static[f"{capacity}_extendable"] for name, capacity in CAPACITY.items()}
    capacities = sum(map(sum, extendable.values()))
    block = _Block(len(topology.electricity_buses(n)), capacities, _shared_rows(n, scenario))
    block.equalities += len(n.buses)
    if scenario.shedding.enabled:
        block.variables += n.loads.bus.nunique()
    _add_units(block, n, extendable)
    _add_grid(block, n, scenario.losses.tangents if with_losses else 0)
    return block


def _shared_rows(n: pypsa.Network, scenario: Scenario) -> int:
    """The rows that belong to no snapshot. The 1 is the scenario's own CO2 cap."""
    set_capacities = sum(n.c[name].static[f"{capacity}_set"].count() for name, capacity in CAPACITY.items())
    totals = np.isfinite(n.generators[["e_sum_min", "e_sum_max"]].to_numpy(float)).sum()
    potentials = n.buses.filter(regex="^nom_(min|max)_").count().sum()
    rules = sum(len(rule.rhs) for rule in workflow_rules(n, scenario))
    limits = 1 + len(n.global_constraints) + len(topology.reversed_twins(n))
    return int(set_capacities + totals + potentials + rules + limits)


def _varying_rows(n: pypsa.Network) -> int:
    """The series that may add a row in only some snapshots, which the average one would not show."""
    series = all_series(n).items()
    return sum(
        int(frame.notna().any().sum())
        for (name, attribute), frame in series
        if name in CAPACITY and (attribute in _SET_POINTS or attribute in _RAMPS)
    )


def _add_units(block: _Block, n: pypsa.Network, extendable: dict[str, pd.Series]) -> None:
    """Limits are rows only where the capacity is a variable, and for HVDC; otherwise they are bounds."""
    in_rows = extendable | {"Link": extendable["Link"] | n.links.index.isin(topology.hvdc_links(n))}
    for name, minimum in (("Generator", "p"), ("Link", "p"), ("Process", "p"), ("Store", "e")):
        c = n.c[name]
        block.variables += len(c.static)
        block.inequalities += in_rows[name].sum()
        block.inequalities += (in_rows[name] & ever_nonzero(c, c.static, f"{minimum}_min_pu")).sum()
    for name in CAPACITY:
        static = n.c[name].static
        block.inequalities += static.reindex(columns=_SET_POINTS).count().sum()
        block.inequalities += 2 * static.filter(like="ramp_limit_").notna().any(axis="columns").sum()
    spills = ever_nonzero(n.c["StorageUnit"], n.storage_units, "inflow").sum()
    block.variables += 3 * len(n.storage_units) + spills + len(n.stores)
    block.equalities += len(n.storage_units) + len(n.stores)
    block.inequalities += 3 * extendable["StorageUnit"].sum()


def _add_grid(block: _Block, n: pypsa.Network, tangents: int) -> None:
    branches = pd.concat([table[["bus0", "bus1", "r", "v_ang_max"]] for table in (n.lines, n.transformers)])
    islands = topology.islands(n.buses.index, branches.bus0, branches.bus1).nunique()
    hvdc = n.links.loc[topology.hvdc_links(n)]
    splits = ever_nonzero(n.c["Link"], hvdc, "marginal_cost") | ((hvdc.length > 0) & bool(tangents))
    split = (splits & (extreme(n.c["Link"], hvdc, "p_min_pu", "min") < 0)).sum()
    shifters = (n.transformers.phase_shift_min < n.transformers.phase_shift_max).sum()
    block.variables += len(branches) + split + shifters
    block.equalities += len(branches) - len(n.buses) + islands
    block.inequalities += 2 * len(branches) + 2 * np.isfinite(branches.v_ang_max).sum() + 3 * split
    if tangents:
        # The loss, with its limit under capacity_aware, and the angle under ac.
        block.variables += len(branches)
        block.inequalities += len(branches) + 2 * tangents * (branches.r > 0).sum()
        block.substituted += len(branches)
