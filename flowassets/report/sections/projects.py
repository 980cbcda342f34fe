"""What each project is worth."""

from flowassets.report.blocks import Block, Listing, Measure, tabulated
from flowassets.report.data import Row, ScenarioData
from flowassets.study.quantities import counted


def blocks(data: ScenarioData, model: str) -> list[Block]:
    rows = data.rows("projects")
    return [_worth(data, model, rows), _effects(data, rows)]


def _worth(data: ScenarioData, model: str, rows: list[Row]) -> Listing:
    measures = [
        Measure("added_mw", "Added", "MW"),
        Measure("added_mwh", "Storage", "MWh"),
        Measure("overnight_cost_eur", "Overnight cost", "EUR"),
        Measure("annual_cost_eur", "Cost", "EUR", period=data.period),
        Measure("benefit_eur", "Benefit", "EUR", period=data.period),
        Measure("benefit_cost_ratio", "Benefit over cost", "", 1),
    ]
    caption = (
        f"The plan of {model} is operated without each project in turn, and nothing is built in its place. "
        "The benefit is the running cost and the unserved load that the project saves. Benefits do not "
        "add up."
    )
    if any(map(_is_mostly_shedding, rows)):
        caption += (
            " ▲ is mostly unserved load, so it follows the price set for that, and overstates the worth of "
            "a project that could be replaced."
        )
    caption += "".join(f" {row['project']}: {row['failure']}" for row in rows if row["failure"])
    labels = {"Project": [_label(row, marked=True) for row in rows]}
    return Listing("projects", "What each project is worth", caption, *tabulated(labels, rows, measures))


def _effects(data: ScenarioData, rows: list[Row]) -> Listing:
    measures = [
        Measure("running_cost_change_eur", "Running cost", "EUR", period=data.period),
        Measure("co2_change_t", "CO2", "t", period=data.period),
        Measure("curtailment_change_mwh", "Curtailment", "MWh", period=data.period),
        Measure("losses_change_mwh", "Losses", "MWh", period=data.period),
        Measure("load_shed_change_mwh", "Unserved load", "MWh", period=data.period),
    ]
    caption = "With the project, less without it: a saving is negative. A CO2 cap holds in both cases."
    labels = {"Project": [_label(row) for row in rows]}
    return Listing(
        "project-effects", "What each project changes", caption, *tabulated(labels, rows, measures)
    )


def _is_mostly_shedding(row: Row) -> bool:
    return abs(row["shedding_cost_change_eur"] or 0) > abs(row["benefit_eur"] or 0) / 2


def _label(row: Row, *, marked: bool = False) -> str:
    assets = row["assets"] if row["asset_count"] <= 3 else counted(row["asset_count"], "asset")
    mark = " ▲" if marked and _is_mostly_shedding(row) else ""
    return f"{row['project']}{mark}\n{assets.replace('hvdc_link', 'HVDC link')}"
