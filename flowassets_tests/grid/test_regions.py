import os
import subprocess
import sys

import numpy as np
import pytest

from flowassets.electrical import topology
from flowassets.grid.apportion import apportion
from flowassets.grid.clustering import min_clusters
from flowassets.grid.normalise import normalise
from flowassets.study import InputError
from flowassets_tests.grid.networks import busmap, hourly, shaped, two_towns


def chain(loads, **bus):
    """Buses in a row, a degree apart."""
    n, names = hourly(), [f"n{i}" for i in range(len(loads))]
    n.add("Bus", names, **{"v_nom": 380.0, "x": 10.0, "y": 40.0 + np.arange(len(loads))} | bus)
    n.add("Line", names[1:], bus0=names[:-1], bus1=names[1:], x=10.0, s_nom=100.0, length=100.0)
    n.add("Load", names, bus=names, p_set=loads)
    return n


def test_apportion_respects_its_bounds():
    assert apportion(10, np.array([70.0, 29.0, 1.0]), most=np.array([9, 9, 9])).tolist() == [7, 2, 1]
    assert apportion(10, np.array([70.0, 30.0, 0.0]), most=np.array([2, 9, 9])).tolist() == [2, 6, 2]


def test_clusters_are_finer_where_the_load_is():
    n = shaped(chain([100.0, 100.0, 1.0, 1.0, 1.0, 1.0]), clusters=2)
    assert list(busmap(n).values()) == ["n0"] + ["n1"] * 5


def test_countries_share_clusters_by_load_and_never_one_cluster():
    n = chain([1.0, 1.0, 1.0, 9.0, 9.0, 9.0], country=["AT", "AT", None, "DE", "DE", "DE"])
    n.lines.loc["n3", "x"] = 20.0
    result = shaped(n, clusters=4)
    assert list(busmap(result).values()) == ["AT 0"] * 3 + ["DE 0", "DE 1", "DE 2"]
    assert result.buses.country.tolist() == ["AT", "DE", "DE", "DE"]


def test_zones_stay_apart_where_only_a_dead_line_joins_them():
    n = chain([1.0] * 4)
    n.lines.loc["n1", "s_nom"] = 0.0
    assert min_clusters(n) == 2
    assert list(busmap(shaped(n, clusters=2)).values()) == ["n0"] + ["n1"] * 3
    with pytest.raises(InputError, match="at least 2"):
        shaped(n, clusters=1)
    with pytest.raises(InputError, match="at most 4"):
        shaped(n, clusters=5)


@pytest.mark.parametrize("x", [[0.0] * 4, [0.0, 0.0, 0.0, 10.0], [np.nan] * 4, [4e5, 9e5, 4e5, 9e5]])
def test_without_usable_coordinates_the_graph_decides(x):
    n = two_towns(located=False)
    n.buses["x"] = x
    result = shaped(n, clusters=2)
    assert list(busmap(result).values()) == ["a1"] * 2 + ["b1"] * 2
    assert result.lines.loc["ab", ["length", "x"]].tolist() == [100, 30]


@pytest.mark.parametrize("count", [3, 5])
def test_coinciding_buses_without_load_still_fill_every_cluster(count):
    n = chain([0.0] * 6, y=[50.0] * 3 + [51.0] * 3)
    assert len(topology.electricity_buses(shaped(n, clusters=count))) == count


def test_the_order_of_the_rows_does_not_matter():
    n, backwards = chain([1.0] * 7), chain([1.0] * 7)
    backwards.c["Bus"].static = backwards.buses.iloc[::-1]
    assert busmap(shaped(n, clusters=3)) == busmap(shaped(backwards, clusters=3))


def test_as_many_clusters_as_buses_changes_nothing():
    n = two_towns()
    n.add("Generator", ["g", "h"], bus="a1", p_nom=5.0)
    same = shaped(n, clusters=4)
    assert busmap(same) == {bus: bus for bus in n.buses.index}
    same.meta = {}
    assert same.equals(normalise(n))


def test_buses_joined_only_by_links_cannot_merge():
    n = hourly()
    n.add("Bus", ["a", "b"])
    n.add("Link", "cable", bus0="a", bus1="b", p_min_pu=-1.0)
    assert min_clusters(n) == 2


@pytest.mark.slow
def test_k_means_has_one_thread_when_it_is_first_imported(tmp_path):
    script = """
import sys
import numpy as np
from threadpoolctl import threadpool_info
from flowassets.grid.clustering import regions

def watch(frame, event, argument):
    if event == "call" and frame.f_code.co_name == "fit_predict":
        print(*{pool["num_threads"] for pool in threadpool_info()})

sys.setprofile(watch)
regions._split(np.arange(10.0).reshape(5, 2), np.ones(5), 2)
"""
    threads = os.environ | {"OMP_NUM_THREADS": "4"}
    run = subprocess.run(
        [sys.executable, "-c", script], env=threads, capture_output=True, text=True, check=True
    )
    assert run.stdout.split() == ["1"]
