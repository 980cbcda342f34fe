"""One small system, as a PyPSA network and as the CSV files that a person would type for it."""

import pandas as pd
import pypsa

from flowassets.grid import read_network

TIMES = ["2030-01-13 00:00", "2030-01-13 12:00", "2030-01-14 00:00"]

TABLES = {
    "snapshots": "snapshot,weightings\n" + "".join(f"{time},12\n" for time in TIMES),
    "buses": "name,v_nom,country\nZürich,380,NA\n01,380,NO\n",
    "carriers": "name,co2_emissions\ngas,0.2\nwind,0\n",
    "lines": "name,bus0,bus1,r,x,s_nom,length\n1,Zürich,01,6.125,50.5,1500,100\n",
    "generators": (
        "name,bus,carrier,p_nom,p_nom_extendable,p_nom_max,marginal_cost\n"
        "gas,Zürich,gas,1200.5,False,inf,50\n"
        "wind,01,wind,0,True,2000,0\n"
    ),
    "generators-p_max_pu": f"snapshot,wind\n{TIMES[0]},0.125\n{TIMES[1]},0.5\n{TIMES[2]},1\n",
    "loads": "name,bus\ntown,01\n",
    "loads-p_set": f"snapshot,town\n{TIMES[0]},900\n{TIMES[1]},1100.25\n{TIMES[2]},800\n",
}


def system():
    n = pypsa.Network()
    n.set_snapshots(pd.to_datetime(TIMES))
    n.snapshot_weightings.loc[:, :] = 12.0
    n.add("Bus", ["Zürich", "01"], v_nom=380, country=["NA", "NO"])
    n.add("Carrier", ["gas", "wind"], co2_emissions=[0.2, 0])
    n.add("Line", "1", bus0="Zürich", bus1="01", r=6.125, x=50.5, s_nom=1500, length=100)
    n.add("Generator", "gas", bus="Zürich", carrier="gas", p_nom=1200.5, marginal_cost=50)
    wind = {"p_nom_extendable": True, "p_nom_max": 2000, "p_max_pu": [0.125, 0.5, 1]}
    n.add("Generator", "wind", bus="01", carrier="wind", **wind)
    n.add("Load", "town", bus="01", p_set=[900, 1100.25, 800])
    return n


def write_folder(folder, tables, encoding="utf-8"):
    for title, text in tables.items():
        if text is not None:
            (folder / f"{title}.csv").write_bytes(text.encode(encoding))
    return folder


def read_changed(folder, changes):
    """The sample's CSV files with some of them replaced, or removed by None."""
    return read_network(write_folder(folder, TABLES | changes))


def inputs(n):
    """Everything that a plan depends on, in a form that compares with ==."""
    content = {"snapshots": list(n.snapshots), "weights": n.snapshot_weightings.astype(float).to_dict("list")}
    for c in n.components:
        results = c.defaults.index[c.defaults.status == "Output"]
        content[c.name] = c.static.drop(columns=results, errors="ignore").astype(object).fillna("").to_dict()
        for attribute, series in c.dynamic.items():
            if attribute not in results and not series.empty:
                content[c.name, attribute] = series.to_dict("list")
    return content
