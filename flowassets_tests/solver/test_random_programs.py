import numpy as np
import pytest

from flowassets.solver import Status
from flowassets.solver.certificate import certify
from flowassets_tests.solver.programs import barrier, infeasible, simplex_objective, solvable, unbounded

SEEDS = range(60)
KINDS = ["degenerate", "redundant", "free", "badly_scaled"]


@pytest.mark.parametrize("kinds", [[], *([kind] for kind in KINDS)], ids="+".join)
def test_optimum_is_that_of_the_simplex_method(kinds):
    for seed in SEEDS:
        program = solvable(seed, **dict.fromkeys(kinds, True))
        result = barrier(program)
        assert result.status is Status.OPTIMAL, seed
        assert result.objective == pytest.approx(simplex_objective(program), rel=1e-5, abs=1e-5), seed


def test_with_every_difficulty_at_once_it_rarely_gives_up_and_never_errs():
    programs = [solvable(seed, **dict.fromkeys(KINDS, True)) for seed in SEEDS]
    finished = [(p, result) for p in programs if (result := barrier(p)).status is not Status.STALLED]
    assert len(finished) >= 0.95 * len(programs)
    for program, result in finished:
        assert result.objective == pytest.approx(simplex_objective(program), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("make", "verdict"), [(infeasible, Status.INFEASIBLE), (unbounded, Status.UNBOUNDED)]
)
def test_programs_without_an_optimum_are_recognised_early(make, verdict):
    results = [barrier(make(seed)) for seed in SEEDS]
    # Rounding can end a run in a stall before its ray is certain; in which run depends on the processor.
    late = [result for result in results if result.status is not verdict or result.iterations >= 50]
    assert len(late) <= 2
    assert all(result.status in (verdict, Status.STALLED) and result.iterations < 100 for result in late)
    assert all(result.solution is None for result in results)


def test_the_certificate_sees_each_kind_of_error():
    program = solvable(1, free=True)
    good = barrier(program).solution
    assert max(certify(program, good)) < 1e-7
    assert certify(program, good._replace(values=good.values + 0.01)).primal > 1e-4
    assert certify(program, good._replace(duals=good.duals + 0.01)).dual > 1e-4
    assert np.isnan(certify(program, good._replace(values=good.values * np.nan)).primal)

    feasible_only = barrier(program._replace(cost=0 * program.cost)).solution.values
    errors = certify(program, good._replace(values=feasible_only))
    assert errors.primal < 1e-6
    assert errors.gap > 1e-3
