"""Voltages and reactive power: the map of a plan that chose them, and what every plan's AC check needs."""

from flowassets.report.blocks import Figure, Listing, Maps, Measure, Section, comparison
from flowassets.report.charts import axis, bars, categories, chart
from flowassets.report.data import ScenarioData
from flowassets.report.maps import voltages
from flowassets.report.maps.canvas import Canvas

_SUMMARY = (
    Measure("lowest_v_pu", "Lowest voltage", "pu", 3),
    Measure("highest_v_pu", "Highest voltage", "pu", 3),
    Measure("buses_outside_band", "Voltage leaves its band", "buses", 0),
    Measure("buses_short", "Needs more reactive power than it has", "buses", 0),
    Measure("shortfall_mvar", "What those buses lack", "Mvar"),
    Measure("compensation_mvar", "Compensation that the plan builds", "Mvar"),
)
_SUPPORT = (
    Measure("capacitive_mvar", "Capacitive", "Mvar"),
    Measure("inductive_mvar", "Inductive", "Mvar"),
    Measure("reactive_cost_eur", "Cost as compensation", "EUR", period="per year"),
    Measure("ac_converged_pct", "AC converged", "%", 1),
)


def maps(data: ScenarioData, canvas: Canvas) -> list[Maps]:
    return [voltages.of_plan(data, canvas, model) for model in list(data.by_model("planned_voltages"))[:1]]


def section(data: ScenarioData, model: str) -> Section:
    return Section("Voltages and reactive power", [_limits(data), _support(data), _by_bus(data, model)])


def _limits(data: ScenarioData) -> Listing:
    caption = "In the AC check, over converged snapshots. The view ac_voltage_ranges has each bus."
    plans = data.one_by_model("voltage_summary")
    return comparison("voltage-limits", "Voltages and reactive limits", caption, plans, _SUMMARY)


def _support(data: ScenarioData) -> Listing:
    caption = (
        "The sum of each bus's peak need over converged snapshots, priced at ac.reactive_cost_eur_per_mvar "
        "as if plants gave none of it. The system cost holds only the compensation that a plan builds."
    )
    return comparison("reactive-totals", "Reactive power needed", caption, data.plans, _SUPPORT)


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
    return Figure(
        "reactive-power", "Reactive power by bus", caption, [figure] if rows else [], "full", legend
    )
