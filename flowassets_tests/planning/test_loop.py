"""The planning loop: refinements, trials, and reruns after a kill."""

import pytest

from flowassets import planning, solver
from flowassets.grid.normalise import normalise
from flowassets.planning import operation, refinements
from flowassets.planning.formulation.built import capacities
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, Trial
from flowassets.results.scratch import Checkpoints, ScratchFolder
from flowassets.study import Scenario
from flowassets_tests.networks import triangle, two_buses
from flowassets_tests.planning.solving import record, solve


class Share(Notes):
    most_mw: float | None = None


class HalfFromOnePlant(Refinement):
    """A whole refinement: no plant may serve more than half of the load."""

    def constrain(self, n, flows, state):
        if (most := state.read(Share).most_mw) is not None:
            n.model.add_constraints(n.model["Generator-p"] <= most, name="half")

    def after(self, solved, state):
        half = solved.loads_t.p.sum().sum() / 2
        return state.changed(Share(most_mw=half)) if solved.generators_t.p.max().max() > half + 0.01 else None


def trying(most_mw, cost_to_beat):
    class Trying(HalfFromOnePlant):
        def after(self, solved, state):
            if state.rejected or state.read(Share).most_mw is not None:
                return None
            return state.changed(Share(most_mw=most_mw), trial=Trial("cap", cost_to_beat))

    return Trying


@pytest.fixture
def add_refinement(monkeypatch):
    return lambda kind: monkeypatch.setattr(refinements, "REFINEMENTS", [*refinements.REFINEMENTS, kind])


def test_a_new_refinement_needs_nothing_but_its_class(add_refinement):
    add_refinement(HalfFromOnePlant)
    (solved,) = planning.plan(normalise(triangle(400)), "lossless", Scenario())
    assert solved.objective == pytest.approx(200 * 10 + 200 * 50, rel=1e-5)
    assert (record(solved)["iteration"], record(solved)["solves"]) == (1, 2)


@pytest.mark.parametrize(
    ("most_mw", "cost_to_beat", "cost"),
    [(300, 9000, 8000), (300, 7000, 4000), (100, 1e9, 4000)],
    ids=["accepted", "too dear", "infeasible"],
)
def test_a_trial_never_loses_the_plan_before_it(add_refinement, most_mw, cost_to_beat, cost):
    add_refinement(trying(most_mw, cost_to_beat))
    solved = solve(triangle(400), "lossless", shedding={"enabled": False})
    assert solved.objective == pytest.approx(cost, rel=1e-5)


class Killed(BaseException):
    pass


@pytest.fixture
def solver_calls(monkeypatch):
    """Counts the solves, and ends the run instead of the one whose number is `kill_at`."""

    def counted(*arguments, **options):
        counted.count += 1
        if counted.count == counted.kill_at:
            raise Killed
        return real(*arguments, **options)

    real, counted.count, counted.kill_at = solver.solve, 0, None
    monkeypatch.setattr(solver, "solve", counted)
    return counted


@pytest.fixture
def three_solves(add_refinement):
    """Under ac: one solve, a trial that opens the line "dear", and one for a further refinement."""
    add_refinement(HalfFromOnePlant)
    n = two_buses(900, s_nom=2000)
    n.add("Generator", ["dear", "dearer"], bus="b", p_nom=2000, marginal_cost=[50, 60])
    n.add("Line", "dear", bus0="a", bus1="b", r=6, x=50, s_nom=100, s_nom_extendable=True, capital_cost=1e6)
    return normalise(n)


def test_a_kill_between_any_two_solves_loses_only_the_one_under_way(three_solves, solver_calls, tmp_path):
    (whole,) = planning.plan(three_solves, "ac", Scenario())
    solves = solver_calls.count
    assert solves == 3
    for kill_at in range(2, solves + 1):
        solver_calls.count, solver_calls.kill_at = 0, kill_at
        kept = Checkpoints(ScratchFolder(tmp_path), tmp_path / str(kill_at))
        with pytest.raises(Killed):
            list(planning.plan(three_solves, "ac", Scenario(), keep=kept.add))
        (solved,) = planning.plan(three_solves, "ac", Scenario(), done=[kept.last()], keep=kept.add)
        assert solver_calls.count == solves + 1
        assert solved.objective == pytest.approx(whole.objective, rel=1e-5)
        assert [file.name for file in kept.files()] == ["solve-1.nc"]


def test_a_completion_continues_after_a_kill_too(three_solves, solver_calls, tmp_path):
    built = capacities(solve(two_buses(900), "transport"), three_solves)
    built = {
        name: own.reindex(three_solves.c[name].static.index, fill_value=0.0) for name, own in built.items()
    }
    kept = Checkpoints(ScratchFolder(tmp_path), tmp_path / "kept")
    solver_calls.count, solver_calls.kill_at = 0, 3
    with pytest.raises(Killed):
        operation.complete(three_solves, built, Scenario(), checkpoints=kept)
    completed = operation.complete(three_solves, built, Scenario(), checkpoints=kept)
    assert solver_calls.count == 4
    assert completed.generators_t.p.cheap.item() == pytest.approx(450, rel=1e-4)


def test_no_linopy_model_is_given_out_without_its_physics():
    with pytest.raises(ValueError, match="ac is not linear"):
        planning.build_model(normalise(triangle()), "ac", Scenario())
