"""A solve that is not optimal gives its likely cause and no result."""

import pickle

import pytest

from flowassets import planning
from flowassets.solver import Status
from flowassets_tests import networks
from flowassets_tests.planning.solving import Plans

NO_SHEDDING = {"enabled": False}


def failure(n, **settings):
    plans = Plans(n, **settings)
    with pytest.raises(planning.PlanningError) as caught:
        next(planning.plan(plans.network, "lossless", plans.scenario))
    assert not plans.network.is_solved
    return caught.value


def test_a_co2_cap():
    n = networks.two_buses(600)
    n.generators["carrier"] = "coal"
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=100)
    error = failure(n, shedding=NO_SHEDDING)
    assert "infeasible" in error.status
    assert "Likely cause: the CO2 cap 'cap' (100) is too tight" in str(error)


def test_a_volume_limit_below_the_existing_grid():
    n = networks.two_buses(600, s_nom_extendable=True, s_nom_min=1000)
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC"}
    n.add("GlobalConstraint", "lv", sense="<=", constant=150_000, **volume)
    assert "volume limit 'lv' (150000) is 50000 below" in str(failure(n))


def test_potentials():
    n = networks.two_buses([300, 600])
    n.generators[["p_nom_extendable", "p_nom_max"]] = True, 400
    assert "fall 200 MW short of the load at 2030-01-01 01:00" in str(failure(n, shedding=NO_SHEDDING))


def test_a_load_with_nothing_at_its_bus():
    assert "nothing can serve the load at 'b'" in str(
        failure(networks.supply_and_demand(), shedding=NO_SHEDDING)
    )


def test_a_subsidy_without_a_potential():
    n = networks.two_buses(600)
    n.generators[["p_nom_extendable", "capital_cost"]] = True, -1
    error = failure(n)
    assert "unbounded" in error.status
    assert "Generator 'cheap' has a negative cost and no potential" in str(error)


@pytest.mark.parametrize("solver", ["barrier", "highs"])
def test_a_time_limit(solver):
    error = failure(networks.meshed(), solver={"name": solver, "time_limit_s": 1e-9})
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.status, str(copy)) == (Status.TIME_LIMIT, str(error))
    assert "time_limit_s" in str(error)
