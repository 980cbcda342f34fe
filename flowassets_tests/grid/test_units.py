import numpy as np
import pandas as pd
import pypsa
import pytest

from flowassets.electrical import topology
from flowassets.grid.clustering.likeness import classes
from flowassets_tests.grid.networks import add_store, busmap, least_cost, shaped, two_towns

EXTENDABLE = {"p_nom_extendable": True}
LIMITED = EXTENDABLE | {"p_nom_max": 50.0}


def test_profiles_are_weighted_by_potential_and_static_values_join_in():
    n = two_towns()
    n.add("Generator", "g", bus="a1", carrier="wind", p_nom_max=100.0, p_max_pu=[0.2, 0.6], **EXTENDABLE)
    n.add("Generator", "h", bus="a2", carrier="wind", p_nom_max=300.0, p_max_pu=0.4, **EXTENDABLE)
    n.generators["capital_cost"] = [100.0, 108.0]
    n.loads_t.p_set["a1"] = [1.0, 2.0]
    result = shaped(n, clusters=2)
    assert result.generators.loc["a2 wind", ["p_nom_max", "capital_cost"]].tolist() == [400, 106]
    assert result.generators_t.p_max_pu["a2 wind"].tolist() == pytest.approx([0.35, 0.45])
    assert result.loads_t.p_set.to_dict("list") == {"a2 load": [11, 12]}


@pytest.mark.parametrize(
    ("component", "both", "second", "merged"),
    [
        ("Generator", {"marginal_cost": 40.0}, {"marginal_cost": 41.0, "capital_cost": 9.0}, True),
        ("Generator", {"marginal_cost": 40.0}, {"marginal_cost": 50.0}, False),
        ("Generator", {"marginal_cost": [1.0, 2.0]}, {}, True),
        ("Generator", {"marginal_cost": [1.0, 2.0]}, {"marginal_cost": [2.0, 1.0]}, False),
        ("Generator", {"efficiency": 0.4}, {"efficiency": 0.6}, False),
        ("Generator", {}, EXTENDABLE, False),
        ("Generator", EXTENDABLE, LIMITED, False),
        ("Generator", EXTENDABLE | {"capital_cost": 100.0}, {"capital_cost": 101.0}, False),
        ("Generator", LIMITED | {"capital_cost": 100.0}, {"capital_cost": 150.0}, False),
        ("Generator", LIMITED | {"carrier": "", "p_max_pu": [0.0, 1.0]}, {"p_max_pu": [1.0, 0.0]}, False),
        ("Generator", {}, {"ramp_limit_up": 0.1}, False),
        ("Generator", {}, {"e_sum_max": 7.0}, False),
        ("Generator", {"e_sum_max": 7.0}, {"e_sum_max": 21.0}, True),
        ("Generator", {"e_sum_max": 7.0}, {}, False),
        ("Generator", {"ramp_limit_up": 0.1}, {"p_max_pu": [0.0, 1.0]}, False),
        ("Generator", {}, {"p_min_pu": 0.5}, True),
        ("Generator", LIMITED, {"p_min_pu": 0.5}, False),
        ("StorageUnit", {"max_hours": 6.0}, {"max_hours": 10.0, "inflow": [1.0, 2.0]}, True),
        ("StorageUnit", {"max_hours": 6.0}, {"max_hours": 600.0}, False),
        ("StorageUnit", EXTENDABLE | {"max_hours": 4.0}, {"max_hours": 6.0}, False),
        ("StorageUnit", {}, {"cyclic_state_of_charge": True}, False),
        ("StorageUnit", {}, {"state_of_charge_set": [np.nan, 3.0]}, False),
    ],
)
def test_only_like_units_merge(component, both, second, merged):
    n = two_towns()
    n.add(component, "g", bus="a1", **{"carrier": "c", "p_nom": 10.0} | both)
    n.add(component, "h", bus="a2", **{"carrier": "c", "p_nom": 30.0} | both | second)
    assert (classes(n.c[component], home=pd.Series("a", n.buses.index)).nunique() == 1) == merged


def test_fixed_storage_keeps_its_energy_and_inflow():
    n = two_towns()
    n.add("StorageUnit", "g", bus="a1", p_nom=10.0, max_hours=6.0, state_of_charge_initial=1.0, inflow=3.0)
    n.add(
        "StorageUnit", "h", bus="a2", p_nom=30.0, max_hours=10.0, state_of_charge_initial=2.0, inflow=[1, 2]
    )
    result = shaped(n, clusters=2)
    assert result.storage_units[["p_nom", "max_hours", "state_of_charge_initial"]].to_numpy().tolist() == [
        [40, 9, 3]
    ]
    assert result.storage_units_t.inflow.iloc[:, 0].tolist() == [4, 5]


def test_resource_classes_merge_rank_by_rank():
    n = two_towns()
    n.add("Generator", list("ghij"), bus=["a1", "a1", "a2", "a2"], carrier="wind", **LIMITED)
    n.generators["p_max_pu"] = [0.2, 0.5, 0.4, 0.1]
    assert shaped(n, clusters=2).generators.p_max_pu.tolist() == pytest.approx([0.15, 0.45])


def test_custom_columns_keep_only_what_a_cluster_agrees_on(tmp_path):
    n = two_towns()
    n.buses["operator"] = ["x", "x", "x", "y"]
    n.buses["coastal"] = [True, True, True, False]
    shaped(n, clusters=2).export_to_netcdf(tmp_path / "n.nc")
    buses = pypsa.Network(tmp_path / "n.nc").buses
    assert buses.operator.tolist() == ["x", ""]
    assert buses.coastal.tolist() == pytest.approx([1, np.nan], nan_ok=True)


