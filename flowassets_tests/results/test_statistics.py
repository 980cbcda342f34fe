"""Every statistic against sums done by hand on the plan in handmade.py."""

from math import degrees, sqrt

import numpy as np
import pytest
from pytest import approx

from flowassets.results import ResultsFolder
from flowassets.study import Scenario
from flowassets_tests.results import handmade
from flowassets_tests.results.handmade import ask

LOAD_MWH = 100 * 10 + 200 * 30  # The hydrogen load is not electrical.
COSTS = {
    ("generator", "wind"): 240 * 100,
    ("generator", "gas"): 80 * 10 + 80 * 30 * 60,
    ("storage_unit", "hydro"): 20 * 30 * 2 + 100 * 10 * 0.1 + 4 * 10 * 3,
    ("store", "H2"): 300,
    ("line", "line"): 450 * 5,
    ("hvdc_link", "DC"): 30 * 20 + 20 * 10 + 10 * 30,
    ("link", "electrolysis"): 0,
    ("load_shedding", "load_shedding"): 0.5 * 30 * 100_000,
}


@pytest.fixture(scope="module")
def select(stored):
    with stored.connect() as connection:

        def rows(columns, view, model="iterative_lossy", rest=""):
            return connection.sql(
                f"SELECT {columns} FROM {view} WHERE flow_model = '{model}' {rest}"
            ).fetchall()

        yield rows


def test_indicators(stored):
    # Each line-snapshot once for every ten hours that it stands for.
    planned = np.repeat([100, 139, 0, -60, -20, 40], [1, 3] * 3)
    ac = np.repeat([110, 210, 0, -60, -20, 30], [1, 3] * 3)
    r = np.corrcoef(planned, ac)[0, 1]
    expected = {
        "scenario": "base",
        "flow_model": "iterative_lossy",
        "total_cost_eur": sum(COSTS.values()),
        "cost_eur_per_mwh": sum(COSTS.values()) / LOAD_MWH,
        "energy_transmitted_twh_km": (5170 * 50 + 1800 * 200 + 1400 * 400) / 1e6,
        "network_expansion_twkm": (100 * 50 + 50 * 400 + 20 * 1000) / 1e6,
        "losses_pct": 100 * (40 + 60 + 0.6 * 10 + 0.3 * 30) / LOAD_MWH,
        "curtailment_pct": 100 * 500 / 5500,
        "load_shed_mwh": 15,
        "ac_converged_pct": 100,
        "angle_over_30deg_pct": 100 * (30 + 10) / 120,
        "flow_rmse_mw": sqrt(np.mean((planned - ac) ** 2)),
        "flow_mae_mw": np.mean(abs(planned - ac)),
        "flow_r": r,
        "flow_r2": r**2,
        "loss_rmse_mw": sqrt(3**2 * 30 / 120),
        "solve_seconds": 2 + 4,
        "peak_memory_gb": 1,
        "co2_t": None,  # Gas runs, and has no emission factor.
        "co2_price_eur_per_t": None,
    }
    with stored.connect() as connection:
        (row,) = connection.sql("FROM indicators WHERE flow_model = 'iterative_lossy'").to_dicts()
    assert list(row) == list(expected)
    assert row == approx(expected)


def test_errors_cover_converged_snapshots_only(select):
    (row,) = select("ac_converged_pct, flow_rmse_mw, flow_error_pct, ac_loss_mwh", "flow_errors", "lossy")
    assert row == approx((25, sqrt(100 / 3), 100 * 10 / sqrt(110**2 + 20**2), 10))
    assert select("DISTINCT flow_mw, loss_mw, angle_deg", "ac_line_flows", "lossy", "AND snapshot = 1") == [
        (None,) * 3
    ]
    assert select("* EXCLUDE (period, condition)", "zone_convergence", "lossy") == [
        ("base", "lossy", "around a", 1, 75),
        ("base", "lossy", "d", 0, 0),
    ]


def test_failed_snapshots_name_their_largest_planned_angles(select):
    rows = select("line, peak_angle_deg, largest_in_snapshots", "failure_angles", "lossy")
    assert rows[:2] == [("ab", approx(degrees(139 * 5e-4)), 1), ("bc", approx(degrees(60 * 1e-3)), 0)]
    assert select("line", "failure_angles") == []


