"""Each workflow rule on a case solved by hand, with the rule and without it."""

import pytest

import flowassets
from flowassets import constraints, planning
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.study import Scenario
from flowassets.study.settings import Rules
from flowassets_tests.constraints import sectors


def plan(n, flow_model="lossless", **settings):
    return flowassets.optimize(n, flow_model, solver="highs", **settings)


def configured(n, **meta):
    n.meta = meta
    return n


def potential(megatonnes, **wildcards):
    return {"sector": {"co2_sequestration_potential": megatonnes}, "wildcards": wildcards}


DENSITIES = {"solar": {"capacity_per_sqkm": 6}, "solar-hsat": {"capacity_per_sqkm": 4}}
FREE_STORAGE = 125 + 10 * 62.5
# The rule, its network, and the cost with and without the rule.
CASES = {
    "battery": ("battery_power", lambda: sectors.storage("battery"), 125 + 10 * 100, FREE_STORAGE),
    "home battery": ("battery_power", lambda: sectors.storage("home battery", "-2030"), 1125, None),
    "tank": ("heat_store_power", lambda: sectors.storage("rural water tanks"), 1125, FREE_STORAGE),
    "aquifer": ("heat_store_power", lambda: sectors.storage("aquifer thermal energy storage"), 1125, None),
    "pit": ("heat_store_energy", lambda: sectors.storage("water pits", ratio=5), 1000 + 5 * 100, 1125),
    "reversed": ("reverse_links", lambda: sectors.pipeline("pipe", "pipe-reversed"), 7 * 30, 0),
    "vintage": ("reverse_links", lambda: sectors.pipeline("pipe-2030", "pipe-reversed-2030"), 210, None),
    "usa": ("reverse_links", lambda: sectors.pipeline("p_fwd", "p_rev", existing=(15, 10)), 7 * 35, None),
    # 30 MW of hydrogen displace 50 MW of gas pipeline, so 20 MW of gas are bought locally.
    "retrofit": ("pipeline_retrofit", sectors.retrofit, 20 * 50, 0),
    "retrofit ratio": (
        "pipeline_retrofit",
        lambda: configured(sectors.retrofit(("old", "new")), sector={"H2_retrofit_capacity_per_CH4": 0.75}),
        10 * 50,
        None,
    ),
    "solar": ("solar_potential", sectors.solar, 1000 * (200 - 90), 1000 * (200 - 90 - 57.5)),
    # Of the land, 30 MW are taken, and the other 85 MW hold 85 / 1.5 MW of trackers.
    "solar density": (
        "solar_potential",
        lambda: configured(sectors.solar(existing=20), renewable=DENSITIES),
        1000 * (200 - 18 - 51),
        None,
    ),
    "atmosphere": ("co2_atmosphere", sectors.emitting, 125 * 40 + 75 * 1000, 200 * 40),
    "sequestration": ("co2_sequestration", lambda: sectors.sequestering(potential(0.0876)), 152_000, 8000),
    "shifting": ("demand_response", sectors.shifting, 90 * 1000 + 10 * 5, 100 * 5),
    "by year": (
        "co2_sequestration",
        lambda: sectors.sequestering(
            potential({"2030": 0, "2050": 0.1752}, planning_horizons="2040"), "co2 stored"
        ),
        50 * 40 + 150 * 1000,
        None,
    ),
}


@pytest.mark.parametrize(("rule", "network", "cost", "cost_without"), CASES.values(), ids=CASES)
def test_a_rule_holds_until_it_is_switched_off(rule, network, cost, cost_without):
    solved = plan(network())
    assert solved.objective == pytest.approx(cost, rel=1e-5)
    assert any(line.startswith(f"rules.{rule}: ") for line in constraints.describe(solved, Scenario()))
    if cost_without is not None:
        assert plan(network(), rules={rule: False}).objective == pytest.approx(cost_without, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["home battery", "pit", "usa", "retrofit", "solar density", "atmosphere", "shifting"]
)
def test_two_like_regions_in_one_cluster_cost_twice_as_much(case):
    _, network, cost, _ = CASES[case]
    merged = shape(normalise(sectors.doubled(network())), Scenario(clusters=1))
    assert plan(merged).objective == pytest.approx(2 * cost, rel=1e-5)


def test_every_rule_has_a_case():
    assert {rule for rule, *_ in CASES.values()} == set(Rules.model_fields)


def test_the_nonlinear_flow_model_has_the_rules_too():
    assert (
        "Rule-battery_power"
        in planning.build_model(sectors.storage("battery"), "lossy", Scenario()).constraints
    )


