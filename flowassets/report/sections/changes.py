"""How a scenario changes its network, and what the costs of its plan leave unsaid."""

import json
from collections.abc import Sequence

from flowassets.report.blocks import Listing, Measure, tabulated
from flowassets.report.data import Row, ScenarioData
from flowassets.study.quantities import listed

_MOST_ROWS = 12
_LEAST_SHARE = 1e-3


def blocks(data: ScenarioData) -> list[Listing]:
    return [_free_capacity(data), _overnight_cost(data), _of_scenario(data)]


def _of_scenario(data: ScenarioData) -> Listing:
    rows = [[_sentence(row), _touched(row)] for row in data.rows("network_changes")]
    caption = "In this order, before anything is planned."
    return Listing(
        "changes", "What was changed in the network", caption, ["Change", "Touches"], rows, labels=2
    )


def of_all(scenarios: Sequence[ScenarioData]) -> Listing:
    rows = [
        [data.name if number == 0 else "", _sentence(row)]
        for data in scenarios
        for number, row in enumerate(data.rows("network_changes"))
    ]
    return Listing("changes", "What was changed in the network", "", ["Scenario", "Change"], rows, labels=2)


def _free_capacity(data: ScenarioData) -> Listing:
    every = data.rows("free")
    rows = [row for column in ("added_mw", "added_mwh") for row in _largest(every, column)]
    rows = list({row["technology"]: row for row in rows}.values())
    labels = {"Technology": [row["technology"] for row in rows], "Cost": ["free"] * len(rows)}
    measures = [
        Measure("added_mw", "Added", "MW"),
        Measure("peak_use_mw", "Most used", "MW"),
        Measure("added_mwh", "Storage", "MWh"),
        Measure("peak_use_mwh", "Most stored", "MWh"),
    ]
    caption = (
        "The network gives these no capital cost, often because it is counted with another part. Unless a "
        "constraint ties them, any amount above their use is as good. The view free_capacity has each."
    )
    return Listing("free", "Also built, at no cost", caption, *tabulated(labels, rows, measures), span="half")


def _largest(rows: list[Row], column: str) -> list[Row]:
    least = _LEAST_SHARE * max((row[column] or 0 for row in rows), default=0)
    return sorted((row for row in rows if (row[column] or 0) > least), key=lambda row: -row[column])[
        :_MOST_ROWS
    ]


def _overnight_cost(data: ScenarioData) -> Listing:
    rows = data.rows("overnight") if any(row["overnight_cost_eur"] for row in data.rows("overnight")) else []
    measures = [
        Measure("overnight_cost_eur", "Overnight cost", "EUR"),
        Measure("annual_cost_eur", "Capital cost", "EUR", period=data.period),
    ]
    caption = "The money to raise, beside its annuity."
    if any(row["overnight_cost_eur"] is None for row in rows):
        caption += " – where the network gives no overnight cost, nor a discount rate and a lifetime."
    table = tabulated({"Technology": [row["technology"] for row in rows]}, rows, measures)
    return Listing("overnight", "What it costs to build", caption, *table, span="half")


def _sentence(row: Row) -> str:
    where = row["setting"].rpartition("changes")[0].rstrip(".").replace(".", " ", 1)
    text = row["description"][:1].upper() + row["description"][1:]
    return f"{text}\n{where}" if where else text


def _touched(row: Row) -> str:
    return listed(json.loads(row["names"]), 4)
