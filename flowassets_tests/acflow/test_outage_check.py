"""The N-1 check against a triangle by hand, PyPSA's flows with the circuits taken out, and solving all."""

import numpy as np
import pandas as pd
import pytest

from flowassets import electrical
from flowassets.acflow import Outages, check_outages, outage_check
from flowassets.electrical import topology
from flowassets.study import InputError, Scenario
from flowassets.study.settings import Security
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched, with_flows
from flowassets_tests.acflow.oracle import as_built, pypsa_flow
from flowassets_tests.acflow.random_grids import random_plan, with_ac_flows

EVERY_LOADING = -1.0


def seeds(quick, total):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))]


def dense(check, column):
    """By outage, snapshot and branch; NaN where nothing is listed."""
    listed, values = check.near_limit, np.full((*check.no_flow.shape, len(check.outages.labels)), np.nan)
    values[listed["outage"], listed["snapshot"], listed["branch"]] = listed[column]
    return values


def triangle(load=900.0):
    """Lossless. "ab" has two circuits and the reactance of each other line, so it carries two thirds."""
    n = networks.triangle(load)
    n.lines["r"] = 0.0
    n.lines.loc["ab", ["s_nom", "num_parallel"]] = 1000, 2
    return with_ac_flows(dispatched(n, cheap=load))


def test_the_linear_factors_of_a_triangle():
    groups = {"tower": ["ab", "ab"], "mixed": ["ab", "ac"], "storm": ["ac", "cb"]}
    outages, before = Outages(triangle(), Security(groups=groups)), np.array([[600.0, 300, 300]])
    assert outages.names.tolist() == ["ab", "ac", "cb", "tower", "mixed", "storm"]
    assert outages.lost.toarray().tolist() == [
        [0.5, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
        [1, 0, 0],
        [0.5, 1, 0],
        [0, 1, 1],
    ]
    assert outages.own_transfer == pytest.approx([2 / 3] * 3)
    assert outages.splits.tolist() == [False] * 5 + [True]
    # The circuit that is left of "ab" carries 450 MW, as 900 MW would load both.
    expected = [[900, 450, 450], [900, 0, 0], [900, 0, 0], [0, 900, 900], [1800, 0, 0]]
    after = np.vstack([outages.flows_after(outage, before) for outage in range(5)])
    assert after == pytest.approx(np.array(expected), abs=1e-9)
    rows = outages.coefficients(np.array([4, 0, 3, 1]), np.array([0, 0, 2, 1]))
    assert rows @ before[0] == pytest.approx([1800, 900, 900, 0])


def test_a_triangle_fails_by_its_rating_and_then_by_its_angle():
    """One line of 50 ohms carries at most 380² / 50 = 2,888 MW, at 90°."""
    n = triangle([900.0, 1200, 2950])
    scenario = Scenario(security={"outages": ["ac"], "groups": {"tower": ["ab", "ab"]}})
    check = check_outages(n, scenario, near=1)
    assert check.no_flow.tolist() == [[False, False, True]] * 2
    assert dense(check, "ac")[0, :, 0] == pytest.approx([np.nan, 1.2, np.nan], nan_ok=True)
    assert dense(check, "linear")[0, 2, 0] == pytest.approx(2.95)
    row = check.by_outage.loc["ac"]
    assert (row.worst_branch, row.worst_snapshot, row.is_ac, row.fails) == ("ab", 2, False, True)
    assert row[["overloaded_pct", "no_ac_flow_pct"]].tolist() == pytest.approx([200 / 3, 100 / 3])


@pytest.mark.parametrize(
    ("security", "ratings", "passes"),
    [
        ({}, None, False),
        ({"emergency_rating": 1.25}, None, True),
        ({}, np.full((1, 3), 1.25), True),
        ({"monitored": ["ac", "cb"]}, None, True),
        ({"outages": []}, None, True),
    ],
)
def test_the_settings_decide_what_passes(security, ratings, passes):
    assert check_outages(triangle(1200.0), Scenario(security=security), ratings=ratings).passed == passes


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="Write 'ab'"):
        Outages(triangle(), Security(outages=["abb"]))


