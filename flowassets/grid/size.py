"""How large a scenario's linear program will be, and whether it fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import psutil
import pypsa

from flowassets import topology
from flowassets.grid.checks.findings import ever_nonzero, extreme
from flowassets.grid.checks.trial import Calendar, average_snapshot, clustered
from flowassets.grid.clustering import min_clusters
from flowassets.grid.editing import CAPACITY
from flowassets.grid.free_memory import available_memory_gb
from flowassets.study import InputError, Problem, Scenario

# Peak memory is the libraries, plus the model by variable, plus the barrier's factor by equality row.
BASE_GB = 0.75
BYTES_PER_VARIABLE = 600
BYTES_PER_FACTOR_ENTRY = 8
# A row of the factor grows with the root of the bus count: 80 entries at 50 buses, and 165 at 250.
FACTOR_ENTRIES_PER_ROW_AND_ROOT = 11

_RESOLUTIONS = ("1h", "2h", "3h", "4h", "6h", "12h", "24h")
_LAST_RESORTS = ("48h", "168h", "720h")


@dataclass(frozen=True)
class Size:
    """One solve of the largest of a scenario's flow models."""

    variables: int
    constraints: int
    memory_gb: float


@dataclass
class _Block:
    """What each snapshot adds to the linear program, and the capacities that all of them share."""

    buses: int
    capacities: int
    variables: int = 0
    equalities: int = 0
    inequalities: int = 0

    def over(self, snapshots: int) -> Size:
        variables = self.capacities + snapshots * self.variables
        row_entries = FACTOR_ENTRIES_PER_ROW_AND_ROOT * self.buses**0.5
        factor = BYTES_PER_FACTOR_ENTRY * snapshots * self.equalities * row_entries
        memory_gb = BASE_GB + (variables * BYTES_PER_VARIABLE + factor) / 1e9
        return Size(int(variables), int(snapshots * (self.equalities + self.inequalities)), float(memory_gb))


def estimate_size(n: pypsa.Network, scenario: Scenario, *, with_losses: bool) -> Size:
    """The size after clustering and resampling, for a network as read in which checks found no error."""
    block = _block(clustered(average_snapshot(n), scenario.clusters), scenario, with_losses)
    return block.over(Calendar(n).count(scenario.resolution, scenario.segments))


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
    block = _Block(buses=len(topology.electricity_buses(n)), capacities=sum(map(sum, extendable.values())))
    block.equalities += len(n.buses)
    if scenario.shedding.enabled:
        block.variables += n.loads.bus[ever_nonzero(n.c["Load"], n.loads, "p_set")].nunique()
    _add_units(block, n, extendable)
    _add_grid(block, n, extendable, scenario.losses.tangents if with_losses else 0)
    return block


def _add_units(block: _Block, n: pypsa.Network, extendable: dict[str, pd.Series]) -> None:
    """Limits are rows only where the capacity is a variable; otherwise they are bounds."""
    for name in ("Generator", "Link", "Process"):
        c = n.c[name]
        has_minimum = ever_nonzero(c, c.static, "p_min_pu")
        ramps = sum(extreme(c, c.static, f"ramp_limit_{way}", "max").count() for way in ("up", "down"))
        block.variables += len(c.static)
        block.inequalities += extendable[name].sum() + (extendable[name] & has_minimum).sum() + ramps
    spills = ever_nonzero(n.c["StorageUnit"], n.storage_units, "inflow").sum()
    block.variables += 3 * len(n.storage_units) + spills + 2 * len(n.stores)
    block.equalities += len(n.storage_units) + len(n.stores)
    block.inequalities += 3 * extendable["StorageUnit"].sum() + extendable["Store"].sum()


def _add_grid(block: _Block, n: pypsa.Network, extendable: dict[str, pd.Series], tangents: int) -> None:
    branches = pd.concat([table[["bus0", "bus1", "r"]] for table in (n.lines, n.transformers)])
    islands = topology.islands(n.buses.index, branches.bus0, branches.bus1).nunique()
    block.variables += len(branches)
    block.equalities += len(branches) - len(n.buses) + islands
    if not tangents:
        block.inequalities += 2 * (extendable["Line"].sum() + extendable["Transformer"].sum())
        return
    hvdc = n.links.loc[topology.hvdc_links(n)]
    split = hvdc.index[(extreme(n.c["Link"], hvdc, "p_min_pu", "min") < 0) & (hvdc.length > 0)]
    block.variables += len(branches) + len(split)
    block.inequalities += 2 * len(branches) + 2 * tangents * (branches.r > 0).sum()
    block.inequalities += 2 * len(split) + extendable["Link"][split].sum()
