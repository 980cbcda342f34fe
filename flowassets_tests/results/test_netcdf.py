"""What is stored between two stages is the network that the first had."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pandas.testing import assert_frame_equal

from flowassets.results.netcdf import read_network, write_network
from flowassets_tests.results import handmade

NAMES = [
    "CO2 t/MWh", "CO2_t_MWh", "i", "t_start", "pw_x", "t_p_max_pu_i", "", " ", "trailing ", "two\nlines",
    "Köln", "Ko\u0308ln", "风", "%", ".hidden", "x" * 300, "x" * 301, 2030, "2030", "name", "p",
    "generators_i", "generators_bus", "snapshots", "scenario", "index", "b_pu", "energy to power ratio",
    "a", "a_i",
]  # fmt: skip
VALUES = {
    "gaps": ["old", np.nan, ""],
    "mixed": [1, "two", 3.5],
    "flags": [True, np.nan, False],
    "counts": pd.array([1, None, 2**60], "Int64"),
    "kinds": pd.Categorical(["a", "b", "a"]),
    "text": pd.array(["a", None, "nan"], "str"),
    "dates": pd.to_datetime(["2030-01-01", None, "1950-05-05"]),
    "lists": [[1, 2], [], ["a"]],
    "nothing": np.nan,
    "small": np.float32([0.1, np.inf, -1]),
}


def stored(n, tmp_path):
    write_network(n, tmp_path / "n.nc")
    return read_network(tmp_path / "n.nc"), pypsa.Network(tmp_path / "n.nc")


def assert_same(found, expected):
    loosely = {
        "check_index_type": False,
        "check_column_type": False,
        "check_names": False,
        "check_exact": True,
    }
    assert (found.name, found.meta) == (expected.name, expected.meta)
    assert_frame_equal(found.snapshot_weightings, expected.snapshot_weightings, **loosely)
    for c in (c for c in expected.components.values() if len(c.static)):
        assert_frame_equal(found.c[c.name].static, c.static, **loosely)
        series = {name: frame for name, frame in found.c[c.name].dynamic.items() if frame.shape[1]}
        assert set(series) == {name for name, frame in c.dynamic.items() if frame.shape[1]}
        for name, frame in series.items():
            assert_frame_equal(frame, c.dynamic[name], **loosely)


@pytest.mark.parametrize("component", ["Link", "Process"])
def test_a_port_is_kept_when_its_last_user_has_gone(tmp_path, component):
    n = handmade.network()
    n.add(component, ["two ports", "five"], bus0="a", bus1="b", bus2="", bus3="", bus4=["", "h"])
    n.remove(component, "five")
    assert_same(stored(n, tmp_path)[0], n)


@pytest.mark.slow
def test_every_series_is_kept_when_it_equals_the_default(tmp_path):
    n = handmade.network()
    n.add("Transformer", "t", bus0="a", bus1="b")
    n.add("Process", "p", bus0="a", bus1="h")
    for c in n.components.values():
        for attribute in c.dynamic if len(c.static) else ():
            default = float(c.defaults.default[attribute])
            c.dynamic[attribute] = pd.DataFrame(
                default, n.snapshots, c.static.index[:0:-1].union(c.static.index[-1:], sort=False)
            )
    ours, pypsas = stored(n, tmp_path)
    assert_same(ours, n)
    assert pypsas.get_switchable_as_dense("Load", "p_set").steel.tolist() == [0, 0], "and not the static 7"


def test_extra_columns_and_series_keep_any_name_and_any_values(tmp_path):
    n = handmade.solved(handmade.network())
    for number, name in enumerate(NAMES):
        n.generators[name] = number + 0.5
        if name != "p":
            n.generators_t[name] = pd.DataFrame({"gas": [number, 0.5]}, n.snapshots)
    for name, values in VALUES.items():
        n.generators[name] = values
    n.generators.loc["gas", "p_nom_opt"] = np.nan
    n.generators["build_year"] = 2020.5
    before = n.copy()
    ours, pypsas = stored(n, tmp_path)
    assert_same(ours, before)
    assert_same(n, before)
    assert pypsas.generators.loc["wind a", ["CO2_t_MWh_", "gaps", "flags"]].tolist() == [0.5, "old", 1]


@pytest.mark.parametrize("snapshots", [["now"], [3, 1, 2], ["winter", "1"]])
def test_snapshots_need_not_be_dates(tmp_path, snapshots):
    n = pypsa.Network(snapshots=snapshots, name="a/b")
    n.add("Bus", ["1", "nan"])
    n.add("Load", "1", bus="1", p_set=pd.Series(0.0, n.snapshots))
    assert_same(stored(n, tmp_path)[0], n)


def test_a_file_of_pypsas_own_export_reads(tmp_path):
    handmade.network().export_to_netcdf(tmp_path / "n.nc")
    assert read_network(tmp_path / "n.nc").loads_t.p_set.town.tolist() == [100, 200]
