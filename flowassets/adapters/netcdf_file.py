"""A NetCDF file that is open only once, and only for as long as it is read.

PyPSA leaves the closing of a file to the garbage collector. Until then, opening it twice more crashes the
process inside HDF5, if it holds strings. The profiler of a Dask worker can delay the closing that long.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import xarray as xr


@contextmanager
def opened(path: Path, group: str | None = None) -> Iterator[xr.Dataset]:
    """Numbers are read on demand. Strings are objects, since xarray would pad each to the longest."""
    with netCDF4.Dataset(path) as file:
        variables = (file if group is None else file[group]).variables
        strings = {name: (v.dimensions, v[:]) for name, v in variables.items() if v.dtype is str}
        store = xr.backends.NetCDF4DataStore(file, group)
        yield xr.open_dataset(store, drop_variables=strings).assign(strings)
