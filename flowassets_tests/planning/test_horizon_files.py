"""Files with investment periods, scenarios or commitment cost what they cost in PyPSA.

For a long run, give other seeds: FLOWASSETS_TEST_SEEDS=100:200.
"""

import os

import numpy as np
import pandas as pd
import pypsa
import pytest

import flowassets
from flowassets.grid import check_network, read_network
from flowassets.grid.horizon.making import HorizonMaker
from flowassets.planning import PlanningError, plan, verify
from flowassets.results.tabulate.assessment import total_cost
from flowassets.study import InputError, Scenario
from flowassets_tests.planning.horizons import AS_PYPSA, PERIODS, pypsas_objective, random_horizon

pytestmark = pytest.mark.filterwarnings("ignore")

SEEDS = range(*map(int, os.environ.get("FLOWASSETS_TEST_SEEDS", "1:3").split(":")))
KINDS = [
    "periods",
    "scenarios",
    "commitment",
    "scenarios risk",
    "periods commitment",
    "periods scenarios risk",
]
QUICK = [("periods commitment", 0), ("scenarios risk", 0)]


def drawn(kind, seed):
    return random_horizon(seed, **dict.fromkeys(kind.split(), True))


def problems(n, **settings):
    found = check_network(n, Scenario(**settings), "file.nc", needs_resistance=False, needs_length=False)
    return "\n".join(f"{problem.severity}: {problem}" for problem in found)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [*QUICK, *(pytest.param(kind, seed, marks=pytest.mark.slow) for kind in KINDS for seed in SEEDS)],
)
def test_the_objective_is_pypsas(kind, seed):
    expected = pypsas_objective(drawn(kind, seed))
    if expected is None:
        with pytest.raises(PlanningError, match="infeasible"):
            flowassets.optimize(drawn(kind, seed), "lossless", **AS_PYPSA)
    else:
        assert flowassets.optimize(drawn(kind, seed), "lossless", **AS_PYPSA).objective == pytest.approx(
            expected, 1e-6
        )


@pytest.mark.slow
def test_results_return_to_the_network_with_prices_free_of_weights():
    n = drawn("scenarios", 3)
    ours = flowassets.optimize(n, "lossless", **AS_PYPSA)
    n.optimize(include_objective_constant=False, output_flag=False)
    pd.testing.assert_series_equal(ours.generators.p_nom_opt, n.generators.p_nom_opt, atol=1e-2)
    prices = n.buses_t.marginal_price.div(n.scenario_weightings.weight, level=0)
    np.testing.assert_allclose(ours.buses_t.marginal_price[prices.columns], prices, atol=0.05)
    assert ours.statistics.opex().sum() == pytest.approx(n.statistics.opex().sum(), rel=1e-4)


@pytest.mark.slow
def test_the_tables_add_up_to_the_objective_and_all_blocks_pass_the_checks():
    scenario = Scenario(**AS_PYPSA)
    horizon = HorizonMaker(drawn("periods scenarios commitment", 1), scenario, {}).planned()
    *_, solved = plan(horizon, "lossless", scenario)
    for n in solved:  # The objective leaves out what is not extendable.
        n.lines.loc[~n.lines.s_nom_extendable, "capital_cost_paid"] = 0.0
    assert total_cost(solved, 0.0) == pytest.approx(solved.objective, rel=1e-6)
    assert all(breach.passed for breach in verify(solved, "lossless").values())


def test_a_csv_folder_keeps_its_periods(tmp_path):
    n = drawn("periods", 0)
    n.export_to_csv_folder(tmp_path)
    read = read_network(tmp_path)
    assert read.snapshots.equals(n.snapshots)
    np.testing.assert_allclose(read.loads_t.p_set, n.loads_t.p_set)
    np.testing.assert_allclose(read.investment_period_weightings, n.investment_period_weightings)


def test_conventions_that_are_likely_mistakes_are_named():
    n = drawn("periods commitment", 0)
    n.stores.loc["tank", ["e_cyclic", "e_cyclic_per_period", "e_initial_per_period"]] = True, False, False
    n.stores.loc["tank", ["build_year", "lifetime"]] = 2020, 60
    n.generators.loc["a import", "lifetime"] = 30
    n.carriers.loc["gas", "max_relative_growth"] = 0.5
    found = problems(n)
    assert "error" not in found
    assert "stores 'tank': cycle over all periods together" in found
    assert "generators 'a import': have a lifetime but no build_year" in found
    assert "carriers 'gas': as in PyPSA, max_relative_growth has no effect" in found
    assert "unit commitment is linearised" in found


def test_what_cannot_be_planned_is_refused_by_name():
    n = drawn("periods scenarios", 0)
    n.investment_period_weightings.loc[PERIODS[1], "objective"] = 0
    n.add("GlobalConstraint", "budget", carrier_attribute="co2_emissions", sense="<=", constant=1e3)
    found = problems(n, foresight="myopic", periods={2030: {}}, conditions={"one": {"weight": 1}})
    assert "investment periods '2035': the weighting objective or years is not above 0" in found
    assert "'budget'" in found and "myopic foresight cannot plan for" in found
    assert "periods: the network has investment periods of its own" in found
    assert "conditions: the network has scenarios of its own" in found
    with pytest.raises(InputError, match="extra_functionality: PyPSA would call it once"):
        flowassets.optimize(drawn("scenarios", 0), extra_functionality=lambda n, snapshots: None)


def test_a_budget_that_no_plan_meets_is_named():
    n = drawn("periods", 0)
    n.generators.loc["a gas", ["p_min_pu", "e_sum_max"]] = 0.1, np.inf
    n.remove("GlobalConstraint", n.global_constraints.index)
    n.add("GlobalConstraint", "budget", carrier_attribute="co2_emissions", sense="<=", constant=100.0)
    with pytest.raises(PlanningError, match="Over all periods, the global constraint 'budget' is missed by"):
        flowassets.optimize(n, "lossless", **AS_PYPSA)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "objective"), [("europe-50-pathway.nc", 4.7887601e12), ("europe-50-weather.nc", 1.8341775e11)]
)
def test_published_networks_cost_what_they_do_in_pypsa(real_networks, name, objective):
    solved = flowassets.optimize(read_network(real_networks / name), "lossless")
    assert solved.objective == pytest.approx(objective, rel=1e-5)


@pytest.mark.slow
def test_a_file_of_an_old_pypsa_does_too(real_networks):
    file = real_networks / "multi-period.nc"
    solved = flowassets.optimize(read_network(file), "lossless", **AS_PYPSA)
    assert solved.objective == pytest.approx(pypsas_objective(pypsa.Network(file)), rel=1e-6)
