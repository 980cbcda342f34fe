"""A folder that has been through a spreadsheet gives the same network, or says what is wrong with it."""

import re

import pytest

from flowassets.grid import read_network
from flowassets.grid.reading.audit import audit
from flowassets.grid.reading.books import csv_folder
from flowassets.grid.reading.tables import Tables
from flowassets.study import InputError
from flowassets_tests.reading.samples import TABLES, TIMES, inputs, read_changed, write_folder


def german(text):
    text = text.replace(",", ";").replace(".", ",").replace("True", "WAHR").replace("False", "FALSCH")
    return re.sub(r"2030-01-(\d\d)", r"\1.01.2030", text).replace("1200,5", "1.200,5").replace("\n", "\r\n")


def american(text):
    text = re.sub(r"2030-01-(\d\d) (\d\d):00", r"1/\1/30 \2:00", text).replace("1100.25", '"1,100.25"')
    return text.replace("12:00", "12:00 PM").replace("00:00", "12:00 AM").replace("True", "TRUE")


def cluttered(text):
    header, *rows = text.splitlines()
    header = " , ".join(header.upper().split(","))
    return "\n".join(
        ["Export of 2030, final", ",,,", f",{header},,", "", *(f",{row},," for row in rows), ",,,"]
    )


@pytest.mark.parametrize(
    ("rewrite", "encoding"),
    [
        (str, "utf-8"),
        (german, "cp1252"),
        (german, "cp850"),
        (american, "utf-8-sig"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "sep=;\n" + text.replace(",", ";"), "utf-8"),
        (cluttered, "utf-8"),
    ],
)
def test_spellings_give_the_same_network(tmp_path, original, rewrite, encoding):
    tables = {title.title(): rewrite(text) for title, text in TABLES.items()}
    assert inputs(read_network(write_folder(tmp_path, tables, encoding))) == inputs(original)


def test_series_are_matched_by_time_or_row_number_never_by_position(tmp_path, original):
    changes = {
        "snapshots": ",snapshot,weightings\n" + "".join(f"{i},{TIMES[i]},12\n" for i in (1, 0, 2)),
        "loads-p_set": ",town\n2,800\n0,900\n1,1100.25\n",
        "generators-p_max_pu": "t,wind\n14 Jan 2030,1\n13 Jan 2030,0.125\n13 Jan 2030 12:00,0.5\n",
    }
    assert inputs(read_changed(tmp_path, changes)) == inputs(original)


def test_the_snapshots_settle_the_order_of_day_and_month_in_a_series(tmp_path):
    changes = {
        "snapshots": "snapshot\n2030-02-01\n2030-03-01\n",
        "loads-p_set": "snapshot,town\n02/01/2030,1\n03/01/2030,2\n",
        "generators-p_max_pu": "snapshot,wind\n01/02/2030,0.1\n01/03/2030,0.2\n",
    }
    n = read_changed(tmp_path, changes)
    assert (n.loads_t.p_set.town["2030-03-01"], n.generators_t.p_max_pu.wind["2030-03-01"]) == (2, 0.2)


def test_numbers_as_names_accents_in_two_parts_and_the_time_in_the_last_column(tmp_path):
    changes = {
        "loads": "name,bus\n0,01\n1,01\n2,Zu\u0308rich\n",
        "loads-p_set": ";2\n0;1\n1;0,1\n2;0\n",
        "generators-p_max_pu": "WIND,Time\n" + "".join(f"0.5,{time}\n" for time in TIMES),
    }
    n = read_changed(tmp_path, changes)
    assert n.loads_t.p_set.to_dict("list") == {"2": [1, 0.1, 0]}
    assert n.loads.bus["2"] in n.buses.index
    assert n.generators_t.p_max_pu.to_dict("list") == {"wind": [0.5] * 3}


def test_further_ports_empty_cells_and_own_types(tmp_path):
    changes = {
        "buses": "name,carrier\nZürich,\n01,AC\n7,heat\n",
        "links": "name,bus0,bus1,Bus2,Efficiency2\nchp,Zürich,01,7,40%\ncable,Zürich,01,,\n",
        "carriers": TABLES["carriers"] + ",0\n",
        "line_types": "name,r_per_length\nAl/St 240/40 4-bundle 380.0,0.5\n",
    }
    n = read_changed(tmp_path, changes)
    assert n.buses.carrier.tolist() == ["AC", "AC", "heat"]
    assert (n.links.bus2.tolist(), n.links.efficiency2["chp"]) == (["7", ""], 0.4)
    assert n.line_types.r_per_length["Al/St 240/40 4-bundle 380.0"] == 0.5


def test_what_has_no_effect_or_gets_a_default_draws_a_warning(tmp_path, caplog):
    generators = "name,bus,p_nom,capitol_cost,p_max_pu\ngas,01,,5,1\nwind,01,3,5,\n"
    read_changed(tmp_path, {"generators": generators, "notes": "a\n", "generators-p": "old results\n"})
    assert len(caplog.messages) == 3
    assert "notes.csv is not one of PyPSA's tables" in caplog.text
    assert "'capitol_cost' has no effect. Write 'capital_cost'" in caplog.text
    assert "p_nom is empty for 'gas', and is taken as 0" in caplog.text


