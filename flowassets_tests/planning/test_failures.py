"""A solve that is not optimal says where, when and by how much it fails, and gives no result."""

import pickle

import numpy as np
import pytest

from flowassets import planning
from flowassets.solver import Status
from flowassets_tests import networks
from flowassets_tests.planning.solving import Plans

NO_SHEDDING = {"enabled": False}


def failure(n, flow_model="lossless", **settings):
    plans = Plans(n, **settings)
    with pytest.raises(planning.PlanningError) as caught:
        next(planning.plan(plans.network, flow_model, plans.scenario))
    assert not plans.network.is_solved
    return caught.value


def test_a_co2_cap():
    n = networks.two_buses(600)
    n.generators["carrier"] = "coal"
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=100)
    error = failure(n, shedding=NO_SHEDDING)
    assert "infeasible" in error.status
    assert "CO2 cap 'cap' (100) is 500 below the least that any plan needs" in str(error)


def test_a_volume_limit_below_the_existing_grid():
    n = networks.two_buses(600, s_nom_extendable=True, s_nom_min=1000)
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC"}
    n.add("GlobalConstraint", "lv", sense="<=", constant=150_000, **volume)
    assert "volume limit 'lv' (150000) is 50000 below" in str(failure(n))


def test_potentials():
    n = networks.two_buses([300, 600])
    n.generators[["p_nom_extendable", "p_nom_max"]] = True, 400
    assert "fall 200 MW short of the load at 2030-01-01 01:00" in str(failure(n, shedding=NO_SHEDDING))


@pytest.mark.parametrize("solver", ["barrier", "highs"])
def test_a_plant_that_must_run(solver):
    n = networks.triangle([900, 2301, 900])
    n.add("Generator", "coal", bus="c", p_nom=9000, p_min_pu=[0, 1, 0.2])
    n.add("Generator", "wind", bus="a", p_nom_extendable=True, capital_cost=5)
    n.lines["s_nom"] = 1e4
    message = str(failure(n, solver={"name": solver}))
    assert "Bus 'c' cannot get rid of 6,699 MW at 2030-01-01 01:00" in message
    assert "Generator 'coal' must give 9,000 MW, where the whole load is 2,301 MW" in message
    assert "concerns 2 snapshots" in message


def behind_a_bottleneck(n):
    n.add("Load", "export", bus="a", p_set=[0, 0, -100])
    n.add("Link", "pump", bus0="b", bus1="a", p_nom=1000, p_min_pu=[0, 0.95, 0])


def with_a_level_out_of_reach(n):
    n.add("Bus", "car", carrier="battery")
    n.add("Link", "charger", bus0="a", bus1="car", p_nom=10)
    n.add("Store", "car", bus="car", e_nom=100, e_min_pu=[0, 0.8, 0])


def with_a_set_point_above_the_capacity(n):
    n.add("Generator", "small", bus="b", p_nom=50, p_set=[np.nan, np.nan, 80])


def with_a_slow_plant(n):
    n.add(
        "Generator", "slow", bus="b", p_nom=100, p_max_pu=[0.1, 1, 1], p_min_pu=[0, 1, 1], ramp_limit_up=0.5
    )


def with_too_much_energy_promised(n):
    n.add("Generator", "contract", bus="b", p_nom=50, e_sum_min=400)


def with_a_phase_shift_that_overloads(n):
    n.add("Transformer", "shifter", bus0="a", bus1="b", x=0.1, s_nom=100, phase_shift=60)


def with_crossed_bounds(n):
    n.add("StorageUnit", "odd", bus="b", p_nom=10, p_max_pu=[1, -0.5, 1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            behind_a_bottleneck,
            "fall 250 MW short of the load at 2030-01-01 01:00:00: Link 'pump' must take 950",
        ),
        (with_a_level_out_of_reach, "Store 'car' lacks 60 MWh at 2030-01-01 01:00"),
        (
            with_a_set_point_above_the_capacity,
            "Generator 'small' misses its p_set by 30 MW at 2030-01-01 02:00",
        ),
        (with_a_slow_plant, "Generator 'slow' misses its ramp_limit_up by 40 MW at 2030-01-01 01:00"),
        (with_too_much_energy_promised, "Generator 'contract' misses its e_sum_min by 250 MWh"),
        (with_a_phase_shift_that_overloads, "more around 'ab', 'shifter' than they can carry"),
        (with_crossed_bounds, "StorageUnit-p_dispatch for odd at 2030-01-01 01:00:00 is 5 above its maximum"),
    ],
)
def test_the_cause_is_named(spoil, message):
    n = networks.two_buses([600, 600, 600])
    spoil(n)
    assert message in str(failure(n))


def test_a_load_with_nothing_at_its_bus():
    assert "nothing can serve the load at 'b', which is 900 MW" in str(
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


def test_under_ac_physics_the_losses_count():
    n = networks.two_buses([300, 600])
    n.generators["p_nom"] = 600.0
    message = str(failure(n, "ac", shedding=NO_SHEDDING))
    assert "locally infeasible" in message
    # 600 MW and about 130 Mvar for the line itself, through 6 Ω at 380 kV.
    assert "bus 'b' fall 15.7 MW short of the load at 2030-01-01 01:00" in message


def test_a_limit_below_a_lines_charging_is_named():
    n = networks.two_buses([300, 600], b=1e-3, s_nom=1000, s_nom_extendable=False)
    n.lines_t.s_max_pu[n.lines.index[0]] = [0.7, 0.02]
    message = str(failure(n, "ac", voltage={"optimize": True}))
    # Half of 1 mS at 0.95 times 380 kV gives 65.2 Mvar.
    assert (
        "may carry 2 % of its rating at 2030-01-01 01:00:00, and its charging alone takes 6.52 %" in message
    )


def test_a_users_constraint_is_named():
    def reserve(n, snapshots):
        n.model.add_constraints(n.model["Generator-p"] <= 500, name="reserve")

    error = failure(networks.two_buses([300, 600]), shedding=NO_SHEDDING, extra_functionality=reserve)
    assert "'reserve' for 'cheap' is missed by 100 at 2030-01-01 01:00" in str(error)
