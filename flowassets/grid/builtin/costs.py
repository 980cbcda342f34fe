"""Technology costs for 2030. data/README.md gives their sources."""

from importlib.resources import files

import pandas as pd
from pypsa.costs import annuity

DISCOUNT_RATE = 0.07
EUR_PER_USD = 0.7532


def technology_costs() -> pd.DataFrame:
    """The cost table, with `capital_cost` in EUR a year per MW, MWh or MW km, and `marginal_cost`."""
    with files("flowassets.grid.builtin").joinpath("costs.csv").open(encoding="utf-8") as file:
        costs = pd.read_csv(file, index_col="technology")
    currency = costs.unit.str[:3].map({"EUR": 1.0, "USD": EUR_PER_USD})
    per_mega = costs.unit.str[4].map({"k": 1000.0, "M": 1.0})
    yearly = annuity(DISCOUNT_RATE, costs.lifetime_years) + costs.fom_pct / 100
    return costs.assign(
        capital_cost=costs.investment * currency * per_mega * yearly,
        marginal_cost=costs.vom_eur_per_mwh + costs.fuel_eur_per_mwh / costs.efficiency,
    )
