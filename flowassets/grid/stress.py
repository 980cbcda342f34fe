"""The network of a stress test: the plan's own components, with other series, time steps or loads."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets import electrical
from flowassets.constraints.rules import ATMOSPHERE
from flowassets.electrical import topology
from flowassets.grid import changes, overrides
from flowassets.grid.checks import check_network
from flowassets.grid.checks.findings import Finding, in_use, where
from flowassets.grid.checks.trial import Calendar
from flowassets.grid.editing import ASSETS, components, drop, editable_copy, refuse, set_time
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import Clusters, change_source, shape
from flowassets.grid.silence import silenced
from flowassets.grid.stocks import scale_stocks
from flowassets.grid.timing import resample
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.problems import first_few, raise_errors
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)

ENERGY_CAPS = ("primary_energy", "operational_limit", ATMOSPHERE)
_SAME = "Give both networks the same components; this one supplies series only"
PLAN_ANEW = "Plan it anew with `flowassets run --force`"


def stressed_network(
    source: pypsa.Network,
    other: pypsa.Network | None,
    scenario: Scenario,
    name: str,
    busmap: Mapping[str, str],
) -> pypsa.Network:
    """The network of a scenario's stress test, from the networks as read and the plan's bus map."""
    test = scenario.stress_tests[name]
    listed = scenario.changes
    source, scenario = change_source(source, scenario)
    if other is not None and listed and not scenario.changes:
        other = changes.apply(other, listed)
    time = scenario.under(test)
    # Reading and shaping the scenario's network have given their warnings before.
    with silenced("flowassets.grid"):
        own = normalise(source)
        planned = resample(own, scenario.resolution) if scenario.resolution else own
    if set(busmap) != set(own.buses.index):
        refuse(own, f"stress_tests.{name}", "the stored plan was made from other buses", PLAN_ANEW)
    n = own if other is None else with_series(own, normalise(other))
    n = shape(n, time, like=Clusters(busmap, planned))
    scale_caps(n, own)
    if test.co2_cap_t is not None:
        overrides.cap_co2(n, test.co2_cap_t)
    scale_loads(n, test.load_factor)
    if test.changes:
        n = normalise(changes.apply(n, test.changes, f"stress_tests.{name}.changes", keep_extendable=True))
    return n


def with_series(own: pypsa.Network, other: pypsa.Network) -> pypsa.Network:
    """The first of two normalised networks, with the snapshots, weightings and series of the second."""
    raise_errors(Problem(other.name or "network", *finding) for finding in mismatches(own, other))
    n, series = editable_copy(own), {}
    for c in components(n):
        theirs = other.c[c.name]
        for attribute, frame in c.dynamic.items():
            given = theirs.dynamic.get(attribute, pd.DataFrame(index=other.snapshots))
            if len(constant := frame.columns.difference(given.columns, sort=False)):
                values = theirs.static.reindex(index=constant, columns=[attribute])[attribute]
                given = given.join(pd.DataFrame(dict(values), given.index))
            series[c.name, attribute] = given.rename_axis(columns=frame.columns.name)
    set_time(n, TimeAxis.of(other).weightings, series)
    return n


def scale_caps(n: pypsa.Network, planned: pypsa.Network) -> None:
    """Let limits on energy and emissions follow the hours that the snapshots stand for, in place."""
    hours, before = (TimeAxis.of(network).total_hours for network in (n, planned))
    if not (hours and before) or np.isclose(hours, before, rtol=1e-9):
        return
    logger.info("Caps on energy and emissions are scaled from %g hours to %g.", before, hours)
    limits = n.global_constraints
    limits.loc[limits.type.isin(ENERGY_CAPS), "constant"] *= hours / before
    n.generators[["e_sum_min", "e_sum_max"]] *= hours / before
    if len(stocks := scale_stocks(n, hours / before)):
        logger.info("So are the stocks in the stores %s.", first_few(stocks))


def scale_loads(n: pypsa.Network, factor: float) -> None:
    for attribute in ("p_set", "q_set"):
        n.loads[attribute] *= factor
        n.loads_t[attribute] = n.loads_t[attribute] * factor


def check_stress_test(
    source: pypsa.Network, other: pypsa.Network | None, scenario: Scenario, name: str, source_name: str
) -> list[Problem]:
    """The problems of a stress test, for networks as read of which the scenario's own has no errors."""
    time = scenario.under(scenario.stress_tests[name])
    problems = [] if other is None else check_series(source, other, source_name)
    if not any(problem.severity == "error" for problem in problems):
        try:
            Calendar(source if other is None else other).count(time.resolution, time.segments)
        except InputError as error:
            problems += error.problems
    return [replace(p, source=source_name, item=f"stress_tests.{name}: {p.item}") for p in problems]


