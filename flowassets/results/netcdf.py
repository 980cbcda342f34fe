"""Networks as NetCDF files that read back as they were written, and that PyPSA itself opens.

PyPSA's own export leaves out a series that equals the attribute's default, even where it overrides another
static value. It also fails on, or alters, many names and values of extra columns. So the series are added
here, and such a column is stored in a plain form, with its exact name and values in a note beside it.
"""

import copy
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.components import Components

from flowassets.adapters import netcdf_file
from flowassets.electrical.topology import link_ports
from flowassets.time_axis import Horizon, System, TimeBlock, blocks

_GROUP = "block-"
_NOTES = "flowassets_columns"
_COMPRESSION = {"zlib": True, "complevel": 1}
# PyPSA's variables are <list>_<column>, <list>_i, <list>_t_<series>, <list>_t_<series>_i and <list>_pw_...
_PLAIN_NAME = re.compile(r"(?!i$|t_|pw_)\w([\w .()-]{0,99}[\w)])?(?<!_i)", re.ASCII)


def write_network(system: System, file: Path) -> None:
    """Write every table and series. Each period and condition becomes a group of the file."""
    first, *others = blocks(system)
    is_ordinary = not isinstance(system, Horizon) or (not others and TimeBlock.of(first) == TimeBlock())
    for number, dataset in enumerate(map(_dataset, (first, *others))):
        with pd.option_context("future.infer_string", False):
            dataset.to_netcdf(
                file, "a" if number else "w", group=None if is_ordinary else f"{_GROUP}{number}"
            )


def read_network(file: Path) -> System:
    """What `write_network` was given. A file without its notes is read as PyPSA reads it."""
    with netCDF4.Dataset(file) as dataset:
        groups = [name for name in dataset.groups if name.startswith(_GROUP)]
    if not groups:
        return _read(file, None)
    return Horizon(_read(file, f"{_GROUP}{number}") for number in range(len(groups)))


def _dataset(n: pypsa.Network) -> xr.Dataset:
    if n.has_scenarios:  # Such a network is only ever an export, and not read back by us.
        return n.export_to_netcdf()
    no_series = {id(frame): frame.iloc[:, :0] for c in n.components.values() for frame in c.dynamic.values()}
    tables = copy.deepcopy(n, no_series)
    notes: dict[str, Any] = {}
    left_out: dict[str, xr.DataArray] = {}
    for c in n.components.values():
        if c.static.empty or c.name in ("SubNetwork", *n.standard_type_components):
            continue
        tables.c[c.name].static, columns = _plain_table(c)
        frames = {name: frame for name, frame in c.dynamic.items() if frame.shape[1]}
        names = _plain_names(frames, reserved=())
        notes[c.name] = {"static": columns, "dynamic": {names[name]: name for name in frames}}
        left_out |= dict(_variable(c, names[name], frame) for name, frame in frames.items())
        left_out |= _unused_ports(c)
    return tables.export_to_netcdf().assign(left_out).assign_attrs({_NOTES: json.dumps(notes, default=_json)})


def _read(file: Path, group: str | None) -> pypsa.Network:
    offline = pypsa.option_context("general.allow_network_requests", False)
    with offline, netcdf_file.opened(file, group) as dataset:
        n = pypsa.Network()
        n.import_from_netcdf(dataset)
        for component, notes in json.loads(dataset.attrs.get(_NOTES, "{}")).items():
            c = n.c[component]
            c.static = _exact_table(c.static, notes["static"])
            for stored, name in notes["dynamic"].items():
                # PyPSA sorts the columns of an input, and fills up those of an output.
                c.dynamic[name] = c.dynamic.pop(stored)[list(dataset[f"{c.list_name}_t_{stored}_i"].values)]
    return n


def _plain_names(names: Collection[Any], reserved: Collection[str]) -> dict[Any, str]:
    """For each name one that NetCDF and PyPSA keep: itself if possible."""
    plain = {
        name: name
        for name in names
        if isinstance(name, str) and _PLAIN_NAME.fullmatch(name) and name not in reserved
    }
    for name in names:
        if name not in plain:
            wish = re.sub(r"\W", "_", str(name), flags=re.ASCII)[:80]
            if not _PLAIN_NAME.fullmatch(wish):
                wish = f"_{wish}_"
            while wish in reserved or wish in plain.values():
                wish += "_"
            plain[name] = wish
    return plain


def _plain_table(c: Components) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """The static table as PyPSA can export it, and by stored name the notes that restore each column."""
    # On import, PyPSA turns a column into a series if it is named like an attribute that is only a series.
    names = _plain_names(c.static.columns, reserved=["name", *c.defaults.index[~c.defaults.static]])
    table, notes = c.static.rename(columns=names), {}
    for name, values in c.static.items():
        notes[names[name]] = note = {"name": name, "dtype": str(values.dtype)}
        if not _survives(values, c.defaults):
            note["values"] = values.astype(object).where(values.notna(), None).tolist()
            table[names[name]] = _plain_values(values)
    return table, notes


def _survives(values: pd.Series, attributes: pd.DataFrame) -> bool:
    """Whether PyPSA reads these values back."""
    if values.dtype.name == "geometry":
        return True
    if values.dtype.name in ("object", "str"):
        return all(isinstance(value, str) and "\0" not in value for value in values)
    if values.name in ("g_pu", "b_pu"):  # never exported
        return values.name in attributes.index and not values.any()
    if values.name not in attributes.index:
        return values.dtype.name in ("float64", "int64", "bool")
    # An attribute is cast to its type, and its gaps are filled with its default.
    attribute = attributes.loc[values.name]
    return values.dtype == attribute["dtype"] and (pd.isna(attribute["default"]) or not values.hasnans)


def _plain_values(values: pd.Series) -> pd.Series:
    cells, present = values.astype(object), values.notna()
    if all(isinstance(cell, int | float | np.number | np.bool_) for cell in cells[present]):
        return cells.where(present, np.nan).astype(float)
    return cells.where(present, "").map(str).astype(object)


def _exact_table(table: pd.DataFrame, notes: dict[str, dict[str, Any]]) -> pd.DataFrame:
    for stored, note in notes.items():
        if "values" in note:
            cells = [np.nan if cell is None else cell for cell in note["values"]]
            table[stored] = pd.Series(cells, table.index, dtype=object)
        table[stored] = table[stored].astype(note["dtype"])
    exact = table[[*notes, *table.columns.difference(list(notes), sort=False)]]
    return exact.rename(columns={stored: note["name"] for stored, note in notes.items()})


def _variable(c: Components, attribute: str, frame: pd.DataFrame) -> tuple[str, xr.DataArray]:
    name, values = f"{c.list_name}_t_{attribute}", frame.to_numpy()
    if values.dtype == object:
        values = _plain_values(pd.Series(values.ravel())).to_numpy().reshape(values.shape)
    components = {f"{name}_i": frame.columns.to_numpy(object)}
    variable = xr.DataArray(values, components, dims=["snapshots", *components])
    if values.dtype != object:
        variable.encoding = dict(_COMPRESSION)
    return name, variable


def _unused_ports(c: Components) -> dict[str, xr.DataArray]:
    """PyPSA exports no port that is blank throughout, and then lacks all its attributes on import."""
    return {
        f"{c.list_name}_{port}": xr.DataArray(c.static[port].to_numpy(object), dims=f"{c.list_name}_i")
        for port in link_ports(c.static.loc[:, c.static.columns.isin(c.defaults.index)])
        if port != "bus" and (c.static[port] == "").all()
    }


def _json(value: object) -> object:
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)