def test_totals_by_technology(select):
    assert {
        row[:2]: row[2] for row in select("component, carrier, total_cost_eur", "cost_by_component")
    } == approx(COSTS)
    capacities = {
        row[0]: row[1:]
        for row in select("carrier, existing_mw, capacity_mw, capacity_mwh", "capacity_by_carrier")
    }
    assert (capacities["wind"], capacities["hydro"], capacities["H2"]) == (
        (50, 240, None),
        (20, 20, 200),
        (None, None, 300),
    )
    energies = {
        row[0]: row[1:]
        for row in select("carrier, supplied_mwh, withdrawn_mwh, curtailed_mwh", "energy_by_carrier")
    }
    assert (energies["wind"], energies["hydro"]) == ((5000, 0, 500), (600, 100, None))


def test_prices_are_those_of_electricity_buses_weighted_by_time(select):
    (summary,) = select("* EXCLUDE (scenario, flow_model, period, condition)", "price_summary")
    assert summary == approx(((15 * 10 + 241 * 30) / 160, (1000 * 10 + 6000 * 100) / LOAD_MWH, -5, 100, 6.25))
    curve = dict(select("exceeded_pct, price_eur_per_mwh", "price_duration"))
    assert [curve[share] for share in (0, 18.5, 19, 50, 80, 90, 100)] == approx([100, 100, 60, 41, 10, 0, -5])


def test_price_differences_by_state_of_the_line(select):
    ranges = select(
        "line_state, min(difference_eur_per_mwh), max(difference_eur_per_mwh)",
        "price_differences",
        rest="GROUP BY 1",
    )
    assert sorted(ranges) == [("all", 0, 60), ("congested", 60, 60), ("idle", 0, 0)]


def test_congestion_and_overloading_follow_a_rating_that_varies(folder, solves):
    n = solves[1].copy()
    n.lines_t.s_max_pu["ab"] = [0.505, 0.7]
    handmade.store_plan(folder, "base", "rated", [n])
    congested = "FROM price_differences WHERE flow_model = 'rated' AND line_state = 'congested'"
    assert ask(folder, f"SELECT min(difference_eur_per_mwh) {congested}") == [(15,)]
    assert ask(folder, "SELECT max(over_limit_pct) FROM ac_overloading WHERE flow_model = 'rated'") == [
        (100,)
    ]


def test_flow_duration(select):
    curves = {row[:2]: row[2] for row in select("source, exceeded_pct, loading_pu", "flow_duration")}
    assert [curves["planned", 10], curves["ac", 10], curves["ac", 30], curves["ac", 100]] == approx(
        [0.695, 1.05, 0.6, 0]
    )


def test_fictitious_losses_are_those_above_the_parabola(select):
    excess = (2 - 1e-4 * 60**2) * 30
    assert select("* EXCLUDE (scenario, flow_model, period, condition)", "fictitious_losses") == [
        approx((100, excess, excess, 25))
    ]


def test_overloading(select):
    rows = select("line, peak_loading_pu, over_limit_pct, overloaded_pct", "ac_overloading")
    assert rows[:2] == [("ab", approx(212 / 200), 75, 75), ("bc", approx(0.61), 0, 0)]


def test_histograms(select):
    assert (0.7, 1.06, 25) in select("planned_flow_pu, ac_flow_pu, share_pct", "flow_histogram")
    assert (0.72, 0.52, approx(100 / 12)) in select("flow_pu, loss_pu, share_pct", "flow_loss_histogram")
    assert (1.02, 3, 25) in select("planned_loss_pu, ac_loss_pu, share_pct", "loss_histogram")
    assert approx(dict(select("angle_deg, share_pct", "angle_histogram"))) == {
        -35: 100 / 12,
        -3: 25,
        1: 100 / 3,
        5: 100 / 12,
        31: 25,
    }


def test_lengths_and_sizes(select):
    assert select("length_class, lines, length_km", "line_length_classes") == [
        ("short", 1, 50),
        ("medium", 1, 200),
        ("long", 1, 400),
    ]
    assert select("solves, variables, constraints", "model_sizes") == [(2, 40, 90)]


