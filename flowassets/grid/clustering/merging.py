"""Merge groups of components of one kind, series included."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pypsa.components import Components
from scipy.sparse import csr_array

from flowassets.grid.attributes import Space, decision, treated


def merge(c: Components, group: pd.Series, weight: pd.Series) -> None:
    """Replace the components by one for each name in `group`.

    Amounts add up, per-unit values and prices are averaged by `weight`, and any other column keeps
    its value only where the members agree.
    """
    codes, names = pd.factorize(group)
    names = pd.Index(names, name="name", dtype=c.static.index.dtype)
    shares = shares_within(weight, group).to_numpy()
    adding, averaging = (
        csr_array((values, (np.arange(len(codes)), codes)), shape=(len(codes), len(names)))
        for values in (np.ones(len(codes)), shares)
    )
    averaging.eliminate_zeros()
    static = _consensus(c, codes).set_axis(names)
    for attribute in treated(c, Space.SUM):
        static[attribute] = c.static[attribute].to_numpy(float) @ adding
    for attribute in treated(c, Space.MEAN, Space.PROFILE, Space.CLOSE):
        values = c.static[attribute]
        agreed = (values.groupby(codes).nunique() <= 1).to_numpy()
        static[attribute] = static[attribute].where(agreed, values.to_numpy(float) @ averaging)
    for rule, extreme in ((Space.HIGHEST, "max"), (Space.LOWEST, "min")):
        for attribute in treated(c, rule):
            static[attribute] = c.static[attribute].groupby(codes).agg(extreme).set_axis(names)
    for attribute, frame in c.dynamic.items():
        if frame.shape[1]:
            matrix = adding if decision(c, attribute).space is Space.SUM else averaging
            c.dynamic[attribute] = _merge_series(frame, c.static, attribute, matrix, codes, names)
    c.static = static


def shares_within(weight: pd.Series, group: pd.Series) -> pd.Series:
    """Each member's share of its group's weight; equal shares where that is zero or infinite."""
    unlimited = np.isinf(weight)
    weight = weight.mask(unlimited.groupby(group).transform("any"), unlimited.astype(float))
    weight = weight.where(weight.groupby(group).transform("sum") > 0, 1.0)
    return weight / weight.groupby(group).transform("sum")


def unique_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The wanted names, numbered where they repeat or are taken."""
    used, names = set(taken), []
    for label in wanted:
        name, number = label, 1
        while name in used:
            number += 1
            name = f"{label} {number}"
        used.add(name)
        names.append(name)
    return names


def name_groups(group: pd.Series, label: pd.Series, taken: Iterable[str] = ()) -> pd.Series:
    """A name for each member's group: its own if it is alone, else the label of the first member."""
    alone = ~group.duplicated(keep=False)
    first = ~alone & ~group.duplicated()
    merged = dict(zip(group[first], unique_names(label[first], [*group.index[alone], *taken]), strict=True))
    return pd.Series([merged.get(key, name) for name, key in group.items()], index=group.index, dtype=object)


def _consensus(c: Components, codes: np.ndarray) -> pd.DataFrame:
    """One row a group, with the default, or nothing, wherever its members disagree."""
    first = np.unique(codes, return_index=True)[1]
    rows = c.static.iloc[first].reset_index(drop=True)
    for column, values in c.static.items():
        distinct = pd.factorize(values.astype(str) if values.dtype == object else values)[0]
        agreed = np.bincount(codes, distinct != distinct[first][codes]) == 0
        if agreed.all():
            continue
        if column in c.defaults.index:
            rows[column] = rows[column].where(agreed, c.defaults.default[column])
        elif pd.api.types.is_numeric_dtype(values):
            rows[column] = rows[column].astype(float).where(agreed)
        else:
            rows[column] = rows[column].astype(str).astype(object).where(agreed, "")
    return rows


def _merge_series(
    frame: pd.DataFrame,
    static: pd.DataFrame,
    attribute: str,
    matrix: csr_array,
    codes: np.ndarray,
    names: pd.Index,
) -> pd.DataFrame:
    """A series for each group in which a member has one; the other members add their static value."""
    rows = static.index.get_indexer(frame.columns)
    varying = np.unique(codes[rows])
    constant = static[attribute].to_numpy(float, copy=True) if attribute in static else np.zeros(len(static))
    constant[rows] = 0.0
    values = frame.to_numpy(float) @ matrix[rows][:, varying] + (constant @ matrix)[varying]
    return pd.DataFrame(values, index=frame.index, columns=names[varying])
