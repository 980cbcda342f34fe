"""Land in myopic runs, PyPSA-USA's rules and its stores of CO2, and stocks in stress tests."""

import pandas as pd
import pytest

import flowassets
from flowassets import constraints
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.stocks import stocks
from flowassets.results.tabulate.balances import balance_tables
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.constraints import sectors
from flowassets_tests.constraints.sectors import NEW
from flowassets_tests.constraints.test_rules import configured, omitted, plan


def later_year():
    """Two classes of wind sites at one bus, on which earlier years have built."""
    n = configured(networks.blank("a", snapshots=2), foresight="myopic")
    n.add("Load", "town", bus="a", p_set=180)
    n.add("Generator", "gas", bus="a", p_nom=1000, marginal_cost=100)
    wind = {"bus": "a", "carrier": "onwind", "capital_cost": 10}
    n.add("Generator", ["a 0 onwind-2040", "a 1 onwind-2040"], p_nom_max=[100, 30], **wind, **NEW)
    built = [50, 30, 40]
    n.add("Generator", ["a 0 onwind-2020", "a 0 onwind-2030", "a 1 onwind-2030"], p_nom=built, **wind)
    n.generators["p_nom_opt"] = n.generators.p_nom.where(n.generators.carrier == "onwind", 0.0)
    return n


def test_earlier_years_use_up_land_once():
    solved = plan(later_year())
    assert solved.objective == pytest.approx(20 * 10 + 2 * 40 * 100)
    for n in (solved, normalise(solved), normalise(normalise(later_year()))):
        assert n.generators.p_nom_max.filter(like="2040").tolist() == [20, 0]
    assert "land use: 120 MW" in constraints.describe(solved, Scenario())[0]


def test_the_workflows_solved_file_keeps_its_potentials():
    n = later_year()
    n.generators.loc["a 0 onwind-2040", "p_nom_opt"] = 100.0
    assert normalise(normalise(n)).generators.p_nom_max.filter(like="2040").tolist() == [100, 30]


def test_land_is_found_by_bus_where_the_names_differ(caplog):
    n = later_year()
    n.generators = n.generators.rename(index={"a 0 onwind-2020": "old farm"})
    assert normalise(n).generators.p_nom_max["a 0 onwind-2040"] == 70
    assert "'old farm' is not taken off" in caplog.text
    n.generators = n.generators.drop(["a 1 onwind-2040", "a 1 onwind-2030"])
    assert normalise(n).generators.p_nom_max["a 0 onwind-2040"] == 20


def test_each_rule_of_pypsa_usa_that_is_not_added_is_named():
    trade = {"enable": True, "volume_limit": 10}
    sector = {
        "natural_gas": {"imports": {"min": 0.9}},
        "service_sector": {
            "water_heating": {"simple_storage": False},
            "demand_response": {"by_carrier": True, "elec": {"shift": 0}, "heat": {"shift": 20}},
        },
        "transport_sector": {"ev_policy": "ev.csv", "demand_response": {"shift": "inf"}},
        "industrial_sector": {"demand_response": {"shift": 5}},
    }
    electricity = {"imports": trade, "exports": trade | {"volume_limit": "inf"}}
    n = configured(sectors.region(), electricity=electricity, sector=sector, wildcards={"sector": "E"})
    n.add("Link", "a res-gshp", bus0="a", bus1="a")
    assert omitted(n) == ["warning: meta electricity.imports.volume_limit"]
    n.meta |= {"wildcards": {"sector": "E-G"}, "model_topology": {"interface_transmission_limits": True}}
    assert [line.removeprefix("warning: meta ") for line in omitted(n)[1:]] == [
        "model_topology.interface_transmission_limits",
        "wildcards.sector",
        "sector.service_sector.split_urban_rural",
        "sector.natural_gas.imports",
        "sector.service_sector.water_heating.simple_storage",
        "sector.transport_sector.ev_policy",
        "sector.service_sector.demand_response",
        "sector.industrial_sector.demand_response",
    ]


