"""The reactive power that the plans need in their AC check."""

from flowassets.report.blocks import Figure, Measure, Section, comparison
from flowassets.report.charts import axis, bars, categories, chart
from flowassets.report.data import ScenarioData


def section(data: ScenarioData, reference: str) -> Section:
    measures = [
        Measure("capacitive_mvar", "Capacitive", "Mvar"),
        Measure("inductive_mvar", "Inductive", "Mvar"),
        Measure("reactive_cost_eur", "Cost", "EUR", period="per year"),
        Measure("ac_converged_pct", "AC converged", "%", 1),
    ]
    caption = (
        "The sum of each bus's peak need over converged snapshots, priced at ac.reactive_cost_eur_per_mvar. "
        "It is not part of the system cost, and generators could provide some of it."
    )
    totals = comparison("reactive-totals", "Compensation needed", caption, data.plans, measures)
    return Section("Reactive power", [totals, _by_bus(data, reference)])


def _by_bus(data: ScenarioData, model: str) -> Figure:
    rows = data.rows("compensation", flow_model=model)
    buses = [row["bus"] for row in rows]
    traces = [
        bars(buses, [row["capacitive_mvar"] for row in rows], "capacitive", "#1565a8"),
        bars(buses, [-row["inductive_mvar"] for row in rows], "inductive", "#d1600a"),
    ]
    x = categories(buses, title={"text": "Bus"}, tickangle=-45)
    figure = chart(traces, x, axis("Reactive power (Mvar)"), height=320, barmode="relative")
    caption = f"The buses that need most to hold their voltage under {model}."
    legend = [(trace["name"], trace["marker"]["color"]) for trace in traces]
    return Figure("reactive-power", "Compensation by bus", caption, [figure] if rows else [], "full", legend)
