"""Whether the parts of a network add up to a power system."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.constraints.prices import entered_constraints
from flowassets.constraints.rules import ATMOSPHERE
from flowassets.electrical import topology
from flowassets.grid.checks.findings import Finding, Severity, assets, ever_nonzero, extreme, in_use, where
from flowassets.study import Scenario
from flowassets.study.problems import first_few, nearest, suggest
from flowassets.time_axis import TimeAxis

CONSTRAINT_TYPES = (
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    ATMOSPHERE,
)
_SENSES = ("<=", "==", ">=")


def connections(n: pypsa.Network) -> Iterator[Finding]:
    for c, static in assets(n):
        for port in topology.link_ports(static):
            bus = static[port].fillna("").astype(str)
            if port in ("bus", "bus0", "bus1"):
                yield from where(c, bus == "", f"{port} is empty", "Name a bus")
            unknown = ~bus.isin(["", *n.buses.index])
            if len(names := bus[unknown].unique()):
                match = nearest(names[0], n.buses.index)
                remedy = (
                    f"Write {match!r} if that is what you mean, or add the bus" if match else "Add the bus"
                )
                yield from where(c, unknown, f"{port} is the unknown bus {first_few(names)}", remedy)


def supply_and_demand(n: pypsa.Network) -> Iterator[Finding]:
    loads = in_use(n, "Load")
    supplied = any(len(in_use(n, name)) for name in ("Generator", "StorageUnit", "Store"))
    if not ever_nonzero(n.c["Load"], loads, "p_set").any() and not _has_bids(n):
        remedy = "Add loads with a p_set in MW"
        yield Finding("loads", "there is no load to plan for", remedy, "warning" if supplied else "error")
    feeding = (extreme(n.c["Load"], loads, "p_set", "min") < 0) | (loads.sign > 0)
    if not supplied and not feeding.any():
        yield Finding(
            "generators", "there is no generator and no storage", "Add some, existing or extendable"
        )
    if topology.electricity_buses(n).empty:
        yield Finding("buses", "there is no electricity bus", "Give the grid's buses the carrier AC or DC")


def forgotten_series(n: pypsa.Network) -> Iterator[Finding]:
    """A component that is missing from a series gets the default, which is seldom meant."""
    loads, generators = in_use(n, "Load"), in_use(n, "Generator")
    if not n.loads_t.p_set.empty:
        idle = (loads.p_set == 0) & ~loads.index.isin(n.loads_t.p_set.columns)
        cause = "there is no p_set, so the load is 0"
        yield from where(n.c["Load"], idle, cause, "Add a series, unless that is meant", "warning")
    varies = generators.index.to_series().isin(n.generators_t.p_max_pu.columns)
    mostly_varies = varies.groupby(generators.carrier).transform("mean") >= 0.5
    firm = ~varies & mostly_varies & (generators.p_max_pu == 1) & (generators.carrier != "")
    cause = "always fully available, while others of the carrier have a series p_max_pu"
    yield from where(n.c["Generator"], firm, cause, "Add a series, unless that is meant", "warning")


def time(n: pypsa.Network) -> Iterator[Finding]:
    snapshots = n.snapshots
    if snapshots.has_duplicates:
        repeated = first_few(snapshots[snapshots.duplicated()].unique())
        yield Finding(
            f"snapshots {repeated}", "occur more than once", "Give each once, in UTC if the clocks change"
        )
    elif isinstance(snapshots, pd.DatetimeIndex) and not snapshots.is_monotonic_increasing:
        cause = "are not in the order of time, and storage follows the order given"
        yield Finding("snapshots", cause, "Sort them, unless that is meant", "warning")
    weights = TimeAxis.of(n).weightings
    if len(faulty := snapshots[~(np.isfinite(weights) & (weights >= 0)).all(axis=1)]):
        remedy = "Give the hours that each stands for"
        yield Finding(
            f"snapshots {first_few(faulty)}", "a weighting is missing, infinite or negative", remedy
        )
    elif not weights.objective.any():
        cause = "all objective weightings are 0, so operation costs nothing"
        yield Finding("snapshots", cause, "Give the hours that each stands for", "warning")


def global_constraints(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    c, limits = n.c["GlobalConstraint"], n.global_constraints.drop(entered_constraints(n))
    # PyPSA-Eur records limits of its own making under other types, so these are no error.
    for kind in limits.type[~limits.type.isin(CONSTRAINT_TYPES)].unique():
        cause = f"the type {kind!r} is unknown to PyPSA, so the limit is not applied"
        misspelt = nearest(kind, CONSTRAINT_TYPES, cutoff=0.85)
        if scenario.extra_functionality and not misspelt:
            continue  # The function may apply it, which only a solve can tell.
        severity: Severity = "error" if misspelt else "warning"
        yield from where(c, limits.type == kind, cause, suggest(kind, CONSTRAINT_TYPES), severity)
    applied = limits[limits.type.isin(CONSTRAINT_TYPES)]
    yield from where(c, ~applied.sense.isin(_SENSES), "the sense is not known", f"Write {first_few(_SENSES)}")
    if not isinstance(n.snapshots, pd.MultiIndex):
        cause = "investment_period is given, but the network has no periods"
        yield from where(c, applied.investment_period.notna(), cause, "Clear it")
    columns = n.carriers.select_dtypes("number").columns
    energy = applied.carrier_attribute[applied.type == "primary_energy"]
    for attribute in energy[~energy.isin(columns)].unique():
        cause = f"carriers have no numbers in a column {attribute!r}"
        yield from where(c, energy == attribute, cause, suggest(attribute, columns))


def _has_bids(n: pypsa.Network) -> bool:
    """Whether some generator can consume, which is how a market's demand is written."""
    units = in_use(n, "Generator")
    return bool(((extreme(n.c["Generator"], units, "p_min_pu", "min") < 0) | (units.sign < 0)).any())
