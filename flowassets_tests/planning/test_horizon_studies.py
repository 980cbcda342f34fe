"""A study's periods and conditions: by hand, and against the same problem written out for PyPSA."""

import linopy
import numpy as np
import pandas as pd
import pytest

from flowassets import acflow, electrical
from flowassets.electrical.ratings import thermal_ratings
from flowassets.grid.horizon.making import HorizonMaker
from flowassets.planning import FLOW_MODELS, PlanningError, plan, verify
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.horizon.joint import join
from flowassets.planning.state import State
from flowassets.results.tabulate.assessment import total_cost
from flowassets.study import Scenario
from flowassets.time_axis import TimeBlock
from flowassets.time_axis.horizon import INHERITED
from flowassets_tests.networks import blank, meshed, triangle, two_buses
from flowassets_tests.planning.horizons import AS_PYPSA, pypsas_objective, random_horizon

pytestmark = pytest.mark.filterwarnings("ignore")
GROWTH = {2030: {"load_factor": 0.6}, 2040: {"load_factor": 1.2}, 2050: {}}


def planned(n, flow_model="lossless", others=None, **settings):
    scenario = Scenario(**settings)
    *_, solved = plan(HorizonMaker(n, scenario, others or {}).planned(), flow_model, scenario)
    assert all(breach.passed for breach in verify(solved, flow_model).values())
    return solved


def town(**plants):
    """100 MW for an hour, and extendable plants by name. Gas emits a tonne for each MWh."""
    n = blank("town")
    n.add("Carrier", ["gas", "wind"], co2_emissions=[1.0, 0.0])
    n.add("Load", "town", bus="town", p_set=100.0)
    for name, attributes in plants.items():
        n.add("Generator", name, **{"bus": "town", "carrier": name, "p_nom_extendable": True} | attributes)
    return n


def sizes(solved, name):
    return [n.generators.p_nom_opt.get(name, 0.0) for n in solved]


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_each_vintage_pays_its_own_price_for_its_life(foresight):
    def period(load, price):
        return {"load_factor": load, "costs": {"wind": {"capital_cost_factor": price}}}

    periods = {2030: {}, 2040: period(1.5, 0.5), 2050: period(1.2, 0.2)}
    n = town(wind={"capital_cost": 100, "lifetime": 15})
    solved = planned(n, periods=periods, discount_rate=0.1, foresight=foresight)
    added = [(own.generators.p_nom_opt - own.generators[INHERITED]).item() for own in solved]
    assert added == pytest.approx([100, 50, 70], abs=1e-2)
    decade = (1 - 1.1**-10) / (1 - 1 / 1.1)
    expected = decade * np.dot(
        [100 * 100, 100 * 100 + 50 * 50, 50 * 50 + 70 * 20], 1.1 ** -np.arange(0, 30, 10)
    )
    assert (solved.objective, total_cost(solved, 0)) == pytest.approx((expected, expected), rel=1e-5)
    # The last MW of 2050 is built in 2050, and its price is that year's, without discounting.
    assert solved[-1].buses_t.marginal_price.iloc[0, 0] == pytest.approx(20, rel=1e-3)


def test_myopic_foresight_builds_what_a_later_cap_strands():
    n = town(gas={"capital_cost": 40, "marginal_cost": 50}, wind={"capital_cost": 100})
    settings = {"periods": {2030: {}, 2031: {"co2_cap_t": 0}}, "discount_rate": 0}
    assert planned(n, **settings).objective == pytest.approx(2 * 100 * 100, rel=1e-5)
    assert planned(n, **settings, foresight="myopic").objective == pytest.approx(100 * (90 + 140), rel=1e-5)


def test_plants_retire_and_a_budget_is_spent_where_it_saves_most():
    n = town(wind={"capital_cost": 100, "lifetime": 5})
    n.add(
        "Generator",
        "gas",
        bus="town",
        carrier="gas",
        p_nom=100,
        marginal_cost=10,
        build_year=2000,
        lifetime=45,
    )
    solved = planned(n, periods={2030: {}, 2040: {}, 2050: {}}, co2_budget_t=1500)
    assert sizes(solved, "gas") == [100, 100, 0]
    assert sizes(solved, "wind") == pytest.approx([0, 50, 100], abs=1e-2)
    assert solved[1].global_constraints.mu.item() == pytest.approx(-90, rel=1e-3)


