"""What the plans leave unassessed: reactive power and the loss of a circuit."""

from markupsafe import Markup

from flowassets.report.blocks import Figure, Listing, Measure, Section, comparison
from flowassets.report.charts import Trace, axis, bars, categories, chart, guide
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK
from flowassets.report.units import number

_FINDINGS = {"too loose": ALERT, "adequate": "#9aa5b1", "too tight": "#1565a8", "splits grid": INK}
_COUNTS = (
    Measure("too_loose", "Too loose: an outage overloads it", "lines", 0),
    Measure("adequate", "Adequate", "lines", 0),
    Measure("too_tight", "Too tight: at its limit, with room after any outage", "lines", 0),
    Measure("splitting", "Not overloaded, but losing all its circuits splits the grid", "lines", 0),
)
_MOST_NAMES = 30


def reactive_power(data: ScenarioData, reference: str) -> Section:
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


def outages(data: ScenarioData, reference: str) -> Section:
    caption = "Whether each line's loading limit leaves the right margin for the loss of one circuit."
    counts = comparison("outage-findings", "The loading limit, line by line", caption, data.plans, _COUNTS)
    return Section("N-1 security", [_worst(data, reference), counts, _margins(data)])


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


def _margins(data: ScenarioData) -> Figure:
    by_model = data.by_model("margins")
    top = max([1.1, *(y or 0 for rows in by_model.values() for row in rows for y in row["y"])])
    right = max([1, *(x or 0 for rows in by_model.values() for row in rows for x in row["x"])])
    charts = [
        chart(
            [*map(_lines, rows), guide([0, right], [1, 1], ALERT, dash="dot")],
            axis("Intact (flow / capacity)", range=[0, 1.03 * min(right, 3)]),
            axis("After the worst outage", range=[0, 1.05 * min(top, 3)]),
            model,
        )
        for model, rows in by_model.items()
    ]
    caption = "Each point is a line at its highest loading. Above the dotted mark, one outage overloads it."
    return Figure(
        "outages", "Loading before and after an outage", caption, charts, legend=list(_FINDINGS.items())
    )


def _lines(row: Row) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": row["x"],
        "y": row["y"],
        "hovertext": row["lines"],
        "marker": {"color": _FINDINGS[row["finding"]], "size": 5, "opacity": 0.8},
        "hovertemplate": Markup("%{hovertext}: %{x:.2f}, then %{y:.2f}<extra></extra>"),
    }


def _worst(data: ScenarioData, model: str) -> Listing:
    rows = [
        [
            f"{data.place(row['bus0'], row['bus1'])}\n{row['line']}",
            f"{data.place(row['worst_bus0'], row['worst_bus1'])}\n{row['worst_line'] or '–'}",
            number(row["circuits"]),
            number(100 * row["worst_loading_pu"], 0),
            number(row["overloaded_pct"]),
        ]
        for row in data.rows("worst_outages", flow_model=model)
    ]
    splitting = [line for row in data.rows("splitting", flow_model=model) for line in row["lines"]]
    caption = f"Under {model}. No line's loss splits the grid."
    if splitting:
        more = f" and {len(splitting) - _MOST_NAMES} more" if len(splitting) > _MOST_NAMES else ""
        names = ", ".join(splitting[:_MOST_NAMES]) + more
        caption = f"Under {model}. Losing all circuits of any of these lines splits the grid: {names}."
    header = [
        "Line that loses a circuit",
        "Line hit hardest",
        "Circuits",
        "Its loading\n%",
        "Overload\n% of the time",
    ]
    return Listing(
        "worst-outages", "The worst outages", caption, header, rows, 2, otherwise=caption * bool(splitting)
    )
