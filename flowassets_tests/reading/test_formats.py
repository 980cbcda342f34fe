import subprocess
import sys
import urllib.request

import openpyxl
import pandas as pd
import pypsa
import pytest
import xarray as xr

from flowassets.grid import checksum, read_network
from flowassets.study import InputError
from flowassets_tests.reading.samples import TABLES, inputs, write_folder

EXPORTS = {
    "grid.nc": lambda n, path: n.export_to_netcdf(path),
    "grid.h5": lambda n, path: n.export_to_hdf5(path),
    "grid.xlsx": lambda n, path: n.export_to_excel(path),
    "grid": lambda n, path: n.export_to_csv_folder(path),
}


@pytest.fixture(scope="module")
def exported(original, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    for name, export in EXPORTS.items():
        export(original.copy(), folder / name)
    return folder


@pytest.mark.parametrize("name", EXPORTS)
def test_what_pypsa_writes_is_read_back_whatever_its_suffix(exported, original, name, tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWASSETS_TRUST_HDF5", "1")
    (tmp_path / "network.dat").symlink_to(exported / name)
    n = read_network(tmp_path / "network.dat")
    assert inputs(n) == inputs(original)
    assert n.meta["flowassets"]["written_by"] == pypsa.__version__


def test_hdf5_is_opened_only_under_its_own_name(exported, tmp_path, monkeypatch, caplog):
    read_network(exported / "grid.h5")
    assert "grid.h5 as HDF5, which can run code" in caplog.text
    (tmp_path / "grid.nc").write_bytes((exported / "grid.h5").read_bytes())
    monkeypatch.setattr("tables.open_file", lambda *_, **__: pytest.fail("PyTables opened the file"))
    with pytest.raises(InputError, match=r"is an HDF5 file under another name.*FLOWASSETS_TRUST_HDF5=1"):
        read_network(tmp_path / "grid.nc")


def test_reading_stays_offline(exported, monkeypatch):
    requests = []
    monkeypatch.setattr(urllib.request, "urlopen", requests.append)
    with pypsa.option_context("general.allow_network_requests", True):
        read_network(exported / "grid.nc")
    assert not requests


@pytest.mark.parametrize("name", ["grid", "grid.xlsx"])
def test_one_investment_period_is_read(n, name, tmp_path):
    n.investment_periods = [2030]
    n.investment_period_weightings["years"] = 10.0
    EXPORTS[name](n, tmp_path / name)
    read = read_network(tmp_path / name)
    assert inputs(read) == inputs(n)
    assert read.investment_period_weightings.years.to_dict() == {2030: 10}


@pytest.mark.parametrize("name", ["grid.nc", "grid.h5", "grid.xlsx"])
def test_a_truncated_file_is_refused(exported, name, tmp_path):
    data = (exported / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 9 // 10])
    with pytest.raises(InputError, match=f"{name}: network: is truncated"):
        read_network(tmp_path / name)


def test_classic_netcdf_is_read_whole_or_not_at_all(n, tmp_path):
    path = tmp_path / "classic.nc"
    n.export_to_netcdf().to_netcdf(path, format="NETCDF3_64BIT")
    assert inputs(read_network(path)) == inputs(n)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="is truncated"):
        read_network(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.nc", b"", "is empty"),
        ("a.nc", b"version https://git-lfs.example/spec", "git lfs pull"),
        ("a.nc", b"\n<!DOCTYPE html>", "web page"),
        ("a.nc", b"clusters: 5", "no format that PyPSA writes"),
        ("buses.csv", b"name\na", "Name the folder"),
    ],
)
def test_a_wrong_file_is_named_for_what_it_is(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / name)


def test_other_data_in_the_same_formats_is_refused(tmp_path):
    xr.Dataset({"wind_speed": ("time", [1.0])}).to_netcdf(tmp_path / "weather.nc")
    pd.Series([1.0]).to_hdf(tmp_path / "prices.h5", key="prices")
    for path in (tmp_path / "weather.nc", tmp_path / "prices.h5", tmp_path):
        with pytest.raises(InputError, match="buses"):
            read_network(path)


def test_a_missing_file_gets_its_nearest_match(exported):
    with pytest.raises(InputError, match=r"does not exist\. Write 'grid\.nc'"):
        read_network(exported / "gird.nc")


def test_netcdf_with_repeated_names_or_leftover_series(n, tmp_path, caplog):
    n.loads_t.p_set["gone"] = 5.0
    data = n.export_to_netcdf(tmp_path / "leftover.nc")
    assert list(read_network(tmp_path / "leftover.nc").loads_t.p_set) == ["town"]
    assert "'gone'" in caplog.text
    data.assign_coords(generators_i=["wind", "wind"]).to_netcdf(tmp_path / "twice.nc")
    with pytest.raises(InputError, match="generators: several are named 'wind'"):
        read_network(tmp_path / "twice.nc")


def test_a_workbook_may_have_titles_but_no_uncomputed_formulas(exported, original, tmp_path):
    book = openpyxl.load_workbook(exported / "grid.xlsx")
    sheet = book["loads-p_set"]
    sheet.insert_rows(1, 2)
    sheet["A1"] = "Load in MW"
    book.save(tmp_path / "titled.xlsx")
    assert inputs(read_network(tmp_path / "titled.xlsx")) == inputs(original)
    sheet["B4"] = "=B5*2"
    book.save(tmp_path / "formula.xlsx")
    with pytest.raises(InputError, match="sheet 'loads-p_set': cell B4: is a formula with no value"):
        read_network(tmp_path / "formula.xlsx")


def test_a_folders_checksum_follows_its_tables_alone(tmp_path_factory):
    one, other = (write_folder(tmp_path_factory.mktemp("csv"), TABLES) for _ in range(2))
    write_folder(other, {".~lock.buses": "open in a spreadsheet"})
    assert checksum(one) == checksum(other)
    write_folder(one, {"loads": TABLES["loads"] + "mill,01\n"})
    (other / "lines.csv").rename(other / "links.csv")
    assert (
        len({checksum(one), checksum(other), checksum(write_folder(tmp_path_factory.mktemp("csv"), TABLES))})
        == 3
    )


def test_a_checksum_is_repeatable_and_needs_no_pypsa():
    code = "import sys, flowassets.grid as grid; print(grid.checksum('built-in'), 'pypsa' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [checksum("built-in"), "False"]
