"""What to build when, and how the plan fares in each period and condition."""

from collections import defaultdict
from dataclasses import replace

from flowassets.report.blocks import Block, Figure, Listing, Maps, Measure, Section, tabulated
from flowassets.report.charts import stacked
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps import capacities
from flowassets.report.maps.canvas import Canvas
from flowassets.report.verdict.headline import added
from flowassets.report.verdict.horizon import conditions, periods, place
from flowassets.study.quantities import quantity


def section(data: ScenarioData, model: str) -> Section:
    """Empty for an ordinary plan."""
    blocks: list[Block] = []
    if periods(data):
        blocks += [_timeline(data, model), schedule(data, model), *_maps(data, model), _standing(data)]
    if data.rows("blocks"):
        blocks += [_each_block(data, model), _stress_tests(data, model)]
    kinds = [name for name, own in (("periods", periods(data)), ("conditions", conditions(data))) if own]
    return Section(" and ".join(kinds).capitalize(), blocks)


def _timeline(data: ScenarioData, model: str) -> Figure:
    rows = {
        str(period): [
            row | {"value": row["annual_cost_eur"]}
            for row in data.rows("schedule", flow_model=model, period=period)
        ]
        for period in periods(data)
    }
    charts, legend = stacked(rows, data.palette, "EUR", data.period)
    caption = f"What each period adds, by its capital cost {data.period}. Replacements count too."
    return Figure("timeline", "What to build when", caption, charts, "full", legend)


def schedule(data: ScenarioData, model: str) -> Listing:
    rows = sorted(
        data.rows("schedule", flow_model=model), key=lambda row: (row["is_branch"], -row["annual_cost_eur"])
    )
    cells: dict[str, dict[int, str]] = defaultdict(dict)
    for row in rows:
        cells[row["technology"]][row["period"]] = added(row)
    table = [[name, *(own.get(period, "–") for period in periods(data))] for name, own in cells.items()]
    caption = "New capacity, ready at the start of each period. The view investments has every asset."
    return Listing("schedule", "The schedule", caption, ["Technology", *map(str, periods(data))], table)


def _maps(data: ScenarioData, model: str) -> list[Maps]:
    if len(buses := data.rows("buses")) < 2:
        return []
    canvas, drawn, legend = Canvas.of(buses), {}, dict[str, str]()
    for period in periods(data):
        tables = {
            "site_capacities": data.rows("period_sites", period=period),
            "branch_capacities": data.rows("period_branches", period=period),
            "reinforcements": [],
        }
        own = capacities.of_plan(replace(data, tables=data.tables | tables), canvas, model)
        drawn[str(period)] = own.maps[model]
        legend |= dict(own.legend)
    caption = f"{own.caption} What earlier periods have built counts as existing. Each map has its own scale."
    return [
        Maps("period-maps", "Where each period builds", caption, drawn, list(legend.items()), "The period")
    ]


def _standing(data: ScenarioData) -> Figure:
    rows = {
        str(period): [
            row | {"value": row["existing_mw"] + row["new_mw"]}
            for row in data.rows("period_sites", period=period)
        ]
        for period in periods(data)
    }
    charts, legend = stacked(rows, data.palette, "MW", "")
    caption = "Plants and storage on the power grid, old and new, without what has retired."
    return Figure("standing", "What stands in each period", caption, charts, "full", legend)


def _each_block(data: ScenarioData, model: str) -> Listing:
    rows = [
        row | {"probability_pct": 100 * row["probability"]}
        for row in data.rows("block_figures", flow_model=model)
    ]
    labels = _labels(rows)
    labels["Load shed"] = [_shed(row) for row in rows]
    if data.has_lines:
        labels["Outages"] = [_outages(row) for row in rows]
    measures = [
        *([Measure("probability_pct", "Probability", "%")] if conditions(data) else []),
        Measure("total_cost_eur", "Cost", "EUR", period=data.period),
        Measure("variable_cost_eur", "Running cost", "EUR", period=data.period),
        Measure("co2_t", "CO2", "t", period=data.period),
        Measure("co2_price_eur_per_t", "CO2 price", "EUR/t", 0),
        Measure("price_eur_per_mwh", "Power price", "EUR/MWh", 1),
    ]
    shown = max(data.rows("blocks"), key=lambda row: (row["period"] or 0, row["probability"]))
    caption = (
        "Each by itself, without probabilities or discounting. Further down, operation and prices are those "
        f"{place(shown)}, and each check is shown where the plan does worst."
    )
    return Listing("blocks", "Cost, emissions and shed load", caption, *tabulated(labels, rows, measures))


def _stress_tests(data: ScenarioData, model: str) -> Listing:
    rows = data.rows("block_stress", flow_model=model)
    labels = {"Stress test": [row["stress_test"] for row in rows], **_labels(rows)}
    labels["Load shed"] = ["✗ cannot be operated" if row["failure"] else _shed(row) for row in rows]
    measures = [Measure("operating_cost_eur", "Operating cost", "EUR"), Measure("co2_t", "CO2", "t")]
    caption = "Each starts from the scenario's own network, with the capacities of that period."
    return Listing("block-stress", "Stress tests over time", caption, *tabulated(labels, rows, measures))


def _labels(rows: list[Row]) -> dict[str, list[str]]:
    given = [key for key in ("period", "condition") if any(row[key] is not None for row in rows)]
    return {key.capitalize(): [str(row[key] or "–") for row in rows] for key in given}


def _shed(row: Row) -> str:
    return f"✗ {quantity(row['load_shed_mwh'], 'MWh')}" if row["load_shed_mwh"] else "✓ none"


def _outages(row: Row) -> str:
    if row["failing_outages"]:
        return f"✗ {row['failing_outages']:,} fail"
    return "✓ N-1 secure" if row["is_secure"] else "✓ none fails, by linear estimate"
