"""How the plans fare under other conditions."""

from flowassets.report import settings
from flowassets.report.blocks import Block, Listing, Measure, Ranking, largest, ranked, tabulated
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT
from flowassets.report.verdict.headline import plan_of
from flowassets.study.quantities import quantity

_MOST_BUSES = 5


def blocks(data: ScenarioData, model: str) -> list[Block]:
    return [_of_plan(data, model), _places(data)]


def _of_plan(data: ScenarioData, model: str) -> Listing:
    rows = [
        row | {"shed_pct": row["load_shed_mwh"] and 100 * row["load_shed_mwh"] / (row["load_mwh"] or 1)}
        for row in data.rows("stress", flow_model=model)
    ]
    names = [row["stress_test"] for row in rows]
    labels = {
        "Stress test": [f"{name}\n{settings.test_in_words(data, name)}" for name in names],
        "Load shed": list(map(_outcome, rows)),
    }
    if any(row["load_shed_mwh"] for row in rows):
        labels["Worst hour"] = list(map(_worst_hour, rows))
    measures = [
        Measure("shed_pct", "Share of load", "%"),
        Measure("shedding_hours", "Time with shedding", "h", 0),
        Measure("operating_cost_eur", "Operating cost", "EUR"),
        Measure("co2_t", "CO2", "t"),
    ]
    caption = (
        f"Each test operates {plan_of(model)} as built, under other conditions. Sums cover its snapshots."
    )
    caption += "".join(f" {row['stress_test']}: {row['failure']}" for row in rows if row["failure"])
    return Listing("stress-tests", "Whether the lights stay on", caption, *tabulated(labels, rows, measures))


def _worst_hour(row: Row) -> str:
    if not row["load_shed_mwh"]:
        return "–"
    when = f"{row['worst_time']:%Y-%m-%d %H:%M}" if row["worst_time"] else f"snapshot {row['worst_snapshot']}"
    return f"{when}, {quantity(row['worst_shed_mw'], 'MW')}"


def _places(data: ScenarioData) -> Ranking:
    panels = {}
    for test in dict.fromkeys(row["stress_test"] for row in data.rows("stress_shedding")):
        shed = {
            data.place(row["bus"]): row["value"] for row in data.rows("stress_shedding", stress_test=test)
        }
        panels[test] = ranked(largest(shed, _MOST_BUSES), "MWh", dict.fromkeys(shed, ALERT))
    return Ranking("stress-shedding", "Where load is shed", "By bus, in each test that fails.", panels)


def of_all_plans(data: ScenarioData) -> Listing:
    by_model = data.by_model("stress")
    cells = {(row["flow_model"], row["stress_test"]): _outcome(row) for row in data.rows("stress")}
    tests = list(dict.fromkeys(test for _, test in cells))
    rows = [[model, *(cells.get((model, test), "–") for test in tests)] for model in by_model]
    caption = "The load that each plan sheds."
    header = ["Flow model", *(f"{test}\n{settings.test_in_words(data, test)}" for test in tests)]
    return Listing("stress-plans", "Each plan under stress", caption, header, rows if len(rows) > 1 else [])


def _outcome(row: Row) -> str:
    if row["failure"]:
        return "✗ cannot be operated"
    return f"✗ {quantity(row['load_shed_mwh'], 'MWh')}" if row["load_shed_mwh"] else "✓ none"