@pytest.fixture(scope="module")
def coupled():
    """Hydrogen and, beyond it, heat at every bus; and gas from one supply for all, burnt in CHP plants."""
    n = two_towns()
    n.add("Bus", "gas", carrier="gas")
    n.add("Generator", "gas", bus="gas", p_nom=1000.0, marginal_cost=20.0)
    for bus in ("a1", "a2", "b1", "b2"):
        add_store(n, bus, "H2")
        n.add("Bus", [f"{bus} heat", f"{bus} tank"], carrier=["heat", "water"])
        n.add("Load", f"{bus} heat", bus=f"{bus} heat", p_set=4.0)
        n.add("Store", f"{bus} tank", bus=f"{bus} tank", e_nom=3.0)
        n.add("Link", f"{bus} tank", bus0=f"{bus} heat", bus1=f"{bus} tank", p_nom=1.0, p_min_pu=-1.0)
        n.add("Link", f"{bus} boiler", bus0=f"{bus} H2", bus1=f"{bus} heat", p_nom=9.0, carrier="boiler")
        chp = {"bus0": "gas", "bus1": bus, "bus2": f"{bus} heat", "efficiency": 0.4, "efficiency2": 0.3}
        n.add("Link", f"{bus} CHP", p_nom=50.0, carrier="CHP", **chp)
        n.add("Generator", f"{bus} sun", bus=bus, carrier="sun", p_nom=25.0, p_max_pu=[1.0, 0.0])
    n.add("Link", ["short", "long"], bus0="a1 H2", bus1=["a2 H2", "b1 H2"], p_nom=5.0, carrier="pipe")
    return n


def test_side_buses_follow_their_cluster_at_an_unchanged_cost(coupled):
    result = shaped(coupled, clusters=2)
    suffixes = ["", " H2", " heat", " water"]
    assert set(result.buses.index) == {"gas", *(bus + end for bus in ("a1", "b1") for end in suffixes)}
    assert result.links.bus2[result.links.carrier == "CHP"].tolist() == ["a1 heat", "b1 heat"]
    assert list(result.links.index[result.links.carrier == "pipe"]) == ["long"]
    assert result.buses.y["b1 water"] == pytest.approx(51)
    assert least_cost(result) == pytest.approx(least_cost(coupled.copy()))


def test_side_buses_that_differ_stay_apart_down_the_chain(coupled):
    n = coupled.copy()
    n.links.loc["a1 H2 in", "efficiency"] = 0.5
    moved = busmap(shaped(n, clusters=2))
    assert [moved[f"a1 {kind}"] for kind in ("H2", "heat", "tank")] == ["a1 H2", "a1 heat", "a1 tank"]
    assert moved["b1 tank"] == moved["b2 tank"]


@pytest.mark.parametrize(("energy", "stores"), [(30.0, 1), (3000.0, 2)])
def test_fixed_stores_merge_only_at_like_durations(energy, stores):
    n = two_towns()
    add_store(n, "a1", "battery", e_nom=20.0)
    add_store(n, "a2", "battery", e_nom=energy)
    assert len(shaped(n, clusters=2).stores) == stores


def test_side_buses_with_the_default_carrier_do_not_turn_electric():
    n = two_towns()
    for bus in ("a1", "a2"):
        add_store(n, bus, "AC", side=f"{bus} hydrogen")
        n.add("Load", f"{bus} industry", bus=f"{bus} hydrogen", p_set=1.0)
    result = shaped(n, clusters=2)
    assert (len(result.buses), len(topology.electricity_buses(result))) == (3, 2)


def test_merged_links_keep_their_twins():
    n = two_towns()
    for bus in ("a1", "a2"):
        n.add("Bus", f"{bus} lv", carrier="low voltage")
        n.add("Link", bus, bus0=bus, bus1=f"{bus} lv", carrier="feeder", **EXTENDABLE)
        n.add("Link", f"{bus}-reversed", bus0=f"{bus} lv", bus1=bus, carrier="feeder", **EXTENDABLE)
    assert list(shaped(n, clusters=2).links.index) == ["a1 feeder", "a1 feeder-reversed"]


@pytest.mark.parametrize(("potential", "limits"), [(7.0, [12]), (np.inf, [])])
@pytest.mark.parametrize("as_column", [False, True])
def test_a_limit_at_a_bus_becomes_the_sum_over_its_cluster(potential, limits, as_column, caplog):
    n = two_towns()
    maxima = pd.Series({"g": np.inf, "h": potential})
    n.add("Generator", maxima.index, bus=["a1", "a2"], carrier="wind", p_nom_max=maxima, **EXTENDABLE)
    if as_column:
        n.buses["nom_max_wind"] = pd.Series({"a1": 5.0})
    else:
        limit = {"carrier_attribute": "wind", "bus": "a1", "sense": "<=", "constant": 5.0}
        n.add("GlobalConstraint", "land", type="tech_capacity_expansion_limit", **limit)
    result = shaped(n, clusters=2)
    assert result.global_constraints.constant[result.global_constraints.bus == "a1"].tolist() == limits
    assert "nom_max_wind" not in result.buses
    assert ("have no limit on wind" in caplog.text) == (not limits)
