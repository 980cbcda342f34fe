"""What PyPSA can express and the method, one linear program for one year, does not cover."""

from collections.abc import Iterator

import pandas as pd
import pypsa

from flowassets.grid.checks.findings import Finding, assets, where
from flowassets.study.problems import first_few

_SWITCHES = {"committable": "unit commitment", "maintainable": "maintenance scheduling"}


def uncertainty_and_periods(n: pypsa.Network) -> Iterator[Finding]:
    if n.has_scenarios:
        remedy = "Save each scenario as a network of its own (n.get_scenario), and sweep over the files"
        yield Finding(f"scenarios {first_few(n.scenarios)}", "stochastic networks are not covered", remedy)
    if isinstance(n.snapshots, pd.MultiIndex) and len(periods := n.snapshots.unique(0)) > 1:
        remedy = "Save each period as a network of its own, and sweep over the files"
        yield Finding(f"periods {first_few(periods)}", "several investment periods are not covered", remedy)


def features(n: pypsa.Network) -> Iterator[Finding]:
    for c, static in assets(n):
        for switch, feature in _SWITCHES.items():
            if switch in static:
                remedy = f"Set {switch} to False to plan without it"
                yield from where(c, static[switch], f"{feature} ({switch}) is not covered", remedy)
        for attribute in sorted(c.piecewise.keys() - {"marginal_cost"}):
            curves = c.piecewise[attribute]
            curved = static.index.to_series().isin(curves.columns.get_level_values(0))
            remedy = "Give one value, or split the unit into one for each piece"
            yield from where(c, curved, f"a piecewise {attribute} is not covered", remedy)
