"""The page across scenarios."""

from collections.abc import Iterable, Mapping, Sequence

from flowassets.report.blocks import Figure, Listing, Measure, Section, tabulated
from flowassets.report.charts import stacked
from flowassets.report.data import Row, ScenarioData
from flowassets.report.rendering import link
from flowassets.report.verdict import Verdict
from flowassets.study.flow_models import DESCRIPTIONS

# These say which plans there are and how quickly they come, not what is planned.
_NOT_VARIED = (
    "scenario",
    "flow_models",
    "solver_threads",
    "solver_time_limit_s",
    "true_cost",
    "stress_tests",
)

Chosen = list[tuple[ScenarioData, str]]


def across(scenarios: list[ScenarioData], verdicts: Mapping[str, Verdict]) -> list[Section]:
    chosen = [(data, model) for data in scenarios if (model := verdicts[data.name].reference)]
    if not chosen:
        return []
    periods = {data.period for data, _ in chosen}
    period = periods.pop() if len(periods) == 1 else "over the snapshots"
    return [
        Section(
            "Plans", [_plans(chosen, verdicts, period), _varied(scenarios), *_technologies(chosen, period)]
        ),
        Section("Flow models", [_all_plans([data for data, _ in chosen], period)]),
    ]


def _plans(chosen: Chosen, verdicts: Mapping[str, Verdict], period: str) -> Listing:
    first, first_model = chosen[0]
    base = first.plans[first_model]["total_cost_eur"]
    rows = [
        data.plans[model]
        | {
            "change_pct": 100 * (data.plans[model]["total_cost_eur"] - base) / abs(base)
            if base and data.period == first.period
            else None,
            "objections": len(verdicts[data.name].objections),
        }
        for data, model in chosen
    ]
    labels: dict[str, Sequence[str]] = {
        "Scenario": [link(data.name) for data, _ in chosen],
        "Plan": [
            f"{'' if verdicts[data.name].recommended else '✗ '}{text}"
            for (data, _), text in zip(chosen, _introduced(model for _, model in chosen), strict=True)
        ],
    }
    measures = [
        Measure("total_cost_eur", "Cost", "EUR", period=period),
        Measure("change_pct", "Against the first", "%", 1),
        Measure("co2_t", "Emissions", "t", period=period),
        Measure("co2_price_eur_per_t", "CO2 price", "EUR/t", 1),
        Measure("investment_eur", "Investment", "EUR", period=period),
        Measure("expansion_mw_km", "Grid expansion", "MW km"),
        Measure("load_shed_mwh", "Unserved load", "MWh", period=period),
        Measure("objections", "Objections", "", 0),
    ]
    caption = "Each scenario's recommended plan."
    if not all(verdicts[data.name].recommended for data, _ in chosen):
        caption += " ✗ marks the nearest one, where none meets the thresholds."
    if len({model for _, model in chosen}) > 1:
        caption += " They come from different flow models, which explains some of their differences."
    return Listing("plans", "The plans side by side", caption, *tabulated(labels, rows, measures))


def _introduced(models: Iterable[str]) -> list[str]:
    """Each flow model has its line where it first appears."""
    lines = dict(DESCRIPTIONS)
    return [f"{model}\n{lines.pop(model, '')}" for model in models]


def _technologies(chosen: Chosen, period: str) -> list[Figure]:
    def figure(
        key: str, title: str, caption: str, rows: dict[str, list[Row]], unit: str, period: str
    ) -> Figure:
        charts, legend = stacked(rows, chosen[0][0].palette, unit, period)
        return Figure(key, title, caption, charts, "full", legend)

    builds = {
        data.name: [
            row | {"value": row["added_mw"] or 0}
            for row in data.rows("builds", flow_model=model, is_branch=False)
        ]
        for data, model in chosen
    }
    costs = {data.name: data.rows("technology_costs", flow_model=model) for data, model in chosen}
    emissions = {data.name: data.rows("emissions") for data, _ in chosen}
    return [
        figure("builds", "What they build", "New power capacity, apart from the grid.", builds, "MW", ""),
        figure("cost", "What they cost", "Existing capacity included.", costs, "EUR", period),
        figure("emissions", "What they emit", "CO2 by technology.", emissions, "t", period),
    ]


def _varied(scenarios: list[ScenarioData]) -> Listing:
    settings = {data.name: row for data in scenarios for row in data.rows("settings")}
    keys = [key for row in list(settings.values())[:1] for key in row if not key.startswith(_NOT_VARIED)]
    columns = {key: [_setting(key, row[key]) for row in settings.values()] for key in keys}
    if len({row["input_checksum"] for data in scenarios for row in data.rows("origin")}) == 1:
        columns.pop("network", None)
    varied = {key: values for key, values in columns.items() if len(set(values)) > 1}
    rows = list(zip(settings, *varied.values(), strict=True)) if varied else []
    header, caption = ["Scenario", *varied], "– is the network's own, or none."
    has_blank = any("–" in values for values in varied.values())
    return Listing("settings", "What was varied", caption * has_blank, header, rows, labels=len(header))


def _setting(key: str, value: object) -> str:
    # A scenario that overrides one of a carrier's costs also stores the factors that it leaves at 1.
    if value is None:
        return "1" if key.startswith("costs_") and key.endswith("_factor") else "–"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


def _all_plans(scenarios: list[ScenarioData], period: str) -> Listing:
    rows = [plan for data in scenarios for plan in data.plans.values()]
    labels = {
        "Scenario": [row["scenario"] for row in rows],
        "Flow model": _introduced(row["flow_model"] for row in rows),
    }
    measures = [
        Measure("total_cost_eur", "Stated cost", "EUR", period=period),
        Measure("regret_pct", "Regret", "%", 2),
        Measure("expansion_mw_km", "Grid expansion", "MW km"),
        Measure("ac_converged_pct", "AC converged", "%", 1),
        Measure("flow_error_pct", "Flow error", "%", 1),
        Measure("loss_error_pct", "Loss error", "%", 1),
    ]
    caption = "Errors are against AC flow, where that converged."
    return Listing("all-plans", "Every plan", caption, *tabulated(labels, rows, measures))
