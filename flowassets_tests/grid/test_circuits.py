"""The rating of a branch's circuits, from the file through clustering."""

import numpy as np
import pandas as pd
import pypsa
import pytest

from flowassets import electrical
from flowassets.electrical.circuits import circuit_count
from flowassets.electrical.ratings import shared_margin, thermal_ratings
from flowassets.grid.clustering import cluster
from flowassets.grid.normalise import normalise


def between_two_buses(component="Line", v_nom=380, **attributes):
    n = pypsa.Network()
    n.add("Bus", ["a", "b"], v_nom=v_nom)
    n.add(component, "ab", bus0="a", bus1="b", x=0.1, **attributes)
    return n


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"s_nom": 5100}, 1700),
        ({"s_nom": 500}, 500),
        ({"s_nom": 5100, "v_nom": 110}, 1700),
        ({"s_nom": 6800, "v_nom": 760}, 3400),
        ({"s_nom": 5100, "num_parallel": 2}, 2550),
        ({"s_nom": 600, "num_parallel": 0.5}, 1200),
        ({"s_nom": 5100, "type": "Al/St 240/40 4-bundle 380.0", "length": 10}, 5100),
        ({"s_nom": 5100, "num_parallel": 2, "circuit_mw": 900}, 900),
        ({"s_nom": 5100, "circuit_mw": 900, "s_nom_mod": 300}, 300),
        ({"s_nom_extendable": True, "s_nom_min": 4000}, 4000),
        ({"s_nom": np.inf}, np.inf),
        ({"component": "Transformer", "s_nom": 5100}, 5100),
        ({"component": "Transformer", "s_nom": 600, "num_parallel": 3}, 200),
    ],
)
def test_the_rating_of_a_circuit(attributes, expected):
    once = normalise(between_two_buses(**attributes))
    for n in (once, normalise(once)):
        assert n.c[attributes.get("component", "Line")].static.circuit_mw.tolist() == [expected]


def test_a_network_stored_without_the_column_gets_it_derived():
    assert electrical.branch_table(between_two_buses(s_nom=5100)).circuit_mw.tolist() == [1700]


@pytest.mark.parametrize(("transformer_mw", "largest"), [(500, 1700), (2000, 2000)])
def test_a_merged_line_has_the_largest_circuit_of_its_parts(transformer_mw, largest):
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "c"], v_nom=380, x=[0, 0.1, 5], y=50, country=["DE", "DE", "PL"])
    n.add("Line", ["ab", "ac"], bus0="a", bus1=["b", "c"], x=10, length=100, s_nom=[9000, 5100])
    n.add("Line", "bc", bus0="b", bus1="c", x=10, length=100, s_nom=400)
    n.add("Transformer", "bc", bus0="b", bus1="c", x=0.1, s_nom=transformer_mw)
    lines = cluster(normalise(n), 2)[0].lines
    assert (lines.s_nom.tolist(), lines.circuit_mw.tolist()) == ([5500 + transformer_mw], [largest])


def test_circuits_are_counted_in_fractions():
    count = circuit_count(pd.Series([0, 550, 1000, np.inf]), pd.Series([500, 500, 500, np.inf]))
    assert count.tolist() == [0, 1.1, 2, 1]


def test_only_a_margin_that_all_lines_share_is_taken_out_of_the_ratings():
    n = between_two_buses("Transformer", s_nom=100, s_max_pu=0.9)
    n.set_snapshots(range(2))
    n.add("Line", ["static", "dynamic"], bus0="a", bus1="b", x=1, s_nom=100, s_max_pu=0.7)
    n.lines_t.s_max_pu["dynamic"] = [0.7, 1.05]
    assert thermal_ratings(n) == pytest.approx(np.array([[1, 1, 0.9], [1, 1.5, 0.9]]))
    n.lines.loc["static", "s_max_pu"] = 0.6
    assert shared_margin(n) == 1
