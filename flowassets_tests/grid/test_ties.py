"""What the workflows' constraints are recognised by survives clustering."""

import pandas as pd
import pytest

from flowassets.constraints import pairs
from flowassets.electrical import topology
from flowassets.grid import read_network
from flowassets.grid.normalise import normalise
from flowassets_tests.grid.networks import busmap, shaped, two_towns

BUILT = {"p_nom_extendable": True}


def tied(n):
    """Each tie with its carriers and its ratio, by the buses of its first link."""
    kinds = {
        "battery": pairs.dischargers(n, pairs.BATTERIES),
        "heat": pairs.dischargers(n, pairs.HEAT_STORES),
        "reversed": pairs.reversed_links(n),
        "rev": pairs.rev_links(n),
        "retrofit": pairs.retrofits(n),
    }
    ends, hours = n.links[["bus0", "bus1"]].apply(tuple, axis=1), pairs.energy_to_power(n)
    found = [(kind, ends[a], ends[b]) for kind, seconds in kinds.items() for a, b in seconds.items()]
    stores = pairs.charged_stores(n)
    return found + [(hours[a], ends[a], (n.stores.bus[b],)) for a, b in stores.items()]


def assert_ties_follow(n, result):
    moved = busmap(result).get
    expected = {(kind, tuple(map(moved, a)), tuple(map(moved, b))) for kind, a, b in tied(normalise(n))}
    inner = {tie for tie in expected if len(set(tie[1])) == len(set(tie[2])) == 1}
    assert set(tied(result)) == expected - inner


def add_pair(n, bus, side, first, second, **columns):
    n.add("Bus", f"{bus} {side}", carrier=side)
    n.add("Store", f"{bus} {side}", bus=f"{bus} {side}", e_nom_extendable=True)
    n.add("Link", f"{bus} {first}", bus0=bus, bus1=f"{bus} {side}", **BUILT, **columns)
    n.add("Link", f"{bus} {second}", bus0=f"{bus} {side}", bus1=bus, **BUILT)


def test_pairs_without_carriers_merge_as_pairs():
    n = two_towns()
    for bus, hours in {"a1": 6.0, "a2": 6.0, "b1": 6.0, "b2": 60.0}.items():
        add_pair(n, bus, "battery", "battery charger", "battery discharger")
        add_pair(
            n, bus, "water", "water pits charger", "water pits discharger", **{pairs.ENERGY_TO_POWER: hours}
        )
        add_pair(n, bus, "steam", "steam-2030", "steam-reversed-2030")
        add_pair(n, bus, "oil", "oil_fwd", "oil_rev")
    result = shaped(n, clusters=2)
    assert_ties_follow(n, result)
    assert len(result.links) == 18


def test_a_gas_pipeline_stays_as_long_as_its_retrofit_does():
    n = two_towns()
    for bus in ("a1", "a2", "b1"):
        add_pair(n, bus, "gas", "in gas", "out gas")
        add_pair(n, bus, "H2", "in H2", "out H2", efficiency=0.5 if bus == "a1" else 0.9)
    for start, end in (("a1", "a2"), ("a1", "b1"), ("a2", "b1")):
        for carrier, side in ((pairs.GAS_PIPELINE, "gas"), (pairs.RETROFITTED, "H2")):
            ends = {"bus0": f"{start} {side}", "bus1": f"{end} {side}"}
            n.add("Link", f"{carrier} {start} -> {end}", carrier=carrier, **ends, **BUILT)
    result = shaped(n, clusters=2)
    assert busmap(result)["a1 gas"] == busmap(result)["a2 gas"]
    assert pairs.retrofits(result).to_dict() == pairs.retrofits(n).to_dict()


@pytest.mark.parametrize("name", ["sectors-7.nc", "morocco-14.nc"])
def test_real_networks_keep_their_ties_carriers_and_limits(real_networks, name):
    n = read_network(real_networks / name)
    result = shaped(n, clusters=3)
    assert tied(result)
    assert_ties_follow(n, result)
    side = n.buses.carrier.drop(topology.electricity_buses(n))
    assert result.buses.carrier[side.index.map(busmap(result))].tolist() == side.tolist()
    limits = ["type", "carrier_attribute", "sense", "constant"]
    pd.testing.assert_frame_equal(result.global_constraints[limits], n.global_constraints[limits])
    assert result.meta.keys() == n.meta.keys()
