"""Plans completed and operated, against cases solved by hand and against PyPSA."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pypsa.descriptors import nominal_attrs
from scipy.optimize import brentq

import flowassets
from flowassets import InputError, complete, operate, optimize
from flowassets.planning import operation
from flowassets.planning.assessment import stress_test_tables, true_cost_tables
from flowassets.planning.formulation.built import capacities
from flowassets.results.netcdf import read_network, write_network
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.planning.solving import Plans

R, X = 6 / networks.VOLTAGE**2, 50 / networks.VOLTAGE**2
BETA, GAMMA = X / (R**2 + X**2) / 1000, R / (R**2 + X**2) / 1000
# A fully loaded line's angle, and what it then sends and delivers for each MW of its capacity.
ANGLE = brentq(lambda angle: BETA * np.sin(angle) + 2 * GAMMA * (1 - np.cos(angle)) - 0.7, 0, 1)
SENT, DELIVERED = (BETA * np.sin(ANGLE) + sign * GAMMA * (1 - np.cos(ANGLE)) for sign in (1, -1))


def one_line():
    """1400 MW over a line that must grow to 2000 MW without losses. "b" can only hold its voltage."""
    n = networks.two_buses(1400, s_nom_extendable=True, s_nom_min=1000, capital_cost=3)
    n.add("Generator", "condenser", bus="b", p_nom=1e-9)
    return n


def rows(tables):
    found = {}
    for name, columns in tables:
        found.setdefault(name, []).append(columns)
    return found


def test_true_cost_by_hand():
    plans = Plans(one_line())
    tables = rows(true_cost_tables(plans.network, plans.result("transport"), "transport", plans.scenario))
    (row,), (added,) = tables["completed_plans"], map(pd.DataFrame, tables["completions"])
    needed, shed = 1400 / DELIVERED, 1400 - 2000 * DELIVERED
    expected = {
        "claimed_cost_eur": 3 * 2000 + 10 * 1400,
        "completed_cost_eur": 3 * needed + 10 * needed * SENT,
        "completed_load_shed_mwh": 0,
        "operated_cost_eur": 3 * 2000 + 10 * 2000 * SENT + 1e5 * shed,
        "operated_load_shed_mwh": shed,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert added[["component", "name", "bus0", "bus1"]].to_numpy().tolist() == [["line", "ab", "a", "b"]]
    assert added.added_mw.item() == pytest.approx(needed - 2000, rel=1e-3)
    assert added.annual_cost_eur.item() == pytest.approx(3 * (needed - 2000), rel=1e-3)


def test_a_plan_that_cannot_be_completed_is_still_operated():
    n = one_line()
    n.lines["s_nom_max"] = 2010.0
    plans = Plans(n, shedding={"enabled": False})
    tables = rows(true_cost_tables(plans.network, plans.result("transport"), "transport", plans.scenario))
    (row,) = tables["completed_plans"]
    assert row["completed_cost_eur"] is None and "cannot be completed" in row["failure"]
    assert row["operated_load_shed_mwh"] == pytest.approx(1400 - 2000 * DELIVERED, rel=1e-4)


def test_the_ac_plan_has_no_regret_and_sheds_nothing(meshed):
    plan = meshed.result("ac")
    built = capacities(plan, meshed.network)
    completed = operation.complete(meshed.network, built, meshed.scenario)
    operated = operation.operate(meshed.network, built, "ac", meshed.scenario)
    assert [completed.objective, operated.objective] == pytest.approx([plan.objective] * 2, rel=1e-5)
    assert not operated.buses_t.load_shed.any(axis=None)


@pytest.mark.parametrize("flow_model", ["lossy", "iterative_lossy"])
def test_a_plan_operated_under_its_own_flow_model_costs_what_it_claims(meshed, flow_model):
    plan = meshed.result(flow_model)
    operated = operation.operate(
        meshed.network, capacities(plan, meshed.network), flow_model, meshed.scenario
    )
    assert operated.objective == pytest.approx(plan.objective, rel=1e-5)


@pytest.mark.slow
def test_another_year_against_pypsa(tmp_path):
    n = networks.meshed()
    n.remove("Transformer", "shifting")
    write_network(optimize(n, "lossless", grid={"max_loading": 0.9}), tmp_path / "plan.nc")
    plan, year = read_network(tmp_path / "plan.nc"), n.copy()
    year.generators_t.p_max_pu *= 0.8
    year.loads_t.p_set *= 1.1
    year.generators["marginal_cost"] = 1e3  # no series, so not taken
    operated = operate(plan, year, "lossless")

    year.generators["marginal_cost"] = n.generators.marginal_cost
    for component, nominal in nominal_attrs.items():
        built, static = plan.c[component].static[f"{nominal}_opt"], year.c[component].static
        static[f"{nominal}_set"] = built.where(static[f"{nominal}_extendable"])
        assert np.allclose(operated.c[component].static[f"{nominal}_opt"], built, atol=1e-3)
    year.lines["s_max_pu"] = 0.9
    year.lines_t.s_max_pu = year.lines_t.s_max_pu.clip(upper=0.9)
    load = year.get_switchable_as_dense("Load", "p_set").add_suffix(" shed")
    year.add(
        "Generator", load.columns, bus=year.loads.bus.to_numpy(), p_nom=1, p_max_pu=load, marginal_cost=1e5
    )
    year.optimize(include_objective_constant=False, log_to_console=False)
    hours = n.snapshot_weightings.generators
    shed = hours @ year.generators_t.p[load.columns].sum(axis=1)
    assert shed > 1e4
    assert hours @ operated.buses_t.load_shed.sum(axis=1) == pytest.approx(shed, rel=1e-4)
    assert operated.objective == pytest.approx(year.objective, rel=1e-5)


def test_a_line_that_was_not_built_is_open_and_limits_on_capacity_pass():
    n = networks.triangle()
    n.lines.loc["ab", ["s_nom_extendable", "capital_cost"]] = True, 1e3
    n.lines.loc["ac", ["s_nom_extendable", "capital_cost"]] = True, 1.0
    limit = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC", "constant": 200 * 1000}
    n.add("GlobalConstraint", "volume", sense="<=", **limit)
    plan = optimize(n, "transport")
    operated, completed = operate(plan, flow_model="lossless"), complete(plan)
    assert operated.lines_t.p0.iloc[0].tolist() == pytest.approx([0, 700, 700], abs=0.01)
    assert completed.lines.s_nom_opt.tolist() == pytest.approx([0, 1000, 2000], abs=0.1)
    assert completed.generators_t.p.cheap.item() > 650


def test_fuel_that_costs_no_capacity_is_not_rationed_and_the_users_rows_hold():
    n = networks.blank("town")
    n.add("Bus", "gas", carrier="gas")
    n.add("Generator", "well", bus="gas", p_nom_extendable=True, marginal_cost=20)
    n.add("Link", "turbine", bus0="gas", bus1="town", efficiency=0.5, p_nom_extendable=True, capital_cost=1)
    n.add("Load", "town", bus="town", p_set=100)

    def reserve(n, snapshots):
        capacity = n.model["Link-p_nom"].sum()
        n.model.add_constraints(0.5 * capacity >= 1.3 * n.loads.p_set.sum(), name="margin")
        n.model.add_constraints(n.model["Link-p"].sum() <= 0.9 * capacity, name="spinning")

    plan = optimize(n, "transport", extra_functionality=reserve)
    operated = operate(plan, flow_model="transport", load_factor=1.2)
    assert operated.links.p_nom_opt.item() == pytest.approx(260, rel=1e-4)
    assert operated.buses_t.load_shed.town.item() == pytest.approx(120 - 0.9 * 130, rel=1e-3)
    assert plan.loads.p_set.item() == 100
    with pytest.raises(InputError, match="made with reserve, which is not saved"):
        operate(plan.copy())


def test_a_stress_test_by_hand():
    n = networks.supply_and_demand([50, 130, 110])
    n.snapshot_weightings.loc[:, :] = np.array([1.0, 2, 4])[:, None]
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Generator", "gas", bus="b", carrier="gas", p_nom=100, efficiency=0.5, marginal_cost=40)
    network = Plans(n).network
    scenario = Scenario(stress_tests={"peak": {"flow_model": "transport"}}, shedding={"enabled": False})
    tables = rows(stress_test_tables(network, network, "peak", scenario))
    (row,), (shedding,) = tables["stress_tests"], tables["stress_test_shedding"]
    expected = {"load_mwh": 750, "load_shed_mwh": 100, "shedding_hours": 6, "worst_snapshot": 1}
    expected |= {"worst_shed_mw": 30, "operating_cost_eur": 26_000, "shedding_cost_eur": 1e7, "co2_t": 260}
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert (row["worst_bus"], row["worst_time"], row["failure"]) == ("b", n.snapshots[1], None)
    assert dict(zip(shedding["snapshot"], shedding["shed_mw"], strict=True)) == pytest.approx(
        {1: 30, 2: 10}, rel=1e-4
    )

    network.generators.loc["gas", "p_min_pu"] = 0.6
    ((name, row),) = stress_test_tables(network, network, "peak", scenario)
    assert name == "stress_tests" and row["load_shed_mwh"] is None and "infeasible" in row["failure"]


def test_what_is_no_plan_is_refused():
    with pytest.raises(InputError, match="is not solved"):
        flowassets.complete(one_line())
    with pytest.raises(TypeError, match=r"operate takes a pypsa\.Network"):
        operate(pypsa.Network(), "2010.nc")
