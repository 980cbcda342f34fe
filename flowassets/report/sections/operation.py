"""Where the chosen plan's energy comes from and goes, and what it earns."""

from collections import defaultdict

from flowassets.report.blocks import Listing, Measure, Ranking, largest, ranked, tabulated
from flowassets.report.data import ScenarioData
from flowassets.report.palette import ALERT, INK

_MOST_BALANCES = 4
_MOST_BARS = 14


def balance(data: ScenarioData) -> Ranking:
    balances: dict[str, dict[str, float]] = defaultdict(dict)
    for row in sorted(data.rows("balance"), key=lambda row: not row["is_power"]):
        balances[row["balance"]][row["technology"]] = row["value"]
    colours = data.palette.technologies | {"Grid losses": ALERT}
    colours |= {name: INK for values in balances.values() for name in values if name.split(":")[0] == "Load"}
    shown = {name: largest(values, _MOST_BARS, 2e-3) for name, values in balances.items()}
    # A balance of two entries only hands energy on.
    others = [name for name in list(shown)[1:] if len(shown[name]) > 2]
    others.sort(key=lambda name: -sum(map(abs, shown[name].values())))
    panels = {
        name: ranked(dict(sorted(shown[name].items(), key=lambda item: -item[1])), "MWh", colours)
        for name in [*list(shown)[:1], *others][:_MOST_BALANCES]
    }
    caption = f"Supply and use {data.period}, which sum to zero. Storage shows its net."
    if len(shown) > len(panels):
        caption += " The view energy_balance has the other carriers."
    return Ranking("energy-balance", "Energy balance", caption, panels)


def earnings(data: ScenarioData) -> Listing:
    rows = data.rows("earnings")
    measures = [
        Measure("capacity_factor_pct", "Capacity factor", "%", 1),
        Measure("market_value_eur_per_mwh", "Market value", "EUR/MWh", 1),
        Measure("revenue_eur", "Revenue", "EUR", period=data.period),
    ]
    caption = (
        "At nodal prices. Market value is the mean price of what is supplied; revenue is net of charging."
    )
    table = tabulated({"Technology": [row["technology"] for row in rows]}, rows, measures)
    return Listing("earnings", "What the technologies earn", caption, *table)
