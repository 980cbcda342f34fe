"""Which buses hold their voltage in the AC check, and at what, against PyPSA's power flow."""

import numpy as np
import pandas as pd
import pytest

from flowassets.acflow import ac_flow, voltage_ranges, warn_of_shortfalls
from flowassets.electrical import reactive, voltages
from flowassets.study import Scenario
from flowassets.study.settings import ACCheck, Voltage
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched, with_flows

SINGLE = ACCheck(slack="single")


def feeder():
    """Buses a to d in a row, with the slack at a, a PV plant at b, a PQ plant at c and the load at d."""
    n = networks.blank(*"abcd", snapshots=2)
    n.add("Line", ["ab", "bc", "cd"], bus0=[*"abc"], bus1=[*"bcd"], r=4, x=30, b=1e-4, s_nom=3000)
    n.add("Generator", [*"abc"], bus=[*"abc"], control=["Slack", "PV", "PQ"], p_nom=[2000, 300, 100])
    n.add("Load", "town", bus="d", p_set=pd.Series([600.0, 400], n.snapshots), q_set=120)
    n.generators_t["q_set"] = pd.DataFrame({"c": [25.0, -10]}, n.snapshots)
    n.buses["v_mag_pu_set"] = [1.08, 1.0, 1.02, 0.5]
    n.buses_t["v_mag_pu_set"] = pd.DataFrame({"b": [1.07, 1.05]}, n.snapshots)
    return dispatched(n, a=[400, 200], b=150, c=50)


def pypsa_flow(solved):
    n = solved.copy()
    n.generators_t["p_set"] = n.generators_t.p
    assert n.pf(x_tol=1e-8).converged.all(axis=None)
    return n


def assert_agrees(flow, oracle):
    np.testing.assert_allclose(flow["v_mag_pu"], oracle.buses_t.v_mag_pu, atol=1e-8)
    np.testing.assert_allclose(flow["line_q0_mvar"], oracle.lines_t.q0, atol=1e-4)


def test_every_plant_holds_its_set_point_unless_control_counts():
    n = feeder()
    assert_agrees(ac_flow(n, SINGLE, Voltage(use_control=True)), pypsa_flow(n))
    by_default = ac_flow(n, SINGLE)
    n.generators.loc["c", "control"] = "PV"
    assert_agrees(by_default, pypsa_flow(n))


def test_where_all_plants_are_pq_the_largest_holds_the_voltage():
    n = feeder()
    oracle = n.copy()
    oracle.generators["control"] = ["Slack", "PQ", "PQ"]
    n.generators["control"] = "PQ"
    assert_agrees(ac_flow(n, SINGLE, Voltage(use_control=True)), pypsa_flow(oracle))


@pytest.mark.parametrize(("p_max_pu", "holds"), [(0, False), (1, True)])
def test_a_link_that_only_consumes_by_running_backwards_holds_nothing(p_max_pu, holds):
    n = networks.two_buses(500)
    n.add("Bus", "heat", carrier="heat")
    n.add("Link", "pump", bus0="heat", bus1="b", p_nom=100, p_min_pu=-1, p_max_pu=p_max_pu)
    n.add("Generator", "flexible load", bus="b", p_nom=100, p_min_pu=-1, p_max_pu=0)
    flow = ac_flow(with_flows(dispatched(n, cheap=550), "Link", pump=-50), SINGLE)
    unheld = ac_flow(dispatched(networks.two_buses(550), cheap=550), SINGLE)["v_mag_pu"]["b"].item()
    assert unheld < 0.97
    assert flow["v_mag_pu"]["b"].item() == pytest.approx(1 if holds else unheld)


def test_shed_load_keeps_its_power_factor():
    n, served = networks.two_buses(800), networks.two_buses(600)
    n.loads["q_set"], served.loads["q_set"] = 200.0, 150.0
    n.buses_t["load_shed"] = pd.DataFrame({"b": 200.0}, n.snapshots)
    assert_agrees(ac_flow(dispatched(n, cheap=600), SINGLE), pypsa_flow(dispatched(served, cheap=600)))


