"""A likely slip gets a word."""

import numpy as np
import pytest

from flowassets.grid import read_network
from flowassets.grid.checks.slips import slips
from flowassets.study import InputError, Scenario
from flowassets_tests.reading.samples import TABLES, TIMES, inputs, read_changed, write_folder


def found(n, **settings):
    return [f"{slip.severity}: {slip.item}: {slip[1]}. {slip[2]}" for slip in slips(n, Scenario(**settings))]


@pytest.mark.parametrize(
    ("carrier", "cap", "severity"),
    [("Gas", 0, "error"), ("gas ", 0, "error"), ("Gas", None, "warning"), ("gass", 0, "warning")],
)
def test_a_misspelt_carrier_does_not_slip_under_the_cap(n, carrier, cap, severity):
    n.generators.loc["gas", "carrier"] = carrier
    (line,) = found(n, co2_cap_t=cap)
    assert line.startswith(f"{severity}: generators 'gas': the carrier {carrier!r}") and "Write 'gas'" in line


@pytest.mark.parametrize(
    ("component", "name", "attributes", "message"),
    [
        ("Bus", "zürich", {}, "warning: buses 'Zürich', 'zürich': differ only in letter case"),
        ("Bus", "Oslo", {"country": "no"}, "warning: countries 'NO', 'no': differ"),
        (
            "Generator",
            "g",
            {"Marginal_Cost": 5.0},
            "column 'Marginal_Cost': has no effect. Write 'marginal_cost'",
        ),
        ("Generator", ["g", "h"], {"carrier": ["sun", "Sun"]}, "carriers 'sun', 'Sun': differ"),
        (
            "Generator",
            "g",
            {"p_max_pu": [85, 62.5, 0]},
            "generators 'g': p_max_pu is a share, and reaches 85",
        ),
        ("Generator", "g", {"efficiency": 40}, "efficiency is a share"),
        ("Generator", "g", {"discount_rate": 7}, "discount_rate is a share"),
        ("StorageUnit", "s", {"efficiency_store": 90}, "efficiency_store is a share"),
        ("Store", "s", {"e_min_pu": 20, "e_max_pu": 1}, "e_min_pu is a share"),
        ("Link", "k", {"efficiency": 97}, "efficiency is a share"),
        ("Process", "k", {"rate1": 97}, "rate1 is a share"),
        ("Carrier", "coal", {"co2_emissions": 340}, "not in kg"),
        ("Line", "l", {"s_max_pu": 70}, "s_max_pu is a share"),
        ("Line", "l", {"s_max_pu": 0}, "lines 'l': s_max_pu is 0, so nothing flows"),
        ("Line", "l", {"s_nom_extendable": True, "s_nom_max": 0}, "s_nom_max is 0"),
        ("Line", "l", {"v_ang_max": 0.52}, "not in radians"),
        ("Line", "l", {"v_ang_max": -30}, "error: lines 'l': v_ang_max is negative"),
        ("Link", "k", {"carrier": "DC", "p_max_pu": 0}, "p_min_pu and p_max_pu are 0"),
        ("GlobalConstraint", "c", {"type": "operational_limit", "carrier_attribute": "Gas"}, "error: global"),
        ("GlobalConstraint", "c", {"type": "operational_limit", "carrier_attribute": "wnd"}, "Write 'wind'"),
        (
            "GlobalConstraint",
            "c",
            {"type": "tech_capacity_expansion_limit", "carrier_attribute": "wind", "bus": "zürich"},
            "unknown bus 'zürich'. Write 'Zürich'",
        ),
    ],
)
def test_one_slip_gets_one_word(n, component, name, attributes, message):
    ends = {"bus0": "Zürich", "bus1": "01"}
    places = {"Line": ends | {"s_nom": 5, "x": 1}, "Link": ends, "Process": ends}
    at_bus = {"bus": "01"} if "bus" in n.c[component].static and component != "GlobalConstraint" else {}
    n.add(component, name, **places.get(component, at_bus) | attributes)
    (line,) = found(n)
    assert message in line


