"""Plans written down by hand, which need no solver."""

import pandas as pd
from pypsa.descriptors import nominal_attrs


def dispatched(n, **generators):
    """Make `n` a solved network in which all is built as rated and the generators run as given."""
    for component, nominal in nominal_attrs.items():
        n.c[component].static[f"{nominal}_opt"] = n.c[component].static[nominal]
    n.generators_t["p"] = pd.DataFrame(generators, n.snapshots, n.generators.index, float).fillna(0.0)
    return n


def with_flows(n, component, **flows):
    """Give branches a planned flow without losses."""
    c = n.c[component]
    c.dynamic["p0"] = pd.DataFrame(flows, n.snapshots, c.static.index, float).fillna(0.0)
    c.dynamic["p1"] = -c.dynamic["p0"]
    return n