def test_parts_that_cannot_grow_or_take_no_part_are_left_alone():
    for column in ("p_nom_extendable", "active"):
        n = sectors.storage("battery")
        n.links.loc["a battery discharger", column] = False
        assert constraints.workflow_rules(n, Scenario()) == []


def test_a_file_that_caps_sequestration_keeps_its_own_cap():
    n = sectors.sequestering(potential(0.0876))
    limit = {"type": "operational_limit", "carrier_attribute": "co2 sequestered", "sense": ">="}
    n.add("GlobalConstraint", "co2_sequestration_limit", constant=-40, **limit)
    assert plan(n).objective == pytest.approx(100 * 40 + 100 * 1000)


def test_the_co2_cap_of_a_scenario_is_the_atmospheres_and_has_its_price():
    solved = plan(sectors.emitting(), co2_cap_t=20)
    assert solved.stores_t.e["co2 atmosphere"].iloc[-1] == pytest.approx(20)
    price = -(1000 - 40) / 0.4
    assert solved.global_constraints[["type", "mu"]].to_numpy().tolist() == [
        ["co2_atmosphere", pytest.approx(price)]
    ]
    (row,) = flowassets.shadow_prices(solved).itertuples()
    assert (row.constraint, row.origin, row.shadow_price) == ("CO2Limit", "workflow", pytest.approx(price))


def test_a_plan_warns_of_what_it_lacks_and_of_nothing_else(caplog):
    n = configured(sectors.emitting(), solving={"constraints": {"CCL": True}})
    n.add("GlobalConstraint", "budget", type="Co2Budget", sense="<=", constant=1)
    plan(n)
    assert "solving.constraints.CCL" in caplog.text
    assert "'budget'" in caplog.text
    assert "CO2Limit" not in " ".join(
        record.message for record in caplog.records if record.levelname == "WARNING"
    )


def omitted(n, **settings):
    return [
        f"{problem.severity}: {problem.item}"
        for problem in constraints.omissions(n, Scenario(**settings), "f")
    ]


def test_each_rule_of_the_configuration_that_is_not_added_is_named():
    off = {"CCL": False, "EQ": False, "BAU": False}
    script = {"custom_extra_functionality": "../data/custom_extra_functionality.py"}
    n = configured(
        sectors.region(),
        solving={"constraints": off, "options": script},
        sector={"imports": {"enable": True, "limit": float("inf")}, "chp": {"enable": True}},
        scenario={"opts": ["Co2L-3H"]},
    )
    assert omitted(n) == []
    n.meta = {
        "solving": {
            "constraints": off | {"EQ": "EQ0.7c"},
            "options": {"custom_extra_functionality": "my.py"},
        },
        "sector": {"imports": {"enable": True, "limit": 100}, "enhanced_geothermal": {"enable": True}},
        "electricity": {"operational_reserve": {"activate": True}},
        "wildcards": {"opts": "Co2L-BAU-EQ0.7c-RPS"},
    }
    n.add("Link", "a urban central gas CHP electric", bus0="a", bus1="a")
    assert [line.removeprefix("warning: ").removeprefix("meta ") for line in omitted(n)] == [
        "solving.constraints.EQ",
        "opts BAU",
        "opts RPS",
        "electricity.operational_reserve.activate",
        "sector.enhanced_geothermal.enable",
        "sector.imports.limit",
        "solving.options.custom_extra_functionality",
        "links 'a urban central gas CHP electric'",
    ]


@pytest.mark.parametrize("meta", [{"solving": 1, "sector": None}, {"scenario": {"opts": 5}, "wildcards": []}])
def test_a_meta_of_another_shape_is_no_configuration(meta):
    assert omitted(sectors.sequestering(meta)) == []


def test_a_rule_that_lacks_a_part_is_named():
    n = sectors.sequestering(potential({"2030": 1, "2050": 2}))
    assert omitted(n) == ["warning: meta sector.co2_sequestration_potential"]
    n = sectors.retrofit()
    n.links.loc["gas pipeline b -> a", "p_nom_extendable"] = False
    assert omitted(n) == ["warning: links 'H2 pipeline retrofitted b -> a'"]
    n = sectors.emitting()
    assert omitted(n, co2_cap_t=0, rules={"co2_atmosphere": False}) == ["error: co2_cap_t"]
    n.stores["e_cyclic"] = True
    assert omitted(n) == ["warning: global_constraints 'CO2Limit'"]
