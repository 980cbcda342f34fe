"""Networks that PyPSA solves and that are easy to get wrong, each with its value by hand."""

import tracemalloc

import numpy as np
import pandas as pd
import pypsa
import pytest

import flowassets
from flowassets import acflow, electrical, planning
from flowassets.grid.normalise import normalise
from flowassets.grid.processes import links_to_processes
from flowassets.study import Scenario
from flowassets.study.settings import ACCheck
from flowassets_tests.networks import VOLTAGE, blank, side_by_side, two_buses
from flowassets_tests.planning.solving import MODELS, Plans, record, solve

LOAD = [100.0, 250.0, 500.0, 200.0]


def ring(load=LOAD, **lines):
    """300 MW at 10 EUR/MWh at "a". The load is at "c", with more power at 100 EUR/MWh."""
    n = blank("a", "b", "c", snapshots=len(load))
    n.add("Generator", ["cheap", "dear"], bus=["a", "c"], p_nom=[300, 1000], marginal_cost=[10, 100])
    n.add("Load", "town", bus="c", p_set=pd.Series(load, n.snapshots))
    ends = {"bus0": ["a", "b", "c"], "bus1": ["b", "c", "a"]}
    n.add("Line", ["ab", "bc", "ca"], **ends | {"r": 2, "x": 20, "s_nom": 1000, "length": 100} | lines)
    return n


def new_lines(load=LOAD):
    return ring(load, s_nom=0, s_nom_extendable=True, capital_cost=20)


def series_capacitor(load=LOAD):
    n = ring(load)
    n.add("Bus", "m", v_nom=VOLTAGE)
    n.lines.loc["ca", ["bus1", "s_nom"]] = "m", 250
    n.add("Line", "capacitor", bus0="m", bus1="a", r=0.01, x=-8, s_nom=1000, length=1)
    return n


def unlimited_line(load=LOAD):
    return ring(load, s_nom=[1000, 1000, np.inf])


def couplers(load=LOAD):
    """Two couplers in parallel take the place of the direct line, and may carry 210 MW together."""
    n = ring(load, r=[2, 2, 0], x=[20, 20, 0], s_nom=[1000, 1000, 100])
    n.add("Line", "ca 2", bus0="c", bus1="a", s_nom=200)
    return n


def market(load=LOAD):
    n = ring(load)
    n.remove("Load", "town")
    n.add("Generator", "bid", bus="c", p_nom=200, p_min_pu=-1, p_max_pu=0, marginal_cost=60)
    return n


def weightless_peak():
    n = ring()
    n.snapshot_weightings["objective"] = [4380.0, 4380, 0, 0]
    n.generators.loc["dear", ["p_nom_extendable", "capital_cost"]] = True, 500_000
    return n


def angle_limits_of_zero():
    return ring(v_ang_min=0, v_ang_max=0)


def one_period(**limit):
    """Each MW of the new lines' ring costs 20 × 4/3 / 0.7 EUR, for 300 MW at most."""
    n = new_lines()
    n.investment_periods = [2030]
    n.investment_period_weightings.loc[:, :] = 10.0
    if limit:
        kind = {"type": "transmission_expansion_cost_limit", "carrier_attribute": "AC", "sense": "<="}
        n.add("GlobalConstraint", "budget", **kind, **limit)
    return n


def with_max_growth():
    n = one_period()
    n.add("Carrier", "AC", max_growth=400)
    return n


def with_a_carrier_of_two_kinds(**limit):
    """100 MW of it may be built at "a", where it is free, and its store stands at another bus."""
    n = ring()
    n.add("Carrier", "hydro")
    n.generators.loc["cheap", ["p_nom_extendable", "carrier"]] = True, "hydro"
    n.add("Store", "lake", bus="b", carrier="hydro", e_nom_extendable=True, capital_cost=1e3)
    if limit:
        kind = {"type": "tech_capacity_expansion_limit", "carrier_attribute": "hydro", "sense": "<="}
        n.add("GlobalConstraint", "rivers", constant=100, **kind, **limit)
    else:
        n.buses["nom_max_hydro"] = [100, 50, np.nan]
    return n


def cost_with(cheap_mw):
    cheap = np.minimum(LOAD, cheap_mw).sum()
    return 10 * cheap + 100 * (sum(LOAD) - cheap)


