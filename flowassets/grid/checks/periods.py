"""A file's investment periods and scenarios: their weights, PyPSA's conventions, and the study's settings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.checks.findings import Finding, where
from flowassets.grid.editing import CAPACITY
from flowassets.grid.horizon.files import LEVELS, ON_ENERGY, SPANNING, periods_of
from flowassets.study import Scenario
from flowassets.study.horizon import WEIGHT_TOLERANCE
from flowassets.study.problems import first_few
from flowassets.time_axis.horizon import SPANS_PERIODS


def periods_and_scenarios(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    yield from _settings(n, scenario)
    if n.has_scenarios:
        yield from _scenarios(n)
    if periods := periods_of(n):
        yield from _weights(n, periods)
        yield from _assets(n, periods)
        yield from _limits(n, periods, scenario)


def _settings(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    if scenario.periods and isinstance(n.snapshots, pd.MultiIndex):
        yield Finding("periods", "the network has investment periods of its own", "Leave the setting out")
    if scenario.conditions and n.has_scenarios:
        yield Finding("conditions", "the network has scenarios of its own", "Leave the setting out")
    if n.has_scenarios and any(period.network for period in scenario.periods.values()):
        cause = "a period's own network would replace the scenarios of this one"
        yield Finding("periods", cause, "Use `conditions` on an ordinary network")
    if scenario.co2_budget_t is not None and not (
        scenario.periods or periods_of(n) or SPANS_PERIODS in n.global_constraints
    ):
        yield Finding(
            "co2_budget_t", "there are no periods for it to span", "Add `periods`, or use co2_cap_t"
        )
    if scenario.projects and (scenario.periods or scenario.conditions or n.has_scenarios or periods_of(n)):
        cause = "are valued in plans without periods and conditions only"
        yield Finding("projects", cause, "Give them a scenario of their own")
    if scenario.extra_functionality and (n.has_scenarios or periods_of(n)):
        cause = (
            "PyPSA would call it once with all periods and scenarios, and here each has a model of its own"
        )
        yield Finding(
            "extra_functionality", cause, "Use global constraints, or a study's periods and conditions"
        )
    if periods_of(n) and scenario.discount_rate != Scenario().discount_rate:
        cause = "has no effect, since the network weights its periods itself"
        yield Finding("discount_rate", cause, "Change its investment_period_weightings", "warning")


def _scenarios(n: pypsa.Network) -> Iterator[Finding]:
    weights = n.scenario_weightings.weight.astype(float)
    if len(faulty := weights.index[~(weights > 0)]):
        yield Finding(
            f"scenarios {first_few(faulty)}", "the weight is not above 0", "Give one, or remove them"
        )
    elif abs(weights.sum() - 1) > WEIGHT_TOLERANCE:
        cause = f"their weights add up to {weights.sum():g}"
        yield Finding(f"scenarios {first_few(weights.index)}", cause, "Make them add up to 1")
    for c in (n.c["Line"], n.c["Transformer"]):
        if len(c.static):
            cause = "x differs among the scenarios, and as in PyPSA the first one's holds in all"
            yield from where(
                c, c.static.x.groupby(level=-1).nunique() > 1, cause, "Give one value", "warning"
            )
    for component, nominal in CAPACITY.items():
        if len((c := n.c[component]).static):
            differs = c.static[f"{nominal}_extendable"].groupby(level=-1).nunique() > 1
            yield from where(
                c, differs, "are extendable in some scenarios only", "Make them so in all or none"
            )


def _weights(n: pypsa.Network, periods: list[int]) -> Iterator[Finding]:
    item = f"investment periods {first_few(periods)}"
    if not pd.api.types.is_integer_dtype(pd.Index(periods)):
        yield Finding(item, "are not years", "Write them as whole numbers")
        return
    if not n.snapshots.get_level_values(0).is_monotonic_increasing:
        yield Finding(item, "are out of order", "Sort the snapshots by period")
    weights = n.investment_period_weightings.reindex(periods, fill_value=1.0).astype(float)
    if len(faulty := weights.index[~((weights > 0) & np.isfinite(weights)).all(axis="columns")]):
        cause = "the weighting objective or years is not above 0"
        yield Finding(f"investment periods {first_few(faulty)}", cause, "Give the years that each stands for")
    elif (weights == 1).all(axis=None) and np.diff(periods).max() > 1:
        cause = "all their weightings are 1, so each counts as a single year"
        yield Finding(item, cause, "Set investment_period_weightings, unless that is meant", "warning")


def _assets(n: pypsa.Network, periods: list[int]) -> Iterator[Finding]:
    for c in (n.c[name] for name in CAPACITY if len(n.c[name].static)):
        undated = (c.static.build_year == 0) & (c.static.lifetime <= periods[0]) & c.static.active
        cause = "have a lifetime but no build_year, so as in PyPSA they exist in no period"
        yield from where(c, _by_name(undated), cause, "Give them a build_year", "warning")
    for component, (_, cyclic, _) in LEVELS.items():
        cause = (
            "cycle over all periods together, as in PyPSA, so energy of a later period can serve an earlier"
        )
        across = _by_name(_passes_periods(n, component, periods) & n.c[component].static[cyclic])
        yield from where(
            n.c[component], across, cause, f"Set {cyclic}_per_period, unless that is meant", "warning"
        )
    idle = (n.carriers.max_relative_growth > 0) & np.isinf(n.carriers.max_growth.astype(float))
    cause = "as in PyPSA, max_relative_growth has no effect while max_growth is infinite"
    yield from where(n.c["Carrier"], _by_name(idle), cause, "Give a max_growth too", "warning")


def _limits(n: pypsa.Network, periods: list[int], scenario: Scenario) -> Iterator[Finding]:
    c, limits = n.c["GlobalConstraint"], n.global_constraints
    astray = limits.investment_period.notna() & ~limits.investment_period.isin(periods)
    cause = "investment_period is none of the network's periods, so the limit is not applied"
    yield from where(c, _by_name(astray), cause, f"Use one of {first_few(periods)}", "warning")
    spanning = limits.investment_period.isna() & limits.type.isin(SPANNING)
    if scenario.co2_cap_t is not None:
        spanning &= limits.carrier_attribute != "co2_emissions"
    if scenario.foresight == "myopic":
        yield from _beyond_myopia(n, spanning)
    if (n.investment_period_weightings.years != 1).any():
        for component, (_, cyclic, initial) in LEVELS.items():
            units = n.c[component].static
            counted = units.carrier.isin(_counted_carriers(n, limits[limits.type.isin(ON_ENERGY)]))
            depleted = _passes_periods(n, component, periods) & ~units[cyclic] & counted
            cause = "run down over periods of several years, which PyPSA cannot count against a limit"
            yield from where(n.c[component], _by_name(depleted), cause, f"Set {initial}_per_period")
    for column in (name for name in n.buses if str(name).startswith("nom_")):
        if any(f"{column}_{period}" in n.buses for period in periods):
            cause = "is given both for all periods and for single ones"
            yield Finding(f"buses, column {column!r}", cause, "Use global constraints for one of the two")


def _beyond_myopia(n: pypsa.Network, spanning: pd.Series) -> Iterator[Finding]:
    cause, remedy = (
        "is on all periods together, which myopic foresight cannot plan for",
        "Use perfect foresight",
    )
    yield from where(
        n.c["GlobalConstraint"], _by_name(spanning), f"the limit {cause}", f"{remedy}, or name a period"
    )
    bounded = np.isfinite(n.generators[["e_sum_min", "e_sum_max"]].astype(float)).any(axis="columns")
    yield from where(n.c["Generator"], _by_name(bounded), f"e_sum_min or e_sum_max {cause}", remedy)
    for column in n.buses:
        if str(column).startswith("nom_") and column[8:] in n.carriers.index.get_level_values(-1):
            yield Finding(f"buses, column {column!r}", cause, remedy)


def _passes_periods(n: pypsa.Network, component: str, periods: list[int]) -> pd.Series:
    """Which storage takes its level from one period into another."""
    units, (_, cyclic, initial) = n.c[component].static, LEVELS[component]
    alive = sum((units.build_year <= year) & (year < units.build_year + units.lifetime) for year in periods)
    return units.active & (alive > 1) & ~units[f"{cyclic}_per_period"] & ~units[f"{initial}_per_period"]


def _counted_carriers(n: pypsa.Network, limits: pd.DataFrame) -> list[str]:
    factors = n.carriers[n.carriers.columns.intersection(limits.carrier_attribute.unique())]
    return [
        *limits.carrier_attribute,
        *factors.index.get_level_values(-1)[factors.fillna(0).any(axis="columns")],
    ]


def _by_name(faulty: pd.Series) -> pd.Series:
    """In any scenario."""
    return faulty.astype(bool).groupby(level=-1, sort=False).any()
