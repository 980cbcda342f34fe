"""The flow model ac against cases solved by hand, Ipopt and PyPSA's power flow."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import flowassets
from flowassets import electrical, planning
from flowassets.acflow import ac_flow
from flowassets.grid.normalise import normalise
from flowassets.planning.flow_models.ac.held_equations import HeldEquations
from flowassets.study import Scenario
from flowassets.study.settings import ACCheck
from flowassets_tests import networks
from flowassets_tests.acflow.oracle import as_built, pypsa_flow
from flowassets_tests.planning.ac_networks import random_meshed
from flowassets_tests.planning.ipopt import solve_with_ipopt
from flowassets_tests.planning.solving import record, solve

# Of the line of `networks.two_buses`, in MW at 1 pu.
CONDUCTANCE, SUSCEPTANCE = (networks.VOLTAGE**2 * part / (6**2 + 50**2) for part in (6, 50))


def sent(angle):
    """What enters that line at "a". At the opposite angle, it is what enters at "b"."""
    return CONDUCTANCE * (1 - np.cos(angle)) + SUSCEPTANCE * np.sin(angle)


def two_held_buses(load, **line):
    n = networks.two_buses(load, **line)
    n.add("Generator", "dear", bus="b", p_nom=20_000, marginal_cost=50)
    return n


def test_two_buses_lose_power_and_price_the_last_megawatt():
    n = solve(two_held_buses(600), "ac")
    angle = brentq(lambda angle: -sent(-angle) - 600, 0, 1)
    slopes = [SUSCEPTANCE * np.cos(angle) + sign * CONDUCTANCE * np.sin(angle) for sign in (1, -1)]
    assert n.lines_t.p0.ab.item() == pytest.approx(sent(angle), rel=1e-5)
    assert n.buses_t.v_ang.diff(axis=1).b.item() == pytest.approx(-angle, rel=1e-5)
    assert n.buses_t.marginal_price.b.item() == pytest.approx(10 * slopes[0] / slopes[1], rel=1e-5)
    assert (record(n)["local_optimum"], record(n)["solves"]) == (True, 1)


@pytest.mark.parametrize(
    ("line", "grid", "degrees"),
    [
        ({"s_nom": 1e5}, {}, 60),
        ({"s_nom": np.inf}, {}, 60),
        ({"s_nom": 1e5, "v_ang_max": 20}, {}, 20),
        ({"s_nom": 1e5, "v_ang_max": 20}, {"max_angle_deg": 10}, 10),
    ],
)
def test_the_angle_stops_at_the_tightest_limit(line, grid, degrees):
    n = solve(two_held_buses(5000, **line), "ac", grid=grid)
    assert n.lines_t.p0.ab.item() == pytest.approx(sent(np.radians(degrees)), rel=1e-5)


def test_flow_and_loss_share_the_usable_capacity_which_has_a_shadow_price():
    n = solve(two_held_buses(900), "ac")
    p0, p1 = n.lines_t.p0.ab.item(), n.lines_t.p1.ab.item()
    assert (p0 - p1) / 2 + p0 + p1 == pytest.approx(700, rel=1e-5)
    half_loss_per_mw = CONDUCTANCE / SUSCEPTANCE * np.tan(np.arcsin((p0 - p1) / 2 / SUSCEPTANCE))
    saving = 50 * (1 - half_loss_per_mw) - 10 * (1 + half_loss_per_mw)
    assert n.lines_t.mu_upper.ab.item() == pytest.approx(-saving, rel=1e-4)


def test_a_line_is_reinforced_for_its_losses_alone():
    n = solve(two_held_buses(600, s_nom_extendable=True, capital_cost=0.03), "ac")

    def cost(capacity):
        circuits = capacity / 1000
        angle = brentq(lambda angle: -circuits * sent(-angle) - 600, 0, 1)
        return 0.03 * capacity + 10 * circuits * sent(angle)

    best = minimize_scalar(cost, bounds=(1000, 6000))
    assert 1500 < best.x < 5000
    assert n.objective == pytest.approx(best.fun, rel=2e-6)
    assert n.lines.s_nom_opt.ab == pytest.approx(best.x, rel=0.01)


def test_a_negative_price_buys_no_more_loss_than_physics_gives():
    n = two_held_buses(600)
    n.generators.loc["cheap", "marginal_cost"] = -20
    angle = brentq(lambda angle: -sent(-angle) - 600, 0, 1)
    assert solve(n, "ac").objective == pytest.approx(-20 * sent(angle), rel=1e-5)


def test_an_unbuilt_line_limits_no_angle():
    n = two_held_buses(900, s_nom=2000)
    weak = {"r": 6, "x": 50, "s_nom": 100, "s_nom_extendable": True, "capital_cost": 1e6}
    n.add("Line", "dear", bus0="a", bus1="b", **weak)
    solved = solve(n, "ac")
    assert solved.lines.s_nom_opt.dear == 0
    assert solved.lines_t.p1.ab.item() == pytest.approx(-900, rel=1e-5)


def test_a_dc_line_loses_its_current_squared():
    n = networks.two_buses(600, x=0)
    n.buses["carrier"] = "DC"
    current = brentq(lambda kiloamperes: (380 - 6 * kiloamperes) * kiloamperes - 600, 0, 10)
    assert solve(n, "ac").lines_t.p0.ab.item() == pytest.approx(380 * current, abs=0.05)


@pytest.mark.parametrize("chosen_shift", [False, True])
def test_pypsas_power_flow_finds_the_plans_flows(meshed, chosen_shift):
    """With taps, phase shifts, shunts, HVDC and buses that hold no voltage."""
    n = networks.meshed()
    if chosen_shift:
        n.transformers.loc["shifting", ["phase_shift_min", "phase_shift_max", "v_ang_max"]] = -10, 10, 3
    solved = solve(n, "ac") if chosen_shift else meshed.result("ac")
    assert record(solved)["solves"] == 1
    built, hours = as_built(solved), solved.snapshots
    if chosen_shift:  # PyPSA's power flow knows one shift only
        hours = hours[[solved.transformers_t.phase_shift_opt.shifting.abs().argmax()]]
        built.transformers.loc["shifting", "phase_shift"] = solved.transformers_t.phase_shift_opt.shifting[
            hours[0]
        ]
    assert pypsa_flow(built, snapshots=hours).all()
    for component in electrical.BRANCHES:
        for end in ("p0", "p1"):
            theirs, ours = (network.c[component].dynamic[end].loc[hours] for network in (built, solved))
            np.testing.assert_allclose(theirs[ours.columns], ours, atol=0.01)
    across = np.degrees(built.buses_t.v_ang.west - built.buses_t.v_ang.suburb)[hours].abs().max()
    assert (across < 3.001) == chosen_shift


@pytest.mark.parametrize("seed", [2, 6])
def test_ipopt_finds_the_same_optimum(seed):
    network = normalise(random_meshed(seed))
    reference = solve_with_ipopt(network)
    assert reference.status == "Solve_Succeeded"
    assert solve(network, "ac").objective == pytest.approx(reference.objective, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 8, 49, 127])
def test_it_converges_where_long_steps_alone_do_not(seed):
    solved = solve(random_meshed(seed), "ac")
    assert all(violation.passed for violation in planning.verify(solved, "ac").values())
    flow = ac_flow(solved, ACCheck())
    np.testing.assert_allclose(flow["line_p0_mw"], solved.lines_t.p0, atol=0.1)


@pytest.mark.parametrize("seed", [2, 26])
def test_concave_losses_do_not_slow_the_last_iterations(seed):
    seen = []
    list(
        planning.plan(normalise(random_meshed(seed)), "ac", Scenario(), progress=lambda _, p: seen.append(p))
    )
    assert 0 < sum(progress.gap <= 1e-6 for progress in seen) <= 6


def test_the_angles_fit_a_branch_that_has_grown_ten_thousand_times():
    n = random_meshed(0)
    ends, growth = n.lines.iloc[0][["bus0", "bus1"]], {"s_nom_extendable": True, "s_nom_min": 4000}
    n.add("Line", ["one", "other"], x=[300, 600], s_nom=0.4, capital_cost=1, **ends, **growth)
    violation = planning.verify(solve(n, "ac"), "ac")["voltage_law"]
    assert violation.worst < violation.allowed / 30


def test_the_users_rows_and_costs_may_hold_the_loss():
    def cap_loss(n, snapshots):
        n.model.add_constraints(n.model["Line-loss"].sum() <= 5, name="losses")
        n.model.objective += 3 * n.model["Line-loss"].sum()

    n = flowassets.optimize(two_held_buses(600), "ac", extra_functionality=cap_loss)
    angle = np.arccos(1 - 5 / (2 * CONDUCTANCE))
    assert n.objective == pytest.approx(10 * sent(angle) + 50 * (600 + sent(-angle)) + 3 * 5, rel=1e-5)


def test_the_ac_check_starts_again_from_the_plans_angles():
    n, one_step = solve(two_held_buses(2000, s_nom=5000), "ac"), ACCheck(max_iterations=1)
    assert ac_flow(n, one_step)["line_p1_mw"].ab.item() == pytest.approx(-2000, rel=1e-5)
    n.buses_t.v_ang[:] = 0.0
    assert not ac_flow(n, one_step)["converged"].any(axis=None)


def test_a_killed_solve_carries_on_from_its_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("flowassets.solver.checkpoint.SECONDS_BETWEEN_SAVES", 0)
    network, seen = normalise(random_meshed(2)), []

    def watch(_, progress):
        seen.append(progress.iteration)
        if len(seen) == 8:
            raise KeyboardInterrupt

    def plan():
        return next(
            planning.plan(network, "ac", Scenario(), progress=watch, checkpoint=tmp_path / "iterate.npz")
        )

    with pytest.raises(KeyboardInterrupt):
        plan()
    assert plan().objective == pytest.approx(solve(network, "ac").objective, rel=2e-6)
    assert seen[6:9] == [6, 7, 6]


def test_verification_finds_flows_that_physics_does_not_drive():
    n = solve(networks.triangle(), "ac")
    for line, sign in (("ab", 1), ("ac", -1), ("cb", -1)):
        n.lines_t.p0[line] += sign
        n.lines_t.p1[line] -= sign
    violations = planning.verify(n, "ac")
    assert violations["energy_balance"].passed
    assert violations["voltage_law"].worst == pytest.approx(1, abs=0.01)


def test_another_solver_is_named_and_not_used(caplog):
    assert record(solve(two_held_buses(600), "ac", solver={"name": "highs"}))["solver"] == "barrier"
    assert "the barrier solves it, not highs" in caplog.text


def test_a_line_of_resistance_alone_is_refused_by_name():
    with pytest.raises(flowassets.InputError, match=r"ac needs the reactance.*ab"):
        solve(two_held_buses(600, x=0), "ac")


@pytest.mark.parametrize("is_ac", [True, False])
def test_derivatives_are_those_of_finite_differences(is_ac):
    rng = np.random.default_rng(0)
    offset, beta, idle_loss, gamma = rng.uniform([-0.1, 1, 0, 0.1], [0.1, 3, 0.01, 0.4], (20, 4)).T
    equations = HeldEquations(offset, beta * rng.choice([-1, 1], 20), idle_loss, gamma, np.full(20, is_ac))
    flow, capacity, h = rng.uniform(-0.6, 0.6, 20), rng.uniform(1, 2, 20), 1e-6
    at = equations.evaluate
    by_flow = (at(flow + h, capacity) - at(flow - h, capacity)) / (2 * h)
    by_capacity = (at(flow, capacity + h) - at(flow, capacity - h)) / (2 * h)
    np.testing.assert_allclose(at(flow, capacity)[:, [1, 3, 4]], by_flow[:, :3], atol=1e-8)
    np.testing.assert_allclose(at(flow, capacity)[:, [2, 4, 5]], by_capacity[:, :3], atol=1e-8)
