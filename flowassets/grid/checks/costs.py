"""Quadratic and piecewise costs, which a plan can take as long as they are convex."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.costs import NO_LOAD_COST, curves
from flowassets.grid.checks.findings import Finding, assets, extreme, no_numbers, where


def cost_curves(n: pypsa.Network) -> Iterator[Finding]:
    for c, static in assets(n):
        if "marginal_cost_quadratic" not in static:
            continue
        concave = extreme(c, static, "marginal_cost_quadratic", "min") < 0
        cause = "marginal_cost_quadratic is negative, and concave costs are not covered"
        yield from where(c, concave, cause, "Give 0 or more")
        yield from no_numbers(c, static, NO_LOAD_COST)
        pieces = {name: curve for name, curve in curves(c).items() if name in static.index}
        repeated = pd.Series({name: len(x) < 2 or any(np.diff(x) <= 0) for name, (x, _) in pieces.items()})
        cause = "the piecewise marginal_cost has a piece of no width"
        yield from where(c, repeated, cause, "Give at least two breakpoints, each once")
        falling = pd.Series({name: any(np.diff(slopes) < 0) for name, (_, slopes) in pieces.items()})
        cause = "the piecewise marginal_cost falls, and costs that are not convex are not covered"
        yield from where(c, falling, cause, "Give each piece a marginal cost no lower than the one before")
        if pieces:
            yield from _capacities(n, c, static.loc[list(pieces)])


def _capacities(n: pypsa.Network, c: pypsa.Components, curved: pd.DataFrame) -> Iterator[Finding]:
    """Breakpoints are shares of the capacity, so that has to be known."""
    if c.name == "Store":
        cause = "a piecewise marginal_cost is not covered on stores, which have no p_nom"
        yield from where(
            c, pd.Series(True, curved.index), cause, "Give it to a link that discharges the store"
        )
        return
    unsized = curved.p_nom_extendable | ~curved.p_nom.between(0, np.inf, "neither")
    cause = "a piecewise marginal_cost needs a fixed p_nom that is finite and above 0"
    yield from where(c, unsized, cause, "Give one, or split the unit into one for each piece")
    if c.name == "Process":
        as_link = curved.index.to_series().isin(topology.hvdc_links(n, "Process"))
        cause = "a piecewise marginal_cost is not covered on a process between two electricity buses"
        yield from where(c, as_link, cause, "Write it as a link")
