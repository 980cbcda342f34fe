"""Coarsening keeps each attribute's effect, or says that it cannot."""

import numpy as np
import pandas as pd
import pytest

from flowassets.grid.attributes import Time, decision
from flowassets.grid.clustering import cluster
from flowassets.grid.normalise import normalise
from flowassets_tests.grid.networks import EMPTY, hourly, least_cost, shaped, two_towns

NAN = np.nan


def test_every_input_of_pypsa_has_a_decision():
    n = EMPTY.copy()
    for component in ("Link", "Process"):
        n.add(component, "many ports", bus0="a", bus1="b", bus10="c")
    for c in (n.c[name] for name in n.all_components - {"SubNetwork"}):
        for attribute, row in c.defaults[c.defaults.status != "Output"].iterrows():
            rules = decision(c, attribute)
            assert not row.varying or rules.time is not Time.UNCHANGED, (c.name, attribute)


def test_a_new_input_of_pypsa_gets_no_decision_by_default():
    c = EMPTY.copy().c["Generator"]
    c.defaults.loc["novelty"] = c.defaults.loc["p_nom"]
    try:
        with pytest.raises(KeyError, match="novelty"):
            decision(c, "novelty")
    finally:
        c.defaults.drop("novelty", inplace=True)


def one_bus(hours, price=50.0):
    n = hourly(hours)
    n.meta = {"flowassets": {"written_by": "1.4.0"}}
    n.add("Bus", "bus", v_nom=380.0)
    n.add("Generator", "plant", bus="bus", p_nom=1000.0, marginal_cost=price)
    return n


def test_a_store_must_still_be_charged_in_the_morning(caplog):
    n = one_bus(24, price=[50.0] * 12 + [10.0] * 12)
    n.add("Bus", "cars", carrier="EV battery")
    n.add("Link", "charger", bus0="bus", bus1="cars", p_nom=100.0)
    n.add("Store", "fleet", bus="cars", e_nom=300.0, e_min_pu=0.8 * (np.arange(24) == 7))
    n.add("Load", "town", bus="bus", p_set=100.0)
    n.add("Load", "driving", bus="cars", p_set=80.0 * np.isin(np.arange(24), [15, 16, 17]))
    assert least_cost(shaped(n, resolution="3h")) == pytest.approx(72_000 + 240 * 50)
    assert "stores 'fleet': e_min_pu is tightest inside a longer snapshot" in caplog.text


def test_bounds_on_a_level_never_come_to_contradict_each_other(caplog):
    n = one_bus(6)
    bounds = {"e_min_pu": [0.2, 0, 0.9, 0, 0, 0.7], "e_max_pu": [0.6, 1, 1, 0.3, 1, 1]}
    n.add("Store", "tank", bus="bus", e_nom=10.0, e_set=[NAN, NAN, NAN, NAN, 1.0, NAN], **bounds)
    series = shaped(n, resolution="2h").stores_t
    assert (series.e_min_pu.tank.tolist(), series.e_max_pu.tank.tolist()) == ([0.2, 0, 0], [0.6, 0.3, 1])
    assert "'tank': e_min_pu inside a longer snapshot contradicts" in caplog.text
    assert "'tank': e_set is given inside a longer snapshot" in caplog.text


def piped(component, delay, cyclic=True):
    n = one_bus(24)
    n.add("Bus", "H2", carrier="H2")
    n.add("Load", "town", bus="bus", p_set=np.where(np.arange(24) == 11, 300.0, 100.0))
    n.add("Load", "works", bus="H2", p_set=10.0)
    n.add("Store", "tank", bus="H2", e_nom=1e4, e_cyclic=True)
    port = "" if component == "Link" else "1"
    late = {f"delay{port}": delay, f"cyclic_delay{port}": cyclic}
    n.add(component, "pipe", bus0="bus", bus1="H2", p_nom=500.0, **late)
    return n


@pytest.mark.parametrize(("component", "cyclic"), [("Link", True), ("Process", False)])
def test_a_delay_creates_no_energy_on_uneven_snapshots(component, cyclic, caplog):
    assert least_cost(shaped(piped(component, 1, cyclic), segments=3)) == pytest.approx(50 * (2600 + 240))
    assert "'pipe': the delay" in caplog.text


@pytest.mark.parametrize(
    ("delay", "resolution", "kept", "warning"),
    [(6, "3h", 6, ""), (7, "3h", 6, "rounded"), (1, "3h", 0, "rounded"), (5, "5h", 0, "dropped")],
)
def test_a_delay_is_kept_in_whole_even_snapshots(delay, resolution, kept, warning, caplog):
    assert shaped(piped("Link", delay), resolution=resolution).links.delay["pipe"] == kept
    assert warning in caplog.text if warning else not caplog.text


