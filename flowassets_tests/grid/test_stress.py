import numpy as np
import pandas as pd
import pytest

from flowassets import InputError, operate, planning
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.stress import check_stress_test, require_plans_components, stressed_network
from flowassets.planning.size import SizeEstimate
from flowassets.study import Scenario
from flowassets_tests import networks

BUSES = pd.Index(["Aden", "Bern", "Cork", "Doha"])


def year(loads, good=0.6, poor=0.3, hours=4):
    """Four buses in a row, each with two wind sites."""
    n = networks.blank(*BUSES, snapshots=hours)
    n.buses["x"] = [0.0, 1.0, 2.1, 3.3]
    n.add("Line", BUSES[1:], bus0=BUSES[:-1], bus1=BUSES[1:], r=1, x=10, s_nom=500, length=100)
    swing = np.resize([0.5, 1.5], hours)[:, None]
    n.add("Load", BUSES, bus=BUSES, p_set=pd.DataFrame(swing * loads, n.snapshots, BUSES))
    for site, share, potential in ((" coast", good, 100), (" hill", poor, 900)):
        wind = pd.DataFrame(swing * np.full(4, share), n.snapshots, BUSES)
        costs = {"p_nom_extendable": True, "capital_cost": 1, "p_nom_max": potential}
        n.add("Generator", BUSES, suffix=site, bus=BUSES, carrier="wind", p_max_pu=wind, **costs)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=40)
    return n


@pytest.fixture(scope="module")
def case():
    source = year([10, 20, 30, 40])
    tests = {"same": {}, "other": {"resolution": "1h", "load_factor": 2}, "odd": {"resolution": "90min"}}
    scenario = Scenario(clusters=2, resolution="2h", stress_tests=tests)
    planned = shape(normalise(source), scenario)
    return source, scenario, planned, planned.meta["flowassets"]["busmap"]


def test_a_cluster_without_a_country_is_named_after_its_largest_load(case):
    assert case[-1] == {"Aden": "Bern", "Bern": "Bern", "Cork": "Doha", "Doha": "Doha"}


def test_another_year_keeps_the_plans_clusters_and_units(case):
    source, scenario, planned, busmap = case
    other = year([1, 1, 500, 500], good=0.1, poor=0.5, hours=8)
    other.generators["p_nom_max"] = 1.0
    assert check_stress_test(source, other, scenario, "other", "other.nc") == []
    n = stressed_network(source, other, scenario, "other", busmap)
    require_plans_components(n, planned, "other")
    assert n.generators.p_nom_max.equals(planned.generators.p_nom_max)
    assert n.loads_t.p_set.iloc[:2].to_numpy().tolist() == [[2, 1000], [6, 3000]]
    assert n.generators_t.p_max_pu.mean().groupby(n.generators.p_nom_max).mean().tolist() == pytest.approx(
        [0.1, 0.5]
    )
    assert n.global_constraints.constant.item() == 80

    same = stressed_network(source, None, scenario, "same", busmap)
    assert same.loads_t.p_set.equals(planned.loads_t.p_set) and same.lines.equals(planned.lines)
    assert source.loads_t.p_set.Aden.tolist() == [5, 15, 5, 15]


def test_a_clustered_plan_is_operated_on_an_unclustered_year(case):
    _, scenario, planned, _ = case
    (plan,) = planning.plan(planned, "transport", scenario)
    operated = operate(plan, year([10, 20, 30, 60]), "transport")
    assert operated.buses_t.load_shed.sum(axis=1).tolist() == pytest.approx([10, 30, 10, 30], rel=1e-4)
    with pytest.raises(InputError, match="other potentials"):
        operate(plan, year([10, 20, 30, 40], good=[0.1, 0.6, 0.6, 0.6]), "transport")


def test_what_does_not_match_is_named(case):
    source, scenario, *_ = case

    def problems(other, name="other"):
        return "\n".join(map(str, check_stress_test(source, other, scenario, name, "x.nc")))

    other = source.copy()
    other.generators_t.p_max_pu.pop("Cork hill")
    other.generators.loc["Bern hill", "marginal_cost"] = 5.0
    assert "'Cork hill': p_max_pu varies in the plan's network" in problems(other)
    assert "'Bern hill': the constant marginal_cost" in problems(other)
    other.remove("Generator", "Aden coast")
    other.add("Load", "mill", bus="Cork", p_set=1)
    other.loads.loc["Aden", "bus"] = "Doha"
    for message in (
        "x.nc: stress_tests.other: generators 'Aden coast'",
        "'mill': are not",
        "'Aden': are at other",
    ):
        assert message in problems(other)
    assert "stress_tests.odd: resolution: 90min is not a multiple" in problems(None, "odd")
    (too_large,) = SizeEstimate(source, scenario).check_stress_test("other", None, "x.nc", 0.1)
    assert "0.1 GB are available" in str(too_large)