def test_reactive_capacity_at_the_scenarios_price(folder):
    handmade.store_statistics(
        folder, "base", "iterative_lossy", Scenario(ac={"reactive_cost_eur_per_mvar": 10})
    )
    rows = ask(folder, "SELECT bus, COLUMNS('mvar|eur') FROM reactive_capacity WHERE flow_model <> 'lossy'")
    assert rows == [("a", 10, 4, 140), ("b", 8, 0, 80), ("c", 0, 6, 60), ("d", 0, 0, 0)]


def test_security_margins(select):
    """Line ca is at its limit of 0.7 and has room after any outage, but is secure only up to 0.69."""
    assert dict(select("line, finding", "security_margins")) == {
        "ab": "too tight",
        "bc": "too loose",
        "ca": "adequate",
    }
    assert select("worst_line, worst_snapshot", "outages") == [("bc", 1), ("ab", 1), ("ab", 0)]


def test_comparisons_across_models_and_scenarios(folder, network):
    other = handmade.solved(network)
    other.lines["s_nom_opt"] = [100.0, 200.0, 150.0]
    handmade.store_network(folder, "other", network)
    handmade.store_plan(folder, "other", "iterative_lossy", [other])
    handmade.store_plan(folder, "other", "mine", [handmade.solved(network)])
    assert ask(
        folder,
        "SELECT cost_difference_eur, cost_difference_pct FROM model_comparison "
        "WHERE flow_model = 'lossy' AND baseline_model = 'iterative_lossy'",
    ) == [approx((24_000, 100 * 24_000 / sum(COSTS.values())))]
    assert ask(
        folder,
        "SELECT expansion_difference_twkm, expansion_difference_pct FROM scenario_comparison "
        "WHERE scenario = 'other' AND baseline_scenario = 'base'",
    ) == [approx((0.015, 100 / 3))]
    correlations = (
        "SELECT carrier, correlation FROM capacity_correlation "
        "WHERE flow_model = 'mine' AND other_model <> 'mine'"
    )
    assert dict(ask(folder, correlations)) == {"line": approx(-1), "wind": approx(1), "DC": None, "H2": None}


def test_nothing_converged_gives_null_errors_rather_than_numbers(tmp_path, network, solves):
    folder = ResultsFolder.create(tmp_path)
    handmade.store_network(folder, "base", network)
    handmade.store_plan(folder, "base", "lossy", solves, failed=[0, 1])
    errors = "ac_converged_pct, flow_rmse_mw, flow_r, flow_error_pct, loss_error_pct"
    assert ask(folder, f"SELECT {errors} FROM flow_errors") == [(0, None, None, None, None)]
    assert ask(folder, "SELECT DISTINCT capacitive_mvar, annual_cost_eur FROM reactive_capacity") == [
        (None, None)
    ]


def test_plans_are_held_against_ac(folder, network):
    assert ask(folder, "FROM ac_comparison") == []
    exact = handmade.solved(network)
    exact.meta["flowassets"]["solve"]["local_optimum"] = True
    exact.generators["p_nom_opt"] = [150.0, 100.0, 80.0]
    exact.lines["s_nom_opt"] = [100.0, 200.0, 150.0]
    handmade.store_plan(folder, "base", "ac", [exact])
    # Wind is off by +50 and -60 MW; lines by +100 MW over 50 km and -100 MW over 200 km. ac adds 0.06 TW km.
    rows = ask(
        folder, "SELECT * EXCLUDE (scenario, cost_difference_pct) FROM ac_comparison ORDER BY flow_model"
    )
    assert rows[0] == approx(("iterative_lossy", -1000, -0.015, -25, 0.025, 250 / 6, -10, -4, 110, 44))
    assert [row[0] for row in rows] == ["iterative_lossy", "lossy"]
    exactness = (
        "SELECT flow_model, local_optimum, fictitious_loss_mwh > 0 FROM fictitious_losses NATURAL JOIN solves"
    )
    assert set(ask(folder, exactness)) == {
        ("ac", True, False),
        ("lossy", False, True),
        ("iterative_lossy", False, True),
    }
