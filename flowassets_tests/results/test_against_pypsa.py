"""The planner's views against PyPSA's `n.statistics` and its own optimum, on the exported plan."""

import numpy as np
import pypsa
import pytest
from pytest import approx

from flowassets import planning
from flowassets.grid.normalise import normalise
from flowassets.results import ResultsFolder
from flowassets.results.netcdf import write_network
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.results import handmade
from flowassets_tests.results.handmade import ask
from flowassets_tests.results.pipeline import store_scenario

HIGHS = Scenario(solver={"name": "highs"})
CAP_T = 3200


def system():
    """Every kind of component, a link with three ports, and a CO2 cap that binds."""
    n = networks.blank("a", "b", "c", "d", snapshots=4)
    n.snapshot_weightings.loc[:, :] = np.array([[2.0], [3.0], [4.0], [5.0]])
    n.buses["country"] = ["DE", "FR", "FR", "NO"]
    n.add("Bus", ["h2", "heat"], carrier=["H2", "heat"])
    n.add("Carrier", ["coal", "gas", "wind", "oil"], co2_emissions=[0.34, 0.2, 0, 0.27])
    n.add("Load", "town", bus="b", carrier="homes", p_set=[500, 900, 700, 300])
    n.add("Load", ["steel", "baths"], bus=["h2", "heat"], carrier="works", p_set=[40, 3])
    n.add(
        "Generator", "coal", bus="a", carrier="coal", p_nom=600, marginal_cost=20, efficiency=[0.4, 0.35] * 2
    )
    n.add(
        "Generator", "gas", bus="c", carrier="gas", p_nom=900, marginal_cost=[60, 61, 62, 63], efficiency=0.5
    )
    wind = {"carrier": "wind", "p_nom_extendable": True, "p_max_pu": [0.9, 0.1, 0.4, 0.8]}
    n.add("Generator", "wind a", bus="a", p_nom=5, capital_cost=450, **wind)
    n.add("Generator", "wind d", bus="d", p_nom_max=100, capital_cost=100, **wind)
    n.add("Generator", "never", bus="a", capital_cost=1e5, **wind)
    n.add("Generator", "boiler", bus="heat", carrier="boiler", p_nom=10, marginal_cost=30)
    cells = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "cells", bus="b", carrier="battery", p_nom=50, max_hours=4, **cells)
    n.add("Store", "oil", bus="c", carrier="oil", e_nom=100, e_initial=100, e_min_pu=0.2)
    cavern = {"e_nom_extendable": True, "e_nom_max": 30, "e_cyclic": True, "capital_cost": 1}
    n.add("Store", "cavern", bus="h2", carrier="H2", **cavern)
    n.add(
        "Line",
        "ab",
        bus0="a",
        bus1="b",
        x=20,
        r=2,
        s_nom=30,
        s_nom_extendable=True,
        capital_cost=40,
        length=90,
    )
    n.add("Transformer", "bc", bus0="b", bus1="c", x=0.1, r=0.01, s_nom=2000)
    n.add("Link", "cable", bus0="d", bus1="b", carrier="DC", p_nom=60, p_min_pu=-1, length=500)
    outputs = {"bus1": "h2", "efficiency": 0.7, "bus2": "heat", "efficiency2": 0.03}
    n.add("Link", "stack", bus0="a", carrier="electrolysis", p_nom=70, **outputs)
    n.add("Process", "pump", bus0="b", bus1="heat", carrier="heat pump", rate1=3, p_nom=0.2)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=CAP_T)
    return n


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """A function that asks the folder for a dictionary, and the plan as PyPSA opens it."""
    folder = ResultsFolder.create(tmp_path_factory.mktemp("plan"))
    (solved,) = store_scenario(folder, "base", normalise(system()), HIGHS, ["lossy"])["lossy"]
    write_network(solved, folder.path / "plan.nc")
    with folder.connect() as connection:
        yield (lambda sql: dict(connection.sql(sql).fetchall())), pypsa.Network(folder.path / "plan.nc")


