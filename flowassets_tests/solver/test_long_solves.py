"""Threads, warm starts, large programs, checkpoints and interruptions."""

import threading

import linopy
import numpy as np
import pandas as pd
import pytest

from flowassets import solver
from flowassets.solver import checkpoint, driver, labels, step_rule
from flowassets_tests.solver.programs import expansion_model


def model(**changes):
    return expansion_model(hours=200, sites=6, **changes)


def interrupt_at(iteration):
    def progress(state):
        if state.iteration == iteration:
            raise KeyboardInterrupt

    return progress


@pytest.fixture(scope="module")
def cold():
    return solver.solve(model())


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    path = tmp_path / "iterate.npz"
    with pytest.raises(KeyboardInterrupt):
        solver.solve(model(), checkpoint=path, progress=interrupt_at(8))
    return path


@pytest.mark.parametrize("threads", [2, 5])
def test_any_number_of_threads_repeats_itself_exactly(threads, cold, monkeypatch):
    monkeypatch.setattr(driver, "INEQUALITIES_PER_THREAD", 1)
    first, second, alive = model(), model(), []
    outcome = solver.solve(first, threads=threads, progress=lambda _: alive.append(threading.active_count()))
    solver.solve(second, threads=threads)
    assert (outcome.solver, outcome.objective) == ("barrier", pytest.approx(cold.objective, rel=1e-6))
    np.testing.assert_array_equal(first.solution["wind"], second.solution["wind"])
    assert max(alive) > threading.active_count()


def test_a_warm_start_shortens_a_similar_solve(cold):
    warm = solver.WarmStart()
    solver.solve(model(gas_price=62), warm_start=warm)
    outcome = solver.solve(model(), warm_start=warm)
    assert outcome.objective == pytest.approx(cold.objective, rel=1e-6)
    assert outcome.iterations < cold.iterations


def test_variables_are_found_again_by_name_and_coordinates():
    earlier, now = linopy.Model(), linopy.Model()
    earlier.add_variables(name="gone")
    earlier.add_variables(coords=[pd.Index([7, 8], name="hour"), pd.Index([*"ab"], name="site")], name="p")
    earlier.add_variables(coords=[pd.Index([1, 2], name="week")], name="moved on")
    now.add_variables(coords=[pd.Index([*"bc"], name="site"), pd.Index([8, 7], name="hour")], name="p")
    now.add_variables(name="new")
    now.add_variables(coords=[pd.Index([3, 4], name="week")], name="moved on")
    found = labels.earlier_positions(*(labels.read_labels(m).variables for m in (now, earlier)))
    assert found.tolist() == [4, 2, -1, -1, -1, 5, 6]


def with_ramp_limits(m, hours):
    """Rows that are added before all others, and so move them."""
    gas = m["gas"].sum("site")
    ramps = (gas - gas.roll(hour=1)).sel(hour=hours)
    rows = {name: m.constraints[name] for name in m.constraints}
    m.remove_constraints(list(rows))
    m.add_constraints(ramps <= 100, name="ramps")
    for name, row in rows.items():
        m.add_constraints(row.lhs, row.sign, row.rhs, name=name)
    return m


def with_imports(m):
    imports = m.add_variables(0, 5, coords=m["gas"].coords, name="imports")
    m.constraints["balance"].update(lhs=m.constraints["balance"].lhs + imports)
    m.objective += 80 * imports.sum()
    return m


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (model, lambda: with_ramp_limits(model(), range(0, 200, 3))),
        (
            lambda: with_ramp_limits(model(), range(0, 200, 2)),
            lambda: with_ramp_limits(model(), range(50, 120)),
        ),
        (lambda: with_ramp_limits(model(), range(100)), model),
        (model, lambda: with_imports(model())),
        (lambda: with_imports(model()), model),
    ],
    ids=["more rows", "other rows", "fewer rows", "more variables", "fewer variables"],
)
def test_a_warm_start_outlasts_rows_and_variables_that_come_and_go(first, second):
    warm = solver.WarmStart()
    solver.solve(first(), warm_start=warm)
    outcome, cold = solver.solve(second(), warm_start=warm), solver.solve(second())
    assert outcome.objective == pytest.approx(cold.objective, rel=1e-6)
    assert outcome.iterations < cold.iterations


@pytest.mark.parametrize("other", [lambda: model(seed=1), expansion_model], ids=["same shape", "other shape"])
def test_an_unfit_warm_start_does_no_harm(other, cold):
    warm = solver.WarmStart()
    solver.solve(other(), warm_start=warm)
    outcome = solver.solve(model(), warm_start=warm)
    assert (outcome.solver, outcome.objective) == ("barrier", pytest.approx(cold.objective, rel=1e-6))


def test_the_bold_steps_of_a_large_program_reach_the_optimum(cold, monkeypatch):
    monkeypatch.setattr(step_rule, "LARGE", 0)
    monkeypatch.setattr(step_rule, "LEAST_STEP", 0.8)  # steps here are longer than 0.3 by themselves
    outcome = solver.solve(model())
    assert (outcome.solver, outcome.objective) == ("barrier", pytest.approx(cold.objective, rel=1e-6))
    assert outcome.objective != cold.objective


def test_a_large_program_leaves_a_gap_that_is_small_enough(monkeypatch):
    monkeypatch.setattr(step_rule, "LARGE", 0)
    seen, tolerance = [], 0.05
    outcome = solver.solve(model(), tolerance=tolerance, progress=seen.append)
    first, *later = [state for state in seen if state.gap <= tolerance]
    assert first.dual_residual > 1e-3
    assert later[-1].gap == pytest.approx(first.gap, rel=0.1)
    assert outcome.solver == "barrier"
    assert max(outcome.primal_residual, outcome.dual_residual) <= 1e-6
    assert 1 <= outcome.objective / solver.solve(model(), "highs").objective <= 1 + tolerance


def test_a_solve_resumes_from_its_checkpoint(interrupted, cold):
    seen = []
    outcome = solver.solve(model(), checkpoint=interrupted, progress=seen.append)
    assert seen[0].iteration == 7
    assert (outcome.iterations, outcome.objective) == (cold.iterations, cold.objective)
    assert not list(interrupted.parent.iterdir())


def test_a_checkpoint_of_another_program_is_passed_over(interrupted):
    seen = []
    solver.solve(model(gas_price=61), checkpoint=interrupted, progress=seen.append)
    assert seen[0].iteration == 0


def test_a_damaged_checkpoint_is_passed_over(interrupted, cold, caplog):
    interrupted.write_bytes(interrupted.read_bytes()[:1000])
    assert solver.solve(model(), checkpoint=interrupted).objective == cold.objective
    assert "unreadable" in caplog.text
