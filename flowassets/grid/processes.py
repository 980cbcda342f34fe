"""A Process that does the work of an HVDC link is planned, clustered and reported as one."""

import logging

import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.grid.editing import drop
from flowassets.study.problems import first_few

logger = logging.getLogger(__name__)

# The column in which such a link keeps the name of its process.
ORIGIN = "from_process"
AS_LINK = {"rate1": "efficiency", "delay1": "delay", "cyclic_delay1": "cyclic_delay"}


def processes_to_links(n: pypsa.Network) -> None:
    """Convert the HVDC processes whose dispatch is, like a link's, the power at bus0."""
    c = n.c["Process"]
    if c.static.empty:
        return
    plain = (electrical.series(n, "Process", "rate0") == -1).all(axis=0) & (c.static.delay0 == 0)
    chosen = topology.hvdc_links(n, "Process").intersection(c.static.index[plain])
    if chosen.empty:
        return
    logger.warning("Planned as HVDC links: the processes %s.", first_few(chosen))
    names = {name: f"process {name}" if name in n.links.index else name for name in chosen}
    inputs = n.c["Link"].defaults.query("status != 'Output'").index
    links = c.static.loc[chosen].rename(index=names, columns=AS_LINK)
    n.add("Link", links.index, **links[links.columns.intersection(inputs)])
    n.links[ORIGIN] = pd.Series(chosen, links.index).reindex(n.links.index, fill_value="")
    for attribute, series in c.dynamic.items():
        if (target := AS_LINK.get(attribute, attribute)) in inputs:
            for name in chosen.intersection(series.columns):
                n.links_t[target][names[name]] = series[name]
    drop(c, chosen)


def links_to_processes(solved: pypsa.Network) -> None:
    """Hand the results of such links back to processes of the original names."""
    if ORIGIN not in solved.links:
        return
    names = solved.links[ORIGIN][solved.links[ORIGIN] != ""]
    links = solved.links.loc[names.index].rename(index=names)
    solved.add("Process", links.index, bus0=links.bus0, bus1=links.bus1)
    solved.processes.loc[links.index, "p_nom_opt"] = links.p_nom_opt
    for attribute in ("p", "p0", "p1"):
        results = solved.links_t[attribute][names.index].rename(columns=names)
        solved.c["Process"].dynamic[attribute] = solved.c["Process"].dynamic[attribute].join(results)
    drop(solved.c["Link"], names.index)
