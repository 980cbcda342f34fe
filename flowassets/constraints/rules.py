"""The rules that PyPSA-Eur, PyPSA-Earth and PyPSA-USA keep in their solve scripts, as linear rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.constraints import configuration, emissions, pairs
from flowassets.time_axis import HOURS_PER_YEAR, TimeAxis

if TYPE_CHECKING:
    import pypsa

    from flowassets.study import Scenario

ATMOSPHERE = "co2_atmosphere"
SEQUESTRATION_MT = "sector.co2_sequestration_potential"
SHIFT, LEAST_SHIFT, DEMAND_RESPONSE = "electricity.demand_response.shift", 0.001, "demand_response"
LAND_IN_USE = "land_in_use_mw"
"""The entry of meta["flowassets"] that says how much was taken off the potentials of a myopic run."""
# PyPSA-Eur's defaults, for a file that lacks its configuration.
H2_PER_GAS_CAPACITY = 0.6
TRACKER_LAND_USE = 1.15

LINK, STORE, GENERATOR, FINAL_ENERGY = "Link-p_nom", "Store-e_nom", "Generator-p_nom", "Store-e"


@dataclass(frozen=True)
class Rule:
    """The rows of one rule in one network."""

    name: str
    """The setting under `rules` that switches it off."""
    description: str
    terms: pd.DataFrame
    """A row, a variable, a component's name, a coefficient and a snapshot's position each."""
    sense: str
    rhs: pd.Series | pd.DataFrame
    """By row; or by snapshot and row, if the rows hold in each snapshot."""
    global_constraint: str | None = None
    """The global constraint of the network that the rule applies."""

    @property
    def in_each_snapshot(self) -> bool:
        return self.rhs.ndim == 2

    @property
    def rows(self) -> pd.Index:
        return self.rhs.axes[-1]

    @property
    def components(self) -> int:
        return len(self.terms[["variable", "name"]].drop_duplicates())


def workflow_rules(n: pypsa.Network, scenario: Scenario) -> list[Rule]:
    """The rules that are switched on and have something to act on."""
    rules = _RULES if n.links.p_nom_extendable.any() else _OTHER_RULES
    chosen = (recognise for name, recognise in rules.items() if getattr(scenario.rules, name))
    return [rule for recognise in chosen for rule in recognise(n) if len(rule.rows)]


def describe(n: pypsa.Network, scenario: Scenario) -> list[str]:
    """A line for each constraint that a solve adds to the network's own."""
    lines = [
        f"rules.{rule.name}: {rule.description} ({rule.components:,} "
        f"{'component' if rule.components == 1 else 'components'})"
        for rule in workflow_rules(n, scenario)
    ]
    if land := configuration.entry(n, f"flowassets.{LAND_IN_USE}"):
        lines.append(f"land use: {land:,.0f} MW of earlier years count against this year's potentials")
    return lines + ([f"extra_functionality: {function}"] if (function := scenario.function_name) else [])


def shifting_links(n: pypsa.Network) -> pd.DataFrame:
    """The links through which PyPSA-USA's demand response serves load."""
    links = n.links[(n.links.carrier == DEMAND_RESPONSE) & n.links.active.astype(bool)]
    from_store = links.bus0.map(n.buses.carrier) == DEMAND_RESPONSE
    return links[from_store | links.index.astype(str).str.endswith("-discharger")]


def shifted_share(n: pypsa.Network) -> float | None:
    """The share of a bus's load that demand response may serve, if that is capped."""
    share = configuration.number(configuration.entry(n, SHIFT))
    return share if share and share >= LEAST_SHIFT else None


def uncapped_sequestration(n: pypsa.Network) -> pd.DataFrame:
    """The stores of sequestered CO2, unless a global constraint caps them."""
    stores, limits = emissions.accumulating(n), n.global_constraints
    carriers = stores.carrier.mask(stores.carrier == "", stores.bus.map(n.buses.carrier))
    # PyPSA-Earth and early versions of PyPSA-Eur have no carrier of its own for it.
    carrier = "co2 sequestered" if (carriers == "co2 sequestered").any() else "co2 stored"
    capped = limits.carrier_attribute.isin([carrier, "co2_absorptions"]).any()
    return stores[(carriers == carrier) & (not capped)]


