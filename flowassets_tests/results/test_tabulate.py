from datetime import datetime

import numpy as np
import pandas as pd
import pypsa
from pytest import approx

from flowassets.acflow import ac_flow, check_outages
from flowassets.grid import read_network
from flowassets.grid.normalise import normalise
from flowassets.planning import plan
from flowassets.report import write_report
from flowassets.report.site import page_name
from flowassets.results import ResultsFolder
from flowassets.results.tabulate import series
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.results import handmade
from flowassets_tests.results.handmade import ask
from flowassets_tests.results.pipeline import store_scenario

HIGHS = Scenario(solver={"name": "highs"})
TOTAL_COST = "SELECT sum(capital_cost_eur + variable_cost_eur) FROM costs WHERE flow_model = 'new'"


def test_plain_views_hold_the_final_solve_and_their_companions_all(stored):
    wind = "WHERE name = 'wind a' AND flow_model = 'iterative_lossy'"
    assert ask(stored, f"SELECT iteration, capacity_mw FROM capacities {wind}") == [(2, 200)]
    every = f"SELECT iteration, is_final, capacity_mw FROM capacities_by_iteration {wind}"
    assert ask(stored, every) == [(1, False, 400), (2, True, 200)]


def test_rows_keep_their_names_and_times_across_pieces(folder, solves, monkeypatch):
    monkeypatch.setattr(series, "ROWS_PER_PIECE", 3)
    handmade.store_solution(folder, "base", "new", solves)
    columns = "snapshot, time, weight_h, component, carrier, bus, power_mw, available_mw"
    assert ask(folder, f"SELECT {columns} FROM dispatch WHERE flow_model = 'new' AND name = 'wind d'") == [
        (0, datetime(2030, 1, 1, 0), 10, "generator", "wind", "d", 20, 20),
        (1, datetime(2030, 1, 1, 10), 30, "generator", "wind", "d", 10, 10),
    ]


def test_a_network_read_back_from_netcdf_gives_the_same_rows(folder, solves, tmp_path):
    solves[1].export_to_netcdf(tmp_path / "solved.nc")
    handmade.store_solution(folder, "base", "new", [read_network(tmp_path / "solved.nc")])
    for view in (
        "capacities",
        "costs",
        "dispatch",
        "storage_levels",
        "link_flows",
        "line_parameters",
        "prices",
    ):
        new, old = (
            ask(folder, f"SELECT * EXCLUDE (flow_model) FROM {view} WHERE flow_model = '{model}'")
            for model in ("new", "iterative_lossy")
        )
        assert new == old


def test_the_solvers_rounding_and_free_capacity_are_no_investments(folder, solves):
    n = solves[1].copy()
    n.stores["e_nom_opt"] = 0.1
    n.lines["s_nom_opt"] = [100 - 7e-5, 100 + 7e-5, 150]
    n.generators.loc["wind d", "capital_cost"] = 0
    handmade.store_solution(folder, "base", "new", [n])
    built = ask(folder, "SELECT name FROM investments WHERE flow_model = 'new' ORDER BY name")
    assert built == [("ca",), ("cable",), ("wind a",)]
    n.meta = {"flowassets": {"solve": handmade.solve_facts(2) | {"gap": 5e-3}}}
    handmade.store_solution(folder, "base", "new", [n])
    assert ask(folder, "SELECT name FROM investments WHERE flow_model = 'new'") == [("wind a",)]


def test_a_reversed_twin_is_built_and_paid_once(folder, solves):
    n = solves[1].copy()
    twin = {"carrier": "DC", "p_nom_extendable": True, "length": 1000, "capital_cost": 20}
    n.add("Link", "cable-reversed", bus0="a", bus1="d", p_nom_opt=30, **twin)
    handmade.store_solution(folder, "base", "new", [n])
    assert ask(folder, TOTAL_COST) == ask(folder, TOTAL_COST.replace("new", "iterative_lossy"))
    assert ask(folder, "SELECT name FROM capacities WHERE flow_model = 'new' AND carrier = 'DC'") == [
        ("cable",)
    ]


def test_total_cost_is_what_pypsa_minimises(folder):
    """With overnight costs, storage costs, a process, and costs weighted unlike energy."""
    n = networks.supply_and_demand([900, 100, 500])
    n.snapshot_weightings["objective"] = [2.0, 3.0, 4.0]
    n.generators.loc["cheap", "p_nom"] = 300
    new = {"p_nom_extendable": True, "overnight_cost": 9e5, "discount_rate": 0.07, "lifetime": 25}
    n.add("Generator", "new", bus="b", fom_cost=3, marginal_cost=pd.Series([30, 20, 25], n.snapshots), **new)
    n.add("Process", "pipe", bus0="a", bus1="b", p_nom_extendable=True, capital_cost=2, marginal_cost=1)
    dam = {"p_nom": 50, "inflow": 120, "marginal_cost": 1, "spill_cost": 2, "marginal_cost_storage": 0.5}
    n.add("StorageUnit", "dam", bus="b", **dam)
    tank = {"e_nom_extendable": True, "capital_cost": 1, "marginal_cost": 0.2, "marginal_cost_storage": 0.1}
    n.add("Store", "tank", bus="b", e_cyclic=True, **tank)
    (solved,) = plan(normalise(n), "transport", HIGHS)
    handmade.store_solution(folder, "base", "new", [solved])
    n.optimize(include_objective_constant=False)
    assert ask(folder, TOTAL_COST) == [(approx(n.objective, rel=1e-6),)]


