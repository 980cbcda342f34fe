"""How far each linear model's plan is from the plan under AC physics."""

from flowassets.report.blocks import Figure, Listing, Measure, Section, comparison, money
from flowassets.report.charts import model_bars
from flowassets.report.data import Row, ScenarioData

_CHARTED = (
    Measure("cost_difference_pct", "Cost", "% above (+) or below (−) ac"),
    Measure("expansion_difference_pct", "Grid expansion", "% above (+) or below (−) ac"),
    Measure("grid_mismatch_pct", "Grid, branch by branch", "mismatch, % of ac's expansion"),
    Measure("generation_mismatch_pct", "Generation, plant by plant", "mismatch, % of ac's capacity"),
)


def sections(data: ScenarioData) -> list[Section]:
    """None unless `ac` and another model have a result."""
    deviations = _deviations(data)
    if not deviations:
        return []
    charts = [
        model_bars(deviations, data.palette, m.column, m.label, m.unit)
        for m in _CHARTED
        if any(abs(row[m.column] or 0) >= 0.005 for row in deviations.values())
    ]
    figure = Figure(
        "against-ac",
        "How far each linear model is off",
        "ac plans under AC physics itself. A mismatch adds up the differences in capacity whatever their "
        "sign, so it also shows what is built in the wrong place.",
        charts,
        "half",
        otherwise="No plan differs from that of ac in cost, nor by a notable share in what it builds.",
    )
    return [Section("Against ac", [figure, table(data)])]


def table(data: ScenarioData) -> Listing:
    deviations = _deviations(data)
    divisor, unit = money(row["cost_difference_eur"] for row in deviations.values())
    measures = [
        Measure("cost_difference_eur", "Cost, less ac's", unit, 2, divisor),
        Measure("cost_difference_pct", "The same, relative", "%", 2),
        Measure("expansion_difference_twkm", "Grid expansion, less ac's", "TW km", 3),
        Measure("expansion_difference_pct", "The same, relative", "%"),
        Measure("grid_mismatch_twkm", "Grid mismatch", "TW km", 3),
        Measure("grid_mismatch_pct", "The same, relative", "%"),
        Measure("generation_difference_mw", "Generation capacity, less ac's", "MW", 0),
        Measure("generation_difference_pct", "The same, relative", "%"),
        Measure("generation_mismatch_mw", "Generation mismatch", "MW", 0),
        Measure("generation_mismatch_pct", "The same, relative", "%"),
    ]
    caption = "Generation covers the generators that a plan may extend at a cost."
    return comparison("against-ac-figures", "In figures", caption, deviations, measures)


def _deviations(data: ScenarioData) -> dict[str, Row]:
    return {model: rows[0] for model, rows in data.by_model("deviations").items()}
