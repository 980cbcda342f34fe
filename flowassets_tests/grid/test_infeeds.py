"""What a zone loses with an HVDC link or a unit of a plant."""

import numpy as np
import pandas as pd

from flowassets.electrical.infeeds import infeeds, lost_infeed
from flowassets_tests import networks


def test_links_between_zones_and_plants_of_known_size_are_listed():
    n = networks.two_buses([900, 900])
    n.add("Bus", ["abroad", "gas"], v_nom=380, carrier=["AC", "gas"])
    n.add(
        "Link", ["cable", "embedded"], bus0=["abroad", "a"], bus1="b", carrier="DC", p_min_pu=-1, p_nom=2000
    )
    n.add("Link", "turbine", bus0="gas", bus1="a", efficiency=0.5, p_nom=2000, p_nom_mod=1000)
    n.add("Link", "electrolyser", bus0="a", bus1="gas", p_nom=2000, p_nom_mod=1000)
    n.add("Generator", "nuclear", bus="b", p_nom=3200, p_nom_mod=1600)
    n.generators_t["p"] = pd.DataFrame({"nuclear": [3000.0, 700], "cheap": 9000.0}, n.snapshots)
    n.links_t["p0"] = pd.DataFrame({"cable": [1000.0, -290], "turbine": [400.0, 2000]}, n.snapshots)
    n.links_t["p1"] = pd.DataFrame({"cable": [-970.0, 300], "turbine": [-200.0, -1000]}, n.snapshots)
    table = infeeds(n)
    found = {
        (row.zone, row.name): (row.unit_mw, *lost)
        for row, lost in zip(table.itertuples(), lost_infeed(n, table).T, strict=True)
    }
    assert found == {
        ("around a", "nuclear"): (1600, 1600, 700),
        ("around a", "turbine"): (500, 200, 500),
        ("around a", "cable"): (np.inf, 970, 0),
        ("abroad", "cable"): (np.inf, 0, 290),
    }


def test_a_network_may_have_none():
    n = networks.two_buses()
    assert infeeds(n).empty and lost_infeed(n, infeeds(n)).shape == (1, 0)