def test_what_is_often_meant_gets_none(n):
    n.add("Generator", "in MW", bus="01", p_nom=1, p_max_pu=[300, 200, 0])
    n.add("Link", "heat pump", bus0="01", bus1="Zürich", efficiency=4.5, delay=12)
    n.add("GlobalConstraint", "c", type="transmission_volume_expansion_limit", carrier_attribute="AC, DC")
    n.snapshot_weightings["stores"] = 1.0
    assert found(n, co2_cap_t=0) == []


@pytest.mark.parametrize("x", [np.nan, np.inf, 465_000.0])
def test_coordinates_that_are_no_degrees(n, x):
    n.buses[["x", "y"]] = [[8.5, 47.4], [x, 60.0]]
    (line,) = found(n)
    assert line.startswith("warning: buses '01': x and y are missing or no longitude")


def test_a_delay_on_uneven_snapshots_and_a_weighting_left_at_one(n):
    n.add("Link", "pipe", bus0="01", bus1="Zürich", delay=1)
    n.snapshot_weightings["generators"], n.snapshot_weightings["objective"] = [1.0, 12.0, 5.0], 1.0
    weighting, delay = found(n)
    assert "objective is 1 throughout" in weighting and "creates or destroys energy" in delay


def snapshots(header, cells):
    return {"snapshots": f"snapshot,{header}\n" + "".join(f"{time},{cells}\n" for time in TIMES)}


def test_columns_of_remarks_are_passed_over(tmp_path, original, caplog):
    load = TABLES["loads-p_set"].replace("\n", ",see 2.1\n").replace("see 2.1", "Notes", 1)
    changes = snapshots("weightings,Remarks,week", "12,checked,2") | {"loads-p_set": load}
    assert inputs(read_changed(tmp_path, changes)) == inputs(original)
    assert all(f"the column {name!r} has no effect" in caplog.text for name in ("Remarks", "Notes"))


def test_tables_that_lack_a_part(tmp_path, caplog):
    changes = {
        **snapshots("objective,generators", "12,12"),
        "generators-p_max_pu": "snapshot\n" + "\n".join(TIMES),
        "buses": "name,x,y\nZürich,8.5,47.4\n01,,60\n",
    }
    assert read_changed(tmp_path, changes).snapshot_weightings.iloc[0].tolist() == [12, 1, 12]
    assert "the weightings 'stores' are missing" in caplog.text
    assert "generators-p_max_pu.csv has no column for any component" in caplog.text
    assert "x is empty for '01'" in caplog.text


def test_netcdf_with_a_weighting_missing_or_words_for_coordinates(n, tmp_path, caplog):
    data = n.export_to_netcdf()
    data.drop_vars("snapshots_stores").to_netcdf(tmp_path / "partly.nc")
    assert read_network(tmp_path / "partly.nc").snapshot_weightings.stores.tolist() == [1, 1, 1]
    assert "the weightings 'stores' are missing" in caplog.text
    data.assign(buses_x=("buses_i", ["8.5", "10° E"])).to_netcdf(tmp_path / "words.nc")
    with pytest.raises(InputError, match="buses: x is not a number for '01'"):
        read_network(tmp_path / "words.nc")


@pytest.mark.parametrize(
    ("first", "second", "encoding"),
    [("Tromsø", "01", "cp1252"), ("Köln", "01", "cp850"), ("Łódź", "Plzeň", "cp1250")],
)
def test_a_folder_is_read_in_one_code_page(tmp_path, caplog, first, second, encoding):
    names = {"Zürich": first, ",01": f",{second}", "\n01,": f"\n{second},"}
    tables = dict(TABLES)
    for old, new in names.items():
        tables = {title: text.replace(old, new) for title, text in tables.items()}
    n = read_network(write_folder(tmp_path, tables, encoding))
    assert (list(n.buses.index), n.loads.bus["town"]) == ([first, second], second)
    (warning,) = caplog.messages
    assert encoding[2:] in warning and repr(first) in warning


def test_ports_beyond_the_ninth(tmp_path):
    changes = {
        "links": "name,bus0,bus1,bus10,bus25\nk,Zürich,01,01,01\n",
        "links-efficiency25": "snapshot,k\n" + "".join(f"{time},0.5\n" for time in TIMES),
    }
    n = read_changed(tmp_path, changes)
    assert (n.links.bus10["k"], n.links_t.efficiency25.k.tolist()) == ("01", [0.5] * 3)
