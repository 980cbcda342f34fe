"""The tables of the network stage."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import long_rows, snapshot_columns
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa


def network_tables(n: "pypsa.Network") -> Iterator[Rows]:
    """The rows that describe a clustered network."""
    zones = topology.zones(n)
    busmap = n.meta.get("flowassets", {}).get("busmap") or dict(
        zip(n.buses.index, n.buses.index, strict=True)
    )
    time = TimeAxis.of(n)
    weights = {"cost_weight_h": time.cost_hours, "storage_weight_h": time.storage_hours}
    yield "snapshots", snapshot_columns(n) | {"label": [str(s) for s in n.snapshots]} | weights
    yield "buses", _buses(n, zones)
    yield "bus_map", {"source_bus": list(busmap), "bus": list(busmap.values())}
    yield from _changes(n)
    yield "lines", _lines(n.lines, zones)
    yield "transformers", {"transformer": n.transformers.index, **_branches(n.transformers, "s_nom")}
    yield "links", _links(n)
    yield "links", _processes(n.processes)
    yield "carriers", _carriers(n.carriers)
    yield from _demand(n)


def _buses(n: "pypsa.Network", zones: pd.Series) -> dict[str, Any]:
    buses = n.buses
    return {
        "bus": buses.index,
        "carrier": buses.carrier,
        "is_electricity": buses.index.isin(topology.electricity_buses(n)),
        "country": _text(topology.countries(n)),
        "zone": zones.reindex(buses.index),
        "v_nom_kv": buses.v_nom,
        "x": buses.x,
        "y": buses.y,
    }


def _changes(n: "pypsa.Network") -> Iterator[Rows]:
    for position, made in enumerate(n.meta.get("flowassets", {}).get("changes", []), start=1):
        own = {"setting": made["where"], "component": made["component"], "description": made["words"]}
        names = {"touched": len(made["names"]), "names": json.dumps(made["names"], ensure_ascii=False)}
        yield "network_changes", {"position": position, **own, **names}


def _branches(static: pd.DataFrame, nominal: str) -> dict[str, Any]:
    return {
        "bus0": static.bus0,
        "bus1": static.bus1,
        "existing_mw": static[nominal],
        "is_extendable": static[f"{nominal}_extendable"],
        "has_maximum": np.isfinite(static[f"{nominal}_max"].astype(float)),
    }


def _lines(lines: pd.DataFrame, zones: pd.Series) -> dict[str, Any]:
    return {
        "line": lines.index,
        **_branches(lines, "s_nom"),
        "zone": zones.reindex(lines.bus0),
        "length_km": lines.length,
        "r_ohm": lines.r,
        "x_ohm": lines.x,
        "b_siemens": lines.b,
    }


def _links(n: "pypsa.Network") -> dict[str, Any]:
    links = n.links
    return {
        "link": links.index,
        **_branches(links, "p_nom"),
        "carrier": links.carrier,
        "is_hvdc": links.index.isin(topology.hvdc_links(n)),
        "twin_of": topology.reversed_twins(n).reindex(links.index),
        "length_km": links.length,
        "is_process": False,
    }


def _processes(processes: pd.DataFrame) -> dict[str, Any]:
    return {
        "link": processes.index,
        **_branches(processes, "p_nom"),
        "carrier": processes.carrier,
        "is_hvdc": False,
        "twin_of": None,
        "length_km": processes.get("length"),
        "is_process": True,
    }


def _carriers(carriers: pd.DataFrame) -> dict[str, Any]:
    return {
        "carrier": carriers.index,
        "label": _text(carriers.nice_name),
        "colour": _text(carriers.color),
        "co2_t_per_mwh": carriers.co2_emissions,
    }


def _demand(n: "pypsa.Network") -> Iterator[Rows]:
    loads = -n.loads.sign.to_numpy(float) * electrical.series(n, "Load", "p_set")
    by_bus = pd.DataFrame(loads.T).groupby(n.loads.bus.to_numpy()).sum()
    load = by_bus.to_numpy(float).T
    is_electric = by_bus.index.isin(n.loads.bus[topology.electrical_loads(n)])
    values = {"load_mw": load, "is_electrical": np.broadcast_to(is_electric, load.shape)}
    yield from long_rows("demand", n, {"bus": by_bus.index}, values)


def _text(values: pd.Series) -> list[str | None]:
    return [None if pd.isna(value) or value == "" else str(value) for value in values]
