"""The flow models' plans side by side."""

from flowassets.report.blocks import Block, Figure, Listing, Measure, Section, comparison
from flowassets.report.charts import model_bars, stacked
from flowassets.report.data import ScenarioData
from flowassets.report.verdict.choice import Choice
from flowassets.report.verdict.headline import difference
from flowassets.study.flow_models import DESCRIPTIONS
from flowassets.study.quantities import number, percent, scale

# Each pair shares its axis.
_AGAINST_AC = {
    "% above (+) or below (−) ac": {
        "cost_difference_pct": "Stated cost",
        "expansion_difference_pct": "Grid expansion",
    },
    "Mismatch (% of ac's)": {
        "grid_mismatch_pct": "Grid, branch by branch",
        "generation_mismatch_pct": "Generation, plant by plant",
    },
}
# A higher correlation prints as 1.00.
_ALIKE = 0.995


def scorecard(choice: Choice) -> Listing:
    data, reference = choice.data, choice.reference
    own = "the plan in this report"
    rows = [
        [
            f"{model}{' (outdated)' if plan['outdated_reason'] else ''}\n{DESCRIPTIONS.get(model, '')}",
            own if model == reference else difference(choice, model),
            *(f"{'✓' if c.met else '✗'} {percent(c.value)}" for c in choice.criteria(model)),
        ]
        for model, plan in data.plans.items()
    ]
    header = [
        "Flow model",
        f"Against {reference}",
        *(f"{c.label}\n{c.demand}" for c in choice.criteria(reference)),
    ]
    caption = (
        "Each plan is checked against AC power flow on the grid that it builds. AC converged is the share of "
        "cases, by line and hour, for which that flow was found; the errors cover only those."
    )
    caption = caption if data.has_lines else ""
    return Listing("scorecard", "How each model fares", caption, header, rows, labels=2)


def comparisons(data: ScenarioData) -> list[Block]:
    measures = [
        Measure("total_cost_eur", "Stated cost", "EUR", period=data.period),
        Measure("cost_eur_per_mwh", "The same, by load", "EUR/MWh", 2),
        Measure("co2_t", "CO2 emissions", "t", period=data.period),
        Measure("co2_price_eur_per_t", "CO2 price", "EUR/t", 1),
        Measure("expansion_mw_km", "Grid expansion", "MW km"),
        Measure("energy_transmitted_twh_km", "Energy transmitted", "TWh km", 0, data.period),
        Measure("losses_pct", "Planned losses", "% of load", 2),
        Measure("curtailment_pct", "Curtailment", "%", 1),
        Measure("load_shed_mwh", "Load shed", "MWh", period=data.period),
    ]
    caption = "Cost includes existing capacity."
    table = comparison("indicators", "The plans at a glance", caption, data.plans, measures)
    return [_against_ac(data), table]


def by_technology(data: ScenarioData, reference: str) -> Section:
    costs = data.by_model("technology_costs")
    charts, legend = stacked(costs, data.palette, "EUR", data.period) if len(costs) > 1 else ([], [])
    return Section(
        "Technologies",
        [
            Figure("model-costs", "Cost by technology", "Capital and variable cost.", charts, "full", legend),
            _table(
                data, "technology_capacities", "Capacity", "Existing included, but of the grid what is added."
            ),
            _table(data, "technology_energies", "Energy", f"What each feeds into its buses {data.period}."),
            _correlations(data, reference),
        ],
    )


def _against_ac(data: ScenarioData) -> Figure:
    deviations, charts = data.one_by_model("deviations"), []
    for unit, titles in _AGAINST_AC.items():
        values = {column: {model: row[column] for model, row in deviations.items()} for column in titles}
        values = {
            c: by_model
            for c, by_model in values.items()
            if any(abs(v or 0) >= 0.05 for v in by_model.values())
        }
        ends = [value or 0 for by_model in values.values() for value in by_model.values()]
        charts += [
            model_bars(by_model, data.palette, titles[c], unit, ends) for c, by_model in values.items()
        ]
    caption = (
        "A mismatch adds up the differences in capacity whatever their sign, so it also shows what is built "
        "in the wrong place. The view ac_comparison has these figures."
    )
    return Figure("against-ac", "How far each linear model is from ac", caption, charts, "half")


def _table(data: ScenarioData, table: str, title: str, caption: str) -> Listing:
    values: dict[tuple[str, str], dict[str, float]] = {}
    for row in data.rows(table):
        values.setdefault((row["technology"], row["unit"]), {})[row["flow_model"]] = row["value"] or 0
    rows = []
    for (technology, unit), by_model in values.items():
        if max(by_model.values()) >= 0.5:
            fitting = scale(by_model.values(), unit)
            rows.append([technology, fitting.unit, *(fitting(by_model.get(model)) for model in data.models)])
    header = ["", "Unit", *data.models]
    return Listing(table.replace("_", "-"), f"{title} by technology", caption, header, rows, labels=2)


def _correlations(data: ScenarioData, reference: str) -> Listing:
    values: dict[str, dict[str, float]] = {}
    for row in data.rows("correlations"):
        values.setdefault(row["technology"], {})[row["flow_model"]] = row["correlation"]
    models = list(data.by_model("correlations"))
    rows = [
        [technology, *(number(by_model.get(model), 2) for model in models)]
        for technology, by_model in sorted(values.items(), key=lambda item: min(item[1].values()))
        if min(by_model.values()) < _ALIKE
    ]
    caption = (
        f"Correlation of each plan's capacities with those of {reference}: the lower, the more they disagree "
        "on where to build. Technologies that all place alike are left out."
    )
    return Listing("capacity-correlation", "Where the models disagree", caption, ["", *models], rows)