def test_efficiencies_and_prices_count_as_far_as_a_unit_can_run():
    n = one_bus(2)
    n.add("Bus", "heat", carrier="heat")
    running = {"p_nom": 1.0, "p_max_pu": [0.0, 1.0], "marginal_cost": [0.0, 8.0]}
    n.add("Link", "pump", bus0="bus", bus1="heat", efficiency=[5.0, 2.0], **running)
    n.add("Generator", "engine", bus="bus", p_nom=1.0, efficiency=[0.25, 0.5])
    result = shaped(n, resolution="2h")
    assert (result.links_t.efficiency.pump.item(), result.links_t.marginal_cost.pump.item()) == (2, 8)
    # Two hours at 1 MW burn 4 + 2 MWh.
    assert 2 / result.generators_t.efficiency.engine.item() == pytest.approx(6)


def test_ramps_start_from_p_init_and_follow_their_series():
    n = one_bus(4)
    n.add("Generator", "cold", bus="bus", p_init=0.0, ramp_limit_up=0.1)
    n.add("Generator", "late", bus="bus", ramp_limit_up=[0.0, 0.4, 0.0, 0.0])
    ramps = shaped(n, resolution="2h").generators_t.ramp_limit_up
    # The fastest ramps are 0.1, 0.2, 0.3, 0.4 and 0, 0.4, 0.4, 0.4.
    assert ramps.cold.tolist() == pytest.approx([0.15, 0.2])
    assert ramps.late.iloc[1] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"p_set": [1.0, NAN]}, "p_set holds in only part"),
        ({"ramp_limit_up": [0.1, NAN]}, "ramp_limit_up holds in only part"),
        ({"p_nom": np.inf, "p_max_pu": [1.0, 0.0]}, "p_nom is infinite, so a p_max_pu of 0"),
    ],
)
def test_what_no_mean_can_keep_is_named(attributes, message, caplog):
    n = one_bus(2)
    n.add("Generator", "odd", bus="bus", **attributes)
    shaped(n, resolution="2h")
    assert f"generators 'odd': {message}" in caplog.text


@pytest.mark.parametrize(
    ("weightings", "setting"),
    [
        ({"generators": [1, 0, 1, 1]}, {"resolution": "2h"}),
        ({"objective": [1, 0, 1, 1]}, {"segments": 2}),
        (dict.fromkeys(["objective", "stores", "generators"], (0, 0, 1, 1)), {"segments": 2}),
    ],
)
def test_a_peak_of_no_weight_is_named(caplog, weightings, setting):
    n = one_bus(4)
    n.snapshot_weightings = n.snapshot_weightings.assign(**weightings)
    shaped(n, **setting)
    assert "'2030-01-01 01:00:00': their weighting is 0" in caplog.text


def test_unlimited_imports_merge_with_each_other_and_only_at_one_price():
    n = two_towns()
    imports = {"carrier": "import", "p_nom": np.inf}
    n.add("Generator", ["i1", "i2"], bus=["a1", "a2"], **imports)
    n.generators_t.marginal_cost[["i1", "i2"]] = [[20.0, 20.0], [30.0, 30.0]]
    n.add("Generator", ["dear", "dearer"], bus=["b1", "b2"], marginal_cost=[25.0, 26.0], **imports)
    n.add("Generator", "small", bus="b1", carrier="import", p_nom=5.0, marginal_cost=25.0)
    result = shaped(n, clusters=2)
    assert list(result.generators.index) == ["a1 import", "dear", "dearer", "small"]
    assert least_cost(result) == pytest.approx(40 * 20 + 40 * 25)


def test_the_slack_and_the_networks_own_shedding_stay_recognisable():
    n = two_towns()
    n.add("Generator", ["g", "h"], bus=["a1", "a2"], p_nom=1.0, control=["PQ", "Slack"])
    n.add("Generator", ["a1 shedding", "a2 shedding"], bus=["a1", "a2"], p_nom=1.0)
    merged = shaped(n, clusters=2).generators.control
    assert merged.to_dict() == {"a1 generator": "Slack", "a1 load shedding": "PQ"}