def series(*rows, header="snapshot,town"):
    return {"loads-p_set": "\n".join([header, *rows])}


ROWS = [f"{time},1" for time in TIMES]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (series(*ROWS[:2]), r"loads-p_set.csv: rows: .*no row for '2030-01-14 00:00:00'"),
        (series(*ROWS, "2030-01-15,1"), "rows that are no snapshot: '2030-01-15"),
        (series(*ROWS[:2], ROWS[1]), "several rows for '2030-01-13 12:00:00'"),
        (series(*(row.replace("2030", "2031") for row in ROWS)), "do not match the 3 snapshots"),
        (series(*ROWS[:2], TIMES[2]), "line 4: has 1 cells"),
        (series(*ROWS[:2], f"{TIMES[2]},1,5"), "line 4: has 3 cells"),
        (series(*ROWS, header="snapshot,tonw"), "no component is named 'tonw'. Write 'town'"),
        (series(*(f"{row},2" for row in ROWS), header=",town,town"), "several columns for 'town'"),
        ({"loads": "name,bus\ntown,01\ntown,Zürich\n"}, "loads: several are named 'town'"),
        ({"loads": "village,Zürich\nname,bus\ntown,01\n"}, "line 1: looks like data"),
        ({"loads": "town,01\n"}, "no column has a name that belongs"),
        ({"loads": "bus,p_set\n01,5\n"}, "has no column 'name'"),
        ({"loads": "name,bus\ntown,01\n,01\n"}, "line 3.* is no name"),
        ({"loads": "name,bus,p_set [GW]\ntown,01,1\n"}, "Name it 'p_set', with its values in MW"),
        ({"loads": 'name,bus\ntown,"01\nvillage,01\n'}, "quot"),
        ({"buses": TABLES["buses"] + "Total,760,\n"}, "line 4.* row of totals"),
        ({"loads": ""}, "the table is empty"),
        ({"loads": None}, "loads.csv: is missing, and loads-p_set.csv needs it"),
        ({"snapshots": None}, "snapshots.csv: is missing"),
        ({"snapshots": "snapshot,weight\n2030-01-13,2\n"}, "column 'weight'.* 'weightings'"),
        ({"snapshots": "snapshot,hours\n2030-01-13,2\n"}, "column 'hours'.* 'weightings'"),
        ({"loads-p_set": "town\n1\n2\n3\n"}, "has no column for the time"),
        ({"snapshots": f"snapshot\n{TIMES[0]}\n{TIMES[0]}\n"}, "line 3.* is given twice"),
        ({"snapshots": "period,timestep\n2030,0\n2030,0\n"}, "line 3.* is given twice"),
        ({"lines": None, "line": TABLES["lines"]}, "line.csv: .* Save it as lines.csv"),
        ({"loads-p_set": None, "loads_t.p_set": "x"}, "Save it as loads-p_set.csv"),
        ({"generators-p_nom": "x"}, "cannot vary in time"),
        ({"generators-efficiency-pw": "x"}, "piecewise"),
        ({"stores": "name,bus,build_year\nheat,01,2030.5\n"}, "build_year is not a whole number"),
        ({"stores": "name,bus,build_year\nheat,01,inf\n"}, "build_year is not a whole number"),
    ],
)
def test_refusals(tmp_path, original, changes, message):
    book = csv_folder(write_folder(tmp_path, TABLES | changes))
    with pytest.raises(InputError, match=message):
        audit(Tables(book, original), original, "folder")


def test_the_faults_of_all_files_come_at_once(tmp_path):
    changes = {
        "lines": "name,bus0,bus1,x,r,s_nom_extendable\n1,01,Zürich,#REF!,6 ohm,perhaps\n",
        **series(*ROWS[:2]),
    }
    with pytest.raises(InputError) as error:
        read_changed(tmp_path, changes)
    items = {problem.item for problem in error.value.problems}
    assert items == {"line 2, column 'x'", "line 2, column 'r'", "line 2, column 's_nom_extendable'", "rows"}


def test_whole_serial_dates_in_a_series_are_matched_to_the_days(tmp_path):
    changes = {
        "snapshots": "snapshot\n2030-01-02\n2030-01-03\n",
        "generators-p_max_pu": None,
        "loads-p_set": "snapshot,town\n47486,700\n47485,900\n",
    }
    assert read_changed(tmp_path, changes).loads_t.p_set.town.tolist() == [900, 700]


@pytest.mark.parametrize("table", ["lines", "carriers"])
def test_a_table_with_only_its_header_is_named(tmp_path, caplog, table):
    n = read_changed(tmp_path, {table: TABLES[table].partition("\n")[0]})
    assert getattr(n, table).empty
    assert f"{table}.csv has only its header" in caplog.text
