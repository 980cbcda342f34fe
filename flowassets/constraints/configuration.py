"""The workflow's configuration, which PyPSA-Eur and its relatives leave in a network's `meta`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pypsa


def entry(n: pypsa.Network, path: str) -> Any:
    """The value at a dotted path, or None."""
    value: Any = n.meta
    for key in path.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def number(value: object) -> float | None:
    """A finite number, also where YAML left it as text."""
    try:
        parsed = float(str(value))
    except ValueError:
        return None
    return parsed if np.isfinite(parsed) else None


def wildcard(n: pypsa.Network, name: str) -> Any:
    """This network's value of a setting that the workflow runs several values of."""
    if (own := entry(n, f"wildcards.{name}")) is not None:
        return own
    values = entry(n, f"scenario.{name}")
    if isinstance(values, list):
        return values[0] if len(values) == 1 else None
    return values


def in_planning_year(n: pypsa.Network, path: str) -> float | None:
    """A number that may be given by year. Between the years it is interpolated, as the workflows do."""
    value = entry(n, path)
    if not isinstance(value, Mapping):
        return number(value)
    pairs = ((number(year), number(amount)) for year, amount in value.items())
    known = sorted((year, amount) for year, amount in pairs if year is not None and amount is not None)
    year = number(wildcard(n, "planning_horizons")) or number(wildcard(n, "horizon"))
    if not known or (year is None and len(known) > 1):
        return None
    return float(np.interp(year or 0, *np.transpose(known)))
