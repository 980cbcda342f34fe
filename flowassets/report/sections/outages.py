"""What outages do to the plans, and which of them made a plan build what it does."""

from markupsafe import Markup

from flowassets.report.blocks import Figure, Listing, Measure, Section, comparison, tabulated
from flowassets.report.charts import Trace, axis, chart, guide
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK
from flowassets.study.quantities import number

_FINDINGS = {
    "too loose": ALERT,
    "no AC flow": "#d1600a",
    "adequate": "#9aa5b1",
    "too tight": "#1565a8",
    "splits grid": INK,
    "not monitored": "#d5dae0",
}
_SUMMARY = (
    Measure("outages", "Checked", "outages", 0),
    Measure("failing_outages", "Overload a branch, or leave no AC flow", "outages", 0),
    Measure("splitting_outages", "Split the grid", "outages", 0),
    Measure("worst_loading_pct", "Highest loading afterwards", "%", 0),
    Measure("rounding_cost_eur", "Cost of rounding the capacities", "EUR"),
)
_COUNTS = (
    Measure("too_loose", "Too loose: an outage overloads it", "lines", 0),
    Measure("without_ac_flow", "Not overloaded, but its outage leaves no AC flow", "lines", 0),
    Measure("adequate", "Adequate", "lines", 0),
    Measure("too_tight", "Too tight: at its limit, with room after any outage", "lines", 0),
    Measure("splitting", "Not overloaded, but losing all its circuits splits the grid", "lines", 0),
)


def section(data: ScenarioData, reference: str) -> Section:
    caption = "Under ac, the AC flow after each outage decides. The other models get the linear estimate."
    summary = comparison(
        "security", "The loss of one circuit", caption, data.one_by_model("security"), _SUMMARY
    )
    caption = "Whether each line's loading limit leaves the right margin for the loss of one circuit."
    counts = comparison("outage-findings", "The loading limit, line by line", caption, data.plans, _COUNTS)
    of_plan = [listing(data, reference) for listing in (_worst, _splits, _infeeds)]
    return Section("N-1 security", [summary, *of_plan, counts, _margins(data)])


def why_this_line(data: ScenarioData, model: str) -> Section:
    rows = data.rows("binding", flow_model=model)
    labels = {
        "Branch": [_branch(data, row) for row in rows],
        "Outage that binds it": [
            "one of its own circuits" if row["is_own"] else row["outage"] for row in rows
        ],
        "Circuits": [f"{row['circuits_before']:.3g} → {row['circuits_after']:.3g}" for row in rows],
    }
    measures = [
        Measure("binding_h", "Binds in", "h", 0),
        Measure("shadow_price_eur_per_mw", "Shadow price", "EUR/MW", 0, data.period),
    ]
    caption = (
        "The limits after an outage that cost the plan most. The shadow price is what one more MW of such a "
        "limit would save, on the grid as built. The view binding_outages has them all."
    )
    listing = Listing("binding-outages", "The outages that bind", caption, *tabulated(labels, rows, measures))
    return Section("Why this line?", [listing])


def _worst(data: ScenarioData, model: str) -> Listing:
    rows = data.rows("worst_outages", flow_model=model)
    labels = {
        "Outage": [_branch(data, row) for row in rows],
        "Branch hit hardest": [_branch(data, row, "worst_") for row in rows],
        "Found by": ["AC flow" if row["method"] == "ac" else "linear estimate" for row in rows],
    }
    measures = [
        Measure("worst_loading_pct", "Its loading", "%", 0),
        Measure("overloaded_pct", "Overload", "% of the time", 1),
        Measure("no_ac_flow_pct", "No AC flow", "% of the time", 1),
    ]
    caption = f"Under {model}. A line or transformer loses one circuit."
    return Listing("worst-outages", "The worst outages", caption, *tabulated(labels, rows, measures))


def _splits(data: ScenarioData, model: str) -> Listing:
    rows = data.rows("splits", flow_model=model)
    shown = rows[:10]
    measures = [
        Measure("cut_off_buses", "Cuts off", "buses", 0),
        Measure("cut_off_load_mw", "Peak load", "MW"),
        Measure("cut_off_generation_mw", "Peak generation", "MW"),
    ]
    some = f"The largest {len(shown)} of {number(len(rows), 0)} under" if len(rows) > len(shown) else "Under"
    caption = f"{some} {model}. The flows after these outages are not checked."
    table = tabulated({"Outage": [_branch(data, row) for row in shown]}, shown, measures)
    return Listing("splitting-outages", "Outages that split the grid", caption, *table)


def _infeeds(data: ScenarioData, model: str) -> Listing:
    rows = data.rows("infeeds", flow_model=model)
    labels = {
        "Zone": [row["zone"] for row in rows],
        "Lost": [f"{row['component'].replace('_', ' ')} {row['name']}" for row in rows],
    }
    caption = f"Under {model}, by an HVDC link or by one unit of a plant that has a p_nom_mod."
    table = tabulated(labels, rows, [Measure("loss_mw", "Infeed", "MW")])
    return Listing("infeed-losses", "The largest loss of infeed", caption, *table)


def _branch(data: ScenarioData, row: Row, prefix: str = "") -> str:
    """Its ends, and below them its name. A group has no ends."""
    component, name, *buses = (row[prefix + column] for column in ("component", "name", "bus0", "bus1"))
    return "\n".join(
        filter(None, [data.place(*buses), name if component == "line" else f"{component} {name}"])
    )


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
    found = {row["finding"] for rows in by_model.values() for row in rows}
    legend = [(finding, colour) for finding, colour in _FINDINGS.items() if finding in found]
    return Figure("outages", "Loading before and after an outage", caption, charts, legend=legend)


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
