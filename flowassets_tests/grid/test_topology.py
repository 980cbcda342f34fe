import pytest

from flowassets.electrical import topology
from flowassets_tests.grid.networks import add_store, hourly, two_towns


def test_a_bus_with_a_line_is_electric_whatever_its_carrier():
    n = two_towns()
    n.buses["carrier"] = ["", "Strom", "AC", "400 kV"]
    add_store(n, "a1", "H2")
    assert list(topology.electricity_buses(n)) == ["a1", "a2", "b1", "b2"]


@pytest.mark.parametrize(
    ("bus", "link", "attached", "electric"),
    [
        ("town heat", "x", "Load", False),
        ("tank", "electrolysis", "Load", False),
        ("cells", "x", "Store", False),
        ("island", "x", "Load", True),
        ("Heathrow", "x", "Load", True),
    ],
)
def test_a_linked_bus_with_the_default_carrier(bus, link, attached, electric):
    n = hourly()
    n.add("Bus", ["main", bus])
    n.add("Link", link, bus0="main", bus1=bus)
    n.add(attached, "unit", bus=bus)
    assert list(topology.electricity_buses(n)) == ["main", bus][: 1 + electric]


def test_low_voltage_buses_hold_electrical_load_but_are_not_transmission():
    n = two_towns()
    n.add("Bus", ["lv", "warm"], carrier=["low voltage", "heat"])
    n.add("Link", "distribution", bus0="a1", bus1="lv", p_min_pu=-1)
    n.add("Load", ["homes", "radiators"], bus=["lv", "warm"])
    assert len(topology.electricity_buses(n)) == 4
    assert topology.hvdc_links(n).empty
    assert list(topology.electrical_loads(n)) == ["a1", "a2", "b1", "b2", "homes"]


def test_hvdc_links_and_their_twins():
    n = two_towns()
    add_store(n, "a1", "battery")
    n.links["p_min_pu"] = -1.0
    n.add("Link", ["cable", "cable-reversed"], bus0=["a1", "b2"], bus1=["b2", "a1"], carrier="DC")
    n.add("Link", "converter", bus0="a1", bus1="b1", carrier="B2B", p_min_pu=[0.0, -1.0])
    n.add("Link", ["trade", "converter-reversed"], bus0="a1", bus1="b1", carrier="AC")
    assert list(topology.hvdc_links(n)) == ["cable", "cable-reversed", "converter"]
    assert topology.reversed_twins(n).to_dict() == {"cable-reversed": "cable"}


def test_zones_have_readable_and_distinct_names():
    n = two_towns()
    n.add("Bus", ["rock", "reef"], v_nom=220.0)
    assert topology.zones(n).unique().tolist() == ["around a2", "rock", "reef"]
    n.buses["country"] = ["PT", "ES", "ES", "ES", "ES", "ES"]
    assert topology.zones(n).unique().tolist() == ["ES-PT", "ES 2", "ES"]
