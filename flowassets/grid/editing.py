"""Cheap copies of a network, and edits of its tables in bulk."""

import copy
import logging
from collections.abc import Iterator
from typing import NoReturn

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets.adapters import pypsa_internals
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few

logger = logging.getLogger(__name__)

# Units before branches, which is the order in which checks and messages take them.
_WITH_CAPACITY = ("Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer")
CAPACITY = {component: pypsa_internals.NOMINAL[component] for component in _WITH_CAPACITY}
CONVERTERS = ("Link", "Process")
ASSETS = (*CAPACITY, "Load", "ShuntImpedance")


def editable_copy(n: pypsa.Network) -> pypsa.Network:
    """A copy without the LP, whose series share memory with the original's until one is written to."""
    replacements = {id(frame): frame.copy(deep=False) for c in components(n) for frame in c.dynamic.values()}
    if (model := pypsa_internals.attached_model(n)) is not None:
        replacements[id(model)] = None
    return copy.deepcopy(n, replacements)


def components(n: pypsa.Network) -> Iterator[Components]:
    """Every kind of component, those with no members too."""
    return iter(n.components.values())


def keep(c: Components, names: pd.Index) -> None:
    """Remove all components of a kind but these."""
    c.static = c.static.loc[names]
    for frames in (c.dynamic, c.piecewise):
        for attribute, frame in frames.items():
            kept = frame.columns.get_level_values(0).isin(names)
            if not kept.all():
                frames[attribute] = frame.loc[:, kept]


def drop(c: Components, names: pd.Index) -> None:
    """Remove these components."""
    keep(c, c.static.index.difference(names, sort=False))


def set_time(n: pypsa.Network, weightings: pd.DataFrame, series: dict[tuple[str, str], pd.DataFrame]) -> None:
    """Replace the snapshots, their weightings and all series, given by component and attribute."""
    snapshots = weightings.index.rename("snapshot")
    for c in components(n):
        for attribute, old in c.dynamic.items():
            if (c.name, attribute) in series:
                c.dynamic[attribute] = series[c.name, attribute].set_axis(snapshots)
            else:
                c.dynamic[attribute] = pd.DataFrame(np.empty((len(snapshots), 0)), snapshots, old.columns)
    pypsa_internals.set_weightings(n, weightings.set_axis(snapshots))


def all_series(n: pypsa.Network) -> dict[tuple[str, str], pd.DataFrame]:
    """The series that have columns, by component and attribute."""
    return {(c.name, a): frame for c in components(n) for a, frame in c.dynamic.items() if frame.shape[1]}


def annualise(c: Components) -> None:
    """Turn overnight costs into the capital costs that PyPSA would derive from them."""
    if c.static.overnight_cost.notna().any():
        c.static["capital_cost"] = c.capital_cost
        c.static["overnight_cost"] = np.nan


def warn_of(c: Components, names: pd.Index, effect: str) -> None:
    """Name the components, if any, on which a step has an effect that the user must know of."""
    if len(names):
        logger.warning("%s %s: %s.", c.list_name, first_few(names), effect)


def refuse(n: pypsa.Network, item: str, cause: str, remedy: str) -> NoReturn:
    """Stop with a problem of this network."""
    raise InputError([Problem(n.name or "network", item, cause, remedy)])