def without(plan, outage):
    """PyPSA's network with the circuits really gone."""
    n = plan.copy()
    n.lines["s_nom"] = topology.rating(n.lines)
    for branch, circuits in outage.items():
        static = n.lines if branch in n.lines.index else n.transformers
        static.loc[branch, "s_nom_opt"] -= circuits * static.circuit_mw[branch]
    for component in electrical.BRANCHES:
        n.remove(component, n.c[component].static.query("s_nom_opt < 1e-6").index)
    return as_built(n)


def pypsa_loading(n, labels, *parts):
    ends = [sum(electrical.branch_series(n, f"{part}{end}") ** 2 for part in parts) ** 0.5 for end in "01"]
    loading = np.maximum(*ends) / electrical.branch_column(n, "s_nom_opt").to_numpy()
    return pd.DataFrame(loading, columns=electrical.branch_labels(n)).reindex(columns=labels, fill_value=0.0)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_agrees_with_pypsa_without_each_circuit(seed):
    plan, group = random_plan(seed, pq_buses=seed % 2 == 0), ["branch 2", "branch 6", "branch 10"]
    scenario = Scenario(security={"groups": {"group": group}})
    check = check_outages(plan, scenario, near=EVERY_LOADING)
    outages, ours = check.outages, dense(check, "ac")
    assert outages.splits.any() and (outages.is_bridge[outages.branch] & ~outages.splits).any()
    for number, name in enumerate(outages.names):
        n = without(plan, dict.fromkeys(group if name == "group" else [name], 1))
        n.determine_network_topology()
        assert outages.splits[number] == (len(n.sub_networks) > 1)
        if not outages.splits[number]:
            has_flow, closed = ~check.no_flow[number], outages.closed
            converged = pypsa_flow(n).to_numpy()
            across = n.buses_t.v_ang[n.lines.bus0].to_numpy() - n.buses_t.v_ang[n.lines.bus1].to_numpy()
            assert has_flow.tolist() == (converged & (abs(across) < np.pi / 2).all(axis=1)).tolist()
            theirs = pypsa_loading(n, outages.labels, "p").to_numpy()
            assert ours[number][has_flow][:, closed] == pytest.approx(theirs[has_flow][:, closed], abs=1e-5)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_linear_estimate_agrees_with_pypsas_linear_flow(seed):
    plan, group = random_plan(seed), ["branch 2", "branch 6", "branch 10"]
    built = without(plan, {})
    built.lpf()
    for component in electrical.BRANCHES:
        with_flows(plan, component, **built.c[component].dynamic["p0"])
    scenario = Scenario(security={"outages": ["branch 0", "branch 2"], "groups": {"group": group}})
    check = check_outages(plan, scenario, near=EVERY_LOADING, linear=True)
    assert check.ac_flows == 0 and not check.by_outage.is_ac.any()
    for number in np.flatnonzero(~check.outages.splits):
        name, closed = check.outages.names[number], check.outages.closed
        n = without(plan, dict.fromkeys(group if name == "group" else [name], 1))
        n.lpf()
        theirs = pypsa_loading(n, check.outages.labels, "p").to_numpy()[:, closed]
        assert abs(dense(check, "linear")[number][:, closed]) == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_the_screen_misses_nothing(seed, monkeypatch):
    angle = (15, 35, 60)[seed % 3]
    plan = random_plan(seed, buses=6 + seed % 20, snapshots=60, pq_buses=False, most_angle_deg=angle)
    every = check_outages(plan, Scenario(), near=EVERY_LOADING)
    loading, whole = np.fmax(dense(every, "ac"), abs(dense(every, "linear"))), ~every.outages.splits
    near = np.nanquantile(loading, 0.995)
    scenario = Scenario(security={"emergency_rating": 10})
    monkeypatch.setattr(outage_check, "BLOCK_SIZE", 25 * len(every.outages.labels))

    screened = check_outages(plan, scenario, near=near)
    assert screened.ac_flows < every.ac_flows
    assert (screened.no_flow == every.no_flow).all()
    expected = np.where(loading > near, dense(every, "ac"), np.nan)
    clear = ~np.isclose(loading, near, rtol=1e-5)
    assert dense(screened, "ac")[clear] == pytest.approx(expected[clear], nan_ok=True, abs=1e-6)

    worst = check_outages(plan, scenario, exact_worst=True)
    assert worst.ac_flows < every.ac_flows
    for table in ("by_outage", "by_outage_on_lines"):
        found, expected = (getattr(check, table).worst_loading_pu[whole].tolist() for check in (worst, every))
        assert found == pytest.approx(expected, abs=1e-6)
    found, expected = (check.by_branch.post_outage_loading_pu.tolist() for check in (worst, every))
    assert found == pytest.approx(expected, abs=1e-6)


