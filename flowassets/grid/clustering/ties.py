"""Links that a workflow's constraint ties to another. They merge in pairs, under names that show the tie."""

import re

import pandas as pd
import pypsa

from flowassets.constraints import pairs
from flowassets.electrical import topology

_CHARGER = re.compile(f"(?:{pairs.BATTERIES}|{pairs.HEAT_STORES}) charger")


def tied_links(n: pypsa.Network) -> pd.DataFrame:
    """A row for each pair: its kind, its first link and its second."""
    kinds = {
        "storage": pd.concat(
            [pairs.dischargers(n, stores) for stores in (pairs.BATTERIES, pairs.HEAT_STORES)]
        ),
        "reversed": _forward_first(topology.reversed_twins(n, among=n.links.index)).combine_first(
            pairs.reversed_links(n)
        ),
        "rev": pairs.rev_links(n),
        "retrofit": pairs.retrofits(n),
    }
    rows = [(kind, first, second) for kind, seconds in kinds.items() for first, second in seconds.items()]
    return pd.DataFrame(rows, columns=["kind", "first", "second"], dtype=object)


def roles(ties: pd.DataFrame, classes: pd.Series) -> pd.Series:
    """For each link, its side in each of its ties and the class of its partner there."""
    role = dict.fromkeys(classes.index, "")
    for kind, first, second in ties.itertuples(index=False):
        if first in role and second in role:
            role[first] += f"{kind} to {classes[second]};"
            role[second] += f"{kind} from {classes[first]};"
    return pd.Series(role, index=classes.index, dtype=object)


def known_by_name_alone(n: pypsa.Network, ties: pd.DataFrame) -> pd.Index:
    """Links that could not be matched again: retrofitted pipelines, and chargers of one of several stores."""
    retrofits = ties[ties.kind == "retrofit"]
    chargers = n.links.bus1[pairs.charged_stores(n).index]
    shared = chargers.isin(n.stores.bus[n.stores.bus.duplicated()])
    return pd.Index([*retrofits["first"], *retrofits.second, *chargers.index[shared]])


def mark(ties: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """The labels of merged links, with the ending by which the first of each pair is recognised."""
    labels = labels.copy()
    for kind, first, _ in ties[ties["first"].isin(labels.index)].itertuples(index=False):
        if kind == "rev":
            labels[first] += "_fwd"
        elif kind == "storage" and (ending := _CHARGER.search(first)) and ending[0] not in labels[first]:
            labels[first] += f" {ending[0]}"
    return labels


def name_seconds(ties: pd.DataFrame, names: pd.Series) -> pd.Series:
    """The new names, with the second of each merged pair named after the first."""
    names, merged = names.copy(), names.index[names.duplicated(keep=False)]
    for kind, first, second in ties[ties["first"].isin(merged) & ties.second.isin(merged)].itertuples(
        index=False
    ):
        if kind == "storage":
            names[second] = names[first].replace(" charger", " discharger")
        elif kind == "rev":
            # A number that tells like names apart must follow the mark with an underscore.
            names[first] = names[first].replace("_fwd ", "_fwd_")
            names[second] = names[first].replace("_fwd", "_rev")
        else:
            names[second] = names[first] + topology.TWIN_SUFFIX
    return names


def _forward_first(twins: pd.Series) -> pd.Series:
    return pd.Series(twins.index, index=twins.to_numpy(), dtype=object)
