"""Given and planned voltages under ac, against cases solved by hand, PyPSA's power flow and Ipopt."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import flowassets
from flowassets import grid, planning
from flowassets.acflow import ac_flow
from flowassets.grid.normalise import normalise
from flowassets.planning.flow_models.ac.free_equations import FreeEquations
from flowassets.planning.flow_models.ac.jet import Jet
from flowassets.study import Scenario
from flowassets.study.settings import ACCheck
from flowassets_tests import networks
from flowassets_tests.planning.ipopt_voltages import solve_with_ipopt
from flowassets_tests.planning.solving import record, solve
from flowassets_tests.planning.voltage_networks import difference_from_pypsa, random_levels

NO_SHEDDING = {"shedding": {"enabled": False}}
PLANNED = {"voltage": {"optimize": True}}
UNCOMPENSATED = {"voltage": {"optimize": True, "compensation": False}}


def verified(network, **settings):
    solved = solve(network, "ac", **settings)
    assert {law: found for law, found in planning.verify(solved, "ac").items() if not found.passed} == {}
    return solved


def feeder(kv, load, r, x, s_nom, **more):
    n = networks.two_buses(load, r=r, x=x, s_nom=s_nom, **more)
    n.buses["v_nom"], n.generators["p_nom"] = kv, 10 * s_nom
    return n


def losses(n):
    return (n.lines_t.p0 + n.lines_t.p1).sum(axis=None)


def chain(kv, r, x, s_nom):
    n = networks.blank("a", "b", "c", snapshots=2)
    n.buses["v_nom"] = kv
    n.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], r=r, x=x, s_nom=s_nom)
    return n


def test_plants_hold_their_set_points():
    n = chain(380.0, 4, 30, 3000)
    n.buses["v_mag_pu_set"] = [1.08, 1.08, 1.0]
    n.add("Generator", ["g", "h"], bus=["a", "b"], p_nom=[2000, 100], marginal_cost=[20, 90])
    n.add("Load", "town", bus="c", p_set=[600, 1100], q_set=[100, 250])
    solved = verified(n)
    assert (losses(solved), record(solved)["solves"]) == (pytest.approx(88.6, abs=0.05), 1)
    assert difference_from_pypsa(solved) < 1e-3


def test_set_points_that_vary_hold_where_every_bus_has_a_plant():
    n = networks.two_buses([300, 600])
    n.add("Generator", "dear", bus="b", p_nom=100, marginal_cost=50)
    n.buses_t["v_mag_pu_set"] = pd.DataFrame({"a": [1.05, 0.98]}, n.snapshots)
    assert difference_from_pypsa(verified(n)) < 1e-3


@pytest.mark.parametrize(("use_control", "lost"), [(True, 0.0737), (False, 0.300)])
def test_a_small_unit_holds_no_voltage_if_its_control_counts(use_control, lost):
    n = chain(20.0, 1.2, 0.7, 10)
    n.add("Generator", "grid", bus="a", control="Slack", p_nom=20, p_min_pu=-1, marginal_cost=80)
    n.add("Generator", "roof", bus="c", p_nom=0.5, p_max_pu=[0, 0.6])
    n.add("Load", "town", bus="c", p_set=[3, 2])
    assert losses(verified(n, voltage={"use_control": use_control})) == pytest.approx(lost, rel=2e-3)


def test_a_consumer_that_is_a_reversed_link_holds_no_voltage():
    n = feeder(110.0, [50, 50], 6, 16, 200)
    n.generators["marginal_cost"], n.loads["q_set"] = 50.0, 10.0
    n.add("Bus", "heat", carrier="heat")
    n.add("Load", "warmth", bus="heat", p_set=[60, 120])
    n.add("Link", "pump", bus0="heat", bus1="b", efficiency=1 / 3, p_nom=150, p_min_pu=-1, p_max_pu=0)
    solved = verified(n)
    assert solved.objective == pytest.approx(8373.75, abs=0.02)
    assert solved.buses_t.v_mag_pu.b.min() == pytest.approx(0.930, abs=5e-4)


@pytest.mark.parametrize(
    ("line", "settings", "generated", "voltage"),
    [
        ((0.4, 0.04, 0.1284, 0.0166, 0.098), {}, 0.04137, 0.967),
        ((20.0, 3.5, 6.41, 1.1, 7), NO_SHEDDING, 3.722, 0.94),
    ],
)
def test_a_weak_feeder_serves_its_load(line, settings, generated, voltage):
    solved = verified(feeder(*line), **settings)
    assert solved.generators_t.p.cheap.item() == pytest.approx(generated, rel=2e-4)
    assert solved.buses_t.v_mag_pu.b.item() == pytest.approx(voltage, abs=1e-3)


def test_a_tap_loses_nothing_at_night():
    n = networks.supply_and_demand([40, 0])
    n.generators_t["p_max_pu"] = pd.DataFrame({"cheap": [1.0, 0.0]}, n.snapshots)
    n.add("Transformer", "tap", bus0="a", bus1="b", r=0.005, x=0.1, s_nom=100, tap_ratio=0.95)
    solved = verified(n)
    assert solved.transformers_t.p0.tap.iloc[1] == pytest.approx(0, abs=1e-4)
    assert solved.buses_t.v_mag_pu.b.iloc[1] == pytest.approx(1 / 0.95, abs=1e-4)


def test_load_is_shed_before_the_voltage_collapses():
    plan = flowassets.optimize(feeder(380.0, 350, 15, 125, 1700), "ac")
    stressed = flowassets.operate(plan, load_factor=2)
    most = 380**2 / (2 * (np.hypot(15, 125) + 15))
    assert 700 - most <= stressed.buses_t.load_shed.b.item() <= 700 - 0.995 * most
    assert ac_flow(stressed, ACCheck())["converged"].all(axis=None)
    with pytest.raises(flowassets.PlanningError, match=r"'b' fall 18\d MW short"):
        solve(feeder(380.0, 700, 15, 125, 1700), "ac", **NO_SHEDDING)


def candidate_line(load):
    n = networks.two_buses(load, r=3, x=25, s_nom=0, s_nom_extendable=True, capital_cost=1, carrier="AC")
    n.add("Load", "city", bus="a", p_set=500)
    return n


@pytest.mark.slow
def test_a_volume_limit_of_zero_rules_out_its_own_lines_alone():
    n = candidate_line(100)
    n.add("Generator", "dear", bus="b", p_nom=1000, marginal_cost=50)
    limit = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC", "sense": "<="}
    n.add("GlobalConstraint", "volume", constant=0, **limit)
    solved = verified(n)
    assert (solved.objective, solved.lines.s_nom_opt.ab) == (pytest.approx(10_000, rel=1e-5), 0)
    n.add("Transformer", "new", bus0="a", bus1="b", x=0.1, s_nom=100, s_nom_extendable=True, capital_cost=1)
    assert verified(n).objective == pytest.approx(6100, rel=1e-4)


@pytest.mark.parametrize("load", [0.1, 0.01])
def test_a_small_line_that_is_needed_counts_as_built(load):
    n = candidate_line(load)
    n.add("Bus", "c", v_nom=380)
    n.add("Line", "idle", bus0="a", bus1="c", r=3, x=25, s_nom_extendable=True, capital_cost=1)
    plan = flowassets.optimize(n, "ac", **NO_SHEDDING)
    assert plan.objective == pytest.approx(5000.17 + 10 * load, abs=0.05)
    assert plan.lines.s_nom_opt.idle == 0
    assert flowassets.operate(plan).buses_t.load_shed.sum(axis=None) == 0


def sagging():
    """600 MW and 200 Mvar behind a line, which leave 0.95 pu only with compensation."""
    n = networks.two_buses(600, s_nom=2000)
    n.loads["q_set"] = 200.0
    return n


@pytest.fixture(scope="module")
def compensated():
    return flowassets.optimize(sagging(), "ac", ac={"reactive_cost_eur_per_mvar": 8760}, **PLANNED)


def test_compensation_is_built_to_keep_the_band(compensated):
    n, impedance = compensated, (6 + 50j) / 380**2

    def sending_voltage(mvar):
        return abs(0.95 + impedance * (600 - 1j * mvar) / 0.95)

    carried = brentq(lambda mvar: sending_voltage(mvar) - 1.05, 0, 200)
    loss = impedance.real * (600**2 + carried**2) / 0.95**2
    np.testing.assert_allclose(n.buses_t.v_mag_pu.iloc[0], [1.05, 0.95], atol=1e-4)
    np.testing.assert_allclose(n.buses.compensation_mvar, [0, 200 - carried], atol=0.05)
    assert n.objective == pytest.approx(10 * (600 + loss) + 200 - carried, rel=1e-5)
    assert n.lines_t.q1.ab.item() == pytest.approx(-carried, abs=0.05)
    assert n.generators_t.q.cheap.item() == pytest.approx(n.lines_t.q0.ab.item(), abs=0.01)
    assert n.buses_t.reactive_price.b.item() == pytest.approx(1, rel=1e-3)


def test_an_operated_plan_keeps_its_compensation_and_a_completed_one_adds_to_it(compensated):
    built = compensated.buses.compensation_mvar.b
    assert flowassets.operate(compensated).buses_t.load_shed.b.item() < 0.01
    stressed = flowassets.operate(compensated, load_factor=1.2)
    assert stressed.buses.compensation_mvar.b == pytest.approx(built, rel=1e-5)
    assert stressed.buses_t.load_shed.b.item() == pytest.approx(120, abs=0.1)
    assert flowassets.complete(
        compensated, voltage={"min_pu": 0.9}
    ).buses.compensation_mvar.b == pytest.approx(built, rel=1e-3)
    assert flowassets.complete(compensated, voltage={"min_pu": 1.0}).buses.compensation_mvar.b > built + 100


def test_a_plant_is_built_for_its_reactive_range():
    n = sagging()
    n.add("Generator", "idle", bus="b", p_nom_extendable=True, capital_cost=0.33, p_max_pu=0)
    by_plant, by_compensation = (
        verified(n, **UNCOMPENSATED),
        verified(sagging(), ac={"reactive_cost_eur_per_mvar": 8760}, **PLANNED),
    )
    assert by_plant.objective == pytest.approx(by_compensation.objective, rel=1e-5)


def test_the_rating_bounds_the_apparent_power_and_has_a_shadow_price():
    def planned(s_nom):
        n = networks.two_buses(900, s_nom=s_nom)
        n.add("Generator", "dear", bus="b", p_nom=900, marginal_cost=50, p_max_pu=1)
        n.loads["q_set"] = 400.0
        return verified(n, **UNCOMPENSATED, solver={"tolerance": 1e-8})

    n = planned(1000)
    assert np.hypot(n.lines_t.p0.ab.item(), n.lines_t.q0.ab.item()) == pytest.approx(700, rel=1e-5)
    assert n.lines_t.mu_upper.ab.item() == pytest.approx(
        (planned(1001).objective - n.objective) / 0.7, rel=2e-3
    )


def test_a_lack_of_reactive_power_is_named():
    n = networks.two_buses(100)
    n.add("ShuntImpedance", "capacitor", bus="b", b=1e-2)
    n.generators["p_nom"] = 200.0
    with pytest.raises(flowassets.PlanningError, match=r"cannot get rid of .* Mvar.*voltage.compensation"):
        solve(n, "ac", **UNCOMPENSATED)


def test_planned_voltages_of_a_network_with_everything_agree_with_pypsa():
    solved = verified(networks.meshed(), **PLANNED)
    assert difference_from_pypsa(solved) < 0.01

    def failed(component, series, name, change):
        n = solved.copy()
        n.c[component].dynamic[series][name] += change
        return {law for law, found in planning.verify(n, "ac").items() if not found.passed}

    assert failed("Bus", "q", "city", 1) == {"energy_balance"}
    assert "voltage_law" in failed("Line", "q0", "sw", 1)
    assert "limits" in failed("Bus", "v_mag_pu", "island", 0.2)


def test_a_dc_grid_plans_its_voltage_up_to_the_band():
    n = networks.two_buses(600, x=0)
    n.buses["carrier"] = "DC"
    n.add("Line", "beside", bus0="a", bus1="b", r=6, s_nom=1000)
    current = brentq(lambda kiloamperes: (399 - 3 * kiloamperes) * kiloamperes - 600, 0, 10)
    assert verified(n, **PLANNED).objective == pytest.approx(10 * 399 * current, rel=1e-5)


@pytest.mark.parametrize("settings", [{}, UNCOMPENSATED], ids=["given", "planned"])
@pytest.mark.parametrize(
    "seed", [2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 14))]
)
def test_random_networks_agree_with_ipopt_and_pypsa(seed, settings):
    network, settings = normalise(random_levels(seed)), settings | NO_SHEDDING
    reference = solve_with_ipopt(network, Scenario(**settings))
    if reference.status == "Infeasible_Problem_Detected":
        with pytest.raises(flowassets.PlanningError, match="infeasible"):
            solve(network, "ac", **settings)
    else:
        solved = verified(network, **settings)
        assert solved.objective == pytest.approx(reference.objective, rel=1e-4)
        assert difference_from_pypsa(solved) < 1e-5 * network.loads_t.p_set.max(axis=None)


@pytest.mark.parametrize("case", ["5_pjm", "73_ieee_rts", "118_ieee__api", "240_pserc__sad", "1354_pegase"])
def test_published_optima_are_reached(real_networks, case):
    folder, name = real_networks / "pglib", f"pglib_opf_case{case}"
    published = re.search(rf"\| {name} \|(?:[^|]*\|){{3}}([^|]*)", (folder / "BASELINE.md").read_text())[1]
    solved = verified(
        grid.read_network(folder / f"{name}.m"), grid={"max_loading": 1}, **UNCOMPENSATED, **NO_SHEDDING
    )
    assert solved.objective + solved.generators.no_load_cost.sum() == pytest.approx(
        float(published), rel=1e-4
    )


def test_derivatives_are_those_of_finite_differences():
    rng = np.random.default_rng(0)
    equations = FreeEquations(
        *rng.uniform(-0.3, 0.5, (4, 20)), *rng.uniform(0.9, 1.1, (2, 20)), rng.random(20) < 0.8
    )
    inputs, pairs = rng.uniform(0.5, 1.5, (4, 20)), np.transpose(np.triu_indices(4))

    def at(inputs):
        return np.array([jet.parts for jet in equations.evaluate(*Jet.inputs(*inputs)).values()])

    by = [(at(inputs + step) - at(inputs - step)) / 2e-6 for step in 1e-6 * np.eye(4)[:, :, None]]
    expected = [*(change[:, 0] for change in by), *(by[i][:, 1 + j] for i, j in pairs)]
    np.testing.assert_allclose(at(inputs)[:, 1:], np.stack(expected, axis=1), atol=1e-6)
