"""Quadratic and piecewise costs, against PyPSA's plan and its statistics."""

import numpy as np
import pandas as pd
import pytest

from flowassets import PlanningError, operate, optimize
from flowassets.grid import read_network
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.results.tabulate.units import unit_tables
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.planning.solving import record, solve

FULL_LINES = {"grid": {"max_loading": 1}}


def curved():
    n = networks.triangle([600, 1500, 2200, 900])
    n.snapshot_weightings.objective = [1.0, 3, 2, 2]
    n.generators.loc["cheap", "marginal_cost_quadratic"] = 0.004
    n.add("Generator", ["oil", "oil 2"], bus="b", carrier="oil", p_nom=500, marginal_cost=12)
    n.generators_t["marginal_cost_quadratic"] = pd.DataFrame({"oil": 0.05, "oil 2": 0.05}, n.snapshots)
    steps = {0.0: 0.0, 0.3: 5.0, 0.8: 22.0, 1.0: 70.0}
    n.add("Generator", "steam", bus="c", carrier="steam", p_nom=400, marginal_cost=steps)
    n.add("Generator", "steam 2", bus="c", carrier="steam", p_nom=400, marginal_cost={0: 0, 0.5: 9, 1: 30})
    n.add("Generator", "idle", bus="c", p_nom=400, marginal_cost={0: 0, 0.5: 900, 1: 990})
    stored = {"max_hours": 9, "state_of_charge_initial": 900}
    n.add("StorageUnit", "lake", bus="b", p_nom=300, marginal_cost_quadratic=0.08, **stored)
    return n


def variable_costs(solved):
    tables = (pd.DataFrame(rows) for name, rows in unit_tables(solved, 0) if name == "costs")
    return pd.concat(tables).set_index("name").variable_cost_eur


@pytest.fixture(scope="module")
def pypsas():
    n = curved()
    assert n.optimize(include_objective_constant=False, log_to_console=False) == ("ok", "optimal")
    return n


def test_the_plan_and_its_cost_table_are_pypsas(pypsas):
    plan = solve(curved(), "lossless", solver={"tolerance": 1e-9}, **FULL_LINES)
    assert record(plan)["solver"] == "barrier"
    assert plan.objective == pytest.approx(pypsas.objective, rel=1e-6)
    theirs = pypsas.statistics.opex(groupby=False).droplevel(0)
    ours = variable_costs(plan)
    assert ours[theirs.index].tolist() == pytest.approx(theirs.tolist(), rel=1e-3)
    assert ours.sum() == pytest.approx(pypsas.objective, rel=1e-6)


def test_under_ac_each_unit_runs_to_the_price_of_its_bus():
    plan = optimize(curved(), "ac", extra_functionality=lambda n, snapshots: None, **FULL_LINES)
    marginal = 12 + 2 * 0.05 * plan.generators_t.p["oil"]
    assert marginal.tolist() == pytest.approx(
        plan.buses_t.marginal_price["b"].clip(lower=12).tolist(), rel=1e-3
    )
    assert variable_costs(plan).sum() == pytest.approx(plan.objective, rel=1e-5)


def test_curves_come_whole_through_a_file_clustering_and_resampling(tmp_path):
    curved().export_to_netcdf(tmp_path / "curved.nc")
    n = normalise(read_network(tmp_path / "curved.nc"))
    alone = shape(n, Scenario(resolution="2h"))
    alone.lines["s_nom"] = 1e5
    merged = shape(n, Scenario(clusters=1, resolution="2h"))
    assert solve(merged, "transport").objective == pytest.approx(
        solve(alone, "transport").objective, rel=1e-5
    )


def test_a_cost_factor_scales_a_curve_and_a_new_cost_replaces_it():
    costs = {"steam": {"marginal_cost_factor": 2}, "oil": {"marginal_cost": 7}}
    n = shape(normalise(curved()), Scenario(costs=costs))
    assert n.c["Generator"].piecewise["marginal_cost"]["steam"].marginal_cost.tolist() == [0, 10, 44, 140]
    assert not n.generators_t.marginal_cost_quadratic.any(axis=None)
    n = shape(n, Scenario(costs={"steam": {"marginal_cost": 7}}))
    assert n.c["Generator"].piecewise["marginal_cost"].columns.unique("name").tolist() == ["idle"]


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_curves_are_read_from_tables(tmp_path, name):
    n = curved()
    (n.export_to_csv_folder if name == "folder" else n.export_to_excel)(tmp_path / name)
    read, given = (
        network.c["Generator"].piecewise["marginal_cost"] for network in (read_network(tmp_path / name), n)
    )
    np.testing.assert_array_equal(read[given.columns], given)


def test_a_plan_with_curves_is_operated_and_its_failure_explained():
    plan = optimize(curved(), "lossless", **FULL_LINES)
    assert operate(plan, flow_model="lossless").objective == pytest.approx(plan.objective, rel=1e-5)
    overloaded = curved()
    overloaded.loads_t.p_set *= 100
    with pytest.raises(PlanningError, match="'b'"):
        optimize(overloaded, "lossless", shedding={"enabled": False})
