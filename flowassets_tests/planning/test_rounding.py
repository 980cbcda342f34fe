"""Whole circuits and modules, against every possible plan and against PyPSA's integer program."""

import numpy as np
import pytest

import flowassets
from flowassets_tests import networks
from flowassets_tests.planning.circuits import cheapest_whole_plan, small_grid
from flowassets_tests.planning.solving import record, solve

WHOLE = {"grid": {"whole_circuits": True, "max_loading": 1}}
GROWING = {"s_nom_extendable": True, "s_nom_min": 1000, "capital_cost": 1}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(("seed", "secure"), [(0, False), slow(1, False), slow(0, True), slow(2, True)])
def test_rounding_is_within_half_a_percent_of_the_best_plan(seed, secure):
    n = small_grid(seed)
    plan = solve(n, "lossless", security={"n_minus_1": secure}, **WHOLE)
    circuits = plan.lines.s_nom_opt / plan.lines.circuit_mw
    np.testing.assert_allclose(circuits, circuits.round())
    assert 1 - 1e-5 < plan.objective / cheapest_whole_plan(n, secure) < 1.005


def test_impedances_follow_the_circuits_and_the_objective_pays_for_them():
    plan = solve(networks.two_buses(1900, **GROWING), "lossless", **WHOLE)
    assert plan.lines.s_nom_opt.ab == 2000
    assert plan.lines.x_pu_planned.ab == pytest.approx(50 / 2 / networks.VOLTAGE**2)
    assert plan.objective == pytest.approx(19_000 + 2000, rel=1e-6)
    assert record(plan)["continuous_objective"] == pytest.approx(19_000 + 1900, rel=1e-6)


@pytest.mark.parametrize(("line", "capacity"), [({"s_nom_max": 2900}, 2000), ({}, 3000)])
def test_a_files_maximum_is_rounded_down_and_a_default_one_up(line, capacity):
    n = networks.two_buses(5000, **GROWING, **line)
    grid = WHOLE["grid"] | {"line_max_added_mw": 1200}
    assert solve(n, "lossless", grid=grid).lines.s_nom_opt.ab == capacity


def test_rounding_keeps_to_a_limit_on_the_volume():
    n = networks.two_buses(3000, **GROWING)
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC", "sense": "<="}
    n.add("GlobalConstraint", "volume", constant=2800 * 200, **volume)
    n.add("Generator", "dear", bus="b", p_nom=3000, marginal_cost=50)
    assert solve(n, "lossless", **WHOLE).lines.s_nom_opt.ab == 2000


def test_limits_without_a_whole_number_between_them_are_refused():
    n = networks.two_buses(**GROWING | {"s_nom_min": 1200, "s_nom_max": 1800})
    with pytest.raises(flowassets.InputError, match="Line 'ab': no whole number of circuits"):
        solve(n, "lossless", **WHOLE)


def test_a_plant_is_built_in_whole_modules():
    n = networks.two_buses(650.0)
    n.generators.loc["cheap", ["p_nom", "p_nom_extendable", "p_nom_mod", "capital_cost"]] = 0, True, 400, 0.01
    plan = flowassets.optimize(n, "transport")
    assert (plan.generators.p_nom_opt.cheap, plan.objective) == pytest.approx((800, 6500 + 8))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shedding", [True, False])
def test_modules_cost_what_they_cost_in_pypsa(shedding):
    n = networks.triangle([1430.0, 380.0])
    n.generators["p_nom_extendable"], n.generators["p_nom_mod"] = True, [400.0, 150.0]
    n.generators["capital_cost"] = [30.0, 8.0]
    n.lines.loc["ab", ["s_nom_extendable", "s_nom_mod", "capital_cost"]] = True, 300.0, 5.0
    n.add("Store", "store", bus="b", e_nom_extendable=True, e_nom_mod=70, e_cyclic=True, capital_cost=20)
    plan = flowassets.optimize(n, "lossless", grid={"max_loading": 1}, shedding={"enabled": shedding})
    n.optimize(solver_name="highs", include_objective_constant=False, output_flag=False, mip_rel_gap=0)
    assert 1 - 1e-5 < plan.objective / n.objective < 1.005
    built = [*plan.generators.p_nom_opt, plan.lines.s_nom_opt.ab, plan.stores.e_nom_opt.store]
    assert not np.mod(built, [400, 150, 300, 70]).any()
