"""Each change against the same edit made in PyPSA."""

import numpy as np
import pytest

import flowassets
from flowassets import InputError
from flowassets.grid import changes, check_network, shaping
from flowassets.grid.checks.changed import try_changes
from flowassets.grid.normalise import normalise
from flowassets.grid.stress import require_plans_components, stressed_network
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.grid.test_stress import year

TYPE = "Al/St 240/40 4-bundle 380.0"
CABLE = {"bus0": "island", "bus1": "west", "p_min_pu": -1, "p_nom_extendable": True, "capital_cost": 900}


def system():
    n = networks.meshed()
    n.buses["country"] = ["NO", "DE", "FR", "FR", "GB", "FR", "FR", ""]
    n.lines.loc["sw", "type"] = TYPE
    n.add("Generator", "mothballed", bus="city", p_nom=100, marginal_cost=5, active=False)
    return n


@pytest.fixture(scope="module")
def n():
    return system()


def changed(n, *listed, **options):
    return changes.apply(n, Scenario(changes=listed).changes, **options)


def test_a_changed_plan_costs_what_pypsa_finds_after_the_same_edits(n):
    listed = [
        {"component": "Generator", "name": "biomass", "remove": True},
        {"component": "Load", "country": "FR", "scale": {"p_set": 1.2}},
        {"component": "Line", "name": ["ne", "es"], "set": {"s_nom_extendable": False, "s_max_pu": 0.9}},
        {"component": "Line", "name": "sw", "set": {"num_parallel": 3}},
        {"component": "generators", "name": "mothballed", "set": {"active": True}},
        {"component": "Link", "name": "new", "add": CABLE},
        {"component": "Link", "name": "new", "set": {"p_nom_max": 250}},
        {"component": "GlobalConstraint", "scale": {"constant": 1.5}},
    ]
    own = system()
    own.remove("Generator", "biomass")
    own.loads_t.p_set["city"] *= 1.2
    own.loads.loc[["suburb", "south"], "p_set"] *= 1.2
    own.lines.loc[["ne", "es"], ["s_nom_extendable", "s_max_pu"]] = False, 0.9
    own.lines_t.s_max_pu.pop("ne")
    own.lines.loc["sw", "num_parallel"] = 3
    own.generators.loc["mothballed", "active"] = True
    own.add("Link", "new", p_nom_max=250, **CABLE)
    own.global_constraints["constant"] = 3e6
    own.remove("ShuntImpedance", "capacitor")
    listed.append({"component": "ShuntImpedance", "remove": True})
    own.optimize(solver_name="highs", include_objective_constant=False)
    grid = {"max_loading": 1, "line_max_added_mw": 1e5}
    plan = flowassets.optimize(n, "lossless", changes=listed, grid=grid, solver="highs")
    assert plan.objective == pytest.approx(own.objective, rel=1e-6)
    assert plan.links.p_nom_opt["new"] == pytest.approx(own.links.p_nom_opt["new"], abs=0.01)
    assert "biomass" in n.generators.index and "biomass" not in plan.generators.index

    # The plan's changes reach another year's series too, and only once.
    for series in (n, plan):
        operated = flowassets.operate(plan, series, "transport", solver="highs")
        assert operated.loads_t.p_set.city.tolist() == pytest.approx(own.loads_t.p_set.city.tolist())


@pytest.mark.parametrize(
    ("selection", "names"),
    [
        ({"component": "Line", "country": "NO"}, ["ne", "wn", "ns", "ns 2"]),
        ({"component": "Line", "country": "DE", "carrier": "AC"}, ["ne", "es"]),
        ({"component": "store", "country": "NO"}, ["cavern"]),
        ({"component": "Generator", "country": ["GB", "NO"]}, ["wind", "solar"]),
        ({"component": "Link", "carrier": "DC"}, ["cable"]),
        ({"component": "storage_unit"}, ["hydro"]),
    ],
)
def test_selection(n, selection, names):
    (made,) = changes.recorded(changed(n, selection | {"remove": True}))
    assert made.names == names


