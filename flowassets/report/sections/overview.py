"""The page across scenarios."""

from flowassets.report.blocks import Chart, Figure, Listing, Measure, Section, money, number
from flowassets.report.charts import axis, bars, categories, chart, model_bars
from flowassets.report.data import ScenarioData
from flowassets.report.palette import in_model_order


def across(scenarios: list[ScenarioData]) -> list[Section]:
    finished = [data for data in scenarios if data.plans]
    if not finished:
        return []
    divisor, unit = money(plan["total_cost_eur"] for data in finished for plan in data.plans.values())
    measures = [
        Measure("total_cost_eur", "System cost", unit, 2, divisor),
        Measure("network_expansion_twkm", "Network expansion", "TW km", 3),
        Measure("flow_error_pct", "Flow error", "% of RMS AC flow"),
        Measure("loss_error_pct", "Loss error", "% of RMS AC loss"),
        Measure("ac_converged_pct", "AC converged", "%"),
        Measure("solve_seconds", "Time", "s"),
    ]
    return [
        Section("All plans", [_figure(finished, measures), _table(finished, measures), *_settings(scenarios)])
    ]


def _figure(scenarios: list[ScenarioData], measures: list[Measure]) -> Figure:
    palette = scenarios[0].palette
    caption = "Errors cover the line-snapshots where AC flow converged."
    if len(scenarios) == 1:
        charts = [
            model_bars(scenarios[0].plans, palette, m.column, m.label, m.unit, m.divisor) for m in measures
        ]
        return Figure("overview", "Flow models compared", caption, charts, "half")
    charts = [_grouped(scenarios, measure) for measure in measures]
    return Figure(
        "overview", "Scenarios compared", caption, charts, "half", legend=list(palette.models.items())
    )


def _grouped(scenarios: list[ScenarioData], measure: Measure) -> Chart:
    plans = {data.name: data.plans for data in scenarios}
    traces = []
    for model in in_model_order(model for by_model in plans.values() for model in by_model):
        values = {
            name: by_model[model][measure.column] for name, by_model in plans.items() if model in by_model
        }
        lengths = [value and value / measure.divisor for value in values.values()]
        traces.append(bars(lengths, list(values), model, scenarios[0].palette.models[model], lying=True))
    names = categories(
        plans, autorange="reversed", tickvals=list(plans), ticktext=list(map(_shortened, plans))
    )
    return chart(traces, axis(measure.unit), names, measure.label, 110 + len(plans) * (14 + 6 * len(traces)))


def _shortened(name: str) -> str:
    """A sweep's names differ at their ends."""
    return name if len(name) <= 36 else f"…{name[-35:]}"


def _table(scenarios: list[ScenarioData], measures: list[Measure]) -> Listing:
    rows = [
        [data.name, model, *(number(plan[m.column], m.decimals, m.divisor) for m in measures)]
        for data in scenarios
        for model, plan in data.plans.items()
    ]
    header = ["Scenario", "Flow model", *(f"{m.label} ({m.unit})" for m in measures)]
    return Listing(
        "plans", "In figures", "From the views indicators and flow_errors.", header, rows, labels=2
    )


def _settings(scenarios: list[ScenarioData]) -> list[Listing]:
    settings = [row for data in scenarios for row in data.rows("settings")]
    differing = [key for row in settings[:1] for key in row if len({other[key] for other in settings}) > 1]
    if len(differing) < 2:
        return []
    rows = [["–" if row[key] is None else str(row[key]) for key in differing] for row in settings]
    caption = "The settings in which the scenarios differ."
    return [Listing("settings", "What was varied", caption, differing, rows, labels=len(differing))]
