"""Nonlinear terms, on programs solved by hand."""

import linopy
import numpy as np
import pandas as pd
import pytest

from flowassets import solver
from flowassets.solver import trust_region
from flowassets.solver.barrier import PredictorCorrector
from flowassets.solver.certificate import certify
from flowassets.solver.nonlinear import NonlinearTerm, tangent_program
from flowassets.solver.program import read_program, read_solution
from flowassets.solver.termination import Termination
from flowassets_tests.solver.programs import ruin_one_factor


def square_over_z(arguments, z):
    (x,) = arguments
    return np.array([[x * x / z, 2 * x / z, -(x * x) / z**2, 2 / z, -2 * x / z**2, 2 * x * x / z**3]])


def quadratic_model():
    """Minimise z + Σ x²/z with Σ x = 8 over four x: each x is 2, z is 4, and the cost 8."""
    m, index = linopy.Model(), pd.RangeIndex(4, name="i")
    x, square = (m.add_variables(coords=[index], name=name) for name in ("x", "square"))
    z = m.add_variables(0.1, name="z")
    limits = m.add_constraints(x + z >= 0), m.add_constraints(x - z <= 0)
    m.add_constraints(x.sum() == 8, name="total")
    m.add_objective(z + square.sum())
    labels = [np.broadcast_to(part.labels, 4) for part in (x, z, *limits, square)]
    return m, NonlinearTerm(
        np.array(labels[:1]), labels[1], np.array([labels[2:4]]), np.array(labels[4:]), square_over_z
    )


def test_a_nonlinear_term_is_solved_to_first_order():
    model, term = quadratic_model()
    outcome = solver.solve(model, nonlinear=[term])
    assert (outcome.objective, outcome.local_optimum) == (pytest.approx(8, rel=1e-5), True)
    np.testing.assert_allclose(model.solution["square"], 1, rtol=1e-3)
    assert model.constraints["total"].dual.item() == pytest.approx(1, rel=1e-3)
    with pytest.raises(ValueError, match="needs the barrier"):
        solver.solve(model, "highs", nonlinear=[term])


def test_the_certificate_refuses_a_feasible_point_that_is_not_stationary():
    model, term = quadratic_model()
    solver.solve(model, nonlinear=[term], tolerance=1e-8)
    solution = read_solution(model)
    assert max(certify(tangent_program(read_program(model), term, solution.values), solution)) < 1e-6
    solution.values[term.arguments] += [0.5, -0.5, 0, 0]
    errors = certify(tangent_program(read_program(model), term, solution.values), solution)
    assert errors.primal < 1e-6
    assert errors.dual > 0.01


def squared_radius_and_product(arguments, z):
    (x, y), zero = arguments, 0 * z
    radius = [x * x + y * y, 2 * x, 2 * y, zero, zero + 2, zero, zero, zero + 2, zero, zero]
    return np.array([radius, [x * y, y, x, zero, zero, zero + 1, zero, zero, zero, zero]])


def discs(radii):
    """Points (x, y), each in its own disc, with their products."""
    m, index = linopy.Model(), pd.RangeIndex(len(radii), name="i")
    x, y, product = (m.add_variables(coords=[index], name=name) for name in ("x", "y", "product"))
    radius = m.add_variables(coords=[index], name="squared radius")
    m.add_constraints(radius <= pd.Series(np.square(radii), index))
    limits = [[m.add_constraints(v >= -1).labels, m.add_constraints(v <= 9).labels] for v in (x, y)]
    arguments, dependents = (np.array([v.labels for v in pair]) for pair in ((x, y), (radius, product)))
    unlinked = np.full(len(radii), -1)
    return m, NonlinearTerm(arguments, unlinked, np.array(limits), dependents, squared_radius_and_product)


def test_blocks_of_two_variables_stop_at_a_nonlinear_inequality():
    model, term = discs([1, 2, 5])
    model.add_objective(-(3 * model["x"] + 4 * model["y"]).sum())
    assert solver.solve(model, nonlinear=[term]).objective == pytest.approx(-40, rel=1e-5)
    np.testing.assert_allclose(model.solution["x"], [0.6, 1.2, 3], rtol=1e-4)


def test_an_indefinite_equality_couples_blocks_beside_a_quadratic_cost():
    """The products are at most 2 and 8, so `rest` makes up 3 at a cost of 9."""
    model, term = discs([2, 4])
    rest = model.add_variables(0, name="rest")
    model.add_constraints(model["product"].sum() + rest == 13, name="total")
    model.add_objective(rest * rest)
    assert solver.solve(model, nonlinear=[term]).objective == pytest.approx(9, rel=1e-5)
    np.testing.assert_allclose(model.solution["y"], np.sqrt([2, 8]), rtol=1e-3)
    assert model.constraints["total"].dual.item() == pytest.approx(6, rel=1e-3)


@pytest.mark.filterwarnings("ignore:overflow")
def test_no_step_is_taken_with_a_factor_that_rounding_has_ruined(monkeypatch):
    def solve():
        model, term = discs([1, 2, 5])
        model.add_objective(-(3 * model["x"] + 4 * model["y"]).sum())
        return solver.solve(model, nonlinear=[term])

    sound = solve()
    ruined = ruin_one_factor(monkeypatch, below=1e-3)
    outcome = solve()
    assert ruined
    assert outcome.objective == pytest.approx(-40, rel=1e-5)
    assert outcome.iterations <= sound.iterations + 2


@pytest.mark.parametrize(("few_inequalities", "is_guarded"), [(np.inf, True), (0, False)])
def test_a_gap_that_rises_after_the_start_guards_the_steps_of_a_small_program_only(
    few_inequalities, is_guarded, monkeypatch
):
    """A warm start's gap is too low at first, since it ignores the new rows that the start breaks."""
    wavering, remaining = [1.0, 3.0, 4.0, 15.0, 4.0, 0.9], Termination.remaining
    guarded, find_step = [], PredictorCorrector.find_step

    def record(self, residuals, cautious):
        guarded.append(cautious)
        return find_step(self, residuals, cautious)

    def error(self, residuals):
        return 1e9 * wavering.pop(0) if wavering else remaining(self, residuals)

    monkeypatch.setattr(trust_region, "FEW_INEQUALITIES", few_inequalities)
    monkeypatch.setattr(Termination, "remaining", error)
    monkeypatch.setattr(PredictorCorrector, "find_step", record)
    model, term = quadratic_model()
    assert solver.solve(model, nonlinear=[term]).objective == pytest.approx(8, rel=1e-5)
    assert guarded[:4] == [False, False, False, is_guarded]
