"""A network as its file has it."""

import logging
import os
import zlib
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.grid.reading import formats, matpower
from flowassets.grid.reading.audit import audit, complete_weightings, drop_orphan_series
from flowassets.grid.reading.books import csv_folder, workbook
from flowassets.grid.reading.download import file_name
from flowassets.grid.reading.sources import NetworkSetting, locate, unreadable
from flowassets.grid.reading.tables import Tables
from flowassets.grid.silence import silenced
from flowassets.study import InputError, Problem
from flowassets.study.settings import Download

logger = logging.getLogger(__name__)

TRUST_HDF5 = "FLOWASSETS_TRUST_HDF5"
_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".hd5")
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
_FORMATS = (
    "Name a PyPSA network: NetCDF (.nc), HDF5 (.h5), Excel (.xlsx) or a folder of CSV files; "
    "or a MATPOWER case (.m)"
)
_WRONG_FILES = {
    b"\xd0\xcf\x11\xe0": ("is an old or password-protected Excel workbook", "Save it as a plain .xlsx"),
    b"\x1f\x8b": ("is compressed", "Unpack it first"),
    b"PK": ("is an archive, not an Excel workbook", "Unpack it, or save it as .xlsx"),
}


def read_network(network: NetworkSetting) -> pypsa.Network:
    """Read a network in PyPSA's formats or MATPOWER's. Raises InputError if that would lose or invent data.

    The version of PyPSA that wrote it, or None, is in `n.meta["flowassets"]["written_by"]`.
    """
    path = locate(network)
    if not isinstance(path, Path):
        from flowassets.grid.builtin import built_in_network

        return _stamped(built_in_network(), pypsa.__version__)
    source = network.url if isinstance(network, Download) else str(path)
    name = file_name(network.url) if isinstance(network, Download) else path.name
    try:
        if path.is_file() and matpower.is_case(name, formats.first_bytes(path)):
            return _stamped(_import_case(path, source, name), pypsa.__version__)
        return _import(path, source, name)
    except InputError:
        raise
    except PermissionError as error:
        raise unreadable(path, error) from error
    except _DAMAGE as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[-1][:200]
        cause = f"is truncated, damaged or not in PyPSA's layout ({reason})"
        raise InputError([Problem(source, "network", cause, "Copy or export it again")]) from error


def _import_case(path: Path, source: str, name: str) -> pypsa.Network:
    start = formats.first_bytes(path)
    if not start or formats.impostor(start):
        raise InputError([Problem(source, "network", *_wrong_file(path, start))])
    with silenced("pypsa"):
        return matpower.read_case(path, source, name)


def _import(path: Path, source: str, name: str) -> pypsa.Network:
    n = pypsa.Network()
    # PyPSA would ask the web for its latest release, and warn of what is checked here too.
    offline = pypsa.option_context("general.allow_network_requests", False)
    with offline, silenced("pypsa"), _importer(path, source, name, n) as importer:
        if importer.get_static("buses") is None:
            raise InputError(
                [Problem(source, "network", "has no buses, so it is no PyPSA network", _FORMATS)]
            )
        audit(importer, n, source)
        _prefer_own_types(importer, n)
        version = importer.get_attributes().get("pypsa_version")
        pypsa_internals.import_from(n, importer, path.name)
    complete_weightings(n, source)
    drop_orphan_series(n, source)
    return _stamped(n, None if version is None else str(version))


def _importer(path: Path, source: str, name: str, blank: pypsa.Network) -> AbstractContextManager[Any]:
    """Chosen by content, since a download has no suffix and a renamed file a wrong one."""
    if path.is_dir():
        return nullcontext(Tables(csv_folder(path), blank))
    if not path.is_file():
        raise InputError([Problem(source, "network", "is not a file or a folder", _FORMATS)])
    start = formats.first_bytes(path)
    if start.startswith(formats.HDF5) and formats.is_pandas_store(path):
        _admit_hdf5(source, name)
        return pypsa_internals.open_hdf5(path)
    if start.startswith(formats.NETCDF):
        formats.check_classic_netcdf(path)
        return pypsa_internals.open_netcdf(path)
    if start.startswith(formats.ZIP) and formats.is_workbook(path):
        return nullcontext(Tables(workbook(path), blank))
    raise InputError([Problem(source, "network", *_wrong_file(path, start))])


def _admit_hdf5(source: str, name: str) -> None:
    """pandas unpickles what such a file holds, so the user must know that it is one.

    The setting is no study key, since a study may come from whoever sent the file.
    """
    trusted = os.environ.get(TRUST_HDF5, "").lower() in ("1", "true", "yes")
    if not (trusted or name.lower().endswith(_HDF5_SUFFIXES)):
        cause = "is an HDF5 file under another name, and reading HDF5 can run code from the file"
        remedy = f"If you trust it, give it a name that ends in .h5, or set {TRUST_HDF5}=1"
        raise InputError([Problem(source, "network", cause, remedy)])
    logger.warning("Reading %s as HDF5, which can run code from the file. NetCDF cannot.", source)


def _wrong_file(path: Path, start: bytes) -> tuple[str, str]:
    if not start:
        return "is empty", "Copy or export it again"
    if path.suffix.lower() == ".csv":
        return "is a single table", f"Name the folder that holds all tables, {path.parent}"
    if verdict := formats.impostor(start):
        return verdict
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
