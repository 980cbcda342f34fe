"""`flowassets.optimize`, as a PyPSA user meets it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import flowassets
from flowassets_tests import networks
from flowassets_tests.planning.solving import record

TYPE = "Al/St 240/40 4-bundle 380.0"
QUICK = {"iteration": {"max_solves": 1}}


def users_network():
    n = networks.triangle([900, 1500])
    n.lines.loc["ab", ["s_nom_extendable", "s_nom_min", "capital_cost"]] = True, 500, 5
    n.lines.loc["ac", "type"] = TYPE
    n.add("Line", "l'été/2", bus0="a", bus1="b", type=TYPE, num_parallel=0, s_nom=1000, length=100)
    n.add("Generator", "retired", bus="b", p_nom=1000, active=False)
    n.generators["carrier"] = ["wind", "gas", "gas"]
    n.add("Carrier", ["wind", "gas"], co2_emissions=[0, 1])
    n.lines["owner"] = "us"
    return n


@pytest.fixture(scope="module")
def network():
    return users_network()


@pytest.fixture(scope="module")
def solved(network):
    return flowassets.optimize(network, **QUICK)


def test_the_argument_is_untouched(network, solved):
    assert solved.is_solved
    assert network.equals(users_network())


def test_the_result_has_the_users_own_inputs(network, solved):
    for c in network.components:
        inputs = c.static.columns.difference(c.defaults.index[c.defaults.status == "Output"])
        pd.testing.assert_frame_equal(solved.c[c.name].static[inputs], c.static[inputs])


def test_what_took_no_part_has_no_flow(solved):
    assert solved.lines.s_nom_opt["l'été/2"] == 0
    assert solved.lines_t.p0["l'été/2"].tolist() == solved.generators_t.p["retired"].tolist() == [0, 0]


def test_prices_and_statistics(solved):
    assert solved.buses_t.marginal_price["a"].tolist() == pytest.approx([10, 10], abs=0.01)
    losses = (solved.lines_t.p0 + solved.lines_t.p1).sum(axis=None)
    assert losses > 10
    assert solved.statistics().loc["Generator", "Supply"].sum() == pytest.approx(2400 + losses, abs=0.1)


def test_optimising_the_result_again_gives_the_same(solved):
    again = flowassets.optimize(solved, **QUICK)
    assert again.objective == pytest.approx(solved.objective, rel=1e-9)
    pd.testing.assert_frame_equal(again.lines, solved.lines)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_network_that_pypsa_solved_with_one_period_and_other_assumptions():
    n = users_network()
    n.remove("Line", "l'été/2")
    n.investment_periods = [2030]
    n.optimize(
        multi_investment_periods=True,
        assign_all_duals=True,
        include_objective_constant=False,
        output_flag=False,
    )
    solved = flowassets.optimize(
        n, "transport", solver="highs", costs={"wind": {"marginal_cost": 60}}, co2_cap_t=1000
    )
    assert record(solved)["solver"] == "highs"
    assert solved.generators_t.p.index.equals(n.snapshots)
    assert solved.generators_t.p.sum().tolist() == pytest.approx([1400, 1000, 0], abs=0.01)
    assert solved.global_constraints.mu.tolist() == pytest.approx([-10], abs=1e-3)
    assert solved.generators_t.mu_upper.empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow_model": "losy"}, "Write 'lossy'"),
        ({"clusters": 2}, "studies only"),
        ({"grid": {"max_angle": 30}}, "max_angle_deg"),
        ({"solver": {"tolerance": 1}}, "solver.tolerance"),
        ({"costs": {"wnd": {"marginal_cost": 1}}}, "'wind'"),
    ],
)
def test_bad_settings_are_named(network, arguments, message):
    with pytest.raises(flowassets.InputError, match=message):
        flowassets.optimize(network, **arguments)


def test_a_bad_network_is_refused_before_solving():
    with pytest.raises(flowassets.InputError, match="town"):
        flowassets.optimize(networks.two_buses([900, np.nan]))
    with pytest.raises(TypeError, match=r"pypsa\.Network\(path\)"):
        flowassets.optimize("network.nc")


@pytest.mark.slow
def test_imports_are_lazy_and_leave_dagster_out():
    script = (
        "import sys, flowassets.study; assert not {'pypsa', 'linopy', 'numba', 'pandas'} & set(sys.modules);"
        "flowassets.optimize, flowassets.solver.solve; assert 'dagster' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