@pytest.mark.parametrize(
    ("network", "cost"),
    [
        (weightless_peak, 4380 * 350 * 10 + 200 * 500_000),
        (new_lines, cost_with(300) + 20 * 400 / 0.7),
        (series_capacitor, cost_with(175 * 52 / 40)),
        (unlimited_line, cost_with(300)),
        (couplers, cost_with(210)),
        (market, 4 * 200 * (10 - 60)),
        (angle_limits_of_zero, cost_with(300)),
        (lambda: one_period(constant=80_000), cost_with(210) + 8000),
        (lambda: one_period(constant=8000, investment_period=2030), cost_with(210) + 8000),
        (lambda: with_a_carrier_of_two_kinds(bus=""), cost_with(100)),
        (lambda: with_a_carrier_of_two_kinds(bus="a"), cost_with(100)),
        (with_a_carrier_of_two_kinds, cost_with(100)),
        (with_max_growth, cost_with(210) + 8000),
    ],
)
def test_cost_without_losses(network, cost):
    solved = flowassets.optimize(network(), "lossless", solver="highs")
    assert solved.objective == pytest.approx(cost, rel=1e-6)
    assert not solved.buses_t["load_shed"].any(axis=None)


def test_shedding_that_a_weightless_snapshot_cannot_avoid_is_reported_and_costs_nothing(caplog):
    n = weightless_peak()
    n.generators.loc["dear", "p_nom_max"] = 150
    solved = solve(n, "lossless", solver={"name": "highs"})
    assert solved.objective == record(solved)["objective"] == pytest.approx(4380 * 350 * 10 + 150 * 500_000)
    assert "at worst 50 MW at 'c'" in caplog.text


def test_a_matpower_case_keeps_its_meaning():
    """It gives no limit as 0, and holds a power flow with its losses as the generators' dispatch."""
    bus = [[i, kind, load, 0, 0, 0, 1, 1, 0, 380, 1, 1.1, 0.9] for i, kind, load in ((1, 3, 0), (2, 1, 100))]
    generator = [[1, 103, 0, 0, 0, 1, 100, 1, 500, *[0] * 12]]
    branch = [[1, 2, 0.001, 0.01, 0, 0, 0, 0, 0, 0, 1, 0, 0]]
    tables = {"bus": bus, "gen": generator, "branch": branch}
    n = pypsa.Network()
    n.import_from_pypower_ppc({"version": "2", "baseMVA": 100} | {k: np.array(v) for k, v in tables.items()})
    n.generators["marginal_cost"] = 10.0
    assert flowassets.optimize(n, "lossless", solver="highs").objective == pytest.approx(1000)


def new_transformer(load):
    n = two_buses(load)
    n.remove("Line", "ab")
    n.add("Transformer", "ab", bus0="a", bus1="b", r=0.01, x=0.1, s_nom_extendable=True, capital_cost=20)
    return n


def unlimited_transformer(load):
    n = two_buses(load)
    n.add("Transformer", "ideal", bus0="a", bus1="b", r=0.01, x=0.1, b=-0.01, s_nom=np.inf)
    return n


def negative_resistance(load):
    return ring(load, r=[2, -0.5, 2])


@pytest.fixture(scope="module")
def islands():
    parts = (new_lines, series_capacitor, unlimited_line, couplers, market, negative_resistance)
    parts += (new_transformer, unlimited_transformer)
    return Plans(side_by_side({part.__name__: part([250.0]) for part in parts}), iteration={"max_solves": 1})


@pytest.mark.parametrize("flow_model", MODELS)
def test_every_flow_model_plans_them_and_the_checks_take_the_plan(islands, flow_model):
    n = islands.result(flow_model)
    assert [law for law, breach in planning.verify(n, flow_model).items() if not breach.passed] == []
    assert not electrical.load_shed(n).any()
    assert n.generators_t.p["market bid"].item() == pytest.approx(-200, abs=0.01)
    assert n.generators_t.p["new_lines cheap"].item() > 200
    flow = acflow.ac_flow(n, ACCheck())
    assert flow["converged"].all(axis=None)
    assert flow["line_angle_deg"]["couplers ca"].item() == pytest.approx(0, abs=1e-5)
    assert flow["line_p0_mw"]["couplers ab"].item() == pytest.approx(0, abs=1e-3)
    assert flow["transformer_p1_mw"]["unlimited_transformer ideal"].item() == pytest.approx(-250, abs=1e-3)
    for linear in (True, False):
        check = acflow.check_outages(n, Scenario(), linear=linear, exact_worst=True)
        assert np.isfinite(check.by_branch.post_outage_loading_pu).all()
    assert not check.outages.is_bridge[check.outages.labels.str.startswith(("couplers", "series"))].any()