def test_an_outage_in_one_zone_leaves_the_others_as_they_are():
    n = networks.side_by_side({"light": triangle(300.0), "heavy": triangle(1200.0)})
    with_ac_flows(dispatched(n, **{"light cheap": 300, "heavy cheap": 1200}))
    scenario = Scenario(security={"groups": {"both": ["light ac", "heavy ac"]}})
    check = check_outages(n, scenario, near=0.25)
    assert check.by_outage.fails.tolist() == [False] * 3 + [True] * 4
    assert dense(check, "ac")[[1, 6], 0][:, [0, 3]] == pytest.approx(
        np.array([[0.3, np.nan], [0.3, 1.2]]), nan_ok=True
    )


def test_with_planned_voltages_loading_is_apparent_power_and_buses_may_object():
    n = networks.two_buses([600.0, 100], r=0, num_parallel=2, s_nom=2000)
    n.generators["q_min"], n.generators["q_max"] = -200.0, 200.0
    dispatched(n, cheap=[600, 100]).buses["compensation_mvar"] = 0.0
    n.buses_t["v_mag_pu"] = pd.DataFrame({"a": 1.04, "b": 1.0}, n.snapshots)
    check = check_outages(with_ac_flows(n), Scenario(), near=0.5)
    # Over 100 ohms, a load without reactive power draws P = V² sin(2 angle) / 2x.
    angle = np.arcsin(2 * 100 * 600 / (1.04 * 380) ** 2) / 2
    assert check.near_limit["ac"].tolist() == pytest.approx([0.6 / np.cos(angle)])
    found = check.objections.set_index(["outage", "bus", "quantity"])
    assert found.value.to_dict() == pytest.approx(
        {
            ("ab", "a", "capacitive power"): 600 * np.tan(angle),
            ("ab", "b", "low voltage"): 1.04 * np.cos(angle),
        }
    )
    assert found[["limit", "snapshot", "hours"]].to_numpy().tolist() == [[200, 0, 1], [0.95, 0, 1]]
    assert check.passed


@pytest.mark.parametrize("linear", [False, True])
def test_a_network_without_branches_passes(linear):
    n = dispatched(networks.supply_and_demand(0.0))
    check = check_outages(n, Scenario(), linear=linear, exact_worst=True)
    assert check.passed and check.by_outage.empty and check.by_branch.empty


def test_the_screen_allows_for_the_losses_that_the_slack_makes_up():
    """The outage moves no flow onto the spur, but the plant behind it takes up the added losses."""
    n = networks.two_buses(8000, r=2, x=8, s_nom=20_000, num_parallel=4)
    n.add("Bus", "spur", v_nom=networks.VOLTAGE)
    n.add("Line", "spur", bus0="spur", bus1="a", x=10, s_nom=100)
    n.add("Generator", ["small", "idle"], bus=["spur", "b"], p_nom=[1450, 0])
    with_ac_flows(dispatched(n, cheap=8000))
    check = check_outages(n, Scenario())
    assert check.by_branch.base_loading_pu["spur"] < 0.9
    assert (check.by_outage.worst_branch["ab"], check.passed) == ("spur", False)