def check_series(own: pypsa.Network, other: pypsa.Network, source: str) -> list[Problem]:
    """What keeps a network from supplying the series of another, or may mislead."""
    needs = {"needs_resistance": False, "needs_length": False, "needs_reactance": False}
    errors = [p for p in check_network(other, Scenario(), source, **needs) if p.severity == "error"]
    if other.has_scenarios:
        return [Problem(source, "network", "is stochastic", "Name an ordinary network")]
    errors += [Problem(source, *finding) for finding in mismatches(own, other)]
    return errors or [Problem(source, *finding) for finding in _constants(own, other)]


def require_plans_components(stressed: pypsa.Network, plan: pypsa.Network, name: str) -> None:
    """An earlier release may have merged other units than clustering does today."""
    plan, stressed = editable_copy(plan), editable_copy(stressed)
    for made in changes.recorded(stressed):
        if made.where.startswith("stress_tests."):
            for n in (plan, stressed):
                drop(n.c[made.component], pd.Index(made.names))
    for finding in mismatches(plan, stressed):
        cause = f"the stored plan and the test's network differ in the {finding.item}"
        refuse(stressed, f"stress_tests.{name}", cause, PLAN_ANEW)


def mismatches(own: pypsa.Network, other: pypsa.Network) -> Iterator[Finding]:
    """The components that only one of two networks has in use, or that they connect differently."""
    for component in ("Bus", *ASSETS):
        ours, theirs, kind = in_use(own, component), in_use(other, component), own.c[component].list_name
        ports = sorted({*topology.link_ports(ours), *topology.link_ports(theirs)})
        shared = ours.index.intersection(theirs.index)
        here, there = (
            table.reindex(index=shared, columns=ports).fillna("").to_numpy() for table in (ours, theirs)
        )
        faults = {
            "are in the plan's network, but missing or out of use here": ours.index.difference(theirs.index),
            "are not in the plan's network": theirs.index.difference(ours.index),
            "are at other buses than in the plan's network": shared[(here != there).any(axis=1)],
        }
        for cause, names in faults.items():
            if len(names):
                yield Finding(f"{kind} {first_few(names)}", cause, _SAME)


def _constants(own: pypsa.Network, other: pypsa.Network) -> Iterator[Finding]:
    """Where the other network has a constant, and its user may expect something else."""
    for component in ASSETS:
        ours, theirs, names = own.c[component], other.c[component], in_use(own, component).index
        for attribute in _varying_inputs(ours, theirs):
            constant = ~names.isin(theirs.dynamic[attribute].columns)
            had_series = names.isin(ours.dynamic[attribute].columns)
            varied = names[constant & had_series]
            lost = pd.Series(
                np.ptp(electrical.series(ours.n_save, ours.name, attribute, varied), axis=0) > 0, varied
            )
            cause = f"{attribute} varies in the plan's network, and is a constant here"
            yield from where(ours, lost, cause, "Add the series, unless that is meant", "warning")
            here, there = (c.static[attribute][names].astype(float) for c in (ours, theirs))
            ignored = pd.Series(constant & ~had_series & ~np.isclose(here, there, equal_nan=True), names)
            cause = f"the constant {attribute} is not that of the plan's network, which holds"
            yield from where(ours, ignored, cause, "Give it as a series if it is to count", "warning")


def _varying_inputs(ours: Components, theirs: Components) -> list[str]:
    inputs = ours.defaults.index[ours.defaults.status != "Output"]
    return [a for a in inputs if all(a in c.dynamic and a in c.static for c in (ours, theirs))]
