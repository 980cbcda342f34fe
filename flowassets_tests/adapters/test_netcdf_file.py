from pathlib import Path

import psutil
import pytest
import xarray as xr

from flowassets import grid
from flowassets.results import netcdf
from flowassets_tests import networks


@pytest.mark.parametrize("read", [grid.read_network, netcdf.read_network])
def test_a_file_is_closed_though_a_profiler_holds_on_to_what_was_read(read, tmp_path, monkeypatch):
    def open_and_hold(*arguments, **options):
        held.append(open_dataset(*arguments, **options))
        return held[-1]

    file, held, open_dataset = tmp_path / "grid.nc", [], xr.open_dataset
    netcdf.write_network(networks.triangle(), file)
    monkeypatch.setattr(xr, "open_dataset", open_and_hold)
    for _ in range(3):
        assert read(file).lines.bus0.tolist() == networks.triangle().lines.bus0.tolist()
        assert held
        assert file not in {Path(open_file.path) for open_file in psutil.Process().open_files()}