def test_a_rare_condition_sheds_load_unless_that_is_forbidden():
    n = town(wind={"capital_cost": 200})
    conditions = {"usual": {"weight": 0.999}, "cold": {"weight": 0.001, "load_factor": 1.5}}
    solved = planned(n, conditions=conditions)
    assert [electrical.load_shed(own).sum() for own in solved] == pytest.approx([0, 50], abs=1e-2)
    assert solved[1].buses_t.marginal_price.iloc[0, 0] == pytest.approx(100_000, rel=1e-3)
    assert sizes(planned(n, conditions=conditions, shedding={"enabled": False}), "wind") == pytest.approx(
        [150] * 2
    )


def test_a_condition_without_any_plan_is_named():
    conditions = {"usual": {"weight": 0.5}, "cold": {"weight": 0.5, "load_factor": 1.5}}
    with pytest.raises(
        PlanningError, match=r"no plan under 'cold'\. Supplies to bus 'town' fall 30 MW short"
    ):
        planned(
            town(wind={"capital_cost": 1, "p_nom_max": 120}),
            conditions=conditions,
            shedding={"enabled": False},
        )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_periods_cost_what_their_vintages_cost_in_pypsa(seed):
    n = random_horizon(seed)
    n.remove("GlobalConstraint", n.global_constraints.index)
    n.remove("Link", "cable")
    n.lines["s_nom_extendable"] = False
    n.generators[["p_nom_max", "e_sum_max", "lifetime"]] = np.inf, np.inf, 20.0
    n.generators[["ramp_limit_up", "ramp_limit_down"]] = np.nan
    n.storage_units_t.inflow *= 0
    n.stores["e_cyclic"] = n.storage_units["cyclic_state_of_charge"] = True
    factors = {2030: (1.0, 1.0), 2040: (1.4, 0.6), 2050: (0.8, 0.9)}
    periods = {
        year: {"load_factor": load, "costs": {"wind": {"capital_cost_factor": price}}}
        for year, (load, price) in factors.items()
    }
    ours = planned(n, periods=periods, discount_rate=0, **AS_PYPSA)

    n.generators.loc[~n.generators.p_nom_extendable, "lifetime"] = np.inf
    n.investment_periods = list(factors)
    n.investment_period_weightings.loc[:, :] = 10.0
    n.loads_t.p_set = n.loads_t.p_set.mul(
        pd.Series({year: own[0] for year, own in factors.items()}), axis=0, level=0
    )
    n.stores["e_cyclic_per_period"] = n.storage_units["cyclic_state_of_charge_per_period"] = True
    for component, nominal in (("Generator", "p_nom"), ("StorageUnit", "p_nom"), ("Store", "e_nom")):
        c = n.c[component]
        options, series = c.static[c.static[f"{nominal}_extendable"]], dict(c.dynamic)
        for name, option in options.iterrows():
            varying = {key: frame[name] for key, frame in series.items() if name in frame}
            for year, (_, price) in factors.items():
                cost = option.capital_cost * (price if option.carrier == "wind" else 1)
                n.add(
                    component,
                    f"{name} {year}",
                    **dict(option) | varying | {"build_year": year, "capital_cost": cost},
                )
        n.remove(component, options.index)
    assert ours.objective == pytest.approx(pypsas_objective(n), rel=1e-6)


@pytest.mark.parametrize(
    "flow_model",
    [name if name == "ac" else pytest.param(name, marks=pytest.mark.long) for name in FLOW_MODELS],
)
def test_two_equal_conditions_give_the_plan_of_one(flow_model):
    scenario = Scenario()
    *_, one = plan(HorizonMaker(meshed(), scenario, {}).planned()[0], flow_model, scenario)
    two = planned(meshed(), flow_model, conditions={"a": {"weight": 0.3}, "b": {"weight": 0.7}})
    assert two.objective == pytest.approx(one.objective, rel=1e-5)
    for n in two:
        np.testing.assert_allclose(n.lines.s_nom_opt, one.lines.s_nom_opt, rtol=2e-3)
        np.testing.assert_allclose(n.generators.p_nom_opt, one.generators.p_nom_opt, rtol=2e-3, atol=1)


def growing_triangle():
    n = triangle([1400.0, 500.0])
    n.lines[["s_nom", "s_nom_min", "s_nom_max", "s_nom_extendable", "capital_cost"]] = (
        500.0,
        500.0,
        4e3,
        True,
        3.0,
    )
    n.generators.loc["dear", "marginal_cost"] = 500
    return n


