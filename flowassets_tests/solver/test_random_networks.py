import numpy as np
import pandas as pd
import pytest

from flowassets import planning, solver
from flowassets.grid.normalise import normalise
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.planning.ipopt import solve_with_ipopt

SINGLE_SOLVES = [
    name for name, model in planning.FLOW_MODELS.items() if not (model.iterative or model.nonlinear)
]


def random_network(rng):
    """A random tree with extra lines, partly extendable, and at times short of power."""
    buses = [f"bus {i}" for i in range(rng.integers(2, 9))]
    n = networks.blank(*buses, snapshots=rng.integers(1, 30))
    n.snapshot_weightings.loc[:, :] = rng.uniform(1, 300, (len(n.snapshots), 1))

    def each(low, high):
        return rng.uniform(low, high, len(buses))

    def series(low, high):
        return pd.DataFrame(rng.uniform(low, high, (len(n.snapshots), len(buses))), n.snapshots, buses)

    def growing():
        return {"p_nom_extendable": each(0, 1) < 0.6, "p_nom": each(0, 400), "capital_cost": each(1e3, 1e5)}

    n.add("Load", buses, bus=buses, p_set=series(0, 800))
    n.add("Generator", buses, suffix=" wind", bus=buses, p_max_pu=series(-0.3, 1).clip(lower=0), **growing())
    n.add(
        "Generator",
        buses,
        suffix=" gas",
        bus=buses,
        marginal_cost=each(20, 200),
        ramp_limit_up=0.5,
        **growing(),
    )
    n.add("StorageUnit", buses, bus=buses, max_hours=each(1, 200), efficiency_store=0.9, **growing())
    ends = [
        (buses[rng.integers(i)], buses[i]) for i in range(1, len(buses)) for _ in range(rng.integers(1, 3))
    ]
    for number, (start, end) in enumerate(ends):
        length, rating = rng.uniform(20, 500), rng.uniform(50, 1500)
        limits = {"s_nom": rating, "s_nom_min": rating, "s_nom_extendable": rng.random() < 0.6}
        physics = {"length": length, "r": 0.03 * length, "x": 0.25 * length, "capital_cost": 40 * length}
        n.add("Line", f"line {number}", bus0=start, bus1=end, **limits, **physics)
    n.add("Link", "cable", bus0=buses[0], bus1=buses[-1], carrier="DC", p_min_pu=-1, p_nom=300, length=400)
    return normalise(n)


@pytest.mark.parametrize(
    "seed", [0, 1, 5, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4, *range(6, 15)))]
)
def test_cost_is_that_of_highs(seed):
    network = random_network(np.random.default_rng(seed))
    model = planning.build_model(network, SINGLE_SOLVES[seed % len(SINGLE_SOLVES)], Scenario())
    outcome = solver.solve(model)
    assert (outcome.status, outcome.solver) == ("optimal", "barrier")
    model.solve("highs", io_api="direct", output_flag=False)
    assert outcome.objective == pytest.approx(model.objective.value, rel=2e-6)


@pytest.mark.parametrize("seed", [5, 11])
def test_cost_under_ac_is_that_of_ipopt(seed):
    network = random_network(np.random.default_rng(seed))
    (solved,) = planning.plan(network, "ac", Scenario())
    reference = solve_with_ipopt(network)
    assert reference.status == "Solve_Succeeded"
    assert solved.objective == pytest.approx(reference.objective, rel=1e-5)
    assert (solved.lines_t.p0 + solved.lines_t.p1).min(axis=None) >= -1e-6