def by(statistic, *levels):
    return statistic.groupby(list(levels)).sum().to_dict()


def test_the_energy_balance(plan):
    select, n = plan
    exact = {"round": None, "drop_zero": False, "nice_names": False, "groupby": ["carrier", "bus_carrier"]}
    for column, statistic in (
        ("energy_mwh", n.statistics.energy_balance),
        ("revenue_eur", n.statistics.revenue),
    ):
        expected = by(
            statistic(**exact).rename({"": "transformer", "-": "transformer"}), "carrier", "bus_carrier"
        )
        found = select(f"SELECT (carrier, bus_carrier), sum({column}) FROM energy_balance GROUP BY ALL")
        assert found == approx(expected, abs=1e-3)
    totals = select("SELECT bus_carrier, sum(energy_mwh) FROM energy_balance GROUP BY ALL")
    assert totals == approx({"AC": 0, "H2": 0, "heat": 0}, abs=1e-5)


def test_market_values(plan):
    select, n = plan
    exact, converters = {"round": None, "nice_names": False}, ["Link", "Process"]
    supply = n.statistics.supply(**exact)
    sales = n.statistics.revenue(direction="output", **exact)
    for column, expected in (
        ("capacity_factor_pct / 100", n.statistics.capacity_factor(["Generator", "Link"], **exact)),
        ("capacity_factor_pct / 100", supply[["StorageUnit"]] / (14 * 50)),
        ("revenue_eur", n.statistics.revenue(["Generator", "StorageUnit", "Store", *converters], **exact)),
        ("market_value_eur_per_mwh", n.statistics.market_value(["Generator"], **exact)),
        ("market_value_eur_per_mwh", (sales / supply)[["StorageUnit", "Process"]]),
    ):
        found = select(f"SELECT carrier, {column} FROM market_values")
        expected = by(expected.drop("DC", level="carrier", errors="ignore").dropna(), "carrier")
        assert expected and {name: found[name] for name in expected} == approx(expected, rel=1e-4, abs=1e-4)


def test_congestion_rents(plan):
    select, n = plan
    rents = by(n.statistics.revenue(groupby=False, drop_zero=False), "name")
    expected = {name: rents[name] for name in ("ab", "bc", "cable")}
    assert select("SELECT name, rent_eur FROM congestion_rents") == approx(expected, abs=1e-3)
    hours = select("SELECT name, congested_h FROM congestion_rents")
    assert (hours["bc"], hours["cable"]) == (0, 2 + 5) and hours["ab"] > 0


def test_shadow_prices_of_branch_limits(tmp_path):
    """A weak line in a mesh, a cable drawn against its flow, and one of two one-way links."""
    n = networks.triangle([1500.0, 200.0])
    n.snapshot_weightings.loc[:, :] = 3.0
    n.lines["s_max_pu"] = 0.7
    n.add("Link", "cable", bus0="b", bus1="a", carrier="DC", p_nom=100, p_min_pu=-1)
    n.add("Link", ["pair", "pair-reversed"], bus0=["b", "a"], bus1=["a", "b"], carrier="DC", p_nom=50)
    folder = ResultsFolder.create(tmp_path)
    handmade.store_network(folder, "base", n)
    handmade.store_solution(folder, "base", "lossless", list(planning.plan(normalise(n), "lossless", HIGHS)))
    n.optimize(assign_all_duals=True, include_objective_constant=False)
    worth = {
        "ab": -n.lines_t.mu_upper.ab.sum(),
        "cable": n.links_t.mu_lower.cable.sum(),
        "pair": -n.links_t.mu_upper["pair-reversed"].sum(),
    }
    assert worth == approx({"ab": 3 * 60, "cable": 3 * 40, "pair": 3 * 40})
    totals = ask(folder, "SELECT name, shadow_price_eur_per_mw FROM congestion_rents")
    assert dict(totals) == approx(worth | {"ac": 0, "cb": 0})
    assert ask(
        folder, "SELECT name, snapshot, direction, shadow_price_eur_per_mwh FROM branch_shadow_prices"
    ) == [
        ("ab", 0, "forward", approx(60)),
        ("cable", 0, "backward", approx(40)),
        ("pair", 0, "backward", approx(40)),
    ]