@pytest.mark.parametrize(("component", "factor"), [("Link", "efficiency"), ("Process", "rate1")])
def test_processes_merge_as_links_do(component, factor, caplog):
    n = two_towns()
    n.add("Generator", "g", bus="a1", p_nom=100.0)
    for bus, efficiency in (("a1", 0.70), ("a2", 0.72)):
        n.add("Bus", f"{bus} H2", carrier="H2")
        n.add(
            component,
            bus,
            bus0=bus,
            bus1=f"{bus} H2",
            carrier="electrolysis",
            p_nom=5.0,
            **{factor: efficiency},
        )
    n.add(component, "forced", bus0="a1", bus1="a2", p_nom=1.0, p_min_pu=0.5)
    n.add(component, "draws on both", bus0="a1", bus1="a2", p_nom=1.0, **{factor: -1.0})
    units = shaped(n, clusters=2).c[component].static
    assert units[factor].to_dict() == pytest.approx({"a1 electrolysis": 0.71, "draws on both": -1})
    assert "'forced': they lie inside a cluster" in caplog.text


def across(n, **line):
    """Cheap power in town a for 100 MW of load in town b."""
    n.loads["p_set"] = [0.0, 0.0, 50.0, 50.0]
    n.add("Generator", ["cheap", "dear"], bus=["a2", "b1"], p_nom=200.0, marginal_cost=[0.0, 1.0])
    for attribute, value in line.items():
        n.lines.loc["ab", attribute] = value
    return n


@pytest.mark.filterwarnings("ignore:The `v_ang_min`")
@pytest.mark.parametrize("v_ang_min", [-np.inf, -5.0, -0.5])
def test_an_angle_limit_holds_whichever_way_the_line_points(v_ang_min):
    n = across(two_towns(located=False), bus0="b1", bus1="a2", v_ang_min=v_ang_min, v_ang_max=0.5)
    assert least_cost(shaped(n, clusters=2)) == pytest.approx(2 * (100 - np.radians(0.5) * 380**2 / 30))


def test_an_angle_limit_that_binds_on_a_longer_line_is_named(caplog):
    n = two_towns()
    n.lines.loc["ab", "v_ang_max"] = 0.5
    shaped(n, clusters=2)
    assert "lines 'ab': v_ang_max keeps its degrees" in caplog.text


@pytest.mark.parametrize("latitude", [50.15, 50.85])
def test_a_series_capacitor_stays_with_its_line(latitude):
    n = two_towns()
    n.add("Bus", "middle", v_nom=380.0, x=10.0, y=latitude)
    n.lines.loc["ab", "bus1"] = "middle"
    n.add("Line", "capacitor", bus0="b1", bus1="middle", x=-10.0, s_nom=80.0)
    ((name, line),) = shaped(n, clusters=2).lines.iterrows()
    assert (name, line.s_nom, line.x / line.length) == ("ab", 80, pytest.approx(0.2))


def test_odd_branches_keep_finite_impedances_and_their_limits(caplog):
    n = normalise(two_towns())
    ends = {"bus0": "a1", "bus1": "b2", "length": 100.0}
    n.add("Line", ["free", "free too"], x=30.0, s_nom=np.inf, **ends)
    n.add("Line", ["new", "new too"], x=30.0, s_nom_extendable=True, s_nom_unbuilt=500.0, **ends)
    n.add("Line", "coupler", bus0="a1", bus1="b2", s_nom=100.0, carrier="AC")
    n.add("Line", "negative", x=-30.0, s_nom=10.0, **ends)
    n.add("Transformer", "ideal", bus0="a1", bus1="b2", x=0.1, s_nom=np.inf)
    result, _ = cluster(n, 2)
    assert sorted(result.lines.s_nom) == [0, 0, 10, 200, np.inf]
    assert np.isfinite(result.lines[["r", "x", "s_max_pu", "capital_cost"]]).all(axis=None)
    assert result.lines.s_nom_unbuilt[["new", "new too"]].tolist() == [500, 500]
    assert (result.lines.x["negative"], list(result.transformers.index)) == (-30, ["ideal"])
    assert "lines 'negative': their reactance is not positive" in caplog.text


def test_buses_that_a_coupler_joins_are_the_closest():
    n = normalise(two_towns(located=False))
    n.lines.loc["ab", ["r", "x"]] = 0.0
    _, busmap = cluster(n, 3)
    assert busmap["a2"] == busmap["b1"]


def test_a_limit_on_lines_that_vanish_is_named(caplog):
    n = two_towns()
    n.lines["s_nom_extendable"] = True
    limit = {"type": "tech_capacity_expansion_limit", "carrier_attribute": "AC", "sense": "<="}
    n.add("GlobalConstraint", "wires", constant=3000.0, **limit)
    shaped(n, clusters=2)
    assert "'wires': branches inside a cluster no longer count" in caplog.text


def test_a_series_of_the_users_own_is_averaged():
    n = one_bus(2)
    n.generators_t["temperature"] = pd.DataFrame({"plant": [1.0, 3.0]}, n.snapshots)
    assert shaped(n, resolution="2h").generators_t["temperature"].plant.item() == 2