def test_demand_response_that_cannot_be_capped_is_named():
    n = sectors.shifting()
    assert omitted(n) == []
    n.loads = n.loads.iloc[:0]
    assert omitted(n) == ["warning: meta electricity.demand_response.shift"]
    assert omitted(configured(n)) == ["warning: links 'a-dr-discharger'"]


def emitted(solved):
    table = pd.DataFrame(dict(balance_tables(solved))["emissions"])
    return table.set_index("carrier").co2_t.to_dict()


def tracking():
    """Gas emits 0.4 t a MWh into a store, and coal 1 t by its factor. Both fuels have one."""
    n = sectors.emitting()
    n.remove("GlobalConstraint", "CO2Limit")
    n.carriers.loc["co2", "co2_emissions"] = 0.0
    n.add("Carrier", ["gas", "coal"], co2_emissions=[0.2, 0.4])
    n.generators.loc["gas", "carrier"], n.links["carrier"], n.stores["e_initial"] = "gas", "OCGT", 5.0
    n.add("Generator", "coal", bus="a", carrier="coal", p_nom=30, marginal_cost=10, efficiency=0.4)
    n.add("Bus", "a co2 capture", carrier="co2")
    n.add("Store", "a co2 storage", bus="a co2 capture", carrier="co2", e_nom=float("inf"), e_min_pu=-1)
    return n


def test_co2_in_stores_is_counted_once_and_capped():
    assert emitted(plan(tracking())) == pytest.approx({"OCGT": 140 * 0.4, "coal": 60})
    capped = plan(tracking(), co2_cap_t=86)
    assert emitted(capped) == pytest.approx({"OCGT": 190 * 0.4, "coal": 10})
    assert capped.global_constraints.mu.item() == pytest.approx(-30 / 0.6)
    merged = shape(normalise(sectors.doubled(tracking())), Scenario(clusters=1, co2_cap_t=172))
    assert plan(merged).objective == pytest.approx(2 * capped.objective)


def test_a_files_cap_that_misses_its_stores_is_named():
    n = tracking()
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=1)
    assert omitted(n) == ["warning: global_constraints 'cap'"]


def test_fuel_without_any_emission_factor_has_unknown_emissions():
    n = networks.blank("a")
    n.add("Load", "town", bus="a", p_set=25)
    carriers = ["onwind", "CCGT", "unit", "lignite"]
    n.add("Generator", carriers, bus="a", carrier=carriers, p_nom=10, marginal_cost=[1, 0, 5, 9])
    tonnes = pd.Series(emitted(plan(n)))
    assert tonnes.index.tolist() == ["CCGT", "unit"] and tonnes.isna().all()


def forest(years):
    n = networks.blank("a", snapshots=2 * years)
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Bus", ["wood", "ground"], carrier=["solid biomass", "co2 stored"])
    n.add("Store", "forest", bus="wood", e_nom=500, e_initial=500, marginal_cost=20)
    n.add("Store", "ground", bus="ground", e_nom_extendable=True, capital_cost=1)
    n.add("Link", "plant", bus0="wood", bus1="a", bus2="ground", efficiency=0.4, efficiency2=0.3, p_nom=300)
    return n


def test_a_stock_scales_with_the_length_of_a_stress_test():
    solved = plan(forest(1))
    assert not flowassets.operate(solved, forest(2), "lossless").buses_t.load_shed.any(axis=None)
    shed = flowassets.operate(solved, forest(2), "lossless", load_factor=1.1).buses_t.load_shed
    assert shed.sum().sum() == pytest.approx(40, rel=1e-2)


def test_storage_that_can_be_refilled_is_no_stock():
    n = sectors.storage("battery")
    n.stores[["e_nom", "e_initial"]] = 50.0
    for carrier in ("coal", "gas storage", "water"):
        n.add("Bus", carrier, carrier=carrier)
        n.add("Store", carrier, bus=carrier, e_nom=10, e_initial=10)
        n.add("Generator", carrier, bus=carrier, p_nom=1)
        n.add("Link", carrier, bus0=carrier, bus1="a", p_nom=1)
    assert stocks(normalise(n)).tolist() == ["coal"]
