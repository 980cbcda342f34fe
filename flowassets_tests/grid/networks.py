"""Small networks that can be worked out by hand."""

from functools import cache

import pandas as pd
import pypsa

from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.totals import totals
from flowassets.study import Scenario

# 1.25 times one degree along a meridian.
KM_PER_DEGREE = 138.99366


# Copying a network takes a tenth of the time of making one.
EMPTY = pypsa.Network()


def hourly(hours=2):
    n = EMPTY.copy()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    return n


def two_towns(located=True):
    """a1 - a2 ------ b1 - b2 on a meridian, with equal loads. The towns' centres are one degree apart."""
    return _two_towns(located).copy()


@cache
def _two_towns(located):
    n = hourly()
    buses = ["a1", "a2", "b1", "b2"]
    n.add("Bus", buses, v_nom=380.0, **({"x": 10.0, "y": [49.9, 50.1, 50.9, 51.1]} if located else {}))
    n.add("Line", ["a", "b"], bus0=["a1", "b1"], bus1=["a2", "b2"], x=1.0, r=0.1, s_nom=1000.0, length=10.0)
    n.add("Line", "ab", bus0="a2", bus1="b1", x=30.0, r=3.0, b=1e-4, s_nom=100.0, length=100.0)
    n.add("Load", buses, bus=buses, p_set=10.0)
    return n


def add_store(n, bus, carrier, side=None, efficiency=0.9, **store):
    """An extendable store on a bus of its own, with a link each way."""
    side = side or f"{bus} {carrier}"
    n.add("Bus", side, carrier=carrier)
    n.add(
        "Store", side, bus=side, carrier=carrier, **(store or {"e_nom_extendable": True, "capital_cost": 1.0})
    )
    size = {"p_nom": 10.0} if store else {"p_nom_extendable": True, "capital_cost": 2.0}
    n.add("Link", f"{side} in", bus0=bus, bus1=side, carrier=f"{carrier} in", efficiency=efficiency, **size)
    n.add("Link", f"{side} out", bus0=side, bus1=bus, carrier=f"{carrier} out", **size)


def shaped(n, **settings):
    """Shape a network, making sure that its totals are kept."""
    n = normalise(n)
    result = shape(n, Scenario(**settings))
    pd.testing.assert_series_equal(totals(result), totals(n), rtol=1e-9)
    return result


def busmap(n):
    return n.meta["flowassets"]["busmap"]


def least_cost(n):
    assert n.optimize(log_to_console=False, include_objective_constant=False)[1] == "optimal"
    return n.objective
