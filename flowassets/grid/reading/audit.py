"""What PyPSA would drop or fill in without a word when it imports a file."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.reading.timeline import WEIGHTS
from flowassets.study import Problem
from flowassets.study.problems import first_few, raise_errors

logger = logging.getLogger(__name__)

# Attributes whose default is no stand-in for a value that was meant to be there.
_MATERIAL = (
    *("p_nom", "s_nom", "e_nom", "v_nom", "p_set", "p_max_pu", "s_max_pu", "max_hours", "constant"),
    *(
        "capital_cost",
        "marginal_cost",
        "co2_emissions",
        "efficiency",
        "efficiency_store",
        "efficiency_dispatch",
    ),
)


def audit(importer: Any, blank: pypsa.Network, source: str) -> None:
    """Refuse repeated names and broken whole numbers, and warn of gaps that get a default."""
    problems: list[Problem] = []
    for name in sorted(blank.all_components - {"SubNetwork", "Shape"}):
        c = blank.c[name]
        static = importer.get_static(c.list_name)
        if static is None or isinstance(static.index, pd.MultiIndex):
            continue
        problems += (Problem(source, c.list_name, *fault) for fault in _faults(static, c.defaults))
        _warn_of_gaps(importer, c, static, source)
    raise_errors(problems)


def complete_weightings(n: pypsa.Network, source: str) -> None:
    """Where a file gives only some of the three weightings, PyPSA is left without the others."""
    given = n.snapshot_weightings
    if missing := [name for name in WEIGHTS if name not in given]:
        n.snapshot_weightings = given.reindex(columns=WEIGHTS, fill_value=1.0)
        if (given != 1).any(axis=None):
            message = (
                "%s: snapshots: the weightings %s are missing beside %s, and are taken as 1 hour. Add them."
            )
            logger.warning(message, source, first_few(missing), first_few(given.columns))


def drop_orphan_series(n: pypsa.Network, source: str) -> None:
    """Series that stayed behind when their components were removed."""
    for c in n.components:
        for attribute, series in c.dynamic.items():
            orphans = series.columns[~series.columns.isin(c.static.index)]
            if len(orphans):
                message = "%s: ignored the series %s of %s that do not exist: %s."
                logger.warning(message, source, attribute, c.list_name, first_few(orphans))
                c.dynamic[attribute] = series.drop(columns=orphans)


def _faults(static: pd.DataFrame, defaults: pd.DataFrame) -> Iterator[tuple[str, str]]:
    names = static.index.astype(str)
    if names.has_duplicates:
        yield f"several are named {first_few(names[names.duplicated()].unique())}", "Give each its own name"
    inputs = defaults[defaults.status != "Output"]
    for attribute in static.columns.intersection(inputs.index[inputs.typ.isin([float, int])]):
        written = static[attribute].dropna()
        if len(words := written[pd.to_numeric(written, errors="coerce").isna() & (written != "nan")]):
            cause = f"{attribute} is not a number for {first_few(words.index)} (first {words.iloc[0]!r})"
            yield cause, "Write the number alone, with a decimal point"
    for attribute in static.columns.intersection(defaults.index[defaults.typ.isin([int])]):
        values = pd.to_numeric(static[attribute], errors="coerce").dropna()
        if len(broken := values.index[values.mod(1) != 0]):
            yield f"{attribute} is not a whole number for {first_few(broken)}", "Round it"


def _warn_of_gaps(importer: Any, c: Any, static: pd.DataFrame, source: str) -> None:
    default = c.defaults.default
    gaps = {
        attribute: static.index[static[attribute].isna()]
        for attribute in static.columns.intersection(_MATERIAL).intersection(default.index)
        if static[attribute].hasnans and np.isfinite(default[attribute])
    }
    if c.name == "Bus":
        # Half a position would put a bus on the equator or the prime meridian.
        given = static.reindex(columns=["x", "y"]).notna()
        gaps |= {axis: static.index[given.any(axis=1) & ~given[axis]] for axis in given}
    varying = (
        {attribute: series.columns for attribute, series in importer.get_series(c.list_name)} if gaps else {}
    )
    for attribute, names in gaps.items():
        if len(empty := names.difference(varying.get(attribute, []), sort=False)):
            message = "%s: %s: %s is empty for %s, and is taken as %g."
            logger.warning(message, source, c.list_name, attribute, first_few(empty), default[attribute])