def _battery_power(n: pypsa.Network) -> Iterator[Rule]:
    description = "a battery's charger is its discharger times the efficiency"
    yield _charger_ratio(n, "battery_power", description, pairs.BATTERIES)


def _heat_store_power(n: pypsa.Network) -> Iterator[Rule]:
    description = "a heat store's charger is its discharger times the efficiency"
    yield _charger_ratio(n, "heat_store_power", description, pairs.HEAT_STORES)


def _charger_ratio(n: pypsa.Network, name: str, description: str, stores: str) -> Rule:
    discharger = pairs.dischargers(n, stores)
    terms = _pair_terms(discharger, 1, LINK, -discharger.map(n.links.efficiency))
    return Rule(name, description, terms, "=", pd.Series(0.0, discharger.index))


def _heat_store_energy(n: pypsa.Network) -> Iterator[Rule]:
    store = pairs.charged_stores(n)
    terms = _pair_terms(store, -pairs.energy_to_power(n)[store.index], STORE, 1)
    description = "a heat store's energy is its charger times the energy to power ratio"
    yield Rule("heat_store_energy", description, terms, "=", pd.Series(0.0, store.index))


def _reverse_links(n: pypsa.Network) -> Iterator[Rule]:
    reverse, rev, existing = pairs.reversed_links(n), pairs.rev_links(n), n.links.p_nom
    # PyPSA-USA's two directions may start from different ratings, and gain the same.
    rhs = pd.concat([pd.Series(0.0, reverse.index), existing[rev.index] - rev.map(existing).astype(float)])
    terms = _pair_terms(pd.concat([reverse, rev]), 1, LINK, -1)
    yield Rule("reverse_links", "a link and its reverse are built as one", terms, "=", rhs)


def _pipeline_retrofit(n: pypsa.Network) -> Iterator[Rule]:
    hydrogen = pairs.retrofits(n)
    ratio = _positive(n, "sector.H2_retrofit_capacity_per_CH4") or H2_PER_GAS_CAPACITY
    description = f"a MW of gas pipeline either stays or becomes {ratio:g} MW of hydrogen pipeline"
    terms = _pair_terms(hydrogen, 1, LINK, 1 / ratio)
    yield Rule("pipeline_retrofit", description, terms, "=", n.links.p_nom[hydrogen.index])


def _solar_potential(n: pypsa.Network) -> Iterator[Rule]:
    if not (n.generators.carrier == "solar-hsat").any():
        return
    densities = [_positive(n, f"renewable.{kind}.capacity_per_sqkm") for kind in ("solar", "solar-hsat")]
    land_use = densities[0] / densities[1] if densities[0] and densities[1] else TRACKER_LAND_USE
    solar = pairs.extendable(n, "Generator").query("carrier in ['solar', 'solar-hsat']")
    potential = solar[solar.carrier == "solar"].groupby("bus").p_nom_max.sum()
    existing = n.generators.query("carrier == 'solar-hsat' and active").groupby("bus").p_nom.sum()
    rhs = (potential - land_use * existing).clip(lower=0).loc[np.isfinite]
    solar = solar[solar.bus.isin(rhs.index)]
    terms = _terms(solar.bus, GENERATOR, solar.index, np.where(solar.carrier == "solar", 1, land_use))
    description = f"solar and {land_use:.3g} times tracking solar share a bus's solar potential"
    yield Rule("solar_potential", description, terms, "<=", rhs)


def _co2_atmosphere(n: pypsa.Network) -> Iterator[Rule]:
    for name, limit in n.global_constraints[n.global_constraints.type == ATMOSPHERE].iterrows():
        stores = emissions.atmosphere(n, limit.carrier_attribute)
        if len(stores) and np.isfinite(limit.constant):
            description = (
                f"the {ATMOSPHERE} limit {name!r} holds: {limit.sense} {limit.constant:,.0f} t at the end"
            )
            terms, rhs = _terms(name, FINAL_ENERGY, stores, 1), float(limit.constant)
            if limit.carrier_attribute == emissions.CO2 and stores.equals(emissions.tracking_stores(n)):
                others, at_start = _untracked_emissions(n, name)
                terms, rhs = pd.concat([terms, *others]), rhs + n.stores.e_initial[stores].sum() - at_start
            yield Rule(ATMOSPHERE, description, terms, limit.sense, pd.Series({name: rhs}), name)


