"""Total costs of published networks, as PyPSA and HiGHS gave them under the default settings."""

import functools

import pytest

from flowassets import grid, planning
from flowassets_tests.planning.solving import Plans, record, total_cost

COSTS = {
    ("germany-5.nc", "transport"): 1.9804332e10,
    ("germany-5.nc", "lossy_transport"): 1.9999480e10,
    ("germany-5.nc", "lossless"): 1.9878621e10,
    ("germany-5.nc", "iterative_lossless"): 1.9872722e10,
    ("germany-5.nc", "lossy"): 2.0121720e10,
    ("germany-5.nc", "iterative_lossy"): 2.0136514e10,
    ("germany-5.nc", "capacity_aware"): 2.0168348e10,
    ("germany-5.nc", "iterative_capacity_aware"): 2.0174354e10,
    ("pypsa-eur-37.nc", "lossy"): 2.5751186e11,
}
CASES = [("barrier", *case) for case in COSTS] + [("highs", "germany-5.nc", "capacity_aware")]


@functools.cache
def plans_of(path, solver):
    return Plans(grid.read_network(path), solver={"name": solver})


@pytest.mark.parametrize(("solver", "file", "flow_model"), CASES)
def test_total_cost(real_networks, solver, file, flow_model):
    solved = plans_of(real_networks / file, solver).result(flow_model)
    # Equally cheap plans can lead an iteration apart.
    tolerance = 2e-4 if planning.FLOW_MODELS[flow_model].iterative else 1e-5
    assert total_cost(solved) == pytest.approx(COSTS[file, flow_model], rel=tolerance)
    assert record(solved)["solver"] == solver
    assert all(violation.passed for violation in planning.verify(solved, flow_model).values())


def test_the_voltage_law_holds_where_most_branches_shrink_to_nothing(real_networks):
    """Reactances then span seven orders of magnitude."""
    model = "iterative_capacity_aware"
    for solved in plans_of(real_networks / "rts-one-snapshot.nc", "barrier")[model]:
        assert planning.verify(solved, model)["voltage_law"].worst < 1e-3
