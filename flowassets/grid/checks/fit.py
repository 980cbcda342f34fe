"""Whether a scenario's settings fit the network they are applied to."""

from collections.abc import Iterator

import linopy
import pandas as pd
import pypsa

from flowassets.constraints.emissions import tracking_stores
from flowassets.electrical import topology
from flowassets.grid.checks.findings import Finding, in_use
from flowassets.grid.checks.structure import connections
from flowassets.grid.checks.trial import Calendar, few_snapshots
from flowassets.grid.clustering import busmaps, min_clusters
from flowassets.grid.overrides import unknown_carriers
from flowassets.grid.regions import given_regions
from flowassets.study import InputError, Scenario
from flowassets.study.problems import first_few, suggest

_OWN_SOLVERS = ("barrier", "highs")


def misfits(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    if scenario.clusters is not None and scenario.busmap is None:
        yield from _clusters(n, scenario.clusters)
    if not n.snapshots.get_level_values(-1).has_duplicates:
        yield from _time(n, scenario)
    yield from _costs(n, scenario)
    if scenario.co2_cap_t is not None:
        yield from _co2_cap(n)
    if scenario.solver.name not in _OWN_SOLVERS:
        yield from _solver(scenario.solver.name)


def busmap_faults(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    """`n` must have passed the other checks."""
    if scenario.busmap is None:
        return
    sample = few_snapshots(n)
    try:
        regions = given_regions(sample, scenario)
    except InputError as error:
        for problem in error.problems:
            item = problem.item if problem.item == "clusters" else f"busmap from {problem.source}"
            cause = f"{problem.item}: {problem.cause}" if problem.item.startswith("line") else problem.cause
            yield Finding(item, cause, problem.remedy)
        return
    if len(wide := busmaps.across_borders(sample, regions)):
        cause = (
            f"the regions {first_few(wide)} lie in several countries, and each counts for just one of them"
        )
        yield Finding("busmap", cause, "Select their components by name, not by country", "warning")


def _clusters(n: pypsa.Network, clusters: int) -> Iterator[Finding]:
    buses = len(topology.electricity_buses(n))
    if clusters > buses:
        cause = f"{clusters:,} is more than the network's {buses:,} electricity buses"
        yield Finding("clusters", cause, f"Ask for at most {buses}, or leave the setting out")
    elif not any(connections(n)) and clusters < (least := min_clusters(n)):
        cause = f"{clusters} is too few, since no cluster spans two countries or synchronous zones"
        yield Finding("clusters", cause, f"Ask for at least {least}")


def _time(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    try:
        Calendar(n).count(scenario.resolution, scenario.segments)
    except InputError as error:
        yield from (Finding(problem.item, problem.cause, problem.remedy) for problem in error.problems)


def _costs(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    for carrier, remedy in unknown_carriers(n, scenario).items():
        yield Finding(f"costs.{carrier}", "no component has this carrier", remedy)


def _co2_cap(n: pypsa.Network) -> Iterator[Finding]:
    emitting = n.carriers.index[n.carriers.co2_emissions != 0]
    carriers = [in_use(n, "Generator").carrier, in_use(n, "StorageUnit").carrier, in_use(n, "Store").carrier]
    if (
        tracking_stores(n).empty
        and not pd.concat([*carriers, n.stores.bus.map(n.buses.carrier)]).isin(emitting).any()
    ):
        cause = "nothing in the network emits CO2, so the cap has no effect"
        yield Finding("co2_cap_t", cause, "Give carriers their co2_emissions in t per MWh of fuel", "warning")


def _solver(name: str) -> Iterator[Finding]:
    installed = list(dict.fromkeys([*_OWN_SOLVERS, *linopy.available_solvers]))
    if name not in installed:
        yield Finding("solver.name", f"{name!r} is not an installed solver", suggest(name, installed))
