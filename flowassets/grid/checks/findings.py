"""What the checks share: one finding for many faulty items, and the parts of a network that count."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.editing import ASSETS
from flowassets.grid.normalise import dead_branches
from flowassets.study.problems import first_few

Severity = Literal["error", "warning"]
BRANCHES = ("Line", "Transformer")


class Finding(NamedTuple):
    """A Problem that does not know its file yet."""

    item: str
    cause: str
    remedy: str
    severity: Severity = "error"


def where(
    c: Any, faulty: pd.Series, cause: str, remedy: str, severity: Severity = "error"
) -> Iterator[Finding]:
    """One finding that names the first faulty components, if there are any."""
    if (is_faulty := faulty.to_numpy(dtype=bool)).any():
        yield Finding(f"{c.list_name} {first_few(faulty.index[is_faulty])}", cause, remedy, severity)


def in_use(n: pypsa.Network, component: str) -> pd.DataFrame:
    """The static rows that take part in a plan: not switched off, and not a branch without capacity."""
    static = n.c[component].static
    if "active" in static and not static.active.to_numpy(bool).all():
        static = static[static.active.astype(bool)]
    if component not in BRANCHES or _plainly_alive(static):
        return static
    # A negative or missing rating is a fault to report, not a way to switch a branch off.
    return static[~(static.index.isin(dead_branches(n, component)) & (static.s_nom >= 0))]


def _plainly_alive(branches: pd.DataFrame) -> bool:
    """A quick test for the usual case, since every check asks for the branches in use."""
    rating, circuits, r, x = (
        branches[column].to_numpy(float) for column in ("s_nom", "num_parallel", "r", "x")
    )
    return bool(((rating > 0) & (circuits != 0) & np.isfinite(r) & np.isfinite(x)).all())


def assets(n: pypsa.Network) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Each kind of component on a bus that the network uses, with its rows in use."""
    for name in ASSETS:
        if len(static := in_use(n, name)):
            yield n.c[name], static


def extreme(c: Any, static: pd.DataFrame, attribute: str, which: Literal["min", "max"]) -> pd.Series:
    """The least or greatest value over time of each component, be it a series or a constant."""
    values = static[attribute].astype(float)
    series = c.dynamic.get(attribute)
    if series is None or series.empty:
        return values
    return values.mask(values.index.isin(series.columns), getattr(series, which)().reindex(values.index))


def ever_nonzero(c: Any, static: pd.DataFrame, attribute: str) -> pd.Series:
    return (extreme(c, static, attribute, "min") < 0) | (extreme(c, static, attribute, "max") > 0)


def no_numbers(c: Any, static: pd.DataFrame, column: str) -> Iterator[Finding]:
    """For a column that PyPSA does not know, and therefore has not made numeric."""
    if column in static:
        faulty = pd.to_numeric(static[column], errors="coerce").isna() & static[column].notna()
        yield from where(c, faulty, f"{column} is not a number", "Give one, or leave it empty")
