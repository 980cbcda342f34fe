"""The page across scenarios."""

from collections.abc import Iterable, Mapping, Sequence

from markupsafe import Markup

from flowassets.report import settings
from flowassets.report.blocks import Block, Figure, Listing, Measure, Section, tabulated
from flowassets.report.charts import stacked
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps import capacities
from flowassets.report.maps.canvas import Canvas
from flowassets.report.rendering import link
from flowassets.report.sections import changes, horizon, plan, ranges
from flowassets.report.verdict import Verdict
from flowassets.report.verdict.headline import plan_of
from flowassets.study.flow_models import DESCRIPTIONS
from flowassets.study.quantities import counted, listed

Chosen = list[tuple[ScenarioData, str]]


def across(
    scenarios: list[ScenarioData], verdicts: Mapping[str, Verdict], recommended: str | None
) -> list[Section]:
    chosen = [(data, model) for data in scenarios if (model := verdicts[data.name].reference)]
    if not chosen:
        return []
    periods = {data.period for data, _ in chosen}
    period = periods.pop() if len(periods) == 1 else "over the snapshots"
    names = settings.short_names([data.name for data in scenarios])
    references = {data.name: model for data, model in chosen}
    is_compared = any(len(data.plans) > 1 for data, _ in chosen)
    return [
        *(
            Section("The recommended plan", _where(data, model))
            for data, model in chosen
            if data.name == recommended
        ),
        Section(
            "Scenarios",
            [
                _plans(chosen, verdicts, names, period),
                _varied(scenarios, names),
                changes.of_all(scenarios),
                *_technologies(chosen, names, period),
            ],
        ),
        Section("Across scenarios", [] if recommended else list(ranges.blocks(scenarios, references))),
        Section(
            "Flow models", [_all_plans([data for data, _ in chosen], names, period)] if is_compared else []
        ),
    ]


def _where(data: ScenarioData, model: str) -> list[Block]:
    buses = data.rows("buses")
    maps = [capacities.of_plan(data, Canvas.of(buses), model)] if len(buses) > 1 else []
    return [horizon.schedule(data, model), *maps, plan.reinforcements(data), plan.plants(data)]


def _plans(chosen: Chosen, verdicts: Mapping[str, Verdict], names: Mapping[str, str], period: str) -> Listing:
    first, first_model = chosen[0]
    base = first.plans[first_model]["total_cost_eur"]
    rows = [
        data.plans[model]
        | {
            "change_pct": 100 * (data.plans[model]["total_cost_eur"] - base) / abs(base)
            if base and data.period == first.period
            else None
        }
        for data, model in chosen
    ]
    models = {model for _, model in chosen}
    labels: dict[str, Sequence[str]] = {
        "Scenario": [link(data.name, names[data.name]) for data, _ in chosen],
        "Verdict": [_state(data.name, verdicts[data.name]) for data, _ in chosen],
    }
    if len(models) > 1:
        labels["Flow model"] = _introduced(model for _, model in chosen)
        caption = "The plans come from different flow models, which explains some of their differences."
    else:
        caption = f"Each scenario's row is {plan_of(first_model)}."
    measures = [
        Measure("total_cost_eur", "Cost", "EUR", period=period),
        Measure("change_pct", "Against the first", "%", 1),
        Measure("investment_eur", "Investment", "EUR", period=period),
        Measure("co2_t", "Emissions", "t", period=period),
        Measure("co2_price_eur_per_t", "CO2 price", "EUR/t", 1),
        Measure("expansion_mw_km", "Grid expansion", "MW km"),
        Measure("load_shed_mwh", "Unserved load", "MWh", period=period),
    ]
    return Listing("plans", "The plans side by side", caption, *tabulated(labels, rows, measures))


def _state(scenario: str, verdict: Verdict) -> Markup:
    """Whether the plan is ready, and below that, why not."""
    if verdict.recommended:
        state, note = "✓ ", counted(len(verdict.reservations), "reservation") if verdict.reservations else ""
    else:
        state, note = "✗ ", listed([finding.topic for finding in verdict.failures], 3)
    word = link(scenario, "ready" if verdict.recommended else "not ready", "#trust")
    return Markup("{}{}\n{}").format(state, word, note)


def _introduced(models: Iterable[str]) -> list[str]:
    """Each flow model has its line where it first appears."""
    lines = dict(DESCRIPTIONS)
    return [f"{model}\n{lines.pop(model, '')}" for model in models]


def _technologies(chosen: Chosen, names: Mapping[str, str], period: str) -> list[Figure]:
    def figure(
        key: str, title: str, caption: str, rows: dict[str, list[Row]], unit: str, period: str
    ) -> Figure:
        charts, legend = stacked(
            {names[name]: own for name, own in rows.items()}, chosen[0][0].palette, unit, period
        )
        return Figure(key, title, caption, charts, "full", legend)

    builds = {
        data.name: [row | {"value": row["added_mw"] or 0} for row in data.rows("builds", flow_model=model)]
        for data, model in chosen
    }
    costs = {data.name: data.rows("technology_costs", flow_model=model) for data, model in chosen}
    emissions = {data.name: data.rows("emissions") for data, _ in chosen}
    return [
        figure("builds", "What they build", "New power capacity, the grid's too.", builds, "MW", ""),
        figure("cost", "What they cost", "Existing capacity included.", costs, "EUR", period),
        figure("emissions", "What they emit", "CO2 by technology.", emissions, "t", period),
    ]


def _varied(scenarios: list[ScenarioData], names: Mapping[str, str]) -> Listing:
    varied = settings.varied(scenarios)
    rows = list(zip(names.values(), *varied.values(), strict=True)) if varied else []
    has_blank = any("–" in values for values in varied.values())
    header, caption = ["Scenario", *varied], "– is the network's own, or none." if has_blank else ""
    return Listing("settings", "What was varied", caption, header, rows, labels=len(header))


def _all_plans(scenarios: list[ScenarioData], names: Mapping[str, str], period: str) -> Listing:
    rows = [plan for data in scenarios for plan in data.plans.values()]
    labels = {
        "Scenario": [names[row["scenario"]] for row in rows],
        "Flow model": _introduced(row["flow_model"] for row in rows),
    }
    measures = [
        Measure("total_cost_eur", "Stated cost", "EUR", period=period),
        Measure("regret_eur", "Regret", "EUR", period=period, stands_alone=True),
        Measure("regret_pct", "Regret", "%", 2),
        Measure("expansion_mw_km", "Grid expansion", "MW km"),
        Measure("ac_converged_pct", "AC converged", "%", 1),
        Measure("flow_error_pct", "Flow error", "%", 1),
        Measure("loss_error_pct", "Loss error", "%", 1),
    ]
    caption = "Errors are against AC flow, where that converged."
    return Listing("all-plans", "Every plan", caption, *tabulated(labels, rows, measures))