def test_values_take_the_types_of_their_attributes(n):
    new = changed(
        n,
        {"component": "Generator", "name": "wind", "set": {"p_nom_max": 5, "p_max_pu": None, "q_max": 3}},
        {"component": "Generator", "name": "gas", "set": {"p_nom_max": np.inf, "p_nom_extendable": "no"}},
        {"component": "Generator", "name": "solar", "scale": {"p_nom_max": 0}},
        {"component": "Bus", "name": 7, "add": {"country": "NO", "v_nom": 380}},
        {"component": "Link", "name": "chp", "add": {"bus0": "hydrogen", "bus1": 7, "bus2": "city"}},
        {"component": "Link", "name": "chp", "set": {"efficiency2": 0.3}},
    )
    assert new.generators.p_nom_max[:3].tolist() == [5, 0, np.inf]
    assert new.generators.p_nom_extendable.dtype == bool and not new.generators.p_nom_extendable["gas"]
    assert list(new.generators_t.p_max_pu) == ["solar"]
    assert new.generators.q_max.dropna().to_dict() == {"wind": 3}
    assert new.links.loc["chp", ["bus1", "bus2", "efficiency2"]].tolist() == ["7", "city", 0.3]
    assert new.links.bus2["cable"] == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"component": "Generater", "remove": True}, "Write 'Generator'"),
        ({"component": "Generator", "carrier": "gaz", "remove": True}, "carrier 'gaz'. Write 'gas'"),
        ({"component": "Line", "name": ["ne", "locl"], "remove": True}, "name 'locl'. Write 'local'"),
        ({"component": "Generator", "carrier": "gas", "country": "NO", "remove": True}, "the rest have 'FR'"),
        ({"component": "Load", "scale": {"pset": 2}}, "no attribute 'pset'. Write 'p_set'"),
        ({"component": "Line", "set": {"s_nom_opt": 2}}, "is a result"),
        ({"component": "Line", "set": {"s_nom": "2 GW"}}, "'2 GW' is not allowed for s_nom"),
        ({"component": "Line", "set": {"s_nom": True}}, "True is not allowed for s_nom"),
        ({"component": "Line", "set": {"active": 2}}, "is a switch"),
        ({"component": "Line", "scale": {"bus0": 2}}, "cannot be scaled"),
        ({"component": "Link", "name": "cable", "add": CABLE}, "'cable' already"),
        ({"component": "Link", "name": "x", "add": CABLE | {"bus1": "West"}}, "Write 'west'"),
        ({"component": "Load", "name": "x", "add": {"p_set": 1}}, "has no bus"),
    ],
)
def test_a_change_that_does_not_fit_is_named(n, change, message):
    with pytest.raises(InputError, match=f"changes.2: .*{message}"):
        changed(n, {"component": "Load", "scale": {"q_set": 2}}, change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"component": "Link", "name": "cable", "remove": True}, "may remove"),
        ({"component": "Link", "name": "x", "add": CABLE}, "may add"),
        ({"component": "Line", "name": "ne", "set": {"s_nom_extendable": False}}, "may change"),
        ({"component": "Generator", "scale": {"p_nom": 0.5}}, "the plan decides"),
    ],
)
def test_a_test_leaves_the_plans_choices_alone(n, change, message):
    with pytest.raises(InputError, match=message):
        changed(n, change, keep_extendable=True)


def test_an_edit_that_pypsa_would_ignore_is_warned_of(n):
    new = changed(
        n,
        {"component": "Generator", "name": "wind", "set": {"p_nom": 50}},
        {"component": "Line", "name": "sw", "scale": {"x": 2}},
        {"component": "Line", "name": "ne", "set": {"num_parallel": 2}},
        {"component": "Generator", "name": "gas", "scale": {"p_nom_max": 2}},
        {"component": "Generator", "name": "biomass", "scale": {"p_nom": 2}},
    )
    told = [" ".join(cause for cause, _ in made.doubts) for made in changes.recorded(new)]
    expected = ["the plan chooses", "the type of", "stay as they are", "leaves every value"]
    assert [part in text for part, text in zip(expected, told, strict=False)] == [True] * 4
    assert told[4] == ""


def planned(source, scenario):
    source, scenario = shaping.change_source(source, scenario)
    return shaping.shape(normalise(source), scenario)


GROWTH = {"component": "Load", "name": "Bern", "scale": {"p_set": 100}}


def test_changes_follow_clustering_and_precede_costs():
    source = year([10, 20, 30, 40])
    before = planned(source, Scenario(clusters=2))
    (load,) = before.loads.index[before.loads.bus == "Bern"]
    plant = {"bus": "Doha", "carrier": "nuclear", "capital_cost": 10, "p_nom_extendable": True}
    listed = [GROWTH | {"name": load}, {"component": "Generator", "name": "new", "add": plant}]
    after = planned(
        source, Scenario(clusters=2, changes=listed, costs={"nuclear": {"capital_cost_factor": 3}})
    )
    assert after.meta["flowassets"]["busmap"] == before.meta["flowassets"]["busmap"]
    assert (after.loads_t.p_set / before.loads_t.p_set).mean().to_dict() == {
        name: 100 if name == load else 1 for name in before.loads.index
    }
    assert after.generators.capital_cost["new"] == 30


def test_a_stress_test_has_the_scenarios_changes_and_then_its_own():
    source = year([10, 20, 30, 40])
    own = [{"component": "Line", "name": "Doha", "remove": True}, GROWTH | {"scale": {"p_set": 0.5}}]
    scenario = Scenario(changes=[GROWTH], stress_tests={"cut": {"changes": own}})
    plan = planned(source, scenario)
    n = stressed_network(source, year([1, 2, 3, 4]), scenario, "cut", plan.meta["flowassets"]["busmap"])
    require_plans_components(n, plan, "cut")
    assert n.loads_t.p_set.mean().tolist() == [1, 100, 3, 4]
    assert list(n.lines.index) == ["Bern", "Cork"]


def test_the_changed_network_is_checked_like_any_other():
    def check(n, scenario):
        return check_network(n, scenario, "grid.nc", needs_resistance=False, needs_length=False)

    def problems(**settings):
        return "\n".join(
            map(str, try_changes(year([10, 20, 30, 40]), Scenario(**settings), check, "s.yaml")[1])
        )

    crossed = {"component": "Generator", "set": {"p_nom_min": 1e6}}
    assert "after changes: generators" in problems(clusters=2, changes=[crossed])
    assert "s.yaml: changes.1: no Bus has the name 'Aden'" in problems(
        clusters=2, changes=[{"component": "Bus", "name": "Aden", "remove": True}]
    )
    negative = {"component": "Line", "set": {"s_max_pu": -1}}
    assert "after stress_tests.t.changes: lines" in problems(stress_tests={"t": {"changes": [negative]}})
    assert problems(clusters=2, changes=[{"component": "Load", "scale": {"p_set": 2}}]) == ""