def _untracked_emissions(n: pypsa.Network, row: str) -> tuple[list[pd.DataFrame], float]:
    """The CO2 of fuel that no store tracks, as PyPSA's cap counts it: terms and a constant."""
    factors = emissions.fuel_factors(n, "Generator")
    efficiency = pd.DataFrame(electrical.series(n, "Generator", "efficiency", factors.index))
    tonnes = (np.outer(TimeAxis.of(n).hours, factors) / efficiency.where(efficiency != 0)).fillna(0.0)
    snapshot, unit = np.indices(tonnes.shape).reshape(2, -1)
    terms = [_terms(row, "Generator-p", factors.index[unit], tonnes.to_numpy().ravel(), snapshot)]
    constant = 0.0
    for component, level, cyclic in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        static, factors = n.c[component].static, emissions.fuel_factors(n, component)
        factors = factors[~static[cyclic][factors.index]]
        terms.append(_terms(row, f"{component}-{level}", factors.index, -factors))
        constant += factors @ static[f"{level}_initial"][factors.index]
    return [part for part in terms if len(part)], constant


def _co2_sequestration(n: pypsa.Network) -> Iterator[Rule]:
    megatonnes = configuration.in_planning_year(n, SEQUESTRATION_MT)
    if megatonnes is not None and len(stores := uncapped_sequestration(n)):
        tonnes = 1e6 * megatonnes * TimeAxis.of(n).total_hours / HOURS_PER_YEAR
        row, description = (
            "co2_sequestration_limit",
            f"at most {megatonnes:g} Mt of CO2 a year are sequestered",
        )
        rhs = pd.Series({row: tonnes + stores.e_initial.sum()})
        yield Rule("co2_sequestration", description, _terms(row, FINAL_ENERGY, stores.index, 1), "<=", rhs)


def _demand_response(n: pypsa.Network) -> Iterator[Rule]:
    if share := shifted_share(n):
        links = shifting_links(n)
        links = links[links.bus1.isin(n.loads.bus)]
        load = electrical.by_bus(n, electrical.series(n, "Load", "p_set"), n.loads.bus)
        rhs = share * pd.DataFrame(load, n.snapshots, n.buses.index)[links.bus1.unique()].clip(lower=0)
        description = f"demand response serves at most {100 * share:g} % of a bus's load at a time"
        yield Rule("demand_response", description, _terms(links.bus1, "Link-p", links.index, 1), "<=", rhs)


def _positive(n: pypsa.Network, path: str) -> float | None:
    value = configuration.number(configuration.entry(n, path))
    return value if value and value > 0 else None


def _pair_terms(
    second: pd.Series, of_first: pd.Series | float, variable: str, of_second: pd.Series | float
) -> pd.DataFrame:
    """A row for each pair, named after its first part, which is a link."""
    rows = second.index
    return pd.concat([_terms(rows, LINK, rows, of_first), _terms(rows, variable, second, of_second)])


def _terms(
    row: object, variable: str, names: pd.Index | pd.Series, coefficient: object, snapshot: object = -1
) -> pd.DataFrame:
    columns = {
        "row": row,
        "variable": variable,
        "name": names,
        "coefficient": coefficient,
        "snapshot": snapshot,
    }
    frame = pd.DataFrame({key: np.broadcast_to(value, len(names)) for key, value in columns.items()})
    return frame.astype({"coefficient": float})


Recognise = Callable[["pypsa.Network"], Iterator[Rule]]
_RULES_ON_NEW_LINKS: dict[str, Recognise] = {
    "battery_power": _battery_power,
    "reverse_links": _reverse_links,
    "heat_store_power": _heat_store_power,
    "heat_store_energy": _heat_store_energy,
    "pipeline_retrofit": _pipeline_retrofit,
}
_OTHER_RULES: dict[str, Recognise] = {
    "solar_potential": _solar_potential,
    "co2_atmosphere": _co2_atmosphere,
    "co2_sequestration": _co2_sequestration,
    "demand_response": _demand_response,
}
_RULES = _RULES_ON_NEW_LINKS | _OTHER_RULES
