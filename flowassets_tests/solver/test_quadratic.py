"""Diagonal quadratic objectives, against HiGHS."""

import linopy
import numpy as np
import pytest

from flowassets import solver
from flowassets.solver import Status
from flowassets.solver.program import beyond_barrier
from flowassets_tests.solver.programs import barrier, expansion_model, simplex_objective, solvable, unbounded


def with_squares(program, seed):
    rng = np.random.default_rng(seed)
    size = len(program.cost)
    return program._replace(square=10 ** rng.uniform(-2, 1, size) * (rng.random(size) < 0.5))


@pytest.mark.parametrize("kind", ["degenerate", "redundant", "free"])
def test_the_simplex_method_finds_nothing_cheaper_along_the_gradient(kind):
    for seed in range(40):
        program = with_squares(solvable(seed, **{kind: True}), seed)
        result = barrier(program)
        assert result.status is Status.OPTIMAL, seed
        x = result.solution.values
        nearby = program._replace(
            cost=program.cost + program.square * x,
            lower=np.maximum(program.lower, x - 1),
            upper=np.minimum(program.upper, x + 1),
        )
        assert simplex_objective(nearby) == pytest.approx(nearby.cost @ x, rel=1e-5, abs=1e-4), seed


def test_a_square_bounds_a_program_only_if_it_lies_on_the_ray():
    program = unbounded(0)
    first, last = np.eye(len(program.cost))[[0, -1]]
    assert barrier(program._replace(square=first)).status is Status.UNBOUNDED
    assert barrier(program._replace(square=last)).status is Status.OPTIMAL


def test_costs_of_dispatch_and_of_capacity_give_highss_optimum_and_prices():
    ours, theirs = expansion_model(hours=12), expansion_model(hours=12)
    for m in (ours, theirs):
        m.objective += (m["gas"] ** 2).sum() + 0.1 * (m["flow"] ** 2).sum() + 0.2 * (m["turbines"] ** 2).sum()
    outcome, reference = solver.solve(ours, tolerance=1e-8), solver.solve(theirs, "highs")
    assert (outcome.solver, outcome.objective) == ("barrier", pytest.approx(reference.objective, rel=1e-6))
    np.testing.assert_allclose(ours.dual["balance"], theirs.dual["balance"], rtol=1e-3, atol=0.05)


def test_only_a_convex_objective_is_taken():
    m = linopy.Model()
    x = m.add_variables(0, 10, name="x")
    m.add_objective(4 * x - x * x, sense="max")
    outcome = solver.solve(m)
    assert (outcome.solver, outcome.objective) == ("barrier", pytest.approx(4, rel=1e-5))
    m.objective.sense = "min"
    assert beyond_barrier(m) == "the objective is not convex"