@pytest.mark.parametrize(
    ("flow_model", "foresight"),
    [
        ("ac", "perfect"),
        pytest.param("ac", "myopic", marks=pytest.mark.slow),
        pytest.param("lossy", "perfect", marks=pytest.mark.slow),
        pytest.param("lossless", "myopic", marks=pytest.mark.slow),
    ],
)
def test_a_secure_grid_grows_in_whole_circuits_and_never_shrinks(flow_model, foresight):
    n, secure = growing_triangle(), {"security": {"n_minus_1": True}, "grid": {"whole_circuits": True}}
    solved = planned(n, flow_model, periods=GROWTH, foresight=foresight, **secure)
    circuits = np.array([own.lines.s_nom_opt / 500 for own in solved])
    np.testing.assert_allclose(circuits, circuits.round(), atol=1e-6)
    assert (np.diff(circuits.round(), axis=0) >= 0).all() and circuits[1].sum() > circuits[0].sum()
    for own, count in zip(solved, circuits, strict=True):
        np.testing.assert_allclose(own.lines.x_pu_planned, 50 / 380**2 / count, rtol=1e-6)
        check = acflow.check_outages(
            own, Scenario(**secure), ratings=thermal_ratings(n), linear=flow_model != "ac"
        )
        assert check.passed and not electrical.load_shed(own).any()


@pytest.mark.slow
@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_planned_voltages_keep_their_compensation(foresight):
    n = two_buses([600.0, 300.0], s_nom=2000)
    n.loads["q_set"] = 400.0
    conditions = {"usual": {"weight": 0.9}, "cold": {"weight": 0.1, "load_factor": 1.1}}
    solved = planned(
        n, "ac", periods=GROWTH, conditions=conditions, foresight=foresight, voltage={"optimize": True}
    )
    mvar = np.reshape([own.buses.compensation_mvar.sum() for own in solved], (3, 2))
    assert mvar[0, 0] < 0.9 * mvar[1, 0]
    np.testing.assert_allclose(mvar[1:], mvar[1, 0], rtol=1e-3)


@pytest.mark.slow
def test_a_bus_may_lose_the_plant_that_held_its_voltage():
    n = two_buses([600.0, 300.0], s_nom=2000)
    n.add("Generator", "old", bus="b", p_nom=100, marginal_cost=20, build_year=2000, lifetime=35)
    before, after = (own.buses_t.v_mag_pu["b"] for own in planned(n, "ac", periods={2030: {}, 2040: {}}))
    assert np.allclose(before, 1) and (after < 0.99).all()


def test_clustering_keeps_apart_what_exists_in_other_periods():
    n = random_horizon(0)
    n.add(
        "Generator", ["x", "y", "z"], bus=["a", "b", "c"], carrier="coal", p_nom=[1, 2, 4], marginal_cost=999
    )
    n.generators.loc[["x", "y", "z"], ["build_year", "lifetime"]] = [[1990, 45], [2001, 38], [2020, 40]]
    calm = n.copy()
    calm.generators_t.p_max_pu *= 0.5
    conditions = {
        "usual": {"weight": 0.5},
        "calm": {"weight": 0.5, "network": "calm.nc", "resolution": "12h"},
    }
    scenario = Scenario(clusters=1, resolution="6h", periods={2030: {}, 2040: {}}, conditions=conditions)
    horizon = HorizonMaker(n, scenario, {"conditions.calm": calm}).planned()
    dear = [sorted(own.generators.p_nom[own.generators.marginal_cost == 999]) for own in horizon]
    assert dear == [[3, 4], [3, 4], [4], [4]]
    assert [TimeBlock.of(own).first_snapshot for own in horizon] == [0, 2, 3, 5]
    assert horizon[0].generators.index.equals(horizon[1].generators.index)


@pytest.mark.slow
def test_a_circuit_is_built_earlier_where_rounding_down_would_cost_more():
    """A fifth of a circuit is wanted in 2030, which rounds to none. Then 100 MW come from the dear plant."""
    line = {"s_nom": 500, "s_nom_min": 500, "num_parallel": 1, "s_nom_extendable": True, "capital_cost": 1}
    n = two_buses(600.0, **line)
    n.add("Generator", "dear", bus="b", p_nom=1000, marginal_cost=110)
    periods, grid = {2030: {}, 2031: {"load_factor": 1.6}}, {"whole_circuits": True, "max_loading": 1}
    solved = planned(n, periods=periods, discount_rate=0, grid=grid)
    assert [own.lines.s_nom_opt["ab"] for own in solved] == pytest.approx([1000, 1000])
    assert solved.objective == pytest.approx(2 * 1000 + 10 * (600 + 960), rel=1e-5)


def test_the_stacked_model_is_kept_sparse():
    """Padded to the length of a CO2 cap, the rows of a real network would take gigabytes."""
    n, scenario = meshed(), Scenario(periods=GROWTH)
    inputs = [
        Inputs(own, FLOW_MODELS["lossless"], scenario) for own in HorizonMaker(n, scenario, {}).planned()
    ]
    model = join(inputs, [State()] * 3, [[]] * 3).model
    assert isinstance(model.constraints["rows"], linopy.CSRConstraint)