def test_emissions_fill_the_cap_and_have_its_price(plan):
    select, n = plan
    fuel = n.snapshot_weightings.generators @ (
        n.generators_t.p / n.get_switchable_as_dense("Generator", "efficiency")
    )
    expected = {"coal": 0.34 * fuel.coal, "gas": 0.2 * fuel.gas, "oil": 0.27 * 80}
    assert select("SELECT carrier, co2_t FROM emissions") == approx(expected)
    [(total, price)] = select("SELECT co2_t, co2_price_eur_per_t FROM indicators").items()
    assert total == approx(CAP_T) and price == approx(-n.global_constraints.mu.cap) and price > 1


def test_investments_and_their_inputs(plan):
    select, n = plan
    added = by(n.statistics.expanded_capacity(groupby=False).loc[lambda size: size > 1e-3], "name")
    assert select("SELECT name, coalesce(added_mw, added_mwh) FROM investments") == approx(added)
    costs = by(n.statistics.expanded_capex(groupby=False).loc[lambda cost: cost > 0.1], "name")
    assert select("SELECT name, annual_cost_eur FROM investments") == approx(costs)
    assert select("SELECT name, (bus, bus1, country, country1, is_at_maximum) FROM investments") == {
        "wind a": ("a", None, "DE", None, False),
        "wind d": ("d", None, "NO", None, True),
        "cavern": ("h2", None, None, None, True),
        "ab": ("a", "b", "DE", "FR", False),
    }
    inputs = select(
        "SELECT name, list_value(*COLUMNS('^(capital|marginal)_cost|^eff|^m.._mw')) FROM unit_inputs"
    )
    assert inputs["coal"] == approx([0, None, 20, 5.2 / 14, None, None, None, None])
    assert inputs["wind d"] == [100, None, 0, 1, 0, 100, None, None]
    assert inputs["cavern"] == [None, 1, 0, None, None, None, 0, 30]
    assert [inputs[name][3] for name in ("cells", "stack", "pump")] == approx([0.72, 0.7, 3])


def test_a_sector_coupled_network_emits_into_its_atmosphere_and_sheds(tmp_path):
    """The cap of 30 t lets the plant burn 150 MWh of gas for 75 MWh. A tonne more would serve 2.5 MWh."""
    n = networks.blank("a")
    n.add("Carrier", ["co2", "gas"], co2_emissions=[-1, 0.2])
    n.add("Bus", ["air", "pipe"], carrier=["co2", "gas"])
    n.add("Store", "air", bus="air", carrier="co2", e_nom=1e6, e_min_pu=-1)
    n.add("Generator", "well", bus="pipe", carrier="gas", p_nom=1000)
    outputs = {"bus1": "a", "efficiency": 0.5, "bus2": "air", "efficiency2": 0.2}
    n.add("Link", "plant", bus0="pipe", carrier="CCGT", p_nom=1000, **outputs)
    n.add("Load", ["town", "forest"], bus=["a", "air"], carrier=["homes", "forest"], p_set=[100, 10])
    n.add(
        "GlobalConstraint",
        "cap",
        type="co2_atmosphere",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=20,
    )
    folder = ResultsFolder.create(tmp_path)
    store_scenario(folder, "base", normalise(n), HIGHS, ["transport"])
    assert dict(ask(folder, "SELECT carrier, co2_t FROM emissions")) == approx({"CCGT": 30, "forest": -10})
    price = 2.5 * HIGHS.shedding.cost_eur_per_mwh
    assert ask(folder, "SELECT co2_t, co2_price_eur_per_t FROM indicators") == [approx((20, price))]
    electricity = ask(folder, "SELECT carrier, energy_mwh FROM energy_balance WHERE bus_carrier = 'AC'")
    assert dict(electricity) == approx({"CCGT": 75, "load_shedding": 25, "homes": -100})
