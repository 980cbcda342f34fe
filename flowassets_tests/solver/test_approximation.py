"""Cheaper factors change the way to the optimum a little, and the optimum not at all."""

from itertools import pairwise
from types import SimpleNamespace

import linopy
import numpy as np
import pandas as pd
import pytest

from flowassets.solver import approximation
from flowassets.solver.cholesky import Cholesky
from flowassets.solver.conjugate import ConjugateGradients
from flowassets.solver.elimination import Weights
from flowassets.solver.outcome import Status
from flowassets.solver.presolve import presolve
from flowassets.solver.program import read_program
from flowassets.solver.standard_form import standard_form
from flowassets.solver.workers import Workers
from flowassets_tests.solver.programs import (
    barrier,
    expansion_model,
    infeasible,
    ruin_one_factor,
    simplex_objective,
    solvable,
)


@pytest.fixture(scope="module")
def program():
    """Half of the capacities are too dear to be built."""
    program = read_program(expansion_model(hours=30, sites=8))
    program.cost[:24:2] *= 50
    return program


@pytest.fixture
def factors(monkeypatch):
    """Of each factor: whether it was in single precision, and how many linking variables it left out."""
    seen, observe = [], approximation.Approximation.observe_coupling

    def record(self, *diagonals):
        seen.append((self.single, self.settled.sum()))
        observe(self, *diagonals)

    monkeypatch.setattr(approximation, "WORTHWHILE_BORDER", 0)
    monkeypatch.setattr(approximation.Approximation, "observe_coupling", record)
    return seen


def test_single_precision_comes_first_and_settled_capacities_leave_the_border(program, factors):
    result = barrier(program, approximate_from=0)
    single, left_out = np.transpose(factors)
    assert single[:3].all()
    assert not single[-3:].any()
    assert left_out[0] == 0 < left_out.max()
    assert result.objective == pytest.approx(simplex_objective(program), rel=2e-7)
    assert result.iterations <= barrier(program).iterations + 3


@pytest.fixture
def reused(monkeypatch):
    """Of each factor, whether it had an earlier one's border. A border is taken to cost twenty products."""
    seen, factorise, init = [], Cholesky.factorise, approximation.BorderReuse.__init__

    def record(self, *system):
        seen.append(self._approximation.border.is_reused)
        factorise(self, *system)

    monkeypatch.setattr(approximation, "WORTHWHILE_BORDER", 0)
    monkeypatch.setattr(approximation.BorderReuse, "__init__", lambda self, cost: init(self, cost and 20))
    monkeypatch.setattr(approximation, "PRODUCT_COST", 1e-6)
    monkeypatch.setattr(Cholesky, "factorise", record)
    return seen


def test_an_earlier_border_serves_far_from_the_optimum(program, reused):
    result = barrier(program, approximate_from=0)
    assert reused[:2] == [False, True]
    assert not any(reused[-3:])
    assert result.objective == pytest.approx(simplex_objective(program), rel=2e-7)
    assert result.iterations <= barrier(program).iterations + 3


def test_a_border_that_no_longer_serves_is_made_again(program, reused, monkeypatch):
    monkeypatch.setattr(ConjugateGradients, "solve", lambda *_: (None, False))
    result = barrier(program, approximate_from=0)
    assert any(reused)
    assert (True, True) not in pairwise(reused)
    assert result.objective == pytest.approx(simplex_objective(program), rel=2e-7)


def test_an_earlier_border_hides_no_ray(program, reused):
    capped = program._replace(upper=np.minimum(program.upper, 0.01))
    assert barrier(capped, approximate_from=0).status is Status.INFEASIBLE
    assert any(reused)
    subsidised = program._replace(cost=-program.cost)
    assert barrier(subsidised, approximate_from=0).status is Status.UNBOUNDED


def test_a_capacity_that_leaves_its_bound_returns_to_the_border(program, monkeypatch):
    monkeypatch.setattr(approximation, "WORTHWHILE_BORDER", 0)
    tree = standard_form(presolve(program)[0], {}, None).tree
    chosen, ones = approximation.Approximation(tree, 0), np.ones(len(tree.linking_position) + 1)
    chosen.renew(SimpleNamespace(gap=0.01, mu=1.0), ones, 0)
    chosen.observe_coupling(ones[:-1])
    chosen.renew(SimpleNamespace(gap=0.01, mu=1.0), 20 * ones, 0)
    assert chosen.settled[:-1].all()
    chosen.observe_coupling(0 * ones[:-1])
    curvature = np.append(20.0, 200 * ones[1:])
    chosen.renew(SimpleNamespace(gap=0.001, mu=0.1), curvature, 0)
    assert np.flatnonzero(~chosen.settled[:-1]).tolist() == [0]


def test_a_small_program_gets_exact_factors(program, factors):
    barrier(program)
    assert set(factors) == {(False, 0)}


def test_leaving_out_too_much_is_noticed_and_undone(program, factors, monkeypatch):
    monkeypatch.setattr(approximation, "WEAK_COUPLING", 100.0)
    result = barrier(program, approximate_from=0)
    assert result.objective == pytest.approx(simplex_objective(program), rel=2e-7)
    assert len(factors) > result.iterations
    assert max(left_out for _, left_out in factors) > factors[-1][1]


def test_single_precision_keeps_the_weak_hold_on_a_year_of_storage_levels():
    """The levels cancel in a price that all hours share, so only the spill's small weight resists it."""
    hours, weak, model = pd.RangeIndex(8760, name="hour"), 1e-5, linopy.Model()
    level, spill = (model.add_variables(0, 10, coords=[hours], name=name) for name in ("level", "spill"))
    model.add_constraints(level - level.roll(hour=1) + spill == 1)
    model.add_objective(level.sum())
    blocks, tree, _ = standard_form(read_program(model), {}, None)
    weights = np.where(np.diff(blocks.entry_start) == 2, 1.0, weak)
    ones, nothing = np.ones(len(hours)), np.empty(0)
    with Workers(1) as workers:
        factor = Cholesky(blocks, tree, workers, approximation.Approximation(tree, least_cost=0))
        factor.factorise(Weights(weights, nothing, 0 * weights), (2 + weak) * ones, 0.0, nothing)
        prices, _ = factor.solve_tree(weak * ones, nothing)
    assert prices == pytest.approx(ones, rel=0.01)


def test_a_single_precision_factor_that_overflows_is_made_again(program, monkeypatch):
    solve_tree = Cholesky.solve_tree

    def overflowing(self, *sides):
        return tuple(x * np.nan if self._approximation.single else x for x in solve_tree(self, *sides))

    monkeypatch.setattr(Cholesky, "solve_tree", overflowing)
    assert barrier(program, approximate_from=0).iterations == barrier(program).iterations


def test_no_step_is_taken_with_a_factor_that_rounding_has_ruined(program, monkeypatch):
    sound = barrier(program)
    ruined = ruin_one_factor(monkeypatch, below=1e-4)
    result = barrier(program)
    assert ruined
    assert result.objective == pytest.approx(sound.objective, rel=1e-6)
    assert result.iterations <= sound.iterations + 2


@pytest.mark.parametrize("difficulty", ["degenerate", "redundant", "free", "badly_scaled"])
def test_random_programs_end_as_with_exact_factors(difficulty):
    for seed in range(10):
        program = solvable(seed, **{difficulty: True})
        objective = barrier(program, approximate_from=0).objective
        assert objective == pytest.approx(simplex_objective(program), rel=1e-5, abs=1e-5), seed
        assert barrier(infeasible(seed), approximate_from=0).status is Status.INFEASIBLE, seed