def test_a_plan_of_voltages_is_held_where_there_are_plants_or_compensation():
    n = feeder()
    n.generators.loc["c", "p_nom_extendable"] = True
    n.generators.loc["c", "p_nom_opt"] = 1e-7
    n.generators_t.p["c"] = 0.0
    n.buses[reactive.COMPENSATION] = [0, 0, 1e-7, 200]
    n.buses_t["v_mag_pu"] = pd.DataFrame({"a": 1.04, "b": 1.03, "c": 0.9, "d": [1.0, 0.99]}, n.snapshots)
    oracle = n.copy()
    oracle.buses_t["v_mag_pu_set"] = n.buses_t.v_mag_pu
    oracle.generators_t.q_set["c"] = 0.0
    oracle.add("Generator", "compensation", bus="d", control="PV", p_set=0)
    assert_agrees(ac_flow(n, SINGLE), pypsa_flow(oracle))


def test_a_bus_has_its_own_limits_or_else_those_of_the_settings():
    n = networks.blank(*"abc")
    n.buses["v_mag_pu_min"], n.buses["v_mag_pu_max"] = [0, 0.9, 0.97], [np.inf, np.inf, 1.1]
    lowest, highest = voltages.band(n, Voltage(max_pu=1.04))
    assert (lowest.tolist(), highest.tolist()) == ([0.95, 0.9, 0.97], [1.04, 1.04, 1.1])


def with_units():
    n = networks.blank("a", "b", snapshots=2)
    n.add("Bus", "gas", carrier="gas")
    n.add("Generator", "fixed", bus="a", p_nom=100)
    n.add("Generator", "condenser", bus="a", q_min=5.0, q_max=40.0)
    n.add("Generator", "new", bus="b", p_nom=50, p_nom_extendable=True, q_max=30.0)
    n.add("Generator", "shedding", bus="b", carrier="load", p_nom=1e6)
    n.add("Link", "turbine", bus0="gas", bus1="b", efficiency=0.4, p_nom=500)
    n.add("Link", "to gas", bus0="a", bus1="gas", p_nom=500)
    n.add("Link", "cable", bus0="a", bus1="b", carrier="DC", p_nom_extendable=True)
    return n


def test_the_reactive_range_is_a_units_own_or_else_follows_its_capacity():
    table = reactive.ranges(with_units(), Voltage(mvar_per_mw=0.5)).set_index(["name", "bus"])
    assert table[["q_min", "q_max", "min_per_mw", "max_per_mw"]].T.to_dict("list") == {
        ("fixed", "a"): [-50, 50, 0, 0],
        ("condenser", "a"): [5, 40, 0, 0],
        ("new", "b"): [0, 0, -0.5, 0.6],
        ("turbine", "b"): [-100, 100, 0, 0],
        ("cable", "a"): [0, 0, -0.5, 0.5],
        ("cable", "b"): [0, 0, -0.5, 0.5],
    }


def test_plants_share_a_buss_supply_within_their_ranges_and_compensation_gives_the_rest():
    n = dispatched(with_units())
    n.links.loc["cable", "p_nom_opt"] = 30.0
    n.buses[reactive.COMPENSATION] = [20.0, 0, 0]
    reactive.assign_dispatch(n, Voltage(mvar_per_mw=0.5), np.array([[115.0, -70, 0], [55, 0, 0]]))
    np.testing.assert_allclose(n.generators_t.q, [[50, 40, -12.5, 0], [25, 22.5, 0, 0]])
    np.testing.assert_allclose(n.links_t.q0["cable"], [-15, -7.5])
    np.testing.assert_allclose(n.links_t.q1[["turbine", "cable"]], [[50, 7.5], [0, 0]])
    assert n.buses_t.compensation_q["a"].tolist() == [10, 0]


@pytest.mark.parametrize("use_control", [False, True])
def test_a_small_unit_that_holds_a_feeders_voltage_gets_a_warning(caplog, use_control):
    n = networks.two_buses(3.0, r=2.4, x=1.4, s_nom=10)
    n.buses["v_nom"] = 20.0
    n.generators["control"] = "Slack"
    n.add("Generator", "roof", bus="b", p_nom=0.5)
    scenario = Scenario(voltage={"use_control": use_control})
    solved = dispatched(n, cheap=2.5, roof=0.5)
    warn_of_shortfalls(solved, "ac", scenario)
    assert ("at 'b' with far more reactive power" in caplog.text) != use_control
    if not use_control:
        flow = ac_flow(solved, SINGLE)
        n.generators.loc["roof", "control"] = "PV"
        needed = pypsa_flow(n).generators_t.q["roof"].item()
        shortfall = voltage_ranges(solved, flow, scenario.voltage).shortfall_mvar
        assert shortfall.tolist() == pytest.approx([0, needed - 0.33 * 0.5])