@pytest.mark.parametrize("flow_model", ["lossy", "capacity_aware"])
def test_an_unlimited_line_loses_power_and_keeps_to_the_angle_limit(flow_model):
    n = two_buses(900, s_nom=np.inf)
    line = solve(n, flow_model).lines_t
    assert (line.p0 + line.p1)["ab"].item() == pytest.approx(6 * (920 / VOLTAGE) ** 2, rel=0.01)
    limited = solve(n, flow_model, grid={"max_angle_deg": 10})
    assert electrical.mid_line_flows(limited).item() == pytest.approx(
        np.radians(10) * VOLTAGE**2 / 50, rel=1e-4
    )


def test_a_new_line_as_built_has_the_impedance_of_its_share_of_the_stated_capacity():
    n = two_buses(350, s_nom=0, s_nom_extendable=True, s_nom_max=1000, capital_cost=1)
    line = solve(n, "lossless").lines.loc["ab"]
    assert (line.s_nom, line.s_nom_opt) == pytest.approx((0, 500), rel=1e-3)
    assert (line.x_pu_planned, line.x_pu_built) == pytest.approx(
        (50 / VOLTAGE**2, 100 / VOLTAGE**2), rel=1e-3
    )


@pytest.mark.parametrize(
    ("component", "ports"),
    [
        ("Link", {"bus1": "b", "efficiency": 0.5}),
        ("Process", {"bus1": "b", "rate1": 0.5}),
        ("Process", {"bus0": "b", "bus1": "tank", "rate0": 0.5, "rate1": -1}),
        ("Link", {f"bus{i}": "tank" for i in range(1, 10)} | {f"efficiency{i}": 0 for i in range(2, 10)}
         | {"efficiency": 0, "bus10": "b", "efficiency10": 0.5}),
    ],
)  # fmt: skip
def test_a_fuel_cell_holds_its_voltage_however_it_is_written(component, ports):
    n = ring([100.0])
    n.add("Bus", "tank", carrier="H2")
    n.add("Generator", "hydrogen", bus="tank", p_nom=1000, marginal_cost=1)
    n.add("Load", "mill", bus="b", p_set=300, q_set=200)
    n.add(component, "fuel cell", p_nom=200, **{"bus0": "tank"} | ports)
    flow = acflow.ac_flow(solve(n, "lossless", solver={"name": "highs"}), ACCheck())
    assert flow["v_mag_pu"]["b"].item() == 1
    assert flow["q_support_mvar"]["b"].item() > 200


def test_a_two_way_process_is_an_hvdc_link():
    n = two_buses([0.0, 485], s_nom=0)
    cable = {"p_min_pu": -1, "length": 1000, "p_nom_extendable": True, "marginal_cost": [1.0, 2.0]}
    n.add("Process", "cable", bus0="b", bus1="a", capital_cost=3, **cable)
    solved = solve(n, "lossy", solver={"name": "highs"})
    links_to_processes(solved)
    assert solved.objective == pytest.approx(500 * (10 + 2 + 3))
    assert solved.processes.p_nom_opt["cable"] == pytest.approx(500)
    assert solved.c["Process"].dynamic["p0"]["cable"].tolist() == pytest.approx([0, -485])


def test_a_hub_does_not_pad_the_balance_of_every_other_bus():
    n, spokes = blank("hub", snapshots=100), [f"spoke {number}" for number in range(300)]
    n.add("Bus", spokes, carrier="heat")
    n.add("Link", spokes, bus0="hub", bus1=spokes, p_nom=1, marginal_cost=1)
    n = normalise(n)
    tracemalloc.start()
    try:
        planning.build_model(n, "lossless", Scenario())
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 8 * len(n.snapshots) * len(n.buses) * len(spokes)
