"""The AC power flow against PyPSA's, and against cases solved by hand."""

import numpy as np
import pandas as pd
import pytest

from flowassets import grid
from flowassets.acflow import ac_flow
from flowassets.grid.normalise import normalise
from flowassets.study.settings import ACCheck
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched, with_flows
from flowassets_tests.acflow.oracle import as_built, largest_difference, pypsa_flow
from flowassets_tests.networks import VOLTAGE
from flowassets_tests.planning.solving import solve

AGREEMENT_MW = 1e-3
SETTINGS = ACCheck()


@pytest.fixture(scope="module")
def plan():
    n = networks.meshed()
    n.generators.loc["gas", "control"] = "Slack"
    n.transformers.loc["shifting", ["model", "tap_side", "tap_ratio"]] = "pi", 1, 0.98
    return solve(n, "lossy")


def held_at_both_ends(load, **line):
    n = networks.two_buses(load, **{"r": 0} | line)
    n.add("StorageUnit", "idle", bus="b", p_nom=1)
    return dispatched(n, cheap=load)


@pytest.mark.parametrize("slack", ["capacity", "dispatch", "single"])
def test_agrees_with_pypsa_on_transformers_shunts_and_load_buses(plan, slack):
    flow, oracle = ac_flow(plan, ACCheck(slack=slack)), as_built(plan)
    assert pypsa_flow(oracle, slack).all()
    assert largest_difference(flow, oracle) < AGREEMENT_MW
    buses = plan.buses.index.drop(["island", "hydrogen"])
    for ours, theirs in (("v_mag_pu", "v_mag_pu"), ("p_mw", "p"), ("q_mvar", "q")):
        np.testing.assert_allclose(flow[ours][buses], oracle.buses_t[theirs][buses], atol=1e-5)
    np.testing.assert_allclose(flow["v_ang_deg"][buses], np.degrees(oracle.buses_t.v_ang[buses]), atol=1e-6)
    assert flow["iterations"].max(axis=None) <= 5


def test_only_electricity_buses_enter_and_a_lone_bus_converges(plan):
    flow = ac_flow(plan, SETTINGS)
    assert "hydrogen" not in flow["v_mag_pu"]
    assert flow["converged"].shape == (6, 2) and flow["converged"].all(axis=None)
    assert (flow["v_mag_pu"]["island"] == 1).all()
    assert (flow["q_support_mvar"][["city", "suburb"]] == 0).all(axis=None)


def test_agrees_with_pypsa_on_a_real_plan(real_networks):
    solved = solve(grid.read_network(real_networks / "germany-5.nc"), "transport")
    oracle, sample = as_built(solved), solved.snapshots[::6]
    assert pypsa_flow(oracle, snapshots=sample).all()
    assert largest_difference(ac_flow(solved, SETTINGS), oracle, sample) < AGREEMENT_MW


def test_agrees_with_pypsa_on_a_large_grid_with_transformers(real_networks):
    n = normalise(grid.read_network(real_networks / "scigrid-de.nc"))
    n.set_snapshots(n.snapshots[:1])
    n.storage_units_t["p"] = pd.DataFrame(0.0, n.snapshots, n.storage_units.index)
    share = n.get_switchable_as_dense("Load", "p_set").sum(axis=None) / n.generators.p_nom.sum()
    solved = dispatched(n, **(share * n.generators.p_nom).to_dict())
    oracle = as_built(solved)
    assert pypsa_flow(oracle).all()
    assert largest_difference(ac_flow(solved, SETTINGS), oracle) < AGREEMENT_MW


def test_angle_and_reactive_power_of_one_line():
    n = held_at_both_ends(1444)
    n.loads["q_set"] = 100.0
    flow = {key: frame.iloc[0] for key, frame in ac_flow(n, SETTINGS).items()}
    absorbed = VOLTAGE**2 / 50 * (1 - np.cos(np.pi / 6))
    assert flow["line_angle_deg"]["ab"] == pytest.approx(30)
    assert flow["q_support_mvar"].tolist() == pytest.approx([absorbed, absorbed + 100])


def test_a_snapshot_beyond_the_transfer_limit_fails_alone():
    flow = ac_flow(held_at_both_ends([1000, 2900, np.nan, 2800]), SETTINGS)
    assert flow.pop("converged").iloc[:, 0].tolist() == [True, False, False, True]
    del flow["iterations"]
    for frame in flow.values():
        assert frame.iloc[[1, 2]].isna().all(axis=None) and frame.iloc[[0, 3]].notna().all(axis=None)
    assert flow["line_p0_mw"]["ab"].iloc[3] == pytest.approx(2800)


