import linopy
import numpy as np
import pytest

from flowassets import planning, solver
from flowassets.solver import Status, termination
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.solver.programs import expansion_model

both_solvers = pytest.mark.parametrize("name", ["barrier", "highs"])


def workshop(**kind):
    """The most of 3x + 5y is 36, at x = 2 and y = 6."""
    m = linopy.Model()
    x, y = m.add_variables(0, name="x", **kind), m.add_variables(0, name="y")
    m.add_constraints(x <= 4, name="slack")
    m.add_constraints(2 * y <= 12, name="bound")
    m.add_constraints(-3 * x - 2 * y >= -18, name="shared")
    m.add_objective(3 * x + 5 * y, sense="max")
    return m


def holds_no_numbers(model):
    return (
        model.status != "ok" and model.objective.value is None and "solution" not in model.variables["x"].data
    )


@both_solvers
def test_a_case_solved_by_hand(name):
    m = workshop()
    outcome = solver.solve(m, name, tolerance=1e-9)
    assert (outcome.status, outcome.solver, outcome.fallback_reason) == ("optimal", name, None)
    assert (m.status, m.termination_condition) == ("ok", "optimal")
    assert outcome.objective == m.objective.value == pytest.approx(36)
    assert [float(m.solution[v]) for v in "xy"] == pytest.approx([2, 6])
    assert [float(m.dual[c]) for c in ("slack", "bound", "shared")] == pytest.approx([0, 1.5, -1], abs=1e-6)
    assert max(outcome.gap, outcome.primal_residual, outcome.dual_residual) <= 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_prices_are_those_of_highs(seed):
    ours, theirs = expansion_model(seed=seed), expansion_model(seed=seed)
    assert solver.solve(ours, tolerance=1e-9).solver == "barrier"
    theirs.solve("highs", output_flag=False)
    assert ours.objective.value == pytest.approx(theirs.objective.value, rel=1e-8)
    for name in ("balance", "fuel"):
        np.testing.assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual, atol=1e-2)


def test_pypsa_takes_the_solution_of_its_own_model():
    ours, theirs = networks.triangle(), networks.triangle()
    assert solver.solve(ours.optimize.create_model(), tolerance=1e-9).solver == "barrier"
    ours.optimize.assign_solution()
    ours.optimize.assign_duals(assign_all_duals=True)
    ours.optimize.post_processing()
    theirs.optimize(assign_all_duals=True, output_flag=False)
    np.testing.assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-4)
    np.testing.assert_allclose(ours.lines_t.mu_upper, theirs.lines_t.mu_upper, atol=1e-4)
    assert abs(ours.lines_t.mu_upper["ab"].iloc[0]) == pytest.approx(60)


@both_solvers
def test_an_infeasible_model_loses_its_earlier_solution(name):
    m = workshop()
    solver.solve(m, name)
    m.add_constraints(m.variables["x"] + m.variables["y"] >= 9)
    assert solver.solve(m, name).status is Status.INFEASIBLE
    assert m.termination_condition == "infeasible"
    assert holds_no_numbers(m)


@both_solvers
def test_a_time_limit_leaves_no_numbers(name):
    m = expansion_model()
    m.add_variables(0, 1, name="x")
    outcome = solver.solve(m, name, time_limit=1e-9)
    assert (outcome.status, outcome.objective, outcome.fallback_reason) == (Status.TIME_LIMIT, None, None)
    assert holds_no_numbers(m)


def test_integer_models_and_products_of_variables_go_to_highs(caplog):
    integer = workshop(integer=True)
    integer.add_constraints(2 * integer.variables["x"] <= 3)
    quadratic = linopy.Model()
    x, y = (quadratic.add_variables(0, 10, name=name) for name in "xy")
    quadratic.add_constraints(x >= 1)
    quadratic.add_objective(x * x + y * y - x * y - 3 * x)
    for model, objective, kind in (integer, 33, "MILP"), (quadratic, -3, "products"):
        outcome = solver.solve(model)
        assert (outcome.solver, outcome.objective) == ("highs", pytest.approx(objective))
        assert kind in outcome.fallback_reason
        assert outcome.fallback_reason in caplog.text


def test_highs_finishes_what_the_barrier_cannot(monkeypatch):
    monkeypatch.setattr(termination, "MAX_ITERATIONS", 1)
    outcome = solver.solve(workshop())
    assert (outcome.solver, outcome.objective) == ("highs", pytest.approx(36))
    assert "stalled" in outcome.fallback_reason


def test_a_model_that_presolve_finishes():
    m = linopy.Model()
    x, y = m.add_variables(name="x"), m.add_variables(name="y")
    m.add_constraints(2 * x == 4, name="first")
    m.add_constraints(x + y == 5, name="second")
    m.add_objective(x + 7 * y)
    assert solver.solve(m).objective == pytest.approx(23)
    assert [float(m.dual["first"]), float(m.dual["second"])] == pytest.approx([-3, 7])


def test_an_unknown_solver_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"'gurobbi'.*barrier.*highs"):
        solver.solve(workshop(), "gurobbi")


def test_seasonal_storage_under_scarcity_needs_no_fallback():
    """Prices reach the cost of shedding, far above any that the other costs suggest."""
    hours = np.arange(3000)
    n = networks.blank("a", snapshots=len(hours))
    n.add("Load", "town", bus="a", p_set=1000 + 300 * np.sin(2 * np.pi * hours / len(hours)))
    n.add("Generator", ["wind", "sun", "coal"], bus="a", p_nom=300, marginal_cost=[0.01, 0.02, 30])
    n.add("StorageUnit", "dam", bus="a", p_nom=500, max_hours=2000, inflow=80, marginal_cost=0.01)
    n.storage_units.cyclic_state_of_charge = True
    outcome = solver.solve(planning.build_model(n, "transport", Scenario()))
    shed = 1000 - 900 - 80
    assert outcome.solver == "barrier"
    assert outcome.objective == pytest.approx(len(hours) * (1e5 * shed + 300 * 30.03), rel=1e-5)