def test_one_bus_and_one_snapshot_that_is_no_date(tmp_path):
    n = pypsa.Network()
    n.set_snapshots([7])
    assert np.isnat(series.snapshot_columns(n)["time"]).all()
    n.set_snapshots(["now"])
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=10)
    n.add("Generator", "gas", bus="a", p_nom=20, marginal_cost=5)
    folder = ResultsFolder.create(tmp_path)
    store_scenario(folder, "base", normalise(n), HIGHS, ["transport"])
    columns = "total_cost_eur, network_expansion_twkm, losses_pct, curtailment_pct, ac_converged_pct"
    assert ask(folder, f"SELECT {columns} FROM indicators") == [(approx(50), 0, 0, 0, None)]
    assert ask(folder, "SELECT label, time FROM snapshots") == [("now", None)]


def test_cost_and_emissions_match_the_reference(tmp_path, real_networks):
    folder = ResultsFolder.create(tmp_path)
    store_scenario(folder, "base", normalise(read_network(real_networks / "germany-5.nc")), HIGHS, ["lossy"])
    [(cost, co2, price)] = ask(folder, "SELECT total_cost_eur, co2_t, co2_price_eur_per_t FROM indicators")
    assert (cost, co2) == approx((2.0121720e10, 100e6), rel=1e-5) and round(price, 1) == 42.4


def test_own_shedding_counts_as_shed_and_a_process_as_a_link(tmp_path):
    n = networks.blank("a")
    n.add("Bus", "tank", carrier="H2")
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Generator", "well", bus="tank", p_nom=1000)
    n.add("Link", "cell", bus0="tank", bus1="a", p_nom=40, efficiency=0.5)
    n.add("Process", "cell", bus0="tank", bus1="a", p_nom=100, rate1=0.5)
    n.add("Generator", "a load", bus="a", carrier="load", p_nom=1e9, sign=1e-3, marginal_cost=1)
    folder = ResultsFolder.create(tmp_path)
    store_scenario(folder, "base", normalise(n), HIGHS, ["transport"])
    flows = "SELECT is_process, existing_mw, p0_mw, p1_mw FROM links JOIN link_flows USING (link, is_process)"
    assert sorted(ask(folder, flows)) == [
        (False, 40, approx(40), approx(-20)),
        (True, 100, approx(100), approx(-50)),
    ]
    assert ask(folder, "SELECT load_shed_mwh, total_cost_eur FROM indicators") == [approx((30, 30_000))]


def test_added_constraints_are_stored_with_their_prices_and_reported(tmp_path):
    def cap_cheap(n, snapshots):
        power = n.model["Generator-p"].sel(name=["cheap"])
        n.model.add_constraints(power <= 60, name="<b>hourly")
        n.model.add_constraints(power.sum() <= 100, name="total")

    n = networks.blank("a", snapshots=2)
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Generator", ["cheap", "dear"], bus="a", p_nom=200, marginal_cost=10)
    n.generators_t.marginal_cost["dear"] = [50.0, 30.0]
    folder = ResultsFolder.create(tmp_path)
    settings = Scenario(solver={"name": "highs"}, extra_functionality=cap_cheap)
    (solved,) = plan(normalise(n), "transport", settings)
    handmade.store_network(folder, "base", n)
    handmade.store_solution(folder, "base", "transport", [solved])
    handmade.store_ac_flow(
        folder, "base", "transport", solved, ac_flow(solved, HIGHS.ac), check_outages(solved, HIGHS)
    )
    handmade.store_statistics(folder, "base", "transport")
    # Cheap energy is worth 20 more in the second hour, and 40 in the first, where it is at its limit.
    assert ask(folder, "SELECT name, origin, label, snapshot, shadow_price FROM shadow_prices") == [
        ("<b>hourly", "user", "cheap", 0, approx(-20)),
        ("<b>hourly", "user", "cheap", 1, approx(0)),
        ("total", "user", None, None, approx(-20)),
    ]
    assert ask(folder, "SELECT name, row_count FROM added_constraints") == [("<b>hourly", 2), ("total", 1)]
    page = (write_report(folder).parent / page_name("base")).read_text(encoding="utf-8")
    assert "<td>&lt;b&gt;hourly</td>" in page and '<td class="number">-20.00</td>' in page