def test_a_solution_with_90_degrees_across_a_line_has_failed():
    """The detour's two lines carry the power, at 50° each, and leave 100° across the direct one."""
    carried = VOLTAGE**2 * (np.sin(np.radians([40, 50])) / 50 + np.sin(np.radians([80, 100])) / 5000)
    n = networks.triangle(carried)
    n.lines[["r", "x"]] = [[0, 5000], [0, 50], [0, 50]]
    n.add("StorageUnit", "idle", bus="c", p_nom=1)
    flow = ac_flow(dispatched(n, cheap=carried), SETTINGS)
    assert flow["line_angle_deg"]["ab"].tolist() == pytest.approx([80, np.nan], nan_ok=True)
    assert flow["iterations"].max(axis=None) < 10


def test_a_phase_shift_may_vary_and_be_optimised():
    n = networks.supply_and_demand([0, 0])
    n.add("StorageUnit", "idle", bus="b", p_nom=1)
    n.add("Transformer", ["set", "chosen"], bus0="a", bus1="b", x=0.1, s_nom=1000, phase_shift_max=[0, 30])
    n.transformers_t["phase_shift"] = pd.DataFrame({"set": [10.0, 0]}, n.snapshots)
    n.transformers_t["phase_shift_opt"] = pd.DataFrame({"chosen": [0, 20.0]}, n.snapshots)
    flow = ac_flow(dispatched(n), SETTINGS)
    assert flow["transformer_p0_mw"]["set"].tolist() == pytest.approx(10_000 * np.sin(np.radians([-5, 10])))


def test_a_dc_grid_has_voltage_drops_and_no_angles():
    n = networks.two_buses(1000, b=1e-3)
    n.buses["carrier"] = "DC"
    flow = {key: frame.iloc[0] for key, frame in ac_flow(dispatched(n, cheap=1000), SETTINGS).items()}
    voltage = (1 + np.sqrt(1 - 4 * 1000 * 6 / VOLTAGE**2)) / 2
    assert flow["v_mag_pu"].tolist() == pytest.approx([1, voltage])
    assert flow["line_p0_mw"]["ab"] == pytest.approx(1000 / voltage)
    assert (flow["line_angle_deg"]["ab"], flow["line_q0_mvar"]["ab"]) == (0, 0)


def test_a_zone_without_generators_leans_on_its_converter():
    n = networks.two_buses(500)
    n.add("Bus", "mainland", v_nom=VOLTAGE)
    n.generators["bus"] = "mainland"
    n.add("Link", "cable", bus0="mainland", bus1="a", carrier="DC", p_nom=600)
    flow = ac_flow(with_flows(dispatched(n, cheap=500), "Link", cable=500), SETTINGS)
    alone = ac_flow(dispatched(networks.two_buses(500), cheap=500), SETTINGS)
    assert flow["line_p0_mw"]["ab"].iloc[0] == pytest.approx(alone["line_p0_mw"]["ab"].iloc[0])
    assert flow["slack_mw"].sum(axis=None) == pytest.approx(flow["line_p0_mw"]["ab"].iloc[0] - 500)


def test_shedding_relieves_the_grid_and_takes_no_slack():
    n = networks.two_buses(900)
    n.add("Generator", "shedding", bus="b", carrier="load", p_nom=1e9, sign=1e-3)
    n.buses_t["load_shed"] = pd.DataFrame({"b": 300.0}, n.snapshots)
    flow = ac_flow(dispatched(n, cheap=500, shedding=1e5), SETTINGS)
    assert flow["line_p1_mw"]["ab"].iloc[0] == pytest.approx(-500)
    assert flow["v_mag_pu"]["b"].iloc[0] < 0.99


def test_an_unbuilt_line_is_open_and_each_side_balances_itself():
    n = networks.two_buses(500)
    n.add("Bus", "c", v_nom=VOLTAGE)
    n.add("Line", "bc", bus0="b", bus1="c", r=6, x=50, s_nom=1000)
    n.add("Generator", "idle", bus="c", p_nom=1e6)
    dispatched(n, cheap=500).lines.loc["bc", "s_nom_opt"] = 1e-5
    flow = ac_flow(n, SETTINGS)
    assert flow["line_p1_mw"].iloc[0].tolist() == pytest.approx([-500, 0])


def test_a_coupler_without_impedance_converges():
    flow = ac_flow(dispatched(networks.two_buses(900, r=0, x=0), cheap=900), SETTINGS)
    assert flow["line_p0_mw"]["ab"].iloc[0] == pytest.approx(900)
