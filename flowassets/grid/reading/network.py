"""A network as its file has it."""

import warnings
import zlib
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import netCDF4
import pypsa
from pypsa.network.io import _ImporterHDF5, _ImporterNetCDF
from scipy.io import netcdf_file

from flowassets.grid.reading.audit import audit, drop_orphan_series
from flowassets.grid.reading.books import csv_folder, workbook
from flowassets.grid.reading.sources import NetworkSetting, locate, unreadable
from flowassets.grid.reading.tables import Tables
from flowassets.grid.silence import silenced
from flowassets.study import InputError, Problem
from flowassets.study.settings import Download

# What netCDF4, PyTables, openpyxl and PyPSA raise for a damaged or foreign file.
_DAMAGE = (
    OSError,
    RuntimeError,
    ValueError,
    LookupError,
    TypeError,
    SyntaxError,
    EOFError,
    BadZipFile,
    zlib.error,
)
_FORMATS = "Name a PyPSA network: NetCDF (.nc), HDF5 (.h5), Excel (.xlsx) or a folder of CSV files"
_WRONG_FILES = {
    b"version https://git-lfs": ("is a Git LFS pointer, not the file itself", "Run `git lfs pull`"),
    b"<": ("is a web page, not the file itself", "Download the raw file"),
    b"\xd0\xcf\x11\xe0": ("is an old or password-protected Excel workbook", "Save it as a plain .xlsx"),
    b"\x1f\x8b": ("is compressed", "Unpack it first"),
    b"PK": ("is an archive, not an Excel workbook", "Unpack it, or save it as .xlsx"),
}


def read_network(network: NetworkSetting) -> pypsa.Network:
    """Read a network in any of PyPSA's formats. Raises InputError if that would lose or invent data.

    The version of PyPSA that wrote it, or None, is in `n.meta["flowassets"]["written_by"]`.
    """
    path = locate(network)
    if not isinstance(path, Path):
        from flowassets.grid.builtin import built_in_network

        return _stamped(built_in_network(), pypsa.__version__)
    source = network.url if isinstance(network, Download) else str(path)
    try:
        return _import(path, source)
    except InputError:
        raise
    except PermissionError as error:
        raise unreadable(path, error) from error
    except _DAMAGE as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[-1][:200]
        cause = f"is truncated, damaged or not in PyPSA's layout ({reason})"
        raise InputError([Problem(source, "network", cause, "Copy or export it again")]) from error


def _import(path: Path, source: str) -> pypsa.Network:
    n = pypsa.Network()
    # PyPSA would ask the web for its latest release, and warn of what is checked here too.
    offline = pypsa.option_context("general.allow_network_requests", False)
    with offline, silenced("pypsa"), _importer(path, source, n) as importer:
        if importer.get_static("buses") is None:
            raise InputError(
                [Problem(source, "network", "has no buses, so it is no PyPSA network", _FORMATS)]
            )
        audit(importer, n, source)
        _prefer_own_types(importer, n)
        version = importer.get_attributes().get("pypsa_version")
        n._import_from_importer(importer, basename=path.name)
    drop_orphan_series(n, source)
    return _stamped(n, None if version is None else str(version))


def _importer(path: Path, source: str, blank: pypsa.Network) -> AbstractContextManager[Any]:
    """Chosen by content, since a download has no suffix and a renamed file a wrong one."""
    if path.is_dir():
        return nullcontext(Tables(csv_folder(path), blank))
    if not path.is_file():
        raise InputError([Problem(source, "network", "is not a file or a folder", _FORMATS)])
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(b"\x89HDF") and _is_pandas_store(path):
        return _ImporterHDF5(path)
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        # netCDF4 reads zeros beyond the end of a truncated classic file, where SciPy fails.
        netcdf_file(path, mmap=False).close()
    if start.startswith((b"\x89HDF", b"CDF")):
        return _ImporterNetCDF(path)
    if start.startswith(b"PK") and _is_workbook(path):
        return nullcontext(Tables(workbook(path), blank))
    raise InputError([Problem(source, "network", *_wrong_file(path, start))])


def _is_pandas_store(path: Path) -> bool:
    """NetCDF 4 is HDF5 too."""
    with warnings.catch_warnings(action="ignore", category=UserWarning), netCDF4.Dataset(path) as file:
        return "PYTABLES_FORMAT_VERSION" in file.ncattrs()


def _is_workbook(path: Path) -> bool:
    with ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _wrong_file(path: Path, start: bytes) -> tuple[str, str]:
    if not start:
        return "is empty", "Copy or export it again"
    if path.suffix.lower() == ".csv":
        return "is a single table", f"Name the folder that holds all tables, {path.parent}"
    known = (verdict for mark, verdict in _WRONG_FILES.items() if start.lstrip().startswith(mark))
    return next(known, ("is in no format that PyPSA writes", _FORMATS))


def _prefer_own_types(importer: Any, n: pypsa.Network) -> None:
    """PyPSA would skip a type that the file defines under the name of a standard one."""
    for c in (n.c["LineType"], n.c["TransformerType"]):
        if (own := importer.get_static(c.list_name)) is not None:
            c.static = c.static[~c.static.index.isin(own.index.get_level_values(-1))]


def _stamped(n: pypsa.Network, version: str | None) -> pypsa.Network:
    n.meta = {**n.meta, "flowassets": {**n.meta.get("flowassets", {}), "written_by": version}}
    return n
