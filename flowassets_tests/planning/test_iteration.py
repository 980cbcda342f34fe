"""The loop in which impedances follow capacities."""

import numpy as np
import pytest

from flowassets import planning, solver
from flowassets.machine.peak_memory import PeakMemory
from flowassets.study import Scenario
from flowassets_tests.networks import VOLTAGE, two_buses
from flowassets_tests.planning.solving import ITERATIVE_MODELS, Plans, record, solve

EXTENDABLE = {"s_nom_extendable": True, "capital_cost": 1}
ONCE = {"max_solves": 1}


def last_solve(plans, first, **settings):
    (last,) = planning.plan(
        plans.network, "iterative_lossless", Scenario(iteration=ONCE, **settings), done=[first]
    )
    return last


@pytest.mark.parametrize("flow_model", ITERATIVE_MODELS)
def test_impedances_follow_the_solve_before_from_the_originals(meshed, flow_model):
    solves, lines = meshed[flow_model], meshed.network.lines
    assert [(record(n)["iteration"], record(n)["grid_fixed"]) for n in solves] == [
        (1, False),
        (2, False),
        (3, True),
    ]
    base = lines.bus0.map(meshed.network.buses.v_nom) ** 2
    for before, after in zip([lines.s_nom, *(n.lines.s_nom_opt for n in solves)], solves, strict=False):
        assert after.lines.x_pu_planned.tolist() == pytest.approx(lines.x / base * lines.s_nom / before)
        rated_at = after.lines.s_nom_opt if "capacity_aware" in flow_model else before
        assert after.lines.r_pu_planned.tolist() == pytest.approx(lines.r / base * lines.s_nom / rated_at)
    assert (solves[0].lines.s_nom_opt > 1.2 * lines.s_nom).any()


@pytest.mark.parametrize("flow_model", ITERATIVE_MODELS)
def test_the_last_solve_fixes_the_grid_in_a_model_of_the_same_shape(meshed, flow_model):
    *_, free, fixed = meshed[flow_model]
    for capacity in (
        lambda n: n.lines.s_nom_opt,
        lambda n: n.transformers.s_nom_opt,
        lambda n: n.links.p_nom_opt[:1],
    ):
        assert capacity(fixed).tolist() == pytest.approx(capacity(free).tolist(), rel=1e-9)
    assert len({(record(n)["variables"], record(n)["constraints"]) for n in meshed[flow_model]}) == 1


def test_the_last_solve_keeps_the_tangents(meshed):
    first, *_, last = meshed["iterative_lossy"]
    assert last.lines.tangent_step_mw.tolist() == first.lines.tangent_step_mw.tolist()
    assert last.lines.tangent_step_mw["es"] == pytest.approx(0.7 * 5700 / 3)


def test_it_stops_once_capacities_settle_and_hands_its_state_to_the_solver(monkeypatch, tmp_path):
    calls, real_solve = [], solver.solve
    monkeypatch.setattr(
        solver, "solve", lambda *a, **options: calls.append(options) or real_solve(*a, **options)
    )
    plans, seen = Plans(two_buses(1400, **EXTENDABLE)), set()
    options = {"checkpoint": tmp_path / "state.npz", "progress": lambda iteration, _: seen.add(iteration)}
    solves = list(planning.plan(plans.network, "iterative_lossless", plans.scenario, **options))
    assert [record(n)["capacity_change"] for n in solves] == pytest.approx([0.5, 0, 0], abs=1e-4)
    assert [record(n)["settled"] for n in solves] == [None, True, True]
    assert [call["checkpoint"].name for call in calls] == ["state-1.npz", "state-2.npz", "state-3.npz"]
    assert len({id(call["warm_start"]) for call in calls}) == 1
    assert 1 in seen
    assert not list(planning.plan(plans.network, "iterative_lossless", plans.scenario, done=solves))


def test_a_grid_that_cannot_change_is_solved_once():
    first, last = Plans(two_buses(600))["iterative_lossy"]
    assert (record(last)["grid_fixed"], record(last)["solver_seconds"]) == (True, 0)
    assert not record(first)["grid_fixed"]
    assert last.lines_t.p0.equals(first.lines_t.p0)


def test_round_off_in_the_capacities_does_not_make_the_last_solve_infeasible():
    n = two_buses(1400, **EXTENDABLE)
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC"}
    n.add("GlobalConstraint", "volume", sense="<=", constant=2000 * 200, **volume)
    plans = Plans(n, solver={"name": "highs"})
    settings = {"shedding": {"enabled": False}, "solver": {"name": "highs", "tolerance": 1e-3}}
    for inexact in (2001, 1999):
        first = plans.result("lossless").copy()
        first.lines["s_nom_opt"] = float(inexact)
        last = last_solve(plans, first, **settings)
        assert last.lines_t.p0.iloc[0, 0] == pytest.approx(1400)
        assert 2000 <= last.lines.s_nom_opt["ab"] < 2021


def test_a_line_left_unbuilt_is_open_and_blocks_nothing():
    n = two_buses(600)
    n.add("Line", "unbuilt", bus0="a", bus1="b", r=6, x=50, s_nom=1000, **EXTENDABLE)
    plans = Plans(n)
    first = plans.result("lossless").copy()
    first.lines.loc["unbuilt", "s_nom_opt"] = 0.0
    last = last_solve(plans, first)
    assert last.lines_t.p0.iloc[0].tolist() == pytest.approx([600, 0], abs=0.01)
    assert last.lines.x_pu_built.tolist() == [pytest.approx(50 / VOLTAGE**2), np.inf]
    assert planning.verify(last, "iterative_lossless")["voltage_law"].passed


def test_a_line_that_shrinks_to_nothing_does_not_upset_the_iteration():
    n = two_buses(600)
    n.add("Bus", "empty", v_nom=VOLTAGE)
    n.add("Line", "spur", bus0="b", bus1="empty", r=6, x=50, s_nom=1000, **EXTENDABLE)
    solved = solve(n, "iterative_lossy")
    assert solved.lines.x_pu_built["spur"] == np.inf
    assert all(violation.passed for violation in planning.verify(solved, "iterative_lossy").values())


def test_peak_memory_forgets_earlier_work():
    with PeakMemory() as large:
        block = np.ones(40_000_000)
    del block
    with PeakMemory() as small:
        pass
    assert 0 < small.gigabytes < large.gigabytes - 0.2
